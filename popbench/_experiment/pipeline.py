"""Carries out a plan: fit, calibrate, adjust, score, advise. Every command goes through here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from popbench._adjust.closure import closed_outcome
from popbench._adjust.cohort_interpolation import METHOD, cohorts_between_censuses
from popbench._core.spill import spill
from popbench._experiment import notes as noting
from popbench._experiment.adjusting import adjusted
from popbench._experiment.advise import advise
from popbench._experiment.breakdowns import Breakdowns
from popbench._experiment.metadata import describe_run, describe_task
from popbench._experiment.plan import BASELINES, Plan
from popbench._experiment.task_plan import TaskPlan
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._fits.screened import screened_outcomes
from popbench._intervals.calibrate import calibrate
from popbench._models.outcome import Outcome
from popbench._results import rows
from popbench._results.columns import TABLES, Block, stacked
from popbench._results.migrations import advice_rows
from popbench._results.result import ResultTables
from popbench._scores.comparisons import breakdown, wins
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._scores.score_cache import ScoreCache
from popbench._scores.standings import alone_overall, overall_rows, task_rows
from popbench._scores.task_scores import TaskScores
from popbench._windows.dates import Period
from popbench._windows.kinds import MOST_SERIES_DRAWN
from popbench._windows.window import Window

Outcomes = dict[tuple[ModelFactory, Window], Outcome]
Blocks = dict[str, list[Block]]


def carry_out(plan: Plan, fitter: Fitter, title: str) -> ResultTables:
    outcomes = _fit(plan, fitter)
    own_intervals = {
        entry.label
        for task in plan.tasks
        for entry in task.entries
        for window in task.windows
        for limit in outcomes[entry.factory, window].limits.values()
        if np.isfinite(limit).any()
    }
    _calibrate(plan, outcomes, fitter)
    blocks: Blocks = defaultdict(list)
    scores = [_deliver_and_score(plan, task, outcomes, fitter, blocks) for task in plan.tasks]
    for kind in BASELINES:
        blocks["overall"] += [row | {"kind": kind} for row in _overall(plan, kind, scores, blocks)]
    about = {t.name: describe_task(t, s) for t, s in zip(plan.tasks, scores, strict=True)}
    del scores
    _advise(plan, outcomes, _score_cache(plan, fitter), about, blocks)
    del outcomes
    _add_yardstick(plan, about, blocks)
    for loaded in plan.loaded:
        for table, block in rows.observation_rows(loaded.observed):
            blocks[table].append({"table": loaded.key, **spill(block)})
    blocks["notes"] = noting.note_rows(plan, blocks["notes"], about)
    metrics = [metric.name for metric in plan.metrics]
    return ResultTables(
        **{table: stacked(table, blocks.pop(table, []), metrics) for table in TABLES},
        record=describe_run(plan, title, list(about.values()), own_intervals),
        inputs=frozenset(plan.files),
    )


def _fit(plan: Plan, fitter: Fitter) -> Outcomes:
    requests = [
        (factory, window)
        for task in plan.tasks
        if not task.closes
        for factory in _factories(task)
        for window in task.windows
    ]
    requests += [request for advice in plan.advice for request in advice.requests()]
    requests = list(dict.fromkeys(requests))
    outcomes = dict(zip(requests, screened_outcomes(fitter, requests), strict=True))
    for task in plan.tasks:
        if task.spec.kind != "intercensal" or task.variant_of:
            continue
        (window,) = task.windows
        for factory in _factories(task):
            if task.closes:
                revised = None if factory is task.fallback else task.postcensal
                outcomes[factory, window] = closed_outcome(fitter, factory, window, revised)
            if window.panel.cohorts is not None:
                outcome = outcomes[factory, window]
                cohorts = cohorts_between_censuses(window, outcome.forecast)
                outcomes[factory, window] = replace(outcome, cohorts=cohorts)
        if window.panel.cohorts is not None:
            task.notes.append(METHOD)
    return outcomes


def _factories(task: TaskPlan) -> list[ModelFactory]:
    return [*(entry.factory for entry in task.entries), task.fallback]


def _has_ranges(plan: Plan, task: TaskPlan) -> bool:
    scored = task.spec.kind == "forecast" and any(m.needs_intervals for m in plan.metrics)
    return scored or task.spec.kind == "projection"


def _calibrate(plan: Plan, outcomes: Outcomes, fitter: Fitter) -> None:
    wanted = [
        (factory, window, outcomes[factory, window])
        for task in plan.tasks
        for factory in _factories(task)
        for window in task.windows
        if (
            _has_ranges(plan, task)
            and (factory is not task.fallback or task.spec.kind in BASELINES)
        )
        # A model's own intervals are reported unasked, and must allow for revision all the same.
        or (window in task.revisions and factory.registration.cls.widen_for_revision)
    ]
    revisions = {window: known for task in plan.tasks for window, known in task.revisions.items()}
    calibrate(fitter, wanted, revisions)


def _deliver_and_score(
    plan: Plan, task: TaskPlan, outcomes: Outcomes, fitter: Fitter, blocks: Blocks
) -> TaskScores:
    def add(table: str, found: Iterable[Block], **same: object) -> None:
        blocks[table] += [{"task": task.name, **same, **spill(block)} for block in found]

    windows, has_baseline = task.windows, task.spec.kind in BASELINES
    targets = TargetPoints.of(windows)
    fallback = Forecasts.of(windows, [outcomes[task.fallback, window] for window in windows])
    asked = spill(rows.target_columns(targets, windows[0].past.series))
    asked["baseline"] = fallback.forecast if has_baseline else np.nan
    drawn = len(np.unique(targets.series_index)) <= MOST_SERIES_DRAWN
    forecasts = {}
    for entry in task.entries:
        fitted = [outcomes[entry.factory, window] for window in windows]
        delivered, notes = adjusted(task, entry.factory, fitted, fitter)
        task.notes.extend(note for note in notes if note not in task.notes)
        made = forecasts[entry.label] = Forecasts.of(windows, delivered)
        add("forecasts", [asked | {"forecast": made.forecast, **made.limits}], model=entry.label)
        for window, outcome in zip(windows, delivered, strict=True):
            add("fits", [rows.fit_rows(window, outcome)], model=entry.label)
            add("parameters", rows.parameter_rows(window, outcome), model=entry.label)
            if drawn:
                add("curves", [rows.curve_rows(window, outcome)], model=entry.label)
        add("notes", noting.on_fits(task, entry.label, delivered))
        breakdowns = Breakdowns(task, entry.factory, fitter, _has_ranges(plan, task))
        for table, block in breakdowns.blocks(fitted, delivered):
            add(table, [block], model=entry.label)
    if task.hierarchy is not None:
        add("hierarchy", [rows.hierarchy_rows(task.hierarchy, targets.series_index)])

    scores = TaskScores(
        targets,
        forecasts,
        fallback,
        plan.metrics,
        has_baseline,
        plan.experiment.seed,
        _score_cache(plan, fitter),
    )
    task.notes.extend(scores.notes)
    seconds = {label: made.seconds for label, made in forecasts.items()}
    add("leaderboard", task_rows(scores, seconds), recommended=False)
    if scores.labels:
        add("breakdown", breakdown(scores))
        add("wins", wins(scores))
    return scores


def _score_cache(plan: Plan, fitter: Fitter) -> ScoreCache | None:
    return ScoreCache(fitter.cache, plan.metric_registrations) if fitter.cache else None


def _overall(plan: Plan, kind: str, scores: Sequence[TaskScores], blocks: Blocks) -> list[Block]:
    ranked = [
        (task, task_scores)
        for task, task_scores in zip(plan.tasks, scores, strict=True)
        if task.spec.kind == kind and task_scores.ranked
    ]
    if len(ranked) == 1:
        return alone_overall([r for r in blocks["leaderboard"] if r["task"] == ranked[0][0].name])
    codes = [task.windows[0].past.series for task, _ in ranked]
    return overall_rows([task_scores for _, task_scores in ranked], codes)


def _advise(
    plan: Plan,
    outcomes: Outcomes,
    cache: ScoreCache | None,
    about: dict[str, Block],
    blocks: Blocks,
) -> None:
    advised = [(each.task, *advise(each, outcomes, plan.metrics, cache)) for each in plan.advice]
    starts: dict[str, int] = {}
    for own, advice, found in sorted(advised, key=lambda a: a[2][0]["horizon"] if a[2] else 0):
        if found:
            # Projections that had the same test on the peers share its rows.
            test = repr(found)
            if test not in starts:
                starts[test] = len(blocks["peers"])
                blocks["peers"] += found
            advice["peers"]["rows"] = [starts[test], starts[test] + len(found)]
        for task in plan.tasks:
            if own.name in (task.name, task.variant_of):
                about[task.name]["advice"] = advice
                blocks["advice"] += advice_rows(about[task.name])
    for row in blocks["leaderboard"]:
        advice = about[row["task"]]["advice"]
        row["recommended"] = bool(advice) and row["model"] == advice["recommended"]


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
