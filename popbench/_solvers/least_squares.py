"""Runs lmfit on a conditioned problem, and judges for itself whether the search converged."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import lmfit
import numpy as np

from popbench._core.arrays import Bools, Floats

EXACT = 1e-11
"""A residual this small beside the data is rounding error."""

_ROUNDS = 12
# Evaluations for each free value in one round.
_PATIENCE = 40
_GLANCE = 8
_STEP = 1e-7
_BAD_STEP = 1e8
_NO_PULL = 1e-5
_CRAWL = 1e-4
_CLOSE = 1e-2
_FLAT_GRADIENT = 1e-4
_STALLED_GRADIENT = 2e-2
_ZIGZAG_GRADIENT = 0.2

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
    drifting: bool = False
    """The curve has all but stopped changing, while its values are still on their way."""


@dataclass
class _Trial:
    values: Floats
    movable: Bools
    residual: Floats
    slopes: Floats | None = None


class Problem:
    """Least squares of `curve(values)` against `y`, with each value between two limits."""

    def __init__(
        self, curve: Callable[[Floats], Floats], y: Floats, lower: Floats, upper: Floats
    ) -> None:
        self.lower, self.upper = lower, upper
        self._curve, self._y = curve, y
        self._size = float(np.linalg.norm(y)) or 1.0

    @property
    def flat_misfit(self) -> float:
        """The misfit of a constant."""
        return float(np.linalg.norm(self._y - self._y.mean())) / self._size

    def residual(self, values: Floats) -> Floats:
        return (self._curve(values) - self._y) / self._size

    def units(self, values: Floats, residual: Floats) -> Floats:
        """Return how far each value must move to shift the curve by the size of the data."""
        return np.array([self._unit(values, residual, i) for i in range(len(values))])

    def slopes(self, values: Floats, residual: Floats, units: Floats, free: Bools) -> Floats:
        """Return the Jacobian, one row per value, by steps that stay inside the limits."""
        rows = np.zeros((len(values), len(residual)))
        for i in free.nonzero()[0].tolist():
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
        return change if math.isfinite(change @ change) else None

    def solve(self, start: Floats, *, briefly: bool = False) -> Solution | None:
        """Search from one start. None means that the curve is not finite there."""
        rounds, patience = (3, _GLANCE) if briefly else (_ROUNDS, _PATIENCE)
        values = np.clip(start, self.lower, self.upper)
        residual = self.residual(values)
        misfit = float(np.linalg.norm(residual))
        if not np.isfinite(misfit):
            return None
        gain, finished = 1.0, False
        # lmfit's `success` is true for much nonsense, so each search is checked by the gradient
        # at its end, and restarted in fresh units for as long as that helps.
        for round_ in range(rounds + 1):
            if misfit < EXACT / 100 or not len(values):
                return Solution(values, misfit, converged=True)
            units = self.units(values, residual)
            slopes = self.slopes(values, residual, units, np.ones(len(values), dtype=bool))
            free, steepness = self._descent(values, residual, units, slopes)
            if not free.any() or (finished and steepness < _FLAT_GRADIENT):
                return Solution(values, misfit, converged=True)
            # A search that crawls along a valley to infinity never finishes.
            if gain < (1e-7 if finished else _CRAWL) or round_ == rounds:
                break
            trial, finished = _Search(self, values, units, free).run(residual, slopes, patience)
            trial_misfit = float(np.linalg.norm(trial.residual))
            gain = 1 - trial_misfit / misfit if trial_misfit < misfit else 0.0
            if gain:
                values, residual, misfit = trial.values, trial.residual, trial_misfit
        close = misfit < _CLOSE * self.flat_misfit
        # A crawl zigzags across its valley, so the gradient where it stops is a matter of chance.
        steepest = _ZIGZAG_GRADIENT if close and not finished else _STALLED_GRADIENT
        settled = (close or gain < 10 * _CRAWL) and steepness < steepest
        all_but_exact = misfit < max(1e-8, _CLOSE**2 * self.flat_misfit)
        return Solution(values, misfit, settled or all_but_exact, drifting=not finished)

    def _unit(self, values: Floats, residual: Floats, i: int) -> float:
        own_size = abs(float(values[i])) or 1.0
        step = 1e-6 * own_size
        for _ in range(10):
            change = self.change(values, residual, i, step)
            if change is None:
                change = self.change(values, residual, i, -step)
            shift = np.inf if change is None else math.sqrt(change @ change)
            if 1e-9 <= shift <= 1e-3:
                return step / shift
            step *= 1e3 if shift < 1e-9 else 1e-3
        return own_size

    def _descent(
        self, values: Floats, residual: Floats, units: Floats, slopes: Floats
    ) -> tuple[Bools, float]:
        """Return the values that no limit holds, and the steepest cosine downhill among them."""
        gradient = slopes @ residual
        held = np.where(gradient > 0, values <= self.lower, values >= self.upper)
        lengths = np.linalg.norm(slopes, axis=1)
        lengths[lengths * units < _NO_PULL] = np.inf
        cosines = np.abs(gradient) / (lengths * np.linalg.norm(residual))
        return ~held, float(cosines[~held].max(initial=0.0))


class _Search:
    """One run of Levenberg-Marquardt, with every free value at 1 in its own unit."""

    def __init__(self, problem: Problem, start: Floats, units: Floats, free: Bools) -> None:
        self._problem, self._start, self._units, self._free = problem, start, units, free
        self._limited = bool(np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any())
        # First steps no larger than the values themselves: a weakly determined capacity would
        # otherwise leap through infinity.
        own_size = np.where(start == 0, units, np.maximum(np.abs(start), 1e-3 * units))
        self._stride = np.minimum(units, own_size)[free]
        self._trials: dict[tuple[float, ...], _Trial] = {}

    def run(self, residual: Floats, slopes: Floats, patience: int) -> tuple[_Trial, bool]:
        """Return the best point met, and whether the search ended of its own accord."""
        count = len(self._stride)
        # One NaN would abort the fit, so such a step is made to look far worse than the start.
        self._wall = _BAD_STEP * max(1.0, float(np.abs(residual).max()))
        self._trials[(1.0,) * count] = _Trial(self._start, self._free, residual, slopes)
        search = lmfit.Minimizer(self._objective, _parameters_at_one(count), nan_policy="propagate")
        outcome = search.leastsq(
            Dfun=self._jacobian,
            col_deriv=True,
            ftol=1e-12,
            xtol=1e-12,
            factor=0.5,
            diag=np.ones(count),
            max_nfev=patience * count,
        )
        best = min(self._trials.values(), key=lambda trial: trial.residual @ trial.residual)
        return best, not outcome.aborted

    def _objective(self, parameters: lmfit.Parameters) -> Floats:
        # SciPy works in the array that it is given.
        return self._trial(parameters).residual.copy()

    def _jacobian(self, parameters: lmfit.Parameters) -> Floats:
        trial = self._trial(parameters)
        if trial.slopes is None:
            trial.slopes = self._problem.slopes(
                trial.values, trial.residual, self._units, trial.movable
            )
        return trial.slopes[self._free] * self._stride[:, None]

    def _trial(self, parameters: lmfit.Parameters) -> _Trial:
        """Evaluate the curve, once for each point: lmfit and SciPy ask for most more than once."""
        point = tuple(parameter.value for parameter in parameters.values())
        if point not in self._trials:
            values, movable = self._start.copy(), self._free
            values[self._free] += (np.array(point) - 1) * self._stride
            if self._limited:
                # lmfit's own limits flatten the gradient, so a start on one never leaves it.
                inside = np.minimum(np.maximum(values, self._problem.lower), self._problem.upper)
                values, movable = inside, movable & (inside == values)
            residual = self._problem.residual(values)
            if not math.isfinite(residual @ residual):
                residual = np.full_like(residual, self._wall)
            self._trials[point] = _Trial(values, movable, residual)
        return self._trials[point]


def _parameters_at_one(count: int) -> lmfit.Parameters:
    made = vars(_thread).setdefault("parameters", {})
    if count not in made:
        made[count] = _ReusedParameters()
        for i in range(count):
            made[count].add(f"x{i}")
    for parameter in made[count].values():
        parameter.value = 1.0
    return made[count]
