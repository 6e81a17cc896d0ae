"""Regroups persons by age. Age is the last axis of an array, and its highest group is open."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.errors import InputError, listing

BROAD_AGES = (0, 15, 65)
"""Children, people of working age and the old, as in dependency ratios."""


def regroup(cohorts: Floats, ages: Sequence[int], bounds: Sequence[int]) -> Floats:
    """Turn groups with the lower bounds `ages` into groups with the lower bounds `bounds`.

    A bound inside a group splits it by a monotone cubic (PCHIP) through the number of persons
    below each age, which keeps the group's sum and gives no negative part.
    """
    check_bounds(ages, bounds)
    if tuple(bounds) == tuple(ages):
        return cohorts
    if not set(bounds) <= set(ages):
        finer = sorted({*ages, *bounds})
        cohorts, ages = _split(cohorts, ages, finer), finer
    return np.add.reduceat(cohorts, np.searchsorted(ages, bounds), axis=-1)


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


def regroup_notes(ages: Sequence[int], bounds: Sequence[int]) -> list[str]:
    """Say which groups `regroup` splits."""
    labels, notes = age_labels(ages), []
    inside = [bound for bound in bounds if bound not in ages]
    if inside:
        groups = dict.fromkeys(labels[at - 1] for at in np.searchsorted(ages, inside))
        notes.append(
            f"The table's age groups were split at {listing(inside, 8)} (inside "
            f"{listing(groups, 8)}) by a smooth curve through the number of persons below each "
            "age (a monotone cubic), which keeps each group's sum. The parts are estimates."
        )
    return notes


def age_labels(ages: Sequence[int]) -> list[str]:
    """Name the groups, as in 0, 1-4, 5+."""
    closed = [f"{low}-{high - 1}" if high - low > 1 else f"{low}" for low, high in pairwise(ages)]
    return [*closed, f"{ages[-1]}+"]


def _split(cohorts: Floats, ages: Sequence[int], finer: Sequence[int]) -> Floats:
    """Evaluate the cubic group by group, so that a missing value spoils only its own pyramid."""
    widths = np.diff(np.array(ages, dtype=float))
    density = cohorts[..., :-1] / widths
    at_bounds = _density_at_bounds(density, widths)
    group = np.searchsorted(ages, finer[:-1], side="right") - 1
    start, end = (
        (np.array(x) - np.take(ages, group)) / widths[group] for x in (finer[:-1], finer[1:])
    )
    # The three cubic Hermite polynomials that do not vanish, across each part.
    whole = end**2 * (3 - 2 * end) - start**2 * (3 - 2 * start)
    lower = end * (1 - end) ** 2 - start * (1 - start) ** 2
    upper = end**2 * (end - 1) - start**2 * (start - 1)
    parts = cohorts[..., group] * whole
    parts += at_bounds[..., group] * (lower * widths[group])
    parts += at_bounds[..., group + 1] * (upper * widths[group])
    return np.concatenate([np.maximum(parts, 0.0), cohorts[..., -1:]], axis=-1)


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
