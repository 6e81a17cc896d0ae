"""Scores a plan's outcomes and gathers everything into a `Result`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from popbench._experiment.plan import BASELINES, Plan, PlannedTask
from popbench._fits.outcome import Outcome
from popbench._fits.recipe import Recipe
from popbench._results import rows
from popbench._results.columns import TABLES, stacked
from popbench._results.metadata import describe_run
from popbench._results.result import Result
from popbench._scores.comparisons import breakdown, wins
from popbench._scores.contest import Contest
from popbench._scores.forecasts import Answers, Questions
from popbench._scores.standings import alone_overall, overall_rows, task_rows
from popbench._windows.kinds import MOST_SERIES_DRAWN
from popbench._windows.window import Window

Outcomes = Mapping[tuple[Recipe, Window], Outcome]
Blocks = dict[str, list[rows.Block]]


def assemble(plan: Plan, outcomes: Outcomes, name: str, own_intervals: set[str]) -> Result:
    blocks: Blocks = defaultdict(list)
    contests = [_score(plan, task, outcomes, blocks) for task in plan.tasks]
    for kind in BASELINES:
        blocks["overall"] += [
            row | {"kind": kind} for row in _overall(plan, kind, contests, blocks)
        ]
    for loaded in plan.sources.loaded.values():
        seen = loaded.observed
        blocks["observations"].append(
            {
                "table": loaded.key,
                "series": seen.series[seen.owner],
                "name": seen.name[seen.owner],
                "parent": seen.parent,
                "year": np.floor(seen.time),
                "date": seen.date,
                "population": seen.population,
            }
        )
    metadata = describe_run(plan, name, contests, own_intervals)
    del contests
    metrics = [metric.name for metric in plan.metrics]
    tables = {table: stacked(table, blocks.pop(table, []), metrics) for table in TABLES}
    return Result(**tables, metadata=metadata)


def _score(plan: Plan, task: PlannedTask, outcomes: Outcomes, blocks: Blocks) -> Contest:
    def add(table: str, found: Iterable[rows.Block], **same: object) -> None:
        blocks[table] += [{"task": task.name, **same, **block} for block in found]

    def answers_of(recipe: Recipe) -> Answers:
        return Answers.of(task.windows, [outcomes[recipe, window] for window in task.windows])

    questions, fallback = Questions.of(task.windows), answers_of(task.fallback)
    answers = {entry.label: answers_of(entry.recipe) for entry in task.entries}
    has_baseline = task.spec.kind in BASELINES
    contest = Contest(questions, answers, fallback, plan.metrics, has_baseline)
    seconds = {label: answer.seconds for label, answer in answers.items()}
    add("leaderboard", task_rows(contest, seconds, plan.experiment.seed))
    if contest.labels:
        add("breakdown", breakdown(contest))
        add("wins", wins(contest))

    asked = rows.question_columns(questions, task.data.observed.series)
    asked["baseline"] = fallback.forecast if has_baseline else np.nan
    drawn = len(np.unique(questions.owner)) <= MOST_SERIES_DRAWN
    for entry in task.entries:
        add("forecasts", [asked | rows.answer_columns(answers[entry.label])], model=entry.label)
        for window in task.windows:
            outcome = outcomes[entry.recipe, window]
            add("fits", [rows.fit_rows(window, outcome)], model=entry.label)
            add("parameters", rows.parameter_rows(window, outcome), model=entry.label)
            if drawn:
                add("curves", [rows.curve_rows(window, outcome)], model=entry.label)
    return contest


def _overall(
    plan: Plan, kind: str, contests: Sequence[Contest], blocks: Blocks
) -> list[rows.Block]:
    ranked = [
        (task, contest)
        for task, contest in zip(plan.tasks, contests, strict=True)
        if task.spec.kind == kind and contest.ranked
    ]
    if len(ranked) == 1:
        return alone_overall([r for r in blocks["leaderboard"] if r["task"] == ranked[0][0].name])
    codes = [task.data.observed.series for task, _ in ranked]
    return overall_rows([contest for _, contest in ranked], codes, plan.experiment.seed)
