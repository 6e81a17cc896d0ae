"""The paired bootstrap: every model is scored again on the same redrawn series or origins."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._scores.groups import Scored

LEAST_SERIES = 5
LEAST_ORIGINS = 8
_LEAST_SEPARATE_TESTS = 2.5
_DRAWS = 1_000
_DRAWS_ONE_BY_ONE = 300
_CELLS_AT_ONCE = 100_000
_SLICES = 48


@dataclass(frozen=True)
class Resampling:
    by: str
    count: int
    block: int = 1
    """How many neighbouring origins are drawn together, because their test years overlap."""

    @classmethod
    def choose(
        cls, series_index: Ints, origin: Ints, horizon: Floats
    ) -> tuple[Resampling, Ints] | None:
        """Return how to resample and each point's unit, or None if there is too little to."""
        series, unit = np.unique(series_index, return_inverse=True)
        if len(series) >= LEAST_SERIES:
            return cls("series", len(series)), unit
        origins, unit = np.unique(origin, return_inverse=True)
        if len(origins) < LEAST_ORIGINS:
            return None
        block = max(math.ceil(horizon.max() / np.median(np.diff(origins))), 1)
        chosen = cls("origins", len(origins), block)
        return (chosen, unit) if chosen.separate >= _LEAST_SEPARATE_TESTS else None

    @property
    def separate(self) -> float:
        """How many tests that do not overlap the units amount to."""
        return (self.count - 1) / self.block + 1

    def widened(self, level: float) -> float:
        """Return the normal quantile of `level`, enlarged for a small sample as Student's t is."""
        from scipy.special import stdtrit

        n = self.separate
        return float(stdtrit(n - 1, level)) * math.sqrt(n / (n - 1))

    def errors(self, models: Sequence[tuple[Scored, Ints]], seed: int) -> Floats:
        """Return the distance from a perfect score, with a row per draw and a column per model."""
        redrawn = [_Redrawn(scored, unit[scored.usable], self.count) for scored, unit in models]
        metric = models[0][0].metric
        draws = _DRAWS if metric.average else _DRAWS_ONE_BY_ONE
        scores = [
            np.column_stack([model.scores(weights) for model in redrawn])
            for weights in self._weights(draws, seed)
        ]
        return np.asarray(np.abs(np.concatenate(scores) - metric.best))

    def _weights(self, draws: int, seed: int) -> Iterator[Floats]:
        """Yield how often each unit is drawn, a few draws at a time to stay in the CPU's cache."""
        random, n = np.random.default_rng(seed), self.count
        block = min(self.block, n // 3)
        at_once = max(_CELLS_AT_ONCE // n, 16)
        for done in range(0, draws, at_once):
            rows = min(at_once, draws - done)
            drawn = random.integers(n, size=(rows, math.ceil(n / block)), dtype=np.int32)
            if block > 1:
                drawn = ((drawn[:, :, None] + np.arange(block)) % n).reshape(rows, -1)[:, :n]
            weights = np.empty((rows, n))
            for row, units in zip(weights, drawn, strict=True):
                row[:] = np.bincount(units, minlength=n)
            yield weights


class _Redrawn:
    """Scores one model under any weights on the units."""

    def __init__(self, scored: Scored, unit: Ints, count: int) -> None:
        self._scored, self._unit = scored, unit
        if scored.metric.average == "median" and len(unit):
            # Counting by slices of the sorted errors spares a pass over every point in each draw.
            order = scored.order
            width = math.ceil(len(order) / _SLICES)
            padding = _SLICES * width - len(order)
            self._values = np.pad(scored.parts[order], (0, padding), "edge").reshape(_SLICES, width)
            self._units = np.pad(unit[order], (0, padding), "edge").reshape(_SLICES, width)
            cells = unit[order] * _SLICES + np.arange(len(order)) // width
            self._totals = np.bincount(cells, minlength=count * _SLICES).reshape(count, -1) * 1.0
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
