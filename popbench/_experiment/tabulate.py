"""The last stage: lays out what a run found as the result's tables and its record."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from popbench._core.spill import spill
from popbench._experiment.advise import Advised
from popbench._experiment.metadata import describe_run, describe_task
from popbench._experiment.notes import note_rows
from popbench._experiment.plan import Plan
from popbench._experiment.scoring import Scored
from popbench._results import rows
from popbench._results.columns import TABLES, Block, stacked
from popbench._results.result import ResultTables
from popbench._windows.dates import Period

Blocks = dict[str, list[Block]]


@dataclass(frozen=True)
class Findings:
    scored: list[Scored]
    overall: list[Block]
    advice: list[Advised]
    own_ranges: set[str]
    """The models that gave ranges of their own."""


def tabulate(plan: Plan, found: Findings, title: str) -> ResultTables:
    """Each block of rows is let go as it is taken, so `found` is used up."""
    blocks: Blocks = defaultdict(list, overall=found.overall)
    about, notes = {}, {}
    while found.scored:
        scored = found.scored.pop(0)
        task, notes[scored.rows.task.name] = scored.rows.task, scored.rows.notes
        about[task.name] = describe_task(replace(task, notes=scored.rows.notes), scored.scores)
        for table, own in scored.rows.blocks.items():
            blocks[table] += own
        del scored
    _add_advice(plan, found.advice, about, blocks)
    for each in found.advice:
        notes[each.task.name] += each.notes
    _add_yardstick(plan, about, blocks)
    for loaded in plan.loaded:
        for table, block in rows.observation_rows(loaded.observed):
            blocks[table].append({"table": loaded.key, **spill(block)})
    recommended = {name: (own["advice"] or {}).get("recommended") for name, own in about.items()}
    blocks["notes"] = note_rows(plan, notes, blocks["notes"], recommended)
    for row in blocks["leaderboard"]:
        row["recommended"] = row["model"] == recommended[row["task"]]
    metrics = [metric.name for metric in plan.metrics]
    return ResultTables(
        **{table: stacked(table, blocks.pop(table, []), metrics) for table in TABLES},
        record=describe_run(plan, title, list(about.values()), found.own_ranges),
        inputs=frozenset(plan.files),
    )


def _add_advice(
    plan: Plan, advised: Sequence[Advised], about: dict[str, Block], blocks: Blocks
) -> None:
    for each in advised:
        for table, own in each.tables.items():
            blocks[table] += [{"task": each.task.name, **block} for block in own]
        for task in plan.tasks:
            if each.task.name in (task.name, task.variant_of):
                about[task.name]["advice"] = each.about


def _add_yardstick(plan: Plan, about: dict[str, Block], blocks: Blocks) -> None:
    if plan.yardstick is None:
        return
    for task in (advice.task for advice in plan.advice):
        assert task.spec.to is not None
        figures = plan.yardstick.beside(task.windows[-1].past, Period.of(task.spec.to).year)
        if len(figures):
            about[task.name]["yardstick"] = {
                "table": plan.yardstick.key,
                "label": plan.yardstick.label,
            }
            blocks["yardstick"].append({"task": task.name, **rows.population_rows(figures)})
