"""The answer to a projection, in words: what figure, how sure, by which model and why.

The terminal, the page and the workbook all take it from here. Labels are marked by `named`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from popbench._report import wording
from popbench._report.evidence import Evidence
from popbench._report.provenance import without_folders
from popbench._report.task import Lead, Task
from popbench._report.wording import fixed, named, persons, series_of
from popbench._results.printed import components_of

_MOST_YEARS_OLD = 3
_LATER_EDITIONS = {"world": "worldbank"}
"""A shipped table, and the source that has the same figures up to today."""


@dataclass(frozen=True)
class Outlook:
    """The recommended model's last year, for the one place or the total of a projection."""

    task: Task
    model: str
    lead: Lead
    place: str
    headline: str
    why: str
    on_peers: list[str]
    """`why`, if it tells of other places and not of the table's own back-tests."""
    own_winner: str
    """Empty unless the place's own record favours another model."""
    comparisons: list[str]
    """The scenarios and the yardstick."""
    assumptions: str
    cautions: list[str]


def outlooks(tasks: Sequence[Task]) -> list[Outlook]:
    """Return one for each projection that has a figure, the one that reaches furthest first."""
    found = [_outlook(t, t.model, t.lead) for t in tasks if t.about.advice and t.model and t.lead]
    return sorted(found, key=lambda outlook: -outlook.lead.year)


def lead_components(task: Task, lead: Lead) -> pd.DataFrame:
    rows = task.rows("components", model=task.model, series=lead.series)
    return components_of(rows, lead.is_total).sort_values("year")


def _outlook(task: Task, model: str, lead: Lead) -> Outlook:
    place = task.place(lead.series, lead.is_total)
    subject = f"{place}{lead.standing}," if lead.standing else place
    figure, limits = wording.as_supported(*lead.figures)
    when = task.day(lead.year)
    headline = f"{subject[0].upper()}{subject[1:]} will have about {figure} people {when}"
    headline += f" (80% range: {limits})" if limits else ""
    headline += f", by {named(model)}"
    control = without_folders(task.about.control or "", task.result.record)
    headline += f" scaled to {control}." if control else "."
    has_owner = task.places == 1 and task.directory.has_names
    evidence = Evidence(task, f"{place}'s" if has_owner else "the table's")
    ranges = task.about.ranges if limits else "The data are too few to give a range."
    return Outlook(
        task,
        model,
        lead,
        place,
        headline,
        why := evidence.why(),
        [why] * evidence.is_from_peers,
        evidence.own_winner(),
        [*_scenarios(task, lead), *_yardstick(task, lead)],
        _assumptions(lead_components(task, lead)),
        [*filter(None, [ranges]), *evidence.cautions(lead.horizon), *_data_end(task, lead.series)],
    )


def _scenarios(task: Task, lead: Lead) -> Iterator[str]:
    figures = []
    for variant in (task, *task.variants) if task.about.scenario else ():
        rows = variant.figures(lead.series, lead.is_total, model=task.model)
        for value in rows["forecast"][rows["year"] == lead.year].dropna():
            figures.append((value, f"{variant.about.scenario} {persons(value)}"))
    if figures:
        listed = ", ".join(text for _, text in sorted(figures))
        yield (
            f"The scenarios for {lead.year} are {listed}. "
            "A scenario is an assumption, not a range: it does not say how likely a figure is."
        )


def _yardstick(task: Task, lead: Lead) -> Iterator[str]:
    if not task.about.yardstick:
        return
    areas = task.directory.areas_in(lead.series) if lead.is_total else [lead.series]
    rows = task.rows("yardstick", year=lead.year)
    if len(rows := rows[rows["series"].isin(areas)]) == len(areas):
        figure = wording.number(float(f"{rows['population'].sum():.3g}")).replace(".0 ", " ")
        yield f"For comparison, {task.about.yardstick.label}, gives {figure}."


def _assumptions(rows: pd.DataFrame) -> str:
    """Give the rates where there are any. A total has only its flows."""

    def course(column: str, decimals: int | None, unit: str) -> str:
        values = rows[column].dropna()
        ends = [float(f"{values.iloc[at]:.3g}") for at in (0, -1)]
        first, last = (persons(v) if decimals is None else fixed(v, decimals) for v in ends)
        if first == last:
            return f"{first} {unit}, at the start and at the end"
        return f"{first} {unit}, {'rising' if ends[1] > ends[0] else 'falling'} to {last}"

    known, clauses = rows.columns[rows.notna().any()], []
    if "tfr" in known:
        clauses.append(f"fertility of {course('tfr', 1, 'children per woman')}")
    elif "births" in known:
        clauses.append(course("births", None, "births a year"))
    if "life_expectancy" in known:
        clauses.append(f"life expectancy of {course('life_expectancy', 0, 'years')}")
    elif "deaths" in known:
        clauses.append(course("deaths", None, "deaths a year"))
    if "net_migration" in known:
        net = float(f"{rows['net_migration'].mean():.2g}")
        moving = f"net {'in' if net > 0 else 'out'}-migration of {persons(abs(net))} a year"
        clauses.append(f"{moving} on average" if net else "no net migration on average")
    if not clauses:
        return ""
    listed = "; ".join([*clauses[:-1], f"and {clauses[-1]}"]) if len(clauses) > 2 else ""
    years = f"From {rows['year'].min()} to {rows['year'].max()}"
    return f"{years} it assumes {listed or series_of(clauses)}."


def _data_end(task: Task, series: str) -> Iterator[str]:
    record, last = task.result.record, task.last_seen
    is_recent = int(record.created[:4]) - last <= _MOST_YEARS_OLD
    if is_recent or task.rows("observations")["year"].max() > last:
        return
    advice, later = "", _LATER_EDITIONS.get(record.tables[task.about.data].source)
    if later and record.command == "run":
        source = f"{{source: {later}, series: [{series}]}}" if task.places == 1 else later
        advice = f" To run on today's, set data: {source} in the experiment."
    elif later:
        advice = f" To run on today's, give {later} as the table."
    yield f"The data end in {last}.{advice}"
