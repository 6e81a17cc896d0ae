"""The errors of several models on the same back-tests."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._models.metric import Metric, Points
from popbench._scores.bootstrap import bootstrap
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._scores.groups import Scored
from popbench._scores.paired_test import Gaps, PairedTest, all_gaps
from popbench._scores.resampling import choose, units
from popbench._scores.task_scores import inside

_MOST_PEER_ERROR = 200.0
_WILD_FACTOR = 3
_MOST_WILD = 0.04


@dataclass(frozen=True)
class Record:
    """Arrays of two axes have a row for each model. NaN is a failure."""

    targets: TargetPoints
    error: Floats
    """In percent of the actual population."""
    ratio: Floats
    """The forecast over the actual population."""
    limits: Floats
    """By model, side and point: a model's own 80% limits, over the actual population."""
    baseline: Floats
    likeness: Floats | None
    """The weight of each point, if these are the peers."""

    @classmethod
    def of(
        cls,
        targets: TargetPoints,
        models: Sequence[Forecasts],
        baseline: Forecasts,
        by_age: bool,
        wild: Sequence[Floats],
        likeness: Floats | None = None,
    ) -> Record | None:
        """`wild` has, for each model, 1 where its fit exploded and -1 where it collapsed."""
        kept = (targets.actual > 0) & np.isfinite(baseline.forecast)
        if by_age and baseline.cohort_error is not None:
            kept &= np.isfinite(baseline.cohort_error)
        if not kept.any():
            return None
        actual = targets.actual[kept]

        def error(model: Forecasts) -> Floats:
            if by_age and model.cohort_error is not None:
                return 100 * model.cohort_error[kept] / actual
            return np.asarray(100 * np.abs(model.forecast[kept] - actual) / actual)

        went = np.array([own[kept] for own in wild])
        errors = np.array([error(model) for model in models])
        ratios = np.array([model.forecast[kept] / actual for model in models])
        limits = [[m.limits[side][kept] / actual for side in ("lo_80", "hi_80")] for m in models]
        # Such a fit has failed, but counts as the miss that it was.
        return cls(
            targets.where(kept),
            np.select([went > 0, went < 0], [_MOST_PEER_ERROR, 100.0], errors),
            np.select([went > 0, went < 0], [np.inf, 0.0], ratios),
            np.array(limits),
            error(baseline),
            None if likeness is None else likeness[kept] / likeness[kept].mean(),
        )

    @property
    def made(self) -> Floats:
        """The share of the points that each model forecast itself."""
        return np.asarray(np.isfinite(self.error).mean(axis=1))

    @cached_property
    def parts(self) -> Floats:
        """What each point adds to a model's mean error.

        A failure counts as no change, or as the usual error at that point if that is larger.
        """
        with warnings.catch_warnings(action="ignore"):
            stand_in = np.fmax(self.baseline, np.nanmedian(self.error, axis=0))
        error = np.where(np.isnan(self.error), stand_in, self.error)
        if self.likeness is None:
            return error
        # One wild forecast of one peer must not decide the mean.
        return np.minimum(error, _MOST_PEER_ERROR) * self.likeness

    def gaps(self, models: Ints, seed: int) -> Gaps | None:
        """Test the mean errors of some models, if the points allow it.

        The peers stand in for a place, so they are tested across places only.
        """
        resamplings = choose(self.targets)[: None if self.likeness is None else 1]
        if not resamplings:
            return None
        parts = self.parts[models]
        scored = [Scored(_Mean(), Points(own, own, own)) for own in parts]
        draws = bootstrap(scored, resamplings, units(self.targets, resamplings), seed)
        return Gaps(*all_gaps([PairedTest(parts.mean(axis=1), draws, resamplings, True)]))

    def coverage(self, widths: Floats) -> Floats:
        """Return the percentage of outcomes inside each model's 80% range.

        Where it made none, its `widths` give the two limits as multiples of its forecast.
        """
        with np.errstate(invalid="ignore"):
            given = self.ratio[:, None] * widths[..., None]
            low, high = np.where(np.isnan(self.limits), given, self.limits).swapaxes(0, 1)
            weight = ~np.isnan(high) * (1 if self.likeness is None else self.likeness)
            held = inside(np.ones(1), low, high)
            return np.asarray(100 * (held * weight).sum(axis=1) / weight.sum(axis=1))

    def wild(self) -> tuple[Bools, Bools]:
        """Mark the models that often explode, and those that often collapse.

        A place that itself tripled or emptied is no evidence of either.
        """
        with warnings.catch_warnings(action="ignore"):
            usual = np.nanmedian(self.ratio, axis=0) if len(self.ratio) > 2 else 1.0
        high = self.ratio > _WILD_FACTOR * np.maximum(usual, 1)
        low = self.ratio < np.minimum(usual, 1 / (1 + self.baseline / 100)) / _WILD_FACTOR
        often = (high | low).mean(axis=1) > _MOST_WILD
        mostly_high = high.sum(axis=1) >= low.sum(axis=1)
        return often & mostly_high, often & ~mostly_high


class _Mean(Metric):
    """The mean of errors that are given in place of the forecasts."""

    name = "mean"
    average = "mean"

    def pointwise(self, points: Points) -> Floats:
        return points.forecast
