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
        changes = self._changes_along(rows, values, residual, *_every_cell(values), steps.ravel())
        return changes.reshape(*values.shape, self._t.shape[1])

    def slopes(self, rows: Ints, values: Floats, residual: Floats, units: Floats) -> Floats:
        """Return the Jacobian, by forward differences: rows × values × dates."""
        steps = _STEP * np.maximum(units, 1e-2 * np.abs(values))
        row, column = _every_cell(values)
        slopes = self._slopes_along(rows, values, residual, row, column, steps.ravel())
        slopes[~np.isfinite(squares(slopes))] = 0.0
        return slopes.reshape(*values.shape, self._t.shape[1])

    def units(self, rows: Ints, values: Floats, residual: Floats) -> Floats:
        """Return how far each value must move to shift the curve by the size of the data."""
        units = np.where(values == 0, 1.0, np.abs(values))
        row, column = _every_cell(values)
        steps, factor = 1e-6 * units.ravel(), np.ones(len(row))
        for _ in range(10):
            if not len(row):
                break
            slopes = self._slopes_along(rows, values, residual, row, column, steps)
            lengths = np.sqrt(squares(slopes))
            shifts = lengths * steps
            measured = (shifts >= 1e-9) & (shifts <= 1e-3)
            units[row[measured], column[measured]] = 1 / lengths[measured]
            before, factor = factor, np.where(shifts < 1e-9, 1e3, 1e-3)
            # A step that turns back would only repeat the one before it.
            going = ~measured & ((before == 1) | (before == factor))
            row, column, steps, factor = (a[going] for a in (row, column, steps * factor, factor))
        return units

    def held(self, values: Floats, direction: Floats) -> Bools:
        """Return which values a limit keeps from moving in this direction."""
        return np.where(direction < 0, values <= self.lower, values >= self.upper)

    def _changes_along(
        self, rows: Ints, values: Floats, residual: Floats, row: Ints, column: Ints, steps: Floats
    ) -> Floats:
        """Return the change from each of `steps`, which moves one cell of `values`."""
        moved, each = values.take(row, 0), np.arange(len(row))
        stepped = moved[each, column] + steps
        moved[each, column] = stepped
        outside = (stepped < self.lower[column]) | (stepped > self.upper[column])
        if outside.any():
            changes = np.full((len(row), self._t.shape[1]), np.nan)
            changes[~outside] = self.residual(rows[row[~outside]], moved[~outside])
        else:
            changes = self.residual(rows[row], moved)
        changes -= residual.take(row, 0)
        return changes

    def _slopes_along(
        self, rows: Ints, values: Floats, residual: Floats, row: Ints, column: Ints, steps: Floats
    ) -> Floats:
        """Return the slopes, stepping back where a step forward is not allowed or not finite."""
        slopes = self._changes_along(rows, values, residual, row, column, steps)
        slopes /= steps[:, None]
        if len(at := np.flatnonzero(~np.isfinite(squares(slopes)))):
            back = self._changes_along(rows, values, residual, row[at], column[at], -steps[at])
            slopes[at] = back / -steps[at, None]
        return slopes


def _every_cell(values: Floats) -> tuple[Ints, Ints]:
    return np.divmod(np.arange(values.size), values.shape[1])
