"""Levenberg-Marquardt by lmfit, from one start at a time."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass

import lmfit
import numpy as np

from popbench._core.arrays import Bools, Floats
from popbench._solvers.least_squares import Start, step_scale
from popbench._solvers.problem import Problem

_PENALTY = 1e8

_thread = threading.local()


def search_each(problem: Problem, start: Start, patience: int) -> tuple[Floats, Floats, Bools]:
    searches = (
        _Search(problem, Start._make(array[i : i + 1] for array in start)).run(patience)
        for i in range(len(start.rows))
    )
    values, residual, finished = zip(*searches, strict=True)
    return np.concatenate(values), np.concatenate(residual), np.array(finished)


class _ReusedParameters(lmfit.Parameters):  # type: ignore[misc]
    """Spares each fit a new expression interpreter, which costs more than the search itself."""

    def __deepcopy__(self, memo: object) -> _ReusedParameters:
        return self

    def create_uvars(self, covar: object = None) -> dict[str, object]:
        return {}


@dataclass
class _Trial:
    values: Floats
    inside: Bools
    residual: Floats
    squares: float
    slopes: Floats | None = None


class _Search:
    """One run, in which every free value starts at 1 on its own scale."""

    def __init__(self, problem: Problem, start: Start) -> None:
        self._problem, self._start = problem, start
        self._scale = step_scale(start.values, start.units)[start.free]
        residual = start.residual[0]
        first = _Trial(start.values, start.free, start.residual, residual @ residual, start.slopes)
        self._trials = {(1.0,) * len(self._scale): first}
        # One NaN would abort the fit, so such a step is made to look far worse than the start.
        self._penalty = _PENALTY * max(1.0, float(np.abs(residual).max()))

    def run(self, patience: int) -> tuple[Floats, Floats, bool]:
        count = len(self._scale)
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
        best = min(self._trials.values(), key=lambda trial: trial.squares)
        return best.values, best.residual, not outcome.aborted

    def _objective(self, parameters: lmfit.Parameters) -> Floats:
        # SciPy works in the array that it is given.
        return np.array(self._trial(parameters).residual[0])

    def _jacobian(self, parameters: lmfit.Parameters) -> Floats:
        trial, start = self._trial(parameters), self._start
        if trial.slopes is None:
            slopes = self._problem.slopes(start.rows, trial.values, trial.residual, start.units)
            trial.slopes = slopes * trial.inside[..., None]
        return np.asarray(trial.slopes[start.free] * self._scale[:, None])

    def _trial(self, parameters: lmfit.Parameters) -> _Trial:
        """Evaluate the curve, once for each point: lmfit and SciPy ask for most more than once."""
        point = tuple(parameter.value for parameter in parameters.values())
        if point not in self._trials:
            asked = self._start.values.copy()
            asked[self._start.free] += (np.array(point) - 1) * self._scale
            # lmfit's own limits flatten the gradient, so a start on one would never leave it.
            values = np.minimum(np.maximum(asked, self._problem.lower), self._problem.upper)
            residual = self._problem.residual(self._start.rows, values)
            squares = residual[0] @ residual[0]
            if not math.isfinite(squares):
                residual, squares = np.full_like(residual, self._penalty), math.inf
            self._trials[point] = _Trial(values, values == asked, residual, squares)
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
