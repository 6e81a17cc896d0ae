"""The continuous ranked probability score, for simulated paths and for ranges alike."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from popbench import Metric, Points, hookimpl

Floats = NDArray[np.float64]

_LEVELS = 200
_KNOTS = np.array([NormalDist().inv_cdf(share) for share in (0.025, 0.1, 0.5, 0.9, 0.975)])


class Crps(Metric):
    """The continuous ranked probability score, as a mean percentage of the actual value.

    It is twice the pinball loss, averaged over all quantiles. Without paths, the quantiles run
    through the forecast and its limits, in straight lines against those of a normal distribution.
    """

    name = "crps"
    title = "Probability score"
    abbreviation = "CRPS"
    unit = "%"
    needs_intervals = True
    average = "mean"

    def usable(self, points: Points) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(_knots(points)).all(axis=0) & (points.actual > 0))

    def score(self, points: Points) -> float:
        return float(self.pointwise(points).mean())

    def pointwise(self, points: Points) -> Floats:
        knots, simulated = _knots(points), points.quantiles
        count = _LEVELS if simulated is None else simulated.shape[1]
        loss = np.zeros(len(points))
        for index, share in enumerate((np.arange(count) + 0.5) / count):
            z = NormalDist().inv_cdf(share)
            at = int(np.clip(np.searchsorted(_KNOTS, z), 1, len(_KNOTS) - 1))
            along = (z - _KNOTS[at - 1]) / (_KNOTS[at] - _KNOTS[at - 1])
            quantile = np.maximum(knots[at - 1] + along * (knots[at] - knots[at - 1]), 0)
            if simulated is not None:
                quantile = np.where(np.isnan(simulated[:, index]), quantile, simulated[:, index])
            miss = points.actual - quantile
            loss += np.maximum(share * miss, (share - 1) * miss)
        return np.asarray(200 * loss / count / points.actual)


def _knots(points: Points) -> Floats:
    none = (np.full(len(points), np.nan),) * 2
    inner, outer = (points.intervals.get(level, none) for level in (80, 95))
    return np.sort([outer[0], inner[0], points.forecast, inner[1], outer[1]], axis=0)


@hookimpl
def popbench_metrics() -> list[type[Metric]]:
    return [Crps]
