"""The answer to a projection, in words: what figure, how sure, by which model and why.

The terminal, the page and the workbook all take it from here. Labels are marked by `named`.
"""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from popbench._core.names import ONLY_SERIES
from popbench._report import wording
from popbench._report.evidence import Evidence
from popbench._report.lead import Lead, last_figures, lead_place, rows_of
from popbench._report.provenance import without_folders
from popbench._report.rows import Rows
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

    @property
    def on_peers(self) -> list[str]:
        """`why`, if it tells of other places and not of the table's own back-tests."""
        pick = next(row for row in self.task["advice"]["models"] if row["model"] == self.model)
        return [] if pick["peers_error"] is None else [self.why]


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
    rows = rows_of(result, task)
    lead = lead_place(task, rows, model)
    if lead is None:
        return None
    tree = result.hierarchy[result.hierarchy["task"] == task["name"]]
    place = _names(result, task, [lead.series], lead.is_total)[lead.series]
    if lead.is_total and names_no_place(place):
        place = f"the {task['series']:,} areas together"
    subject = f"{place}{lead.standing}," if lead.standing else place
    figure, limits = wording.as_supported(*lead.figures)
    when = day_words(task, lead.year)
    headline = f"{subject[0].upper()}{subject[1:]} will have about {figure} people {when}"
    headline += f" (80% range: {limits})" if limits else ""
    headline += f", by {named(model)}"
    control = without_folders(task["control"] or "", result.metadata["tables"])
    headline += f" scaled to {control}." if control else "."
    owner = f"{place}'s" if task["series"] == 1 and place != "the place" else "the table's"
    evidence = Evidence(task, result.metadata["tables"], owner, _tied(result, task))
    areas = tree.loc[tree["level"] == 0, "series"] if lead.is_total else [lead.series]
    return Outlook(
        task,
        model,
        lead.series,
        place,
        lead.is_total,
        lead.year,
        headline,
        evidence.why(),
        evidence.own_winner(),
        [*_scenarios(result, task, model, lead), *_yardstick(result, task, lead.year, list(areas))],
        [
            *([task["ranges"]] if limits else ["The data are too few to give a range."]),
            *evidence.cautions(lead.horizon),
            *_data_end(result, task, lead.series),
        ],
    )


def _names(
    result: ResultTables, task: Mapping[str, Any], codes: list[str], totals: bool
) -> dict[str, str]:
    """Return what a sentence calls each of these areas, or totals."""
    rows = result.hierarchy if totals else result.observations
    rows = rows[rows["series"].isin(codes)]
    rows = rows[rows["task"] == task["name"] if totals else rows["table"] == task["data"]]
    pairs = zip(rows["series"], rows["name"], strict=True)
    return {code: "the place" if name == ONLY_SERIES else str(name) for code, name in pairs}


def _tied(result: ResultTables, task: Mapping[str, Any]) -> list[str]:
    tests, board = (task["advice"]["own"] or {}).get("tasks", []), Rows.of(result.leaderboard)
    tied = board.where((board.positions("task", tests) >= 0) & (board["tied_with_leader"] == 1))
    return [label for label, times in Counter(tied.texts("model")).items() if times == len(tests)]


def _scenarios(
    result: ResultTables, task: Mapping[str, Any], model: str, lead: Lead
) -> Iterator[str]:
    figures = []
    for variant in result.metadata["tasks"]:
        if variant["scenario"] and task["name"] in (variant["name"], variant["variant_of"]):
            rows = rows_of(result, variant)("aggregates" if lead.is_total else "forecasts")
            last = last_figures(rows.having("model", model), projected=True)
            for value in last.having("series", lead.series)["forecast"][-1:].tolist():
                figures.append((value, f"{variant['scenario']} {wording.persons(value)}"))
    if figures:
        listed = ", ".join(text for _, text in sorted(figures))
        yield (
            f"The scenarios for {lead.year} are {listed}. "
            "A scenario is an assumption, not a range: it does not say how likely a figure is."
        )


def _yardstick(
    result: ResultTables, task: Mapping[str, Any], year: int, areas: list[str]
) -> Iterator[str]:
    rows = result.yardstick[result.yardstick["task"] == task["name"]]
    rows = rows[rows["series"].isin(areas) & (rows["year"] == year)]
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
    if "World Development Indicators" in table.get("credit", "") and not table["edition"]:
        one = task["series"] == 1
        if meta["command"] == "run":
            source = f"{{source: worldbank, series: [{series}]}}" if one else "worldbank"
            advice = f" To run on today's, set data: {source} in the experiment."
        else:
            advice = " To run on today's, give worldbank as the table."
    yield f"The data end in {last}.{advice}"
