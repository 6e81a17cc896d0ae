"""Scores the evidence for each projection, and lays out the advice for the result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from popbench._advice.recommend import Advice, recommend, weigh
from popbench._advice.record import Record
from popbench._advice.similarity import similarity
from popbench._core.arrays import Bools, Floats
from popbench._core.notes import Note, info
from popbench._experiment.advice_plan import AdvicePlan
from popbench._experiment.task_plan import TaskPlan
from popbench._fits.model_factory import ModelFactory
from popbench._models.metric import Metric
from popbench._models.outcome import FAILED, OK, SKIPPED, Outcome
from popbench._results.columns import Block
from popbench._results.run_record import AdviceRecord, Candidate, OwnTests, PeerTests
from popbench._scores.comparisons import pair_rows
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._scores.ranking import LEAST_COVERAGE, ranks
from popbench._scores.score_cache import ScoreCache
from popbench._scores.task_scores import TaskScores, narrow_ranges
from popbench._windows.window import Window

Outcomes = Mapping[tuple[ModelFactory, Window], Outcome]


@dataclass(frozen=True)
class Advised:
    task: TaskPlan
    record: AdviceRecord
    tables: dict[str, list[Block]]
    """The task's rows of `advice`, `peers` and `wins`."""
    notes: list[Note]


def advise(
    plans: Sequence[AdvicePlan],
    outcomes: Outcomes,
    metrics: Sequence[Metric],
    cache: ScoreCache | None,
    seed: int,
) -> list[Advised]:
    """The outcomes of the projections must have their ranges."""
    evidence = [_Evidence(plan, outcomes, metrics[0].by_age, seed) for plan in plans]
    same_start: dict[object, list[_Evidence]] = defaultdict(list)
    for each in sorted(evidence, key=lambda each: -each.last.horizon):
        same_start[each.plan.task.data.key, each.last.origin, each.last.history].append(each)
    picks: dict[_Evidence, str] = {}
    for horizons in same_start.values():
        chosen = recommend([(each.labels, each.advice) for each in horizons])
        picks.update(zip(horizons, chosen, strict=True))
    return [
        Advised(
            each.plan.task,
            _described(each, picks[each]),
            {
                "advice": [_advice_rows(each)],
                "peers": _peer_rows(each, metrics, cache),
                "wins": list(_win_rows(each)),
            },
            [*each.plan.notes, *_notes(each, picks[each])],
        )
        for each in evidence
    ]


class _Evidence:
    """The back-tests that bear on one projection. Arrays have an item for each of `labels`."""

    def __init__(self, plan: AdvicePlan, outcomes: Outcomes, by_age: bool, seed: int) -> None:
        self.plan, self.by_age, self._outcomes = plan, by_age, outcomes
        self.labels, self.last = [entry.label for entry in plan.entries], plan.task.windows[-1]
        self.own = self.peers = None
        if own := sorted((w for task in plan.own for w in task), key=lambda w: w.origin.end):
            # What happened after the projection's origin cannot have a say in the choice.
            self.own = self._record(own, TargetPoints.of(own).time <= self.last.origin.end)
        if peers := plan.peers:
            likeness = similarity(plan.task.windows, peers.windows)
            self.peers = self._record(peers.windows, peers.at_horizon, likeness)
        self.projected = np.full(len(self.labels), np.nan)
        for index, entry in enumerate(plan.task.entries):
            made = [outcomes[entry.factory, w].status[w.asked] == OK for w in plan.task.windows]
            self.projected[index] = np.concatenate(made).mean()
        self.advice: Advice = weigh(self.own, self.peers, self.last.horizon, self.projected, seed)

    def _outcome(self, factory: ModelFactory, window: Window) -> Outcome:
        if self.plan.runs(factory, window):
            return self._outcomes[factory, window]
        return Outcome.blank(window.years.shape, SKIPPED)

    def forecasts(self, factory: ModelFactory, windows: Sequence[Window]) -> Forecasts:
        return Forecasts.of(windows, [self._outcome(factory, window) for window in windows])

    def _record(
        self, windows: Sequence[Window], scored: Bools, likeness: Floats | None = None
    ) -> Record | None:
        factories = [entry.factory for entry in self.plan.entries]
        return Record.of(
            _scoring(windows, scored),
            [self.forecasts(factory, windows) for factory in factories],
            self.forecasts(self.plan.task.fallback, windows),
            self.by_age,
            [np.hstack([_went_wild(self._outcome(f, w), w) for w in windows]) for f in factories],
            likeness,
        )

    @property
    def peers_horizon(self) -> int:
        assert self.peers
        return int(np.median(self.peers.targets.horizon))

    @cached_property
    def coverage(self) -> Floats:
        """A range that was learnt from the place's past is tried on the peers at the same width."""
        widths = np.full((len(self.labels), 2), np.nan)
        if not self.peers:
            return widths[:, 0]
        task = self.plan.task
        apart = np.abs(TargetPoints.of(task.windows).horizon - self.peers_horizon)
        revision = np.hstack([_for_revision(task, window) for window in task.windows])
        for index, entry in enumerate(task.entries):
            made = self.forecasts(entry.factory, task.windows)
            with np.errstate(all="ignore"):
                logs = np.log([made.limits[side] / made.forecast for side in ("lo_80", "hi_80")])
            known = (apart == apart.min()) & (made.forecast > 0) & ~np.isnan(logs).any(axis=0)
            if known.any():
                # The peers' figures are never revised, so that allowance would flatter the range.
                margin = np.sqrt(np.maximum(logs**2 - revision**2, 0))[:, known]
                widths[index] = np.exp([-1, 1] * np.median(margin, axis=1))
        return np.where(np.isnan(self.advice.peers_error), np.nan, self.peers.coverage(widths))


