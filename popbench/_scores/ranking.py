"""Ranks from errors, such that a model gains nothing by failing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._scores.groups import Scored

MOST_FAILED = 0.1
LEAST_COVERAGE = 60.0
"""80% ranges that hold a smaller percentage of the outcomes are flagged as too narrow."""

# Two forms of one curve agree only as closely as the fitter converges.
SAME = 1e-6
NO_ERROR = 1e-9


def ranks(errors: Floats, demoted: Ints | None = None) -> Floats:
    """Return 1 for the best, by `demoted` and then by error. Equals share a rank; NaN has none."""
    demoted = np.zeros(len(errors), dtype=np.int64) if demoted is None else demoted
    found = np.full(len(errors), np.nan)
    order = [i for i in np.lexsort((errors, demoted)) if not np.isnan(errors[i])]
    first = None
    for place, model in enumerate(order, 1):
        ties = first is not None and demoted[model] == demoted[first]
        if ties and same(errors[model], errors[first]):
            found[model] = found[first]
        else:
            first, found[model] = model, place
    return found


def too_many(lost: Any, points: Any) -> Any:
    """Whether a model lost over a tenth of its points. It takes numbers or arrays."""
    return lost > MOST_FAILED * points + 1e-9


def demotion(lost: Ints, points: int) -> Ints:
    """A model that lost over a tenth of its points ranks below every model that lost fewer."""
    return np.where(too_many(lost, points), lost, 0)


def ranked_as(
    models: Sequence[Scored], errors: Floats, lost: Sequence[Bools], demoted: Ints
) -> Ints:
    """Return, for each model, the model by whose error it ranks: as a rule, itself.

    A lost point is scored with the baseline's forecast, which may be better than the model's would
    have been. So a model ranks no higher than a rival that is as good on the points that it kept.
    """
    found = np.arange(len(models))
    worst_first = [i for i in np.argsort(-errors, kind="stable") if not np.isnan(errors[i])]
    for place, model in enumerate(worst_first):
        if demoted[model] or not lost[model].any():
            continue
        kept = ~lost[model]
        own = np.array(models[model].error_on(kept))
        for rival in worst_first[:place]:
            if demoted[rival] or errors[found[rival]] <= errors[found[model]]:
                continue
            theirs = np.array(models[rival].error_on(kept))
            if theirs < own or same(theirs, own):
                found[model] = found[rival]
    return found


def same(a: Floats, b: Floats) -> Bools:
    return np.isclose(a, b, rtol=SAME, atol=NO_ERROR)
