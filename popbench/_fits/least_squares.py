"""Runs lmfit on a conditioned problem, and judges for itself whether the search converged."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass

import lmfit
import numpy as np

from popbench._arrays import Bools, Floats

EXACT = 1e-11
"""A residual this small beside the data is rounding error."""

_ROUNDS = 8
_EVALUATIONS_PER_PARAMETER = 150
_STEP = 1e-7
_BAD_STEP = 1e8
_NO_PULL = 1e-5
_FLAT_GRADIENT = 1e-4
_STALLED_GRADIENT = 2e-2

_thread = threading.local()


class _ReusedParameters(lmfit.Parameters):  # type: ignore[misc]
    """Spares each fit a new expression interpreter, which costs more than the search itself."""

    def __deepcopy__(self, memo: object) -> _ReusedParameters:
        return self

    def create_uvars(self, covar: object = None) -> dict[str, object]:
        return {}


@dataclass(frozen=True)
class Solution:
    values: Floats
    misfit: float
    """The length of the residual vector as a fraction of the data's."""
    converged: bool


class Problem:
    """Least squares of `curve(values)` against `y`, with each value between two limits."""

    def __init__(
        self, curve: Callable[[Floats], Floats], y: Floats, lower: Floats, upper: Floats
    ) -> None:
        self.lower, self.upper = lower, upper
        self._curve, self._y = curve, y
        self._size = float(np.linalg.norm(y)) or 1.0

    def residual(self, values: Floats) -> Floats:
        return (self._curve(values) - self._y) / self._size

    def units(self, values: Floats, residual: Floats) -> Floats:
        """Return how far each value must move to shift the curve by the size of the data."""
        return np.array([self._unit(values, residual, i) for i in range(len(values))])

    def slopes(self, values: Floats, residual: Floats, units: Floats, free: Bools) -> Floats:
        """Return the Jacobian, one row per value, by steps that stay inside the limits."""
        rows = np.zeros((len(values), len(residual)))
        for i in free.nonzero()[0]:
            step = _STEP * max(units[i], 1e-2 * abs(values[i]))
            for signed in (step, -step):
                change = self.change(values, residual, i, signed)
                if change is not None:
                    rows[i] = change / signed
                    break
        return rows

    def change(self, values: Floats, residual: Floats, i: int, step: float) -> Floats | None:
        """Return how one step changes the residual, or None where the step may not be taken."""
        moved = values.copy()
        moved[i] += step
        if not self.lower[i] <= moved[i] <= self.upper[i]:
            return None
        change = self.residual(moved) - residual
        return change if np.isfinite(change.sum()) else None

    def solve(self, start: Floats) -> Solution | None:
        """Search from one start. None means that the curve is not finite there."""
        values = np.clip(start, self.lower, self.upper)
        residual = self.residual(values)
        misfit = float(np.linalg.norm(residual))
        if not np.isfinite(misfit):
            return None
        gain, finished = 1.0, False
        # lmfit's `success` is true for much nonsense, so each search is checked by the gradient
        # at its end, and restarted in fresh units for as long as that helps.
        for round_ in range(_ROUNDS + 1):
            if misfit < EXACT / 100 or not len(values):
                return Solution(values, misfit, converged=True)
            units = self.units(values, residual)
            free, steepness = self._descent(values, residual, units)
            if not free.any() or (finished and steepness < _FLAT_GRADIENT):
                return Solution(values, misfit, converged=True)
            if gain < 1e-7 or round_ == _ROUNDS:
                break
            trial, finished = self._search(values, units, free)
            trial_residual = self.residual(trial)
            trial_misfit = float(np.linalg.norm(trial_residual))
            gain = 1 - trial_misfit / misfit if trial_misfit < misfit else 0.0
            if gain:
                values, residual, misfit = trial, trial_residual, trial_misfit
        settled = gain < 1e-4 and steepness < _STALLED_GRADIENT
        return Solution(values, misfit, converged=settled or misfit < 1e-8)

    def _unit(self, values: Floats, residual: Floats, i: int) -> float:
        own_size = abs(float(values[i])) or 1.0
        step = 1e-6 * own_size
        for _ in range(10):
            change = self.change(values, residual, i, step)
            if change is None:
                change = self.change(values, residual, i, -step)
            shift = np.inf if change is None else float(np.sqrt(change @ change))
            if 1e-9 <= shift <= 1e-3:
                return step / shift
            step *= 1e3 if shift < 1e-9 else 1e-3
        return own_size

    def _descent(self, values: Floats, residual: Floats, units: Floats) -> tuple[Bools, float]:
        """Return the values that no limit holds, and the steepest cosine downhill among them."""
        slopes = self.slopes(values, residual, units, np.ones(len(values), dtype=bool))
        gradient = slopes @ residual
        held = np.where(gradient > 0, values <= self.lower, values >= self.upper)
        lengths = np.linalg.norm(slopes, axis=1)
        lengths[lengths * units < _NO_PULL] = np.inf
        cosines = np.abs(gradient) / (lengths * np.linalg.norm(residual))
        return ~held, float(cosines[~held].max(initial=0.0))

    def _search(self, start: Floats, units: Floats, free: Bools) -> tuple[Floats, bool]:
        """Run Levenberg-Marquardt with every free value at 1 in its own unit."""
        parameters = _parameters_at_one(int(free.sum()))
        varied = list(parameters.values())
        limited = bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())
        # First steps no larger than the values themselves: a weakly determined capacity would
        # otherwise leap through infinity.
        own_size = np.where(start == 0, units, np.maximum(np.abs(start), 1e-3 * units))
        free_start, free_units = start[free], np.minimum(units, own_size)[free]

        def position() -> tuple[Floats, Bools]:
            values = start.copy()
            values[free] = free_start + (np.array([p.value for p in varied]) - 1) * free_units
            if not limited:
                return values, free
            # lmfit's own limits flatten the gradient, so a start on one never leaves it.
            inside = np.minimum(np.maximum(values, self.lower), self.upper)
            return inside, free & (inside == values)

        def objective(_: object) -> Floats:
            residual = self.residual(position()[0])
            return (
                residual if np.isfinite(residual @ residual) else np.full_like(residual, _BAD_STEP)
            )

        def jacobian(_: object) -> Floats:
            values, movable = position()
            slopes = self.slopes(values, self.residual(values), units, movable)
            return slopes[free] * free_units[:, None]

        outcome = lmfit.Minimizer(objective, parameters, nan_policy="propagate").leastsq(
            Dfun=jacobian,
            col_deriv=True,
            ftol=1e-12,
            xtol=1e-12,
            factor=0.5,
            diag=np.ones(len(varied)),
            max_nfev=_EVALUATIONS_PER_PARAMETER * len(varied),
        )
        return position()[0], not outcome.aborted


def _parameters_at_one(count: int) -> lmfit.Parameters:
    if not hasattr(_thread, "parameters"):
        _thread.parameters = _ReusedParameters()
    parameters = _thread.parameters
    parameters.clear()
    for i in range(count):
        parameters[f"x{i}"] = lmfit.Parameter(f"x{i}", 1.0)
    return parameters
