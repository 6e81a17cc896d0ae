"""Least-squares problems that share one curve, with a row for each series."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints

EXACT = 1e-11
"""A residual this small beside the data is rounding error."""

_STEP = 1e-7
# The curve is evaluated on this many cells at a time, so that its arrays stay in the CPU's cache.
_BLOCK = 32_000


def squares(rows: Floats) -> Floats:
    """Return the sum of squares along the last axis."""
    return np.asarray(np.vecdot(rows, rows))


class Problem:
    """The fit of `curve(t, values)` to each row of `y`, with each value between two limits.

    `y` is padded with NaN, and `t` with times at which the curve is finite. The methods take a
    row of `values` for each entry of `rows`, in which a series may come more than once.
    """

    def __init__(
        self,
        curve: Callable[[Floats, Floats], Floats],
        t: Floats,
        y: Floats,
        lower: Floats,
        upper: Floats,
    ) -> None:
        seen = np.isfinite(y)
        self.lower, self.upper, self.count = lower, upper, seen.sum(axis=1)
        self._curve, self._t, self._y = curve, t, np.where(seen, y, 0.0)
        self._limited = bool(np.isfinite([lower, upper]).any())
        size = np.sqrt(squares(self._y))
        self.weight = seen / np.where(size > 0, size, 1.0)[:, None]
        mean = self._y.sum(axis=1) / self.count
        self.flat_misfit = np.sqrt(squares((self._y - mean[:, None]) * self.weight))
        """The misfit of a constant."""

    def residual(self, rows: Ints, values: Floats) -> Floats:
        """Return the residuals, as fractions of the length of the data's vector."""
        size = _BLOCK // self._t.shape[1] + 1
        if len(rows) > size:
            blocks = (slice(start, start + size) for start in range(0, len(rows), size))
            return np.concatenate([self.residual(rows[block], values[block]) for block in blocks])
        if not len(rows):
            return np.empty((0, self._t.shape[1]))
        errors = self._curve(self._t.take(rows, 0), values) - self._y.take(rows, 0)
        errors *= self.weight.take(rows, 0)
        return errors

    def changes(self, rows: Ints, values: Floats, residual: Floats, steps: Floats) -> Floats:
        """Return how a step in each value alone changes the residual: rows × values × dates.

        It is NaN for a step that crosses a limit.
        """
        count = values.shape[1]
        moved = values.repeat(count, 0)
        stepped = values + steps
        outside = (stepped < self.lower) | (stepped > self.upper) if self._limited else None
        if outside is not None:
            stepped = np.where(outside, values, stepped)
        moved.reshape(len(rows), count * count)[:, :: count + 1] = stepped
        changes = self.residual(rows.repeat(count), moved).reshape(*values.shape, self._t.shape[1])
        changes -= residual[:, None, :]
        if outside is not None:
            changes[outside] = np.nan
        return changes

    def slopes(self, rows: Ints, values: Floats, residual: Floats, units: Floats) -> Floats:
        """Return the Jacobian, by forward differences: rows × values × dates."""
        steps = _STEP * np.maximum(units, 1e-2 * np.abs(values))
        return self._differences(rows, values, residual, steps, undefined_as=0.0)

    def units(self, rows: Ints, values: Floats, residual: Floats) -> Floats:
        """Return how far each value must move to shift the curve by the size of the data."""
        units = np.where(values == 0, 1.0, np.abs(values))
        steps, unknown = 1e-6 * units, np.ones(values.shape, dtype=bool)
        for _ in range(10):
            at = np.flatnonzero(unknown.any(axis=1))
            if not len(at):
                break
            slopes = self._differences(rows[at], values[at], residual[at], steps[at], np.inf)
            lengths = np.sqrt(squares(slopes))
            shifts = lengths * steps[at]
            measured = unknown[at] & (shifts >= 1e-9) & (shifts <= 1e-3)
            units[at] = np.where(measured, 1 / lengths, units[at])
            unknown[at] &= ~measured
            steps[at] *= np.where(shifts < 1e-9, 1e3, 1e-3)
        return units

    def held(self, values: Floats, direction: Floats) -> Bools:
        """Return which values a limit keeps from moving in this direction."""
        return np.where(direction < 0, values <= self.lower, values >= self.upper)

    def _differences(
        self, rows: Ints, values: Floats, residual: Floats, steps: Floats, undefined_as: float
    ) -> Floats:
        """Return the slopes, stepping back where a step forward is not allowed or not finite."""
        slopes = self.changes(rows, values, residual, steps)
        slopes /= steps[..., None]
        defined = np.isfinite(squares(slopes))
        if not defined.all():
            at = np.flatnonzero(~defined.all(axis=1))
            back = self.changes(rows[at], values[at], residual[at], -steps[at])
            back /= -steps[at, :, None]
            back[~np.isfinite(squares(back))] = undefined_as
            slopes[~defined] = back[~defined[at]]
        return slopes
