"""Standard errors at least-squares solutions, and which parameters the data leave open."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._solvers.least_squares import Solutions
from popbench._solvers.problem import EXACT, Problem, squares

_STEP = 1e-6
_SINGULAR = 1e-7
_WEAK = 1e-2


@dataclass(frozen=True)
class Uncertainty:
    """Each array has a row for each solution."""

    values: Floats
    root: Floats
    """A square root of the covariance. NaN where the fit is exact or has no degrees of freedom."""
    unidentified: Bools
    at_bound: Bools
    units: Floats

    @classmethod
    def at(cls, problem: Problem, solutions: Solutions) -> Uncertainty:
        rows, values, misfit = solutions.rows, solutions.values, solutions.misfit
        residual = problem.residual(rows, values)
        units = problem.units(rows, values, residual)
        at_bound = (values <= problem.lower) | (values >= problem.upper)
        slopes = _central_slopes(problem, rows, values, residual, units)
        slopes[at_bound] = 0.0
        directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
        known = strengths > _SINGULAR
        unidentified = ((np.abs(directions) > 1e-3) & ~known[:, None, :]).any(axis=2) & ~at_bound
        # Without a finite optimum, the search was following the weakest direction.
        weakest = known & (known.cumsum(axis=1) == known.sum(axis=1, keepdims=True))
        followed = weakest & (strengths < _WEAK) & solutions.drifting[:, None]
        unidentified |= ((np.abs(directions) > 0.1) & followed[:, None, :]).any(axis=2)
        root = directions / np.where(known, strengths, np.inf)[:, None, :] * units[:, :, None]
        root[at_bound] = 0.0
        freedom = problem.count[rows] - values.shape[1]
        deviation = np.where((freedom > 0) & (misfit > EXACT), misfit / np.sqrt(freedom), np.nan)
        return cls(values, root * deviation[:, None, None], unidentified, at_bound, units)

    def carried(self, convert: Callable[[Floats], Floats]) -> tuple[Floats, Bools]:
        """Return the standard errors of `convert(values)`, and which of those are unidentified."""
        steps = _STEP * np.minimum(self.units, np.abs(self.values) + 1e-6 * self.units)
        slopes = np.zeros((*convert(self.values).shape, self.values.shape[1]))
        for i, alone in enumerate(np.eye(self.values.shape[1])):
            up, down = (convert(self.values + sign * alone * steps) for sign in (1, -1))
            slopes[..., i] = (up - down) / (2 * steps[:, i, None])
        variance = squares(np.einsum("sij,sjk->sik", slopes, self.root))
        unidentified = ((slopes != 0) & self.unidentified[:, None, :]).any(axis=2)
        return np.where(unidentified | ~(variance > 0), np.nan, np.sqrt(variance)), unidentified


def _central_slopes(
    problem: Problem, rows: Ints, values: Floats, residual: Floats, units: Floats
) -> Floats:
    """Return the Jacobian in each value's own unit, from one side where the other is not finite."""
    up = problem.changes(rows, values, residual, _STEP * units)
    down = -problem.changes(rows, values, residual, -_STEP * units)
    for side, other in ((up, down), (down, up)):
        undefined = ~np.isfinite(squares(side))
        side[undefined] = other[undefined]
    slopes = (up + down) / (2 * _STEP)
    # Sides that disagree mark a step or a kink in the formula, which has no slope.
    agreement = np.einsum("skn,skn->sk", up, down)
    slopes[~(np.isfinite(agreement) & (agreement > 0))] = 0.0
    return slopes