def _for_revision(task: TaskPlan, window: Window) -> Floats:
    """Return the part of each 80% range, on the log scale, that allows for revised data."""
    margin = np.zeros(len(window.row))
    if revision := task.revisions.get(window):
        margin = revision.margin_of(80, window.targets.series_index, window.years_ahead)
    return margin[window.targets.reported]


def _scoring(windows: Sequence[Window], scored: Bools) -> TargetPoints:
    targets = TargetPoints.of(windows)
    return replace(targets, actual=np.where(scored, targets.actual, np.nan))


def _went_wild(outcome: Outcome, window: Window) -> Floats:
    went = np.zeros(len(outcome.status))
    for row in np.flatnonzero(outcome.status == FAILED):
        went[row] = outcome.notes[row].has("explodes") - outcome.notes[row].has("collapses")
    return went[window.row[window.targets.reported]]


def _described(evidence: _Evidence, pick: str) -> AdviceRecord:
    plan, advice, labels = evidence.plan, evidence.advice, evidence.labels
    own = peers = None
    if evidence.own:
        reach = int(evidence.own.targets.horizon.max())
        own = OwnTests(tasks=plan.own_tasks, horizon=reach, **_extent(evidence.own))
    if evidence.peers and plan.peers_table:
        table, reach = plan.peers_table.key, evidence.peers_horizon
        peers = PeerTests(table=table, horizon=reach, **_extent(evidence.peers))
    return AdviceRecord(
        recommended=pick,
        own_winner=None if advice.own_winner is None else labels[advice.own_winner],
        own=own,
        by_age=evidence.by_age and evidence.last.panel.cohorts is not None,
        own_weight=advice.own_weight,
        peers=peers,
        models=[
            Candidate(
                model=labels[index],
                own_error=advice.own_error[index],
                peers_error=advice.peers_error[index],
                unstable=advice.unstable.tolist()[index] or None,
                projected=bool(evidence.projected[index] > 0),
            )
            for index in advice.order
        ],
    )


def _extent(record: Record) -> dict[str, Any]:
    return {
        "places": len(np.unique(record.targets.series_index)),
        "origins": np.unique(record.targets.origin).tolist(),
    }


def _advice_rows(evidence: _Evidence) -> Block:
    advice = evidence.advice
    columns = {
        "model": np.array(evidence.labels, dtype=object),
        "rank": advice.rank,
        "error": advice.error,
        "peers_error": advice.peers_error,
        "own_error": advice.own_error,
        "peers_coverage_80": evidence.coverage,
        "tied_with_leader": advice.tied_with_leader,
    }
    return {name: values[advice.order] for name, values in columns.items()}


def _peer_rows(
    evidence: _Evidence, metrics: Sequence[Metric], cache: ScoreCache | None
) -> list[Block]:
    plan, error = evidence.plan, evidence.advice.peers_error
    if not (evidence.peers and plan.peers):
        return []
    windows = plan.peers.windows
    targets = _scoring(windows, plan.peers.at_horizon)
    models = {entry.label: evidence.forecasts(entry.factory, windows) for entry in plan.entries}
    scores: dict[str, Block] = defaultdict(dict)
    # Few models make ranges on the peers, so a metric of intervals stays empty.
    if usable := [metric for metric in metrics if not metric.needs_intervals]:
        baseline = evidence.forecasts(plan.task.fallback, windows)
        found = TaskScores(targets, models, baseline, usable, True, 0, cache)
        for index, label in enumerate(found.labels):
            scores[label] = {name: values[index] for name, values in found.scores.items()}
    rank, rows = ranks(error), []
    for index in np.argsort(rank, kind="stable"):
        label = evidence.labels[index]
        made = np.isfinite(models[label].forecast + targets.actual).sum()
        rows.append(
            {
                "model": label,
                "horizon": evidence.peers_horizon,
                "rank": rank[index],
                **scores[label],
                "scored": made,
                "failed": np.isfinite(targets.actual).sum() - made,
                "peers_error": error[index],
            }
        )
    return rows


def _win_rows(evidence: _Evidence) -> Iterator[Block]:
    advice = evidence.advice
    if advice.tested_on and len(advice.tested) > 1:
        parts, trial = advice.tested_on.parts[advice.tested], advice.tested_on.targets.trial
        by_window = [np.bincount(trial, own).astype(float) for own in parts]
        labels = [evidence.labels[model] for model in advice.tested]
        yield from pair_rows(labels, by_window, advice.gaps, parts.mean(axis=1))


def _notes(evidence: _Evidence, pick: str) -> Iterator[Note]:
    labels, coverage = evidence.labels, evidence.coverage
    if pick != (best := labels[evidence.advice.candidates[0]]):
        yield info(
            "one_model_kept",
            f"{best} ranks above {pick} at this horizon, but the gap could be chance, so "
            f"{pick} is recommended here as at the other horizons.",
        )
    for note in narrow_ranges(labels, coverage, "the peers'"):
        answers = coverage[labels.index(pick)] < LEAST_COVERAGE
        yield note if answers else replace(note, severity="info")
