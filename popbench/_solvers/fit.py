"""The best fit to each series from its starts, with a second try where the first is doubtful."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._solvers.least_squares import Effort, Search, Solutions, solve
from popbench._solvers.problem import Problem
from popbench._solvers.uncertainty import Uncertainty

NOT_FINITE = "the formula is not finite at the starting values"
NOT_CONVERGED = "the fit did not converge"
STALLED = "the fit stalled far from the data; try other starting values"

_Rows = TypeVar("_Rows", Solutions, Uncertainty)
_RETRIES_FOLLOWED = 2
_ORDERS_STRAYED = 3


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
    first_starts = starts[np.searchsorted(rows, best.rows)]
    # Rounding error can stop a search on its way to zero or infinity, and pass for an optimum.
    moved = np.abs(np.log10(np.abs(best.values / first_starts)))
    strayed = np.isfinite(moved) & (moved > _ORDERS_STRAYED) & ~uncertainty.at_bound
    doubtful = ~best.converged | ((uncertainty.unidentified | strayed).any(axis=1) & inexact)
    if doubtful.any():
        margin = 1 - max(1e-3, 2 * effort.slow_gain)
        brief = partial(solved, effort=effort.brief)
        varied = _varied(first_starts[doubtful], effort.retry_factors)
        # A guess at which the formula is undefined is the author's to mend, so its signs stay.
        flipped = (varied * first_starts[doubtful, None] < 0).any(axis=2)
        varied[flipped & np.isinf(best.misfit[doubtful, None])] = np.nan
        retried = solved(*_promising(best.take(doubtful), varied, brief, margin)).best()
        at = np.searchsorted(best.rows, retried.rows)
        no_worse = retried.misfit <= 1.01 * best.misfit[at] + 1e-8
        better = retried.misfit < np.where(retried.converged, margin, 1 / 1.01) * best.misfit[at]
        better |= no_worse & retried.converged & ~best.converged[at]
        _put(best, at[better], retried.take(better))
        _put(uncertainty, at[better], Uncertainty.at(problem, retried.take(better)))
    failure = np.full(len(best.rows), "", dtype=object)
    far = best.misfit > 1.5 * problem.flat_misfit[best.rows] + 1e-8
    failure[far & uncertainty.unidentified.any(axis=1)] = STALLED
    failure[~best.converged] = NOT_CONVERGED
    failure[np.isinf(best.misfit)] = NOT_FINITE
    return best, uncertainty, failure


def _put(whole: _Rows, which: Ints, part: _Rows) -> None:
    for name, array in vars(whole).items():
        array[which] = getattr(part, name)


def _varied(starts: Floats, factors: Sequence[float]) -> Floats:
    """Vary one starting value at a time: series × variations × values."""
    alone = np.eye(starts.shape[1], dtype=bool)
    variations = np.concatenate([np.where(alone, each, 1.0) for each in factors])
    return np.asarray(starts[:, None, :] * variations)


def _promising(
    to_beat: Solutions, varied: Floats, solved: Callable[[Ints, Floats], Solutions], margin: float
) -> tuple[Ints, Floats]:
    """Return where the best short searches from the `varied` starts end."""
    series, each, count = varied.shape
    tried = solved(to_beat.rows.repeat(each), varied.reshape(series * each, count))
    order = tried.misfit.reshape(series, each).argsort(axis=1, kind="stable")
    leading = order[:, :_RETRIES_FOLLOWED] + each * np.arange(series)[:, None]
    enough = np.where(to_beat.converged, margin * to_beat.misfit, np.inf)
    leading = leading[tried.misfit[leading] < enough[:, None]]
    return tried.rows[leading], tried.values[leading]
