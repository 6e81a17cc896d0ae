"""Regroups persons by age. Age is the last axis of an array, and its highest group is open."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from popbench._core.arrays import Floats
from popbench._core.errors import InputError, listing
from popbench._core.notes import Note, info

BROAD_AGES = (0, 15, 65)
"""Children, people of working age and the old, as in dependency ratios."""
WIDEST_BY_CURVE = 10
"""A wider group is a band, in which a smooth curve would hide the large and small cohorts."""


class AgeCurve:
    """Persons between any two exact ages, from a monotone cubic (PCHIP) through those below each.

    The curve keeps each group's sum and gives no negative part.
    """

    def __init__(self, persons: Floats, ages: Sequence[int]) -> None:
        self._persons, self._ages = persons, np.array(ages, dtype=float)

    def between(self, low: ArrayLike, high: ArrayLike) -> Floats:
        """Replace the last axis by one range of ages after another.

        The open group is never split: it counts wholly in a range that takes in its lower bound.
        """
        low, high = np.broadcast_arrays(np.atleast_1d(low), np.atleast_1d(high))
        # Whole groups are added up directly, so that an empty range is exactly zero.
        whole = self._wholly_below(high) - self._wholly_below(low)
        counts = self._persons.reshape(-1, len(self._ages)) @ whole
        for bounds, sign in ((high, 1), (low, -1)):
            inside = (bounds > self._ages[0]) & (bounds < self._ages[-1])
            inside &= ~np.isin(bounds, self._ages)
            if inside.any():
                start = self._ages[np.searchsorted(self._ages, bounds[inside]) - 1]
                counts[:, inside] += sign * (self._below(bounds[inside]) - self._below(start)).T
        return np.maximum(counts, 0.0).reshape(*self._persons.shape[:-1], counts.shape[1])

    def _wholly_below(self, bounds: Floats) -> Floats:
        """Return 1 for each group and bound where the whole group is younger, and otherwise 0."""
        return np.vstack([self._ages[1:, None] <= bounds, self._ages[-1] < bounds]).astype(float)

    @cached_property
    def _below(self) -> Callable[[Floats], Floats]:
        """The persons below each age, with a column for each pyramid."""
        from scipy.interpolate import PchipInterpolator

        # SciPy refuses NaN. Such a pyramid still gets NaN, from the sum of its whole groups.
        persons = self._persons.reshape(-1, len(self._ages)).T[:-1]
        below = np.zeros((len(self._ages), persons.shape[1]))
        np.cumsum(persons, axis=0, out=below[1:])
        below[:, ~np.isfinite(below[-1])] = 0.0
        curve: Callable[[Floats], Floats] = PchipInterpolator(self._ages, below)
        return curve


def regroup(cohorts: Floats, ages: Sequence[int], bounds: Sequence[int]) -> Floats:
    """Turn groups with the lower bounds `ages` into groups with the lower bounds `bounds`."""
    check_bounds(ages, bounds)
    if tuple(bounds) == tuple(ages):
        return cohorts
    if set(bounds) <= set(ages):
        return np.add.reduceat(cohorts, np.searchsorted(ages, bounds), axis=-1)
    return AgeCurve(cohorts, ages).between(bounds, upper_bounds(bounds))


def finest_ages(ages: Sequence[int], *others: Sequence[int]) -> tuple[int, ...]:
    """Return `ages` with every other bound, and the broad ones, that lies in a closed group."""
    broad = BROAD_AGES if ages[0] == 0 and ages[-1] >= BROAD_AGES[-1] else ()
    bounds = set(ages).union(broad, *others)
    return tuple(sorted(bound for bound in bounds if ages[0] <= bound <= ages[-1]))


def wide_bands(ages: Sequence[int]) -> list[range]:
    return [range(low, high) for low, high in pairwise(ages) if high - low > WIDEST_BY_CURVE]


def cuts_a_band(ages: Sequence[int], bounds: Sequence[int]) -> bool:
    return any(bound in band[1:] for band in wide_bands(ages) for bound in bounds)


def check_bounds(ages: Sequence[int], bounds: Sequence[int]) -> None:
    """Refuse lower bounds for which the groups `ages` can give no figures."""
    if not len(bounds) or any(low >= high for low, high in pairwise(bounds)):
        raise InputError(
            f"the ages '{','.join(map(str, bounds))}' do not rise. Give each group's lower bound "
            "once, from the youngest, as in --ages 0,15,65."
        )
    if bounds[0] != ages[0]:
        raise InputError(
            f"the table starts at age {ages[0]}, and its groups must add up to the total. "
            f"Start --ages with {ages[0]}, not {bounds[0]}."
        )
    if bounds[-1] > ages[-1]:
        raise InputError(
            f"the table's highest group is {ages[-1]}+, which cannot be split at {bounds[-1]}. "
            f"End --ages at {ages[-1]} or below."
        )


def regroup_notes(ages: Sequence[int], bounds: Sequence[int]) -> list[Note]:
    """Say which groups `regroup` splits."""
    labels, notes = age_labels(ages), []
    inside = [bound for bound in bounds if bound not in ages]
    if inside:
        groups = dict.fromkeys(labels[at - 1] for at in np.searchsorted(ages, inside))
        method = (
            "the age pattern of the countries most like the table, where that is known"
            if wide_bands(ages)
            else "a smooth curve through the number of persons below each age (a monotone cubic)"
        )
        notes.append(
            info(
                "ages_split",
                f"The table's age groups were split at {listing(inside, 8)} (inside "
                f"{listing(groups, 8)}) by {method}. Each group keeps its sum, and its parts are "
                "estimates.",
            )
        )
    return notes


def upper_bounds(ages: Sequence[int]) -> Floats:
    return np.array([*ages[1:], np.inf])


def age_labels(ages: Sequence[int]) -> list[str]:
    """Name the groups, as in 0, 1-4, 5+."""
    closed = [f"{low}-{high - 1}" if high - low > 1 else f"{low}" for low, high in pairwise(ages)]
    return [*closed, f"{ages[-1]}+"]
