"""How a place departs from an age pattern inside wide bands, given how it does across them.

The log of its departure is taken as a Gaussian process over age. Kriging then gives both the
likeliest departure of each part of a band, and the error that remains.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench._core.ages import upper_bounds
from popbench._core.arrays import Floats

LIFE_SPAN = 75.0
AGE = np.arange(131) + 0.5
# How far places differ at each age, in relative terms: most where the young leave home and have
# children. Round values from US and Swedish counties and the world's countries.
_SPREAD = {0: 0.9, 10: 0.3, 16: 0.35, 21: 0.8, 30: 0.7, 45: 0.25, 60: 0.3, 85: 0.5}
_YEARS_ALIKE = 8.0
# A place is also older or younger as a whole.
_TILT, _YEARS_OF_TILT = 0.7, 30.0


def alive(ages: Sequence[int]) -> Floats:
    """Return the usual survivors at each single `AGE`, in a column for each group."""
    inside = (AGE[:, None] > ages) & (AGE[:, None] < upper_bounds(ages))
    return np.asarray(inside / (1 + np.exp((AGE[:, None] - LIFE_SPAN) / 7)))


def spread_over(ages: Sequence[int], bands: Sequence[int]) -> Floats:
    """Return the matrix that turns the departures of `bands` into those of the groups `ages`."""
    known = _means(bands).T @ _covariance()
    return np.asarray(np.linalg.solve(known @ _means(bands), known @ _means(ages)))


def unexplained(ages: Sequence[int], bands: Sequence[int]) -> tuple[Floats, Floats]:
    """Return the variance left in each group, and the share of its chance that the bands hide."""
    error = _means(ages) - _means(bands) @ spread_over(ages, bands)
    variance = np.einsum("ag,ab,bg->g", error, _covariance(), error)
    common = (alive(bands) > 0).T @ alive(ages)
    hidden = (common * (1 - common / alive(bands).sum(axis=0)[:, None])).sum(axis=0)
    return np.maximum(variance, 0), np.maximum(hidden / common.sum(axis=0), 0)


def _means(ages: Sequence[int]) -> Floats:
    return np.asarray(alive(ages) / alive(ages).sum(axis=0))


def _covariance() -> Floats:
    apart = np.abs(AGE[:, None] - AGE)
    spread = np.interp(AGE, list(_SPREAD), list(_SPREAD.values()))
    local = np.outer(spread, spread) * np.exp(-apart / _YEARS_ALIKE)
    return np.asarray(local + _TILT**2 * np.exp(-((apart / _YEARS_OF_TILT) ** 2) / 2))
