"""The errors of several models on the same back-tests."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._scores.forecasts import Forecasts, TargetPoints

MOST_PEER_ERROR = 200.0
"""One wild forecast of one peer must not decide the mean, so a miss counts for this at most."""

_WILD_FACTOR = 3
_MOST_WILD = 0.04


@dataclass(frozen=True)
class Record:
    """Arrays of two axes have a row for each model. NaN is a failure."""

    error: Floats
    """In percent of the actual population."""
    ratio: Floats
    baseline: Floats
    weight: Floats
    series_index: Ints
    origin: Ints
    horizon: Floats

    @classmethod
    def of(
        cls,
        targets: TargetPoints,
        models: Sequence[Forecasts],
        baseline: Forecasts,
        by_age: bool,
        wild: Sequence[Floats],
        weight: Floats | None = None,
    ) -> Record:
        """`wild` has, for each model, 1 where its fit exploded and -1 where it collapsed."""
        kept = (targets.actual > 0) & np.isfinite(baseline.forecast)
        actual = targets.actual[kept]

        def error(model: Forecasts) -> Floats:
            if by_age and model.cohort_error is not None:
                return 100 * model.cohort_error[kept] / actual
            return np.asarray(100 * np.abs(model.forecast[kept] - actual) / actual)

        went = np.array([own[kept] for own in wild])
        errors = np.array([error(model) for model in models])
        ratios = np.array([model.forecast[kept] / actual for model in models])
        # Such a fit has failed, but counts as the miss that it was.
        return cls(
            np.select([went > 0, went < 0], [MOST_PEER_ERROR, 100.0], errors),
            np.select([went > 0, went < 0], [np.inf, 0.0], ratios),
            error(baseline),
            np.ones(len(actual)) if weight is None else weight[kept],
            targets.series_index[kept],
            targets.origin[kept],
            targets.horizon[kept],
        )

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def made(self) -> Floats:
        """The share of the points that each model forecast itself."""
        return np.asarray(np.isfinite(self.error).mean(axis=1))

    def mean_error(self, cap: float = np.inf) -> Floats:
        """A failure counts as no change, or as the usual error at that point if that is larger."""
        with warnings.catch_warnings(action="ignore"):
            stand_in = np.fmax(self.baseline, np.nanmedian(self.error, axis=0))
        error = np.minimum(np.where(np.isnan(self.error), stand_in, self.error), cap)
        return np.asarray(np.average(error, axis=1, weights=self.weight))

    def wild(self) -> tuple[Bools, Bools]:
        """Mark the models that often explode, and those that often collapse.

        A place that itself tripled or emptied is no evidence of either.
        """
        with warnings.catch_warnings(action="ignore"):
            usual = np.nanmedian(self.ratio, axis=0) if len(self.ratio) > 2 else np.ones(len(self))
        high = self.ratio > _WILD_FACTOR * np.maximum(usual, 1)
        low = self.ratio < np.minimum(usual, 1 / (1 + self.baseline / 100)) / _WILD_FACTOR
        often = (high | low).mean(axis=1) > _MOST_WILD
        mostly_high = high.sum(axis=1) >= low.sum(axis=1)
        return often & mostly_high, often & ~mostly_high
