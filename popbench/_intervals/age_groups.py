"""A set of age and sex groups, and how far each usually strays from the total."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popbench._core.ages import regroup, wide_bands
from popbench._core.arrays import Floats
from popbench._core.splitting import AGE, LIFE_SPAN, alive, unexplained

CUSHION = 1.0
"""Persons added to a count before taking its logarithm."""
# The 80% margins, ten years ahead and on the log scale: of a five-year cohort through migration,
# of the newborn, and of those aged 85 through deaths. Round values from the benchmark's panels.
_MIGRATION, _BIRTHS, _DEATHS = 0.055, 0.14, 0.09
# What chance adds to the square of a count's 80% margin, for each person and year.
_CHANCE = 0.16
# The 80% margin of a place's departure from a smooth curve, in units of `unexplained`: inside
# groups of up to ten years, and inside wider ones. From a pattern, it grows with the misfit.
_FROM_CURVE, _FROM_CURVE_IN_BANDS = 0.4, 0.7
_FROM_PATTERN, _LEAST_FROM_PATTERN = 1.0, 0.1


def departure_from_curve(counted: Sequence[int]) -> float:
    return _FROM_CURVE_IN_BANDS if wide_bands(counted) else _FROM_CURVE


def departure_from_pattern(misfit: Floats, persons: Floats) -> Floats:
    """A place that is unlike its pattern across the bands is unlike it inside them too."""
    share = np.abs(misfit).sum(axis=1) / (persons + CUSHION)
    return np.asarray(np.maximum(_FROM_PATTERN * np.sqrt(share), _LEAST_FROM_PATTERN))


@dataclass(frozen=True)
class AgeGroups:
    table_ages: tuple[int, ...]
    ages: tuple[int, ...]
    by_sex: bool
    counted: tuple[int, ...]
    """The groups as they were published. `table_ages` may have been split from them."""

    def of(self, cohorts: Floats) -> Floats:
        """Regroup persons that are shaped (points, sexes, the table's ages)."""
        persons = cohorts if self.by_sex else cohorts.sum(axis=1, keepdims=True)
        return regroup(persons, self.table_ages, self.ages)

    def error_of_splitting(self, forecast: Floats, departure: Floats) -> Floats:
        """Return the 80% margin that each group has for being cut from the counted ones.

        Back-tests cannot show it, since what came to pass was split in the same way.
        """
        if set(self.ages) <= set(self.counted):
            return np.zeros(forecast.shape)
        variance, hidden = unexplained(self.ages, self.counted)
        chance = 1.28**2 * hidden / (forecast + CUSHION)
        return np.asarray(np.sqrt(departure[:, None, None] ** 2 * variance + chance))

    def usual_error(self, forecast: Floats, ahead: Floats) -> Floats:
        """Return the usual 80% margin of each group's own log error.

        It has four independent parts: migration, births for those not yet born at the origin,
        deaths among the old, and chance in a small count.
        """
        horizons, point = np.unique(np.maximum(ahead, 0.0), return_inverse=True)
        width, decades = alive(self.ages).sum(axis=0), horizons[:, None] / 10
        weight = alive(self.ages) / width
        migration = _MIGRATION * decades**0.7 * (5 / np.maximum(width, 5)) ** 0.25
        births = _BIRTHS * np.maximum(decades - AGE / 10, 0) ** 0.5 @ weight
        deaths = _DEATHS * decades**0.7 * (np.exp(np.minimum(AGE - 85, 10) / 15) @ weight)
        # A group that is most of the population cannot differ much from the total.
        rest = np.maximum(1 - width / LIFE_SPAN, 0.3)
        variance = ((migration**2 + births**2 + deaths**2) * rest**2)[point, None, :]
        chance = _CHANCE * horizons[point, None, None] / (forecast + CUSHION)
        return np.asarray(np.sqrt(variance + chance + 1e-12))
