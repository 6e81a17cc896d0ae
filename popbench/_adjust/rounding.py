"""Rounds to whole persons, so that the parts still add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._models.outcome import Outcome

_SMALL_FIGURES = 10_000
_PARTS_OF_A_LARGER_UNIT = 10_000


def parts_per_unit(counts: Floats) -> int:
    """Return 1 for persons, or more where a table's own small fractions show a larger unit."""
    fractional = (counts != np.round(counts)).any() and np.median(counts) < _SMALL_FIGURES
    return _PARTS_OF_A_LARGER_UNIT if fractional else 1


def rounded(values: Floats, parts: int) -> Floats:
    return np.round(values * parts) / parts


def largest_remainders(values: Floats, group: Ints) -> Floats:
    """Round each value up or down, so that each group adds up to its own rounded sum."""
    whole = np.floor(values)
    odd = np.round(np.bincount(group, values)) - np.bincount(group, whole)
    order = np.lexsort((whole - values, group))
    place = np.arange(len(values)) - np.searchsorted(group[order], group[order])
    whole[order] += place < odd[group[order]]
    return whole


def round_within(values: Floats, totals: Floats, parts: int) -> Floats:
    """Round along the last axis, giving what `totals` leaves over to the largest remainders."""
    values = values * parts
    whole = np.floor(values)
    odd = np.round(totals * parts) - whole.sum(axis=-1)
    order = np.argsort(whole - values, axis=-1, kind="stable")
    extra = np.empty(values.shape, dtype=bool)
    np.put_along_axis(extra, order, np.arange(values.shape[-1]) < odd[..., None], axis=-1)
    return np.asarray((whole + extra) / parts)


def round_limits(limits: dict[str, Floats], forecast: Floats, parts: int) -> dict[str, Floats]:
    return {
        name: (np.minimum if name.startswith("lo") else np.maximum)(rounded(limit, parts), forecast)
        for name, limit in limits.items()
    }


def in_whole_persons(outcome: Outcome, parts: int, starts: Sequence[int] = ()) -> Outcome:
    """Round the totals, then the table's groups within them, then the parts of any split group.

    `starts` has the position at which each of the table's groups starts among the outcome's ages.
    """
    forecast, cohorts = rounded(outcome.forecast, parts), outcome.cohorts
    if cohorts is not None:
        bounds = [*(starts or range(cohorts.shape[-1])), cohorts.shape[-1]]
        groups = np.add.reduceat(cohorts, bounds[:-1], axis=-1)
        groups = round_within(groups.reshape(*forecast.shape, -1), forecast, parts)
        groups = groups.reshape(*cohorts.shape[:-1], -1)
        split, cohorts = cohorts, np.repeat(groups, np.diff(bounds), axis=-1)
        for group in np.flatnonzero(np.diff(bounds) > 1):
            ages = slice(bounds[group], bounds[group + 1])
            cohorts[..., ages] = round_within(split[..., ages], groups[..., group], parts)
    limits = round_limits(outcome.limits, forecast, parts)
    return replace(outcome, forecast=forecast, limits=limits, cohorts=cohorts)
