"""Scores a plan's outcomes and gathers everything into a `Result`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from popbench._experiment.plan import BASELINES, Plan, PlannedTask
from popbench._fits.model_factory import ModelFactory
from popbench._models.outcome import Outcome
from popbench._results import rows
from popbench._results.columns import TABLES, stacked
from popbench._results.metadata import describe_run
from popbench._results.result import Result
from popbench._scores.comparisons import breakdown, wins
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._scores.standings import alone_overall, overall_rows, task_rows
from popbench._scores.task_scores import TaskScores
from popbench._windows.kinds import MOST_SERIES_DRAWN
from popbench._windows.window import Window

Outcomes = Mapping[tuple[ModelFactory, Window], Outcome]
Blocks = dict[str, list[rows.Block]]


def assemble(plan: Plan, outcomes: Outcomes, name: str, own_intervals: set[str]) -> Result:
    blocks: Blocks = defaultdict(list)
    all_scores = [_score(plan, task, outcomes, blocks) for task in plan.tasks]
    for kind in BASELINES:
        blocks["overall"] += [
            row | {"kind": kind} for row in _overall(plan, kind, all_scores, blocks)
        ]
    for loaded in plan.sources.loaded.values():
        seen = loaded.observed
        blocks["observations"].append(
            {
                "table": loaded.key,
                "series": seen.series[seen.series_index],
                "name": seen.name[seen.series_index],
                "parent": seen.parent,
                "year": np.floor(seen.time),
                "date": seen.date,
                "population": seen.population,
            }
        )
    metadata = describe_run(plan, name, all_scores, own_intervals)
    del all_scores
    metrics = [metric.name for metric in plan.metrics]
    tables = {table: stacked(table, blocks.pop(table, []), metrics) for table in TABLES}
    return Result(**tables, metadata=metadata)


def _score(plan: Plan, task: PlannedTask, outcomes: Outcomes, blocks: Blocks) -> TaskScores:
    def add(table: str, found: Iterable[rows.Block], **same: object) -> None:
        blocks[table] += [{"task": task.name, **same, **block} for block in found]

    def answers_of(factory: ModelFactory) -> Forecasts:
        return Forecasts.of(task.windows, [outcomes[factory, window] for window in task.windows])

    targets, fallback = TargetPoints.of(task.windows), answers_of(task.fallback)
    answers = {entry.label: answers_of(entry.factory) for entry in task.entries}
    has_baseline = task.spec.kind in BASELINES
    task_scores = TaskScores(targets, answers, fallback, plan.metrics, has_baseline)
    seconds = {label: answer.seconds for label, answer in answers.items()}
    add("leaderboard", task_rows(task_scores, seconds, plan.experiment.seed))
    if task_scores.labels:
        add("breakdown", breakdown(task_scores))
        add("wins", wins(task_scores))

    asked = rows.target_columns(targets, task.data.observed.series)
    asked["baseline"] = fallback.forecast if has_baseline else np.nan
    drawn = len(np.unique(targets.series_index)) <= MOST_SERIES_DRAWN
    for entry in task.entries:
        add("forecasts", [asked | rows.answer_columns(answers[entry.label])], model=entry.label)
        for window in task.windows:
            outcome = outcomes[entry.factory, window]
            add("fits", [rows.fit_rows(window, outcome)], model=entry.label)
            add("parameters", rows.parameter_rows(window, outcome), model=entry.label)
            if drawn:
                add("curves", [rows.curve_rows(window, outcome)], model=entry.label)
    return task_scores


def _overall(
    plan: Plan, kind: str, all_scores: Sequence[TaskScores], blocks: Blocks
) -> list[rows.Block]:
    ranked = [
        (task, task_scores)
        for task, task_scores in zip(plan.tasks, all_scores, strict=True)
        if task.spec.kind == kind and task_scores.ranked
    ]
    if len(ranked) == 1:
        return alone_overall([r for r in blocks["leaderboard"] if r["task"] == ranked[0][0].name])
    codes = [task.data.observed.series for task, _ in ranked]
    return overall_rows([task_scores for _, task_scores in ranked], codes, plan.experiment.seed)
