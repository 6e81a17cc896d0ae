"""One step of the cohort-component method, for any number of places and simulated futures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._lines import Floats

BOYS_FOR_EACH_GIRL = 1.05


@dataclass(frozen=True)
class Schedules:
    """The rates of one step. Their leading axes broadcast against those of the persons."""

    fertility: Floats
    """By age: births a year for each person of the first sex."""
    survival: Floats
    """By sex and age: the share alive at the end of the step."""
    newborn: Floats
    """By sex: the share of those born in the step who are alive at its end."""
    migrants: Floats
    """By sex and age: net migrants in the step."""
    born: Floats
    """By sex: its share of all births."""


def shares_at_birth(sexes: tuple[str, ...], sex_ratio: float = BOYS_FOR_EACH_GIRL) -> Floats:
    girls = 1 / (1 + sex_ratio)
    return np.array([{"female": girls, "male": 1 - girls}.get(sex, 1.0) for sex in sexes])


def one_group_older(survivors: Floats) -> Floats:
    older = np.zeros_like(survivors)
    older[..., 1:] = survivors[..., :-1]
    older[..., -1] += survivors[..., -1]
    return older


def advance(
    persons: Floats,
    rates: Schedules,
    years: float,
    aged: Callable[[Floats], Floats] = one_group_older,
    young: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the persons by sex and age after `years`, and the births in between.

    Half of the migrants arrive at each end of the step. Where the groups are not `years` wide,
    `aged` moves the survivors and `young` shares the newborn among the first groups.
    """
    # Those whom a group does not yet hold leave at the end of the step.
    first_half = np.maximum(rates.migrants / 2, -persons)
    start = persons + first_half
    end = aged(start * rates.survival)
    women = start[..., 0, :] + end[..., 0, :]
    births = years / 2 * np.einsum("...a,...a", rates.fertility, women)[..., None] * rates.born
    young = np.ones(1) if young is None else young
    end[..., : len(young)] += (births * rates.newborn)[..., None] * young
    end += rates.migrants - first_half
    return end, births.sum(axis=-1)
