"""Standard errors at a least-squares solution, and which parameters the data leave open."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Bools, Floats
from popbench._solvers.least_squares import EXACT, Problem, Solution

_STEP = 1e-6
_SINGULAR = 1e-7
_WEAK = 1e-2


@dataclass(frozen=True)
class Uncertainty:
    values: Floats
    covariance: Floats
    """NaN throughout when the fit is exact or has no degrees of freedom."""
    unidentified: Bools
    at_bound: Bools
    units: Floats

    @classmethod
    def at(cls, problem: Problem, solution: Solution) -> Uncertainty:
        values = solution.values
        residual = problem.residual(values)
        units = problem.units(values, residual)
        at_bound = (values <= problem.lower) | (values >= problem.upper)
        slopes = np.zeros((len(values), len(residual)))
        for i in (~at_bound).nonzero()[0].tolist():
            up, down = (problem.change(values, residual, i, s * units[i]) for s in (_STEP, -_STEP))
            sides = [sign * side for sign, side in ((1, up), (-1, down)) if side is not None]
            # Sides that disagree mark a step or a kink in the formula, which has no slope.
            if sides and sides[0] @ sides[-1] > 0:
                slopes[i] = sum(sides) / (len(sides) * _STEP)
        directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
        known = strengths > _SINGULAR
        unidentified = (np.abs(directions[:, ~known]) > 1e-3).any(axis=1) & ~at_bound
        if solution.drifting and known.any() and strengths[known][-1] < _WEAK:
            # There is no finite optimum: the search was following the weakest direction.
            unidentified |= np.abs(directions[:, known][:, -1]) > 0.1
        spread = directions[:, known] / strengths[known] * units[:, None]
        spread[at_bound] = 0.0
        freedom = len(residual) - len(values)
        variance = solution.misfit**2 / freedom if freedom and solution.misfit > EXACT else np.nan
        return cls(values, variance * spread @ spread.T, unidentified, at_bound, units)

    @property
    def stderr(self) -> Floats:
        known = ~(self.unidentified | self.at_bound)
        return np.where(known, np.sqrt(np.diag(self.covariance)), np.nan)

    def carried(self, convert: Callable[[Floats], Floats]) -> tuple[Floats, Bools]:
        """Return the standard errors of `convert(values)`, and which are unidentified."""
        steps = np.diag(_STEP * np.minimum(self.units, np.abs(self.values) + 1e-6 * self.units))
        slopes = np.zeros((len(convert(self.values)), len(self.values)))
        for i, step in enumerate(steps):
            slopes[:, i] = (convert(self.values + step) - convert(self.values - step)) / (
                2 * step[i]
            )
        variance = np.einsum("ij,jk,ik->i", slopes, self.covariance, slopes)
        unidentified = (slopes[:, self.unidentified] != 0).any(axis=1)
        return np.where(unidentified | ~(variance > 0), np.nan, np.sqrt(variance)), unidentified
