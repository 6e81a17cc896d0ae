"""Scores the models of one task on the same points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._models.metric import Metric, Points
from popbench._scores.bootstrap import Resampling
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._scores.groups import Scored
from popbench._scores.ranking import NO_ERROR, demotion, ranks


class TaskScores:
    """Arrays have one item for each model that made a forecast, in the order of `labels`."""

    def __init__(
        self,
        targets: TargetPoints,
        answers: Mapping[str, Forecasts],
        fallback: Forecasts,
        metrics: Sequence[Metric],
        has_baseline: bool,
    ) -> None:
        known = np.isfinite(targets.actual) & np.isfinite(fallback.forecast)
        self.targets, self.metrics = targets.where(known), metrics
        self.size = int(known.sum())
        made = {label: int(np.isfinite(a.forecast[known]).sum()) for label, a in answers.items()}
        self.labels = [label for label in answers if made[label]]
        self.own = np.array([made[label] for label in self.labels], dtype=np.int64)

        def points(model: Forecasts) -> Points:
            every = model.points(targets, fallback)
            return every if known.all() else every.select(known)

        self.points = [points(answers[label]) for label in self.labels]
        self.scored = {m.name: [Scored(m, each) for each in self.points] for m in metrics}
        self.scores = {n: np.array([s.score() for s in each]) for n, each in self.scored.items()}
        self.ranking = self.scored[metrics[0].name]
        self.errors: Floats = np.abs(self.scores[metrics[0].name] - metrics[0].best)
        self.has_baseline = has_baseline
        self.baseline = Scored(metrics[0], points(fallback))
        self.baseline_error = abs(self.baseline.score() - metrics[0].best)

    @property
    def has_skill(self) -> bool:
        return self.has_baseline and self.baseline_error > NO_ERROR

    @cached_property
    def excluded(self) -> Ints:
        """Lacking an interval excludes a point only if the ranking depends on intervals."""
        counted = [m for m in self.metrics if m is self.metrics[0] or not m.needs_intervals]
        usable = [[scored.usable for scored in self.scored[m.name]] for m in counted]
        return np.array([(~np.all(each, axis=0)).sum() for each in zip(*usable, strict=True)], int)

    @cached_property
    def lost(self) -> Ints:
        """The points on which a model failed, or escaped a score that some other model got."""
        usable = np.array([scored.usable.sum() for scored in self.ranking], dtype=np.int64)
        return np.asarray(self.size - self.own + usable.max(initial=0) - usable)

    @cached_property
    def demoted(self) -> Ints:
        return demotion(self.lost, self.size)

    @cached_property
    def ranks(self) -> Floats:
        return ranks(self.errors, self.demoted)

    @property
    def ranked(self) -> bool:
        return bool(np.isfinite(self.ranks).any())

    @cached_property
    def resampling(self) -> tuple[Resampling, Ints] | None:
        if not (self.has_baseline and self.ranked):
            return None
        return Resampling.choose(
            self.targets.series_index, self.targets.origin, self.targets.horizon
        )

    @cached_property
    def capped(self) -> list[Scored]:
        """The ranking metric with forecasts capped at twice the actual value.

        One exploding forecast makes a model's error so uncertain that nothing could be told apart
        from it. Capped, it is still plainly worse.
        """
        capped = []
        for scored, points in zip(self.ranking, self.points, strict=True):
            cap = np.where(points.actual > 0, 2 * points.actual, np.inf)
            if (points.forecast > cap).any():
                limited = replace(points, forecast=np.minimum(points.forecast, cap))
                scored = Scored(scored.metric, limited)
            capped.append(scored)
        return capped

    def capped_errors(self) -> Floats:
        parts = zip(self.capped, self.ranking, self.errors, strict=True)
        best = self.metrics[0].best
        return np.array(
            [e if capped is raw else abs(capped.score() - best) for capped, raw, e in parts]
        )

    def draws(self, resampling: Resampling, unit: Ints, seed: int) -> tuple[Floats, Floats, Floats]:
        """Return the redrawn errors of the models, of the tamed models and of the baseline."""
        distinct = list(dict.fromkeys([*self.ranking, *self.capped, self.baseline]))
        errors = resampling.errors([(scored, unit) for scored in distinct], seed)
        column = {scored: index for index, scored in enumerate(distinct)}
        raw, capped = ([column[scored] for scored in each] for each in (self.ranking, self.capped))
        return errors[:, raw], errors[:, capped], errors[:, -1:]
