"""Runs a search from each start, and judges by the gradient whether it converged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._solvers.problem import EXACT, Problem, squares

# A value that moves the curve less than this, in its own unit, has no gradient to speak of.
_NO_EFFECT = 1e-5
_CLOSE = 1e-2
_FLAT_GRADIENT = 1e-4
_STALLED_GRADIENT = 2e-2
_NOISY_GRADIENT = 0.2


class Effort(NamedTuple):
    """How long a search goes on."""

    rounds: int
    patience: int
    """Evaluations for each free value in one round."""
    slow_gain: float
    """A round that is cut short and gains less than this is the last."""
    stalled_gradient: float
    """The steepest gradient at which such a search still counts as settled."""
    good_fit: float
    """A fit within this fraction of a constant's misfit is not tried again from other starts."""
    retry_factors: tuple[float, ...] = (1e-3, 0.2, 4.0)
    """Those other starts multiply one starting value by one of these."""

    @property
    def brief(self) -> Effort:
        return self._replace(rounds=self.rounds // 4, patience=8)


THOROUGH = Effort(12, 40, 1e-4, _STALLED_GRADIENT, 0.0)
BOTH_SIGNS = THOROUGH._replace(retry_factors=(*THOROUGH.retry_factors, -1.0, -4.0))
"""For a formula as a paper writes it. Its best fit may lie beyond an infinite capacity, which no
search can cross, where a parameter has the other sign."""
SPARING = Effort(7, 20, 5e-3, _NOISY_GRADIENT, 0.2)
"""For a curve that must be integrated, at a hundred times the cost of a formula."""


class Start(NamedTuple):
    """The points that searches set out from, one to a row."""

    rows: Ints
    values: Floats
    residual: Floats
    slopes: Floats
    units: Floats
    free: Bools
    """The values that no limit holds."""


def step_scale(values: Floats, units: Floats) -> Floats:
    """Return the scale of a step in each value. A longer one can take a capacity past infinity."""
    size = np.maximum(np.abs(values), 1e-3 * units)
    return np.where(values == 0, units, np.minimum(units, size))


Search = Callable[[Problem, Start, int], tuple[Floats, Floats, Bools]]
"""Takes the evaluations allowed for each free value. Returns the best values met, their residuals,
and whether each search ended within that allowance."""


@dataclass
class Solutions:
    """The end of each search."""

    rows: Ints
    values: Floats
    misfit: Floats
    """The length of the residual vector as a fraction of the data's, or inf if not finite."""
    converged: Bools
    drifting: Bools
    """The curve has all but stopped changing, while its values have not."""

    def take(self, which: Ints | Bools) -> Solutions:
        return Solutions(*(array[which] for array in vars(self).values()))

    def best(self) -> Solutions:
        """Keep one solution of each series, in the order of the series."""
        _, series = np.unique(self.rows, return_inverse=True)
        lowest = np.full(len(series), np.inf)
        np.minimum.at(lowest, series, self.misfit)
        # A search that converges somewhere clearly worse than another has reached is no solution.
        doubtful = ~self.converged | (self.misfit > 1.01 * lowest[series] + 1e-8)
        order = np.lexsort((self.misfit, doubtful, series))
        return self.take(order[np.diff(series[order], prepend=-1) > 0])


def solve(
    problem: Problem, rows: Ints, starts: Floats, search: Search, effort: Effort
) -> Solutions:
    """Search from each start, and again in fresh units for as long as that helps.

    A search's own verdict is not trusted: lmfit's `success` is true for much nonsense.
    """
    rounds, patience, slow_gain, stalled_gradient, *_ = effort
    values = np.clip(starts, problem.lower, problem.upper)
    residual = problem.residual(rows, values)
    misfit = np.sqrt(squares(residual))
    misfit[np.isnan(misfit)] = np.inf
    gain, steepness = np.ones((2, len(rows)))
    finished, converged = np.zeros((2, len(rows)), dtype=bool)
    at = np.flatnonzero(np.isfinite(misfit))
    for round_ in range(rounds + 1):
        converged[at] = (misfit[at] < EXACT / 100) | (values.shape[1] == 0)
        at = at[~converged[at]]
        if not len(at):
            break
        start, steepness[at] = _survey(problem, rows[at], values[at], residual[at])
        converged[at] = ~start.free.any(axis=1) | (finished[at] & (steepness[at] < _FLAT_GRADIENT))
        # A search that follows a valley to infinity never finishes, so its gain must stop it.
        going = ~converged[at] & (gain[at] >= np.where(finished[at], 1e-7, slow_gain))
        at = at[going]
        if round_ == rounds or not len(at):
            break
        start = Start._make(array[going] for array in start)
        values[at], residual[at], finished[at] = search(problem, start, patience)
        reached = np.sqrt(squares(residual[at]))
        gain[at], misfit[at] = 1 - reached / misfit[at], reached
    flat = problem.flat_misfit[rows]
    close = misfit < _CLOSE * flat
    # In a narrow valley the last gradient is noisy, so allow a larger one.
    steepest = np.where(close, _NOISY_GRADIENT, stalled_gradient)
    steepest[finished] = _STALLED_GRADIENT
    settled = (close | (gain < 10 * slow_gain)) & (steepness < steepest)
    all_but_exact = misfit < np.maximum(1e-8, _CLOSE**2 * flat)
    drifting = ~converged & ~finished
    return Solutions(rows, values, misfit, converged | settled | all_but_exact, drifting)


def _survey(problem: Problem, rows: Ints, values: Floats, residual: Floats) -> tuple[Start, Floats]:
    """Return the start of a search, and the steepest cosine downhill among its free values."""
    units = problem.units(rows, values, residual)
    slopes = problem.slopes(rows, values, residual, units)
    gradient = np.einsum("skn,sn->sk", slopes, residual)
    free = ~problem.held(values, -gradient)
    lengths = np.sqrt(squares(slopes))
    cosines = np.abs(gradient) / (lengths * np.sqrt(squares(residual))[:, None])
    steepness = np.where(free & (lengths * units >= _NO_EFFECT), cosines, 0.0).max(axis=1)
    return Start(rows, values, residual, slopes, units, free), steepness
