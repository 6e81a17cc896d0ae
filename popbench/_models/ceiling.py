"""Makes an upper limit on a curve's capacity hold as a ceiling on the population.

The limit alone does not: with a negative rate, a curve grows away from a capacity below it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._models.curve import Curve

_YEARS_AHEAD = np.array([0.0, 1, 3, 10, 30, 100, 300])
# Counts scatter around a known capacity that they have reached.
_SCATTER = 1.02


class Ceiling:
    """The ceiling on each series, from `t` and `y` with a row for each."""

    def __init__(self, curve: Curve, t: Floats, y: Floats) -> None:
        name = curve.capacity_parameter or ""
        low, high = curve.bounds.get(name, (-np.inf, np.inf))
        if name in curve.fix:
            low = high = curve.fix[name]
        self.passed = f"every fit passes through the ceiling of {_persons(high)} on {name}"
        self._last = t[:, -1:]
        highest = np.nanmax(y, axis=1)
        falling = y[:, -1] < y[np.arange(len(y)), np.isnan(y).sum(axis=1)]
        # For a population that falls towards it, a capacity that is pinned down is a floor.
        floor = falling & (highest > high) & (low > 0 or low == high)
        self._height = np.where(floor, np.inf, high)
        self.failure: Texts = np.full(len(y), "", dtype=object)
        """Why a series cannot be fitted under its ceiling, or ""."""
        for row in np.flatnonzero(highest > self._height * (_SCATTER if low == high else 1.0)):
            remedy = f", or give {name} a lower bound above zero to make it a floor"
            self.failure[row] = (
                f"the ceiling of {_persons(high)} on {name} is below the data, which reach "
                f"{_persons(highest[row])}: raise it{remedy if falling[row] else ''}"
            )

    def broken(
        self, curve: Callable[[Floats, Floats], Floats], rows: Ints, values: Floats
    ) -> Bools:
        """Return which of these curves rise above the ceiling after the last observation."""
        broken = np.zeros(len(rows), dtype=bool)
        at = np.flatnonzero(np.isfinite(self._height[rows]))
        if len(at):
            height = self._height[rows[at], None] * (1 + 1e-6)
            t = np.column_stack([np.zeros(len(at)), self._last[rows[at]] + _YEARS_AHEAD])
            path = curve(t, values[at])
            rising = path[:, 1] > path[:, 0]
            # A rising curve that becomes undefined has passed a pole.
            broken[at] = rising & ~(path[:, 1:] <= height).all(axis=1)
        return broken


def _persons(count: float) -> str:
    return f"{count:,.0f}" if abs(count) >= 1000 else f"{count:g}"
