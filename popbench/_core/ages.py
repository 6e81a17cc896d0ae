"""Regroups persons by age. Age is the last axis of an array, and its highest group is open."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from popbench._core.arrays import Floats
from popbench._core.errors import InputError, listing
from popbench._core.notes import Note, info

BROAD_AGES = (0, 15, 65)
"""Children, people of working age and the old, as in dependency ratios."""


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
        (groups, slopes), (less_groups, less_slopes) = self._below(high), self._below(low)
        flat = self._persons.reshape(-1, len(self._ages))
        counts = flat @ (groups - less_groups)
        if (slopes := slopes - less_slopes).any():
            counts += self._density @ slopes
        return np.maximum(counts, 0.0).reshape(*self._persons.shape[:-1], counts.shape[1])

    def _below(self, age: ArrayLike) -> tuple[Floats, Floats]:
        """Return the weights of the groups' sizes, and of the densities at their bounds."""
        age, widths = np.atleast_1d(np.asarray(age, dtype=float)), np.diff(self._ages)[:, None]
        part = np.clip((age - self._ages[:-1, None]) / widths, 0.0, 1.0)
        groups = np.vstack([part**2 * (3 - 2 * part), age > self._ages[-1]])
        slopes = np.zeros_like(groups)
        slopes[:-1] += widths * part * (1 - part) ** 2
        slopes[1:] += widths * part**2 * (part - 1)
        return groups, slopes

    @cached_property
    def _density(self) -> Floats:
        widths = np.diff(self._ages)
        closed = self._persons.reshape(-1, len(self._ages))[:, :-1]
        return _density_at_bounds(closed / widths, widths)


def regroup(cohorts: Floats, ages: Sequence[int], bounds: Sequence[int]) -> Floats:
    """Turn groups with the lower bounds `ages` into groups with the lower bounds `bounds`."""
    check_bounds(ages, bounds)
    if tuple(bounds) == tuple(ages):
        return cohorts
    if set(bounds) <= set(ages):
        return np.add.reduceat(cohorts, np.searchsorted(ages, bounds), axis=-1)
    return AgeCurve(cohorts, ages).between(bounds, upper_bounds(bounds))


def check_bounds(ages: Sequence[int], bounds: Sequence[int]) -> None:
    """Refuse lower bounds that the groups `ages` cannot be regrouped to."""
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
        notes.append(
            info(
                "ages_split",
                f"The table's age groups were split at {listing(inside, 8)} (inside "
                f"{listing(groups, 8)}) by a smooth curve through the number of persons below each "
                "age (a monotone cubic), which keeps each group's sum. The parts are estimates.",
            )
        )
    return notes


def upper_bounds(ages: Sequence[int]) -> Floats:
    return np.array([*ages[1:], np.inf])


def age_labels(ages: Sequence[int]) -> list[str]:
    """Name the groups, as in 0, 1-4, 5+."""
    closed = [f"{low}-{high - 1}" if high - low > 1 else f"{low}" for low, high in pairwise(ages)]
    return [*closed, f"{ages[-1]}+"]


def _density_at_bounds(density: Floats, widths: Floats) -> Floats:
    """Return persons per year of age at each bound, by the rule of Fritsch and Butland (1984)."""
    if len(widths) == 1:
        return np.concatenate([density, density], axis=-1)
    below, above = density[..., :-1], density[..., 1:]
    first, second = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    divisor = first * above + second * below
    inner = (first + second) * below * above / np.where(divisor > 0, divisor, 1.0)

    def edge(own: int, beside: int) -> Floats:
        reach = widths[own] / (widths[own] + widths[beside])
        value = density[..., own] + reach * (density[..., own] - density[..., beside])
        return np.asarray(np.maximum(value, 0.0)[..., None])

    return np.concatenate([edge(0, 1), inner, edge(-1, -2)], axis=-1)
