"""The persons of each age on the dates between two known pyramids of the same places."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench._core.ages import AgeCurve, upper_bounds
from popbench._core.arrays import Floats

# Dates this close to whole years apart are the same day of the year, or near enough.
_SAME_DAY = 0.02
# Cohorts are followed unless they explain the second pyramid this many times worse than ages do.
_COHORT_PREFERENCE = 2.0


def snapped(years: float) -> float:
    """Round a length of time that is within a week of whole years."""
    whole = float(round(years))
    return whole if abs(years - whole) < _SAME_DAY else float(years)


class AlongCohorts:
    """Interpolates between pyramids, shaped (places, sexes, ages), that are `years` apart.

    Each cohort moves in a straight line from its size in the first to its size in the second.
    A peak that stays at one age in both, such as a town's students, is kept at that age: each
    group blends its cohort with its own two sizes, by which changes more smoothly over age.
    Cohorts that end in the open group cannot be told apart there, so their ages use own sizes.
    """

    def __init__(self, first: Floats, second: Floats, ages: Sequence[int], years: float) -> None:
        self._first, self._second, self._years = first, second, snapped(years)
        self._low, self._high = np.array(ages, dtype=float), upper_bounds(ages)
        self._curves = AgeCurve(first, ages), AgeCurve(second, ages)
        self._followed = np.flatnonzero(self._high + self._years <= ages[-1])
        if len(self._followed):
            low, high = self._low[self._followed], self._high[self._followed]
            later = self._curves[1].between(low + self._years, high + self._years)
            change = _log_change(first[..., self._followed], later)
            self._youngest_change = np.clip(change[..., :1], -0.5, 0.5)
            self._cohort_weight = self._weigh(change)

    def at(self, elapsed: float) -> Floats:
        """Return the pyramids `elapsed` years after the first. Their totals are not controlled."""
        elapsed = snapped(elapsed)
        share, remaining = elapsed / self._years, self._years - elapsed
        by_age = (1 - share) * self._first + share * self._second
        if share in (0, 1) or not len(self._followed):
            return np.maximum(by_age, 0.0)
        before = self._curves[0].between(self._low - elapsed, self._high - elapsed)
        after = self._curves[1].between(self._low + remaining, self._high + remaining)
        by_cohort = (1 - share) * before + share * after
        # Those born since the first date are taken to change as its youngest cohort did.
        born = self._low < elapsed
        by_cohort[..., born] = after[..., born] * np.exp((share - 1) * self._youngest_change)
        weight = self._cohort_weight * (self._high + remaining <= self._low[-1])
        return np.asarray(np.maximum(by_age + weight * (by_cohort - by_age), 0.0))

    def _weigh(self, cohort_change: Floats) -> Floats:
        """Compare how rough the two kinds of change are, over the ages that reach each group."""
        middle = (self._low[:-1] + self._high[:-1]) / 2
        age_change = _log_change(self._first[..., :-1], self._second[..., :-1])
        reach = self._years + (self._high - self._low)[:-1]

        def roughness(change: Floats, at: Floats) -> Floats:
            near = np.abs((at[1:] + at[:-1])[:, None] / 2 - middle) <= reach
            return np.asarray(np.diff(change) ** 2 @ (near / np.maximum(near.sum(axis=0), 1)))

        of_ages = _COHORT_PREFERENCE * roughness(age_change, middle)
        of_cohorts = roughness(cohort_change, middle[self._followed] + self._years / 2)
        weight = np.zeros_like(self._first)
        weight[..., :-1] = of_ages**2 / (of_ages**2 + of_cohorts**2 + 1e-30)
        return weight


def _log_change(first: Floats, second: Floats) -> Floats:
    """A share of the mean group is added to both, so that an empty group has a change too."""
    cushion = 0.005 * (first + second).mean(axis=-1, keepdims=True) + 1e-30
    return np.asarray(np.log((second + cushion) / (first + cushion)))


def scaled_to(cohorts: Floats, totals: Floats) -> Floats:
    """Scale the last two axes to `totals`. An empty pyramid is filled evenly."""
    sums = cohorts.sum(axis=(-2, -1), keepdims=True)
    if (empty := sums == 0).any():
        return scaled_to(np.where(empty, 1.0, cohorts), totals)
    return np.asarray(cohorts * (totals[..., None, None] / sums))
