"""How each area and total changes from the start of a projection, or of estimates, to its end."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._report.directory import Directory
from popbench._report.packing import Block
from popbench._report.tables import Cell, Column, Row, Table, persons_cell, range_cell
from popbench._report.tasks import Task
from popbench._report.wording import count, percent

_MOST_LISTED = 500


class Changes(NamedTuple):
    """An item for each place that has a figure in its last year. static/areas.js reads the same."""

    place: Ints
    first_year: Floats
    first: Floats
    last_year: Floats
    last: Floats
    low: Floats
    high: Floats

    @property
    def percent(self) -> Floats:
        return 100 * (self.last / np.where(self.first > 0, self.first, np.nan) - 1)


def changes(task: Task, places: Directory) -> Changes:
    tables = [task.rows(table).having("model", task.model) for table in ("forecasts", "aggregates")]
    areas, totals = ([rows.where(end) for end in rows.ends("series")] for rows in tables)
    first, _ = places.located(len(places), areas[0], totals[0])
    last, place = places.located(len(places), areas[1], totals[1])
    start = [first["year"], first["forecast"]]
    if task.kind == "projection":
        seen, end = task.rows("observations"), max(last for _, last in task.about["train"])
        start = [column[place] for column in places.last_counts(seen.where(seen["year"] <= end))]
    figures = [last[name] for name in ("year", "forecast", "lo_80", "hi_80")]
    order = np.argsort(place)
    known = ~np.isnan(last["forecast"])
    if task.kind != "projection":
        # A total that its areas share for one year only would seem not to have changed.
        known &= (place >= places.totals) | (first["year"] < last["year"])
    order = order[known[order]]
    return Changes(place[order], *(column[order] for column in (*start, *figures)))


def change_blocks(found: Changes, most: int) -> dict[str, Block]:
    place, *columns = found
    kept = place < most
    values = np.column_stack(columns)[kept]
    return {"changes": Block(place[kept], np.zeros(len(values), dtype=np.int64), [0], values)}


def growth_sentences(task: Task, found: Changes, places: Directory) -> str:
    """Say how many areas grow and shrink, and which do so most."""
    area = found.place >= places.totals
    gain, change = (found.last - found.first)[area], found.percent[area]
    place, total = found.place[area], int(area.sum())
    if total < 2:
        return ""
    grow, shrink = (
        ("grew", "shrank") if task.kind != "projection" else ("would grow", "would shrink")
    )
    growing, shrinking = int((gain > 0).sum()), int((gain < 0).sum())
    text = f"Of the {total:,} areas, {growing:,} {grow} and {shrinking:,} {shrink}."
    if total in (growing, shrinking):
        text = f"All {total:,} areas {grow if growing else shrink}."
    known = np.flatnonzero(np.isfinite(change))
    if len(known) > 1 and np.ptp(change[known]) > 0:
        ends = known[[change[known].argmax(), change[known].argmin()]]
        most, least = (
            f"{places.labels[place[i]]} ({percent(change[i], signed=True, decimals=0)})"
            for i in ends
        )
        text += f" The change runs from {most} to {least}."
    if (missing := task.places - total) > 0:
        text += f" There is no figure for {count(missing, 'other area')}."
    return text


def places_table(task: Task, found: Changes, places: Directory) -> Table:
    """For a reader without JavaScript, who cannot go down through the levels."""
    listed = zip(
        *(column[:_MOST_LISTED].tolist() for column in (*found, found.percent)), strict=True
    )
    rows = [
        Row(
            [
                Cell(places.labels[place]),
                persons_cell(first),
                persons_cell(last),
                Cell(percent(change, signed=True, decimals=1), (change,)),
                range_cell(low, high),
            ]
        )
        for place, _, first, _, last, low, high, change in listed
    ]
    start, end = _shared(found.first_year, "Start"), _shared(found.last_year, "End")
    columns = [
        Column("Place"),
        Column(start, (start,)),
        Column(end, (end,), style="main"),
        Column("Change", ("change_percent",)),
        Column("80% range", ("lo_80", "hi_80")),
    ]
    more = len(found.place) - _MOST_LISTED
    notes = [f"The result folder has {count(more, 'smaller place')} too."] if more > 0 else []
    return Table(f"Every place, by {task.model}", columns, rows, notes)


def _shared(years: Floats, otherwise: str) -> str:
    return f"{years[0]:.0f}" if len(years) and (years == years[0]).all() else otherwise
