"""What the page says and tabulates for each task, and the chapters that group the tasks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from popbench._report import ages, areas
from popbench._report.cards import Remark, failure_table
from popbench._report.directory import Directory
from popbench._report.lead import lead_place
from popbench._report.leaderboards import overall_board, task_board
from popbench._report.projections import models_table, years_table
from popbench._report.tables import Table
from popbench._report.tasks import Standing, Task
from popbench._report.verdicts import overall_verdict, verdict

_UNADVISED = (
    "This result was made by an earlier popbench, which recommended no model. Run the experiment "
    "again for a recommendation. The models are listed in the order of their tests."
)


class Figures(NamedTuple):
    """What a task's chosen model gives, for its total or else its largest place."""

    changes: areas.Changes
    place: int
    standing: str
    """As in `Lead`."""
    growth: str
    without_scripts: list[Table]
    age_finding: str
    age_table: Table | None


class Panel(NamedTuple):
    task: Task
    finding: str
    table: Table | None
    figures: Figures | None
    failures: Table | None
    troubled: int
    """How many models failed or were skipped somewhere."""


class Chapter(NamedTuple):
    kind: str
    panels: list[Panel]
    overall: Table | None
    overall_verdict: str


def figures_of(task: Task, places: Directory) -> Figures | None:
    if not task.model or not len((found := areas.changes(task, places)).place):
        return None
    if (lead := lead_place(task.about, task.rows, task.model)) is None:
        return None
    code, is_total = lead.series, lead.is_total
    place = places.position(code, is_total)
    label = places.labels[place] if places.has_names else "The population"
    tables = [years_table(task, code, is_total, label)]
    if task.places > 1:
        tables.append(areas.places_table(task, found, places))
    by_age = ages.age_sentences(task, code, is_total) if ages.has_ages(task) else ""
    return Figures(
        found,
        place,
        lead.standing,
        areas.growth_sentences(task, found, places),
        tables,
        f"{label}: {by_age[0].lower()}{by_age[1:]}" if by_age and task.places > 1 else by_age,
        ages.groups_table(task, code, is_total, label) if task.about["ages"] else None,
    )


def panel(
    task: Task,
    models: list[str],
    figures: Figures | None,
    headline: str,
    remarks: list[Remark],
    links: Mapping[str, str],
    featured: str | None,
) -> Panel:
    """`headline` is a projection's own, unless the page has led with it."""
    table = None
    if figures:
        finding = " ".join(filter(None, [headline, figures.growth]))
    elif task.kind == "projection" and models and not task.about["advice"]:
        finding = _UNADVISED
        table = models_table(task, models, links) if task.places == 1 else None
    else:
        finding, table = verdict(task), task_board(task, links, featured) if task.ranked else None
    troubled = len({remark.model for remark in remarks if remark.status != "ok"})
    return Panel(task, finding, table, figures, failure_table(task, remarks), troubled)


def chapter(
    kind: str, panels: list[Panel], overall: list[Standing], links: Mapping[str, str]
) -> Chapter:
    tests = [panel.task for panel in panels if panel.task.has_skill]
    # With one ranked task, its own leaderboard is the overall one.
    if len(tests) < 2 or all(row.rank is None for row in overall):
        return Chapter(kind, panels, None, "")
    table = overall_board(overall, tests, links)
    return Chapter(kind, panels, table, overall_verdict(overall, tests))
