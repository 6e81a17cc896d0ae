"""The best fit to each series from its starts, with a second try where the first is doubtful."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._solvers.least_squares import Effort, Search, Solutions, solve
from popbench._solvers.problem import Problem
from popbench._solvers.uncertainty import Uncertainty

NOT_FINITE = "the formula is not finite at the starting values"
NOT_CONVERGED = "the fit did not converge"
STALLED = "the fit stalled far from the data; try other starting values"

_RETRY_FACTORS = (1e-3, 0.2, 4.0)
_RETRIES_FOLLOWED = 2


def fit(
    problem: Problem,
    rows: Ints,
    starts: Floats,
    search: Search,
    effort: Effort,
    ruled_out: Callable[[Solutions], Bools],
) -> tuple[Solutions, Uncertainty, Texts]:
    """Return each series' solution, its uncertainty, and why it is a failure or "".

    `rows` gives the series of each start, in order. A solution that is `ruled_out` gets an
    infinite misfit.
    """

    def solved(rows: Ints, starts: Floats, effort: Effort = effort) -> Solutions:
        found = solve(problem, rows, starts, search, effort)
        excluded = ruled_out(found)
        found.misfit[excluded], found.converged[excluded] = np.inf, False
        return found

    best = solved(rows, starts).best()
    uncertainty = Uncertainty.at(problem, best)
    # A poor guess can leave a parameter where it has no effect on the curve.
    inexact = best.misfit > effort.good_fit * problem.flat_misfit[best.rows] + 1e-8
    doubtful = ~best.converged | (uncertainty.unidentified.any(axis=1) & inexact)
    if doubtful.any():
        first_starts = starts[np.searchsorted(rows, best.rows[doubtful])]
        margin = 1 - max(1e-3, 2 * effort.slow_gain)
        brief = partial(solved, effort=effort.brief)
        retried = solved(*_promising(best.take(doubtful), first_starts, brief, margin)).best()
        at = np.searchsorted(best.rows, retried.rows)
        no_worse = retried.misfit <= 1.01 * best.misfit[at] + 1e-8
        better = retried.misfit < np.where(retried.converged, margin, 1 / 1.01) * best.misfit[at]
        better |= no_worse & retried.converged & ~best.converged[at]
        best.put(at[better], retried.take(better))
        uncertainty.put(at[better], Uncertainty.at(problem, retried.take(better)))
    failure = np.full(len(best.rows), "", dtype=object)
    far = best.misfit > 1.5 * problem.flat_misfit[best.rows] + 1e-8
    failure[far & uncertainty.unidentified.any(axis=1)] = STALLED
    failure[~best.converged] = NOT_CONVERGED
    failure[np.isinf(best.misfit)] = NOT_FINITE
    return best, uncertainty, failure


def _promising(
    to_beat: Solutions, starts: Floats, solved: Callable[[Ints, Floats], Solutions], margin: float
) -> tuple[Ints, Floats]:
    """Vary one starting value at a time, and return where the best short searches end."""
    count = starts.shape[1]
    alone = np.eye(count, dtype=bool)
    factors = np.concatenate([np.where(alone, factor, 1.0) for factor in _RETRY_FACTORS])
    varied = (starts[:, None, :] * factors).reshape(len(starts) * len(factors), count)
    tried = solved(to_beat.rows.repeat(len(factors)), varied)
    order = tried.misfit.reshape(len(starts), len(factors)).argsort(axis=1, kind="stable")
    leading = order[:, :_RETRIES_FOLLOWED] + len(factors) * np.arange(len(starts))[:, None]
    enough = np.where(to_beat.converged, margin * to_beat.misfit, np.inf)
    leading = leading[tried.misfit[leading] < enough[:, None]]
    return tried.rows[leading], tried.values[leading]
