"""Ranks, skill intervals and the test against the leader. Each works on one matrix of errors."""

from __future__ import annotations

import warnings
from statistics import NormalDist

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._scores.bootstrap import Resampling

MOST_FAILED = 0.1

# Two forms of one curve agree only as closely as the fitter converges.
_SAME = 1e-6
NO_ERROR = 1e-9


def ranks(errors: Floats, demoted: Ints) -> Floats:
    """Return 1 for the best, by `demoted` and then by error. Equals share a rank; NaN has none."""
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


def demotion(lost: Ints, points: int) -> Ints:
    """A model that lost over a tenth of its points ranks below every model that lost fewer."""
    return np.where(lost > MOST_FAILED * points + 1e-9, lost, 0)


def same(a: Floats, b: Floats) -> Bools:
    return np.isclose(a, b, rtol=_SAME, atol=NO_ERROR)


def skill_interval(skill: Floats, draws: Floats, resampling: Resampling) -> tuple[Floats, Floats]:
    """Return the 95% percentile interval of each column of `draws`, widened for a small sample."""
    tail = NormalDist().cdf(-resampling.widened(0.975))
    with warnings.catch_warnings(action="ignore"):
        low, high = np.nanquantile(
            np.where(np.isinf(draws), np.nan, draws), [tail, 1 - tail], axis=0
        )
    return np.minimum(low, skill), np.maximum(high, skill)


def separated(errors: Floats, draws: Floats, leader: int, resampling: Resampling) -> Bools:
    """Mark the models whose error exceeds the leader's by more than chance allows.

    The leader was picked by these same data, so the bar is set by the largest standardised gap
    between any two models, as in Tukey's test.
    """
    with warnings.catch_warnings(action="ignore"):
        noise = draws - np.nanmean(draws, axis=0)
        largest, spread = np.zeros(len(draws)), np.zeros(len(errors))
        for model in range(len(errors)):
            gaps = noise - noise[:, [model]]
            deviation = np.nanstd(gaps, axis=0)
            real = deviation > _SAME * errors[model] + NO_ERROR
            sizes = np.nan_to_num(np.abs(gaps[:, real]) / deviation[real])
            largest = np.maximum(largest, sizes.max(axis=1, initial=0.0))
            if model == leader:
                spread = np.nan_to_num(deviation)
    bar = resampling.widened(NormalDist().cdf(min(max(np.quantile(largest, 0.95), 1.96), 6.0)))
    beyond_chance: Bools = errors - errors[leader] > bar * spread
    return beyond_chance & ~same(errors, errors[leader])
