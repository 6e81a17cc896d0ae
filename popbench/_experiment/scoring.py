"""The stages that judge the models: each task's scores, the overall ranks, and the advice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from popbench._core.notes import Note, warning
from popbench._experiment.advise import Advised, advise
from popbench._experiment.delivery import Delivery, TaskRows
from popbench._experiment.fitting import Fits
from popbench._experiment.plan import Plan
from popbench._experiment.task_kinds import KINDS
from popbench._experiment.task_plan import TaskPlan
from popbench._fits.fitter import Fitter
from popbench._results.columns import Block
from popbench._scores.comparisons import breakdown, wins
from popbench._scores.score_cache import ScoreCache
from popbench._scores.standings import alone_overall, overall_rows, task_rows
from popbench._scores.task_scores import TaskScores


@dataclass(frozen=True)
class Scored:
    rows: TaskRows
    scores: TaskScores


def score(plan: Plan, delivery: Delivery, fitter: Fitter) -> Scored:
    rows, forecasts = delivery.rows, delivery.forecasts
    scores = TaskScores(
        delivery.targets,
        forecasts,
        delivery.fallback,
        plan.metrics,
        rows.task.kind.is_test,
        plan.experiment.seed,
        ScoreCache(fitter.cache, plan.metric_registrations),
    )
    rows.notes.extend([*scores.notes, *_on_lists(rows.task, scores)])
    seconds = {label: made.seconds for label, made in forecasts.items()}
    rows.add("leaderboard", task_rows(scores, seconds))
    if scores.labels:
        rows.add("breakdown", breakdown(scores))
    # A projection has the rows of the test behind its advice.
    if scores.labels and not rows.task.kind.is_advised:
        rows.add("wins", wins(scores))
    return Scored(rows, scores)


def _on_lists(task: TaskPlan, scores: TaskScores) -> Iterator[Note]:
    lists = Counter(entry.grid for entry in task.entries if entry.grid)
    for name, count in lists.items() if task.kind.is_test and scores.ranked else ():
        remedy = " Add tune: true for a fair test." if task.kind.looks_ahead else ""
        yield warning(
            "picked_on_test",
            f"The best of the {count} settings of {name} is picked on the test years, so its "
            f"error is flattering.{remedy}",
        )


def rank_overall(scored: Sequence[Scored]) -> list[Block]:
    """Rank the models over all the ranked tasks of each kind."""
    found = []
    for name, kind in KINDS.items():
        tests = [s for s in scored if s.rows.task.kind is kind and kind.is_test and s.scores.ranked]
        if len(tests) == 1:
            ranks = alone_overall(tests[0].rows.blocks["leaderboard"])
        else:
            codes = [test.rows.task.windows[0].past.series for test in tests]
            ranks = overall_rows([test.scores for test in tests], codes)
        found += [row | {"kind": name} for row in ranks]
    return found


def recommend(plan: Plan, fits: Fits, fitter: Fitter) -> list[Advised]:
    cache = ScoreCache(fitter.cache, plan.metric_registrations)
    return advise(plan.advice, fits, plan.metrics, cache, plan.experiment.seed)
