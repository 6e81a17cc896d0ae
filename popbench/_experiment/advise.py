"""Scores the evidence for a projection, and describes the advice as `run.json` records it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from popbench._advice.recommend import recommend
from popbench._advice.record import Record
from popbench._advice.similarity import similarity
from popbench._core.arrays import Floats
from popbench._experiment.advice_plan import AdvicePlan
from popbench._fits.model_factory import ModelFactory
from popbench._models.metric import Metric
from popbench._models.outcome import FAILED, OK, Outcome
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._scores.score_cache import ScoreCache
from popbench._scores.task_scores import TaskScores
from popbench._windows.window import Window

Outcomes = Mapping[tuple[ModelFactory, Window], Outcome]
Row = dict[str, Any]


def advise(
    plan: AdvicePlan, outcomes: Outcomes, metrics: Sequence[Metric], cache: ScoreCache | None
) -> tuple[Row, list[Row]]:
    """Return the task's advice, and its rows of `peers.csv`."""
    task, labels, last = plan.task, [entry.label for entry in plan.entries], plan.task.windows[-1]
    by_age = metrics[0].name == "age_error"

    def forecasts(windows: Sequence[Window]) -> tuple[list[Forecasts], Forecasts]:
        *models, baseline = (
            Forecasts.of(windows, [outcomes[factory, window] for window in windows])
            for factory in [*(entry.factory for entry in plan.entries), task.fallback]
        )
        return models, baseline

    def wild(windows: Sequence[Window]) -> list[Floats]:
        return [
            np.concatenate([_went_wild(outcomes[entry.factory, w], w) for w in windows])
            for entry in plan.entries
        ]

    own = []
    for windows in plan.own:
        targets = TargetPoints.of(windows)
        # What happened after the projection's origin cannot have a say in the choice.
        actual = np.where(targets.time <= last.origin.end, targets.actual, np.nan)
        own.append(
            Record.of(replace(targets, actual=actual), *forecasts(windows), by_age, wild(windows))
        )
    own = [record for record in own if len(record)]
    peers, peer_rows = None, []
    if plan.peers:
        targets = TargetPoints.of(plan.peers.windows)
        targets = replace(targets, actual=np.where(plan.peers.at_horizon, targets.actual, np.nan))
        models, baseline = forecasts(plan.peers.windows)
        weight = similarity(task.windows, plan.peers.windows)
        peers = (
            Record.of(targets, models, baseline, by_age, wild(plan.peers.windows), weight) or None
        )
        peer_rows = _peer_rows(
            targets, dict(zip(labels, models, strict=True)), baseline, metrics, cache
        )
    projected = np.full(len(labels), np.nan)
    for index, entry in enumerate(task.entries):
        made = [outcomes[entry.factory, w].status[w.asked] == OK for w in task.windows]
        projected[index] = np.concatenate(made).mean()
    advice = recommend(own, peers, last.horizon, projected)
    unstable = np.select([advice.explodes, advice.collapses], ["explodes", "collapses"], "")
    about: Row = {
        "recommended": labels[advice.recommended],
        "own_winner": None if advice.own_winner is None else labels[advice.own_winner],
        "own": {"tasks": plan.own_tasks, **_about(own)} if own else None,
        "by_age": by_age and last.panel.cohorts is not None,
        "own_weight": advice.own_weight,
        "peers": None,
        "models": [
            {
                "model": labels[index],
                "own_error": advice.own_error[index],
                "peers_error": advice.peers_error[index],
                "unstable": str(unstable[index]) or None,
                "projected": bool(projected[index] > 0),
            }
            for index in advice.order
        ],
    }
    if peers and plan.peers_table:
        horizon = int(np.median(peers.horizon))
        about["peers"] = {"table": plan.peers_table.key, **_about([peers]), "horizon": horizon}
        peer_rows = [row | {"horizon": horizon} for row in peer_rows]
    return about, peer_rows if peers else []


def _went_wild(outcome: Outcome, window: Window) -> Floats:
    went = np.zeros(len(outcome.status))
    for row in np.flatnonzero(outcome.status == FAILED):
        went[row] = outcome.notes[row].has("explodes") - outcome.notes[row].has("collapses")
    return went[window.row[window.targets.reported]]


def _about(records: Sequence[Record]) -> Row:
    return {
        "places": len(np.unique(np.concatenate([record.series_index for record in records]))),
        "origins": np.unique(np.concatenate([record.origin for record in records])),
        "horizon": int(max(record.horizon.max() for record in records)),
    }


def _peer_rows(
    targets: TargetPoints,
    models: Mapping[str, Forecasts],
    baseline: Forecasts,
    metrics: Sequence[Metric],
    cache: ScoreCache | None,
) -> list[Row]:
    # Intervals are not calibrated on the peers, so a metric of intervals stays empty.
    usable = [metric for metric in metrics if not metric.needs_intervals]
    rows: dict[str, Row] = {}
    size = int(np.isfinite(targets.actual).sum())
    if usable:
        scores = TaskScores(targets, models, baseline, usable, True, 0, cache)
        for index in np.argsort(scores.ranks, kind="stable"):
            rows[scores.labels[index]] = {
                "rank": scores.ranks[index],
                **{name: values[index] for name, values in scores.scores.items()},
            }
    table = []
    for label in dict.fromkeys([*rows, *models]):
        made = int(np.isfinite(models[label].forecast + targets.actual).sum())
        table.append({"model": label, **rows.get(label, {}), "scored": made, "failed": size - made})
    return table
