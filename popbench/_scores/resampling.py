"""What a bootstrap of a task resamples: its series, its origins, or both."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._scores.forecasts import TargetPoints

LEAST_SERIES = 5
LEAST_ORIGINS = 8
"""For a test on origins alone. Beside enough series, two periods that do not overlap will do."""

_LEAST_PERIODS_ALONE = 2.5
_LEAST_PERIODS = 2 - 1e-6
_MOST_UNITS = 500
_WEIGHTS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Resampling:
    """One way to redraw the points: by series, origins, or windows (a series at an origin)."""

    by: str
    count: int
    units: int
    """Past `_MOST_UNITS`, series and windows are pooled at random, which keeps the variance."""
    degrees_of_freedom: float
    inflation: float
    """The true variance of a mean over the variance of its draws."""

    @classmethod
    def independent(cls, by: str, count: int) -> Resampling:
        units = min(count, _MOST_UNITS)
        return cls(by, count, units, units - 1, units / (units - 1))

    def weights(self, draws: int, seed: int) -> Iterator[Floats]:
        """Yield how often each unit is drawn, a few draws at a time to stay in the CPU's cache."""
        random, n = np.random.default_rng(seed), self.units
        at_once = max(_WEIGHTS_AT_ONCE // n, 16)
        for done in range(0, draws, at_once):
            rows = min(at_once, draws - done)
            drawn = random.integers(n, size=(rows, n)) + n * np.arange(rows)[:, None]
            yield np.bincount(drawn.ravel(), minlength=rows * n).reshape(rows, n).astype(float)


def choose(targets: TargetPoints) -> tuple[Resampling, ...]:
    """Return the resamplings that the points allow: none, one, or series, origins and windows."""
    series = int(np.count_nonzero(np.bincount(targets.series_index)))
    origins, periods = _by_origins(targets)
    if series < LEAST_SERIES:
        enough = origins and origins.count >= LEAST_ORIGINS and periods >= _LEAST_PERIODS_ALONE
        return (origins,) if origins and enough else ()
    by_series = Resampling.independent("series", series)
    if origins is None or periods < _LEAST_PERIODS:
        return (by_series,)
    return by_series, origins, Resampling.independent("windows", int(targets.trial[-1]) + 1)


def units(targets: TargetPoints, resamplings: Sequence[Resampling]) -> dict[str, Ints]:
    """Number each point's series, origin or window from 0, as far as these are resampled."""
    series = np.cumsum(np.bincount(targets.series_index) > 0) - 1
    numbers = {"series": series[targets.series_index]}
    if any(each.by == "origins" for each in resamplings):
        numbers |= {"origins": targets.origin_number, "windows": targets.trial}
    return numbers


def shared(
    chosen: Sequence[tuple[Resampling, ...]], counts: dict[str, int]
) -> tuple[Resampling, ...]:
    """Return the resamplings of several tasks together, which have `counts` distinct units."""
    if not all(chosen) or len({each[0].by for each in chosen}) > 1:
        return ()
    own = [resampling for each in chosen for resampling in each if resampling.by == "origins"]
    if not own:
        return (Resampling.independent("series", counts["series"]),)
    origins = Resampling(
        "origins",
        counts["origins"],
        counts["origins"],
        min(resampling.degrees_of_freedom for resampling in own),
        max(resampling.inflation for resampling in own),
    )
    if chosen[0][0].by == "origins":
        return (origins,) if all(each.count == origins.count for each in own) else ()
    series, windows = (Resampling.independent(by, counts[by]) for by in ("series", "windows"))
    return series, origins, windows


def pooled(resampling: Resampling, number: Ints, seed: int) -> Ints:
    """Return the unit of each point, from its number among the `resampling.count` distinct ones."""
    if resampling.units == resampling.count:
        return number
    unit = np.random.default_rng([seed, 1]).permutation(resampling.count) % resampling.units
    return unit[number]


def _by_origins(targets: TargetPoints) -> tuple[Resampling | None, float]:
    """Return the resampling of origins, and how many horizons all the test years span.

    Two origins' errors are taken to be correlated by the share of test years that they have in
    common, as the sums of independent yearly shocks are.
    """
    first = targets.origin_starts
    if len(first) < 2:
        return None, 1.0
    start, end = targets.origin_time[first], np.maximum.reduceat(targets.time, first)
    length, count = end - start, len(first)
    overlap = np.minimum.outer(end, end) - np.maximum.outer(start, start)
    correlation = np.maximum(overlap, 0) / np.sqrt(np.outer(length, length))
    centred = correlation - correlation.mean(axis=0)
    spread = np.trace(centred)
    # Satterthwaite's degrees of freedom for the sample variance of correlated values.
    freedom = spread**2 / (centred * centred.T).sum()
    resampling = Resampling("origins", count, count, freedom, correlation.sum() / spread)
    return resampling, float((end.max() - start.min()) / length.mean())
