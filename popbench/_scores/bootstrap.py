"""The paired bootstrap: every model is scored again on the same redrawn points."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._scores.groups import Scored
from popbench._scores.resampling import Resampling, pooled

_DRAWS = 1_000
_DRAWS_ONE_BY_ONE = 200
_SLICES = 48


def bootstrap(
    models: Sequence[Scored],
    resamplings: Sequence[Resampling],
    numbers: Mapping[str, Ints],
    seed: int,
) -> Floats:
    """Return the errors by resampling, draw and model. `numbers` has each point's units."""
    return np.stack(
        [
            redrawn_errors(models, each, pooled(each, numbers[each.by], seed), seed)
            for each in resamplings
        ]
    )


def redrawn_errors(
    models: Sequence[Scored], resampling: Resampling, unit: Ints, seed: int
) -> Floats:
    """Return the distance from a perfect score, with a row per draw and a column per model."""
    metric = models[0].metric
    weights = list(resampling.weights(_DRAWS if metric.average else _DRAWS_ONE_BY_ONE, seed))
    scores = []
    for scored in models:
        redrawn = _Redrawn(scored, scored.of_usable(unit), resampling.units)
        scores.append(np.concatenate([redrawn.scores(some) for some in weights]))
    return np.asarray(np.abs(np.column_stack(scores) - metric.best))


class _Redrawn:
    """Scores one model under any weights on the units."""

    def __init__(self, scored: Scored, unit: Ints, count: int) -> None:
        self._scored, self._unit = scored, unit
        if scored.metric.average == "median" and len(unit):
            # Counting by slices of the sorted errors spares a pass over every point in each draw.
            order = scored.order
            slices = max(_SLICES, math.isqrt(len(order)) // 2)
            width = math.ceil(len(order) / slices)
            padding = slices * width - len(order)
            self._values = np.pad(scored.parts[order], (0, padding), "edge").reshape(slices, width)
            self._units = np.pad(unit[order], (0, padding), "edge").reshape(slices, width)
            cells = unit[order] * slices + np.arange(len(order)) // width
            self._totals = np.bincount(cells, minlength=count * slices).reshape(count, -1) * 1.0
        elif scored.metric.average:
            sums = np.bincount(unit, scored.parts, minlength=count)
            self._totals = np.column_stack([sums, np.bincount(unit, minlength=count)])

    def scores(self, weights: Floats) -> Floats:
        if not len(self._unit):
            return np.full(len(weights), np.nan)
        if self._scored.metric.average is None:
            points = np.arange(len(self._unit))
            times = weights.astype(np.int64)
            return np.array([self._scored.score(points.repeat(row[self._unit])) for row in times])
        with np.errstate(all="ignore"):
            totals = weights @ self._totals
        if self._scored.metric.average != "median":
            return self._scored.averaged(*totals.T)
        size = totals.sum(axis=1)
        lower, upper = (self._nth(n, weights, totals) for n in ((size - 1) // 2, size // 2))
        return np.where(size > 0, (lower + upper) / 2, np.nan)

    def _nth(self, n: Floats, weights: Floats, in_slices: Floats) -> Floats:
        through, draws = np.cumsum(in_slices, axis=1), np.arange(len(n))
        where = (through > n[:, None]).argmax(axis=1)
        left = n - (through - in_slices)[draws, where]
        within = np.cumsum(np.take_along_axis(weights, self._units[where], axis=1), axis=1)
        return np.asarray(self._values[where, (within > left[:, None]).argmax(axis=1)])
