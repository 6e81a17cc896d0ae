"""A set of age and sex groups, and how far each usually strays from the total."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from popbench._core.ages import regroup, upper_bounds
from popbench._core.arrays import Floats

CUSHION = 1.0
"""Persons added to a count before taking its logarithm."""
# The 80% margins, ten years ahead and on the log scale: of a five-year cohort through migration,
# of the newborn, and of those aged 85 through deaths. Round values from the benchmark's panels.
_MIGRATION, _BIRTHS, _DEATHS = 0.055, 0.14, 0.09
# What chance adds to the square of a count's 80% margin, for each person and year.
_CHANCE = 0.16
_LIFE_SPAN = 75.0


@dataclass(frozen=True)
class AgeGroups:
    table_ages: tuple[int, ...]
    ages: tuple[int, ...]
    by_sex: bool

    def of(self, cohorts: Floats) -> Floats:
        """Regroup persons that are shaped (points, sexes, the table's ages)."""
        persons = cohorts if self.by_sex else cohorts.sum(axis=1, keepdims=True)
        return regroup(persons, self.table_ages, self.ages)

    def usual_error(self, forecast: Floats, ahead: Floats) -> Floats:
        """Return the usual 80% margin of each group's own log error.

        It has four independent parts: migration, births for those not yet born at the origin,
        deaths among the old, and chance in a small count.
        """
        horizons, point = np.unique(np.maximum(ahead, 0.0), return_inverse=True)
        age = np.arange(max(100, self.ages[-1] + 1)) + 0.5
        inside = (age[:, None] > self.ages) & (age[:, None] < upper_bounds(self.ages))
        alive = inside / (1 + np.exp((age[:, None] - _LIFE_SPAN) / 7))
        width, decades = alive.sum(axis=0), horizons[:, None] / 10
        weight = alive / width
        migration = _MIGRATION * decades**0.7 * (5 / np.maximum(width, 5)) ** 0.25
        births = _BIRTHS * np.maximum(decades - age / 10, 0) ** 0.5 @ weight
        deaths = _DEATHS * decades**0.7 * (np.exp(np.minimum(age - 85, 10) / 15) @ weight)
        # A group that is most of the population cannot differ much from the total.
        rest = np.maximum(1 - width / _LIFE_SPAN, 0.3)
        variance = ((migration**2 + births**2 + deaths**2) * rest**2)[point, None, :]
        chance = _CHANCE * horizons[point, None, None] / (forecast + CUSHION)
        return np.asarray(np.sqrt(variance + chance + 1e-12))
