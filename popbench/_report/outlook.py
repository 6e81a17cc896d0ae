"""The answer to a projection, in words: what figure, how sure, by which model and why.

The terminal, the page and the workbook all take it from here. Labels are marked by `named`.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import pandas as pd

from popbench._core.names import ONLY_SERIES
from popbench._report import wording
from popbench._report.evidence import Evidence
from popbench._report.wording import named
from popbench._results.result import ResultTables

_MOST_YEARS_OLD = 3


@dataclass(frozen=True)
class Outlook:
    """The recommended model's last year, for the one place or the total of a projection."""

    task: Mapping[str, Any]
    model: str
    series: str
    place: str
    is_total: bool
    year: int
    headline: str
    why: str
    own_winner: str
    """Empty unless the place's own record favours another model."""
    comparisons: list[str]
    """The scenarios and the yardstick."""
    cautions: list[str]


def outlooks(result: ResultTables) -> list[Outlook]:
    """Return one for each projection that has a figure, the one that reaches furthest first."""
    tasks = [t for t in result.metadata["tasks"] if t["advice"] and not t["variant_of"]]
    found = [outlook for task in tasks if (outlook := _outlook(result, task))]
    return sorted(found, key=lambda outlook: -outlook.year)


def day_words(task: Mapping[str, Any], year: int | None) -> str:
    """Write "in mid-2050" or "on 31 December 2050"; without a year, the day of each year."""
    if not task["day"]:
        return f"in mid-{year}" if year else "at mid-year (1 July)"
    day = dt.date.fromisoformat(f"2001-{task['day']}")
    return f"on {day.day} {day:%B} {year or 'of each year'}"


def names_no_place(total: str) -> bool:
    return total.lower() in ("total", "grand total")


def _outlook(result: ResultTables, task: Mapping[str, Any]) -> Outlook | None:
    model = task["advice"]["recommended"]
    seen = result.observations[result.observations["table"] == task["data"]]
    tree = result.hierarchy[result.hierarchy["task"] == task["name"]]
    rows = _last_year(result.forecasts, task["name"], model)
    totals = _last_year(result.aggregates, task["name"], model)
    totals = totals[totals["series"].isin(tree.loc[tree["parent"] == "", "series"])]
    is_total = task["series"] > 1 and len(totals) > 0
    if rows.empty:
        return None
    row = (totals if is_total else rows).sort_values("forecast").iloc[-1]
    names = tree if is_total else seen
    place = str(names.loc[names["series"] == row["series"], "name"].iloc[-1])
    subject = place = "the place" if place == ONLY_SERIES else place
    if is_total and names_no_place(place):
        place = subject = f"the {task['series']:,} areas together"
    elif task["series"] > 1 and not is_total:
        subject = f"{place}, the largest of {task['series']:,} places,"
    figure, limits = wording.as_supported(row["forecast"], row["lo_80"], row["hi_80"])
    when = day_words(task, row["year"])
    headline = f"{subject[0].upper()}{subject[1:]} will have about {figure} people {when}"
    headline += f" (80% range: {limits})" if limits else ""
    headline += f", by {named(model)}"
    headline += f" scaled to {_file_name(task['control'])}." if task["control"] else "."
    owner = f"{place}'s" if task["series"] == 1 and place != "the place" else "the table's"
    evidence = Evidence(task, result.metadata["tables"], owner)
    areas = tree.loc[tree["level"] == 0, "series"] if is_total else [row["series"]]
    return Outlook(
        task,
        model,
        row["series"],
        place,
        is_total,
        int(row["year"]),
        headline,
        evidence.why(),
        evidence.own_winner(),
        [*_scenarios(result, task, row, is_total), *_yardstick(result, task, row, list(areas))],
        [
            *([task["ranges"]] if limits else ["The data are too few to give a range."]),
            *evidence.cautions(),
            *_data_end(result, task, row["series"]),
        ],
    )


def _last_year(table: pd.DataFrame, task: str, model: str) -> pd.DataFrame:
    rows = table[table["task"] == task]
    rows = rows[(rows["model"] == model) & rows["forecast"].notna()]
    last: pd.DataFrame = rows[rows["year"] == rows["year"].max()]
    return last


def _file_name(label: str) -> str:
    return label if label.startswith("the table's") else PurePath(label).name


def _scenarios(
    result: ResultTables, task: Mapping[str, Any], row: pd.Series[Any], is_total: bool
) -> Iterator[str]:
    figures = []
    for variant in result.metadata["tasks"]:
        if variant["scenario"] and task["name"] in (variant["name"], variant["variant_of"]):
            table = result.aggregates if is_total else result.forecasts
            rows = _last_year(table, variant["name"], row["model"])
            for value in rows.loc[rows["series"] == row["series"], "forecast"].iloc[-1:]:
                figures.append((value, f"{variant['scenario']} {wording.persons(value)}"))
    if figures:
        listed = ", ".join(text for _, text in sorted(figures))
        yield (
            f"The scenarios for {row['year']} are {listed}. "
            "A scenario is an assumption, not a range: it does not say how likely a figure is."
        )


def _yardstick(
    result: ResultTables, task: Mapping[str, Any], row: pd.Series[Any], areas: list[str]
) -> Iterator[str]:
    rows = result.yardstick[result.yardstick["task"] == task["name"]]
    rows = rows[rows["series"].isin(areas) & (rows["year"] == row["year"])]
    if len(rows) == len(areas):
        theirs = float(rows["population"].sum())
        figure = wording.number(float(f"{theirs:.3g}")).replace(".0 ", " ")
        yield f"For comparison, {task['yardstick']['label']}, gives {figure}."


def _data_end(result: ResultTables, task: Mapping[str, Any], series: str) -> Iterator[str]:
    meta, last = result.metadata, task["train"][-1][1]
    seen = result.observations[result.observations["table"] == task["data"]]
    if seen["year"].max() > last or int(meta["created"][:4]) - last <= _MOST_YEARS_OLD:
        return
    table, advice = meta["tables"][task["data"]], ""
    if "World Development Indicators" in table.get("credit", "") and "edition" not in table:
        one = task["series"] == 1
        if meta["command"] == "run":
            source = f"{{source: worldbank, series: [{series}]}}" if one else "worldbank"
            advice = f" To run on today's, set data: {source} in the experiment."
        else:
            advice = " To run on today's, give worldbank as the table."
    yield f"The data end in {last}.{advice}"
