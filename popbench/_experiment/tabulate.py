"""The last stage: lays out what a run found as the result's tables and its record."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from popbench._core.spill import spill
from popbench._experiment.advise import Advised
from popbench._experiment.metadata import describe_run, describe_task
from popbench._experiment.notes import note_rows
from popbench._experiment.plan import Plan
from popbench._experiment.scoring import Scored
from popbench._experiment.task_plan import TaskPlan
from popbench._results import rows
from popbench._results.columns import TABLES, Block, stacked
from popbench._results.result import ResultTables
from popbench._results.run_record import YardstickRecord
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
    advised = {each.task.name: each for each in found.advice}
    tasks, notes = [], {}
    while found.scored:
        scored = found.scored.pop(0)
        task, yardstick = scored.rows.task, None
        notes[task.name] = scored.rows.notes
        for table, own in scored.rows.blocks.items():
            blocks[table] += own
        # A scenario takes the advice of its projection, but has no rows of it.
        advice = advised.get(task.variant_of or task.name)
        if advice and not task.variant_of:
            notes[task.name] += advice.notes
            for table, own in advice.tables.items():
                blocks[table] += [{"task": task.name, **block} for block in own]
            yardstick = _add_yardstick(plan, task, blocks)
        decided = advice.record if advice else None, yardstick
        tasks.append(
            describe_task(task, scored.scores, notes[task.name], *decided, found.own_ranges)
        )
        del scored
    for loaded in plan.loaded:
        for table, block in rows.observation_rows(loaded.observed):
            blocks[table].append({"table": loaded.key, **spill(block)})
    recommended = {own.name: own.advice.recommended if own.advice else None for own in tasks}
    blocks["notes"] = note_rows(plan, notes, blocks["notes"], recommended)
    for row in blocks["leaderboard"]:
        row["recommended"] = row["model"] == recommended[row["task"]]
    metrics = [metric.name for metric in plan.metrics]
    return ResultTables(
        **{table: stacked(table, blocks.pop(table, []), metrics) for table in TABLES},
        record=describe_run(plan, title, tasks, found.own_ranges),
        inputs=frozenset(plan.files),
    )


def _add_yardstick(plan: Plan, task: TaskPlan, blocks: Blocks) -> YardstickRecord | None:
    if plan.yardstick is None or task.spec.to is None:
        return None
    figures = plan.yardstick.beside(task.windows[-1].past, Period.of(task.spec.to).year)
    if not len(figures):
        return None
    blocks["yardstick"].append({"task": task.name, **rows.population_rows(figures)})
    return YardstickRecord(table=plan.yardstick.key, label=plan.yardstick.label)
