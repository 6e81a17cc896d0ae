"""Persons by sex and age on one date, with the operations that cohort models are made of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from popbench._core.ages import AgeCurve, upper_bounds
from popbench._core.along_cohorts import AlongCohorts, snapped
from popbench._core.arrays import Floats, Ints, Texts
from popbench._windows.panel import Panel

MOTHERS = (15, 45)
"""The ages of the women to whom the newborn are related. Older children have older mothers."""
# Censuses about one group's width apart may fall some months short of it.
_NEARLY = 0.85
_MOST_ROUNDS = 30


@dataclass(frozen=True)
class Pyramid:
    """Some places on one date. Arrays have a row for each place.

    An age inside a group is found from a monotone cubic through the persons below each bound.

    Parameters
    ----------
    persons : array shaped (places, sexes, ages)
    year : float
        The date in decimal years: mid-1990 is 1990.5.
    ages : tuple of int
        The lower bound of each group. The highest group is open.
    sexes : tuple of str
        Female and male, one of them, or "both".
    series : array of str
        The code of each place.

    Examples
    --------
    >>> survivors = now.aged(5) * now.ratios_since(five_years_ago)
    """

    persons: Floats
    year: float
    ages: tuple[int, ...]
    sexes: tuple[str, ...]
    series: Texts

    @classmethod
    def of(cls, panel: Panel) -> Iterator[tuple[Ints, list[Pyramid]]]:
        """Yield each set of a panel's rows that share their dates, with their past, oldest first.

        Where dates are closer together than a group is wide, those in between are left out.
        """
        assert panel.cohorts is not None
        calendars, calendar = np.unique(np.nan_to_num(panel.year), axis=0, return_inverse=True)
        for number in range(len(calendars)):
            rows = np.flatnonzero(calendar.ravel() == number)
            dates, groups = panel.year[rows[0]], (panel.ages, panel.sexes, panel.series[rows])
            columns = _spaced(dates, usual_width(panel.ages))
            yield rows, [cls(panel.cohorts[rows, c], float(dates[c]), *groups) for c in columns]

    @property
    def total(self) -> Floats:
        """The population of each place."""
        return np.asarray(self.persons.sum(axis=(1, 2)))

    def between(self, low: ArrayLike, high: ArrayLike) -> Floats:
        """Return the persons from exact age `low` up to `high`, by place, sex and range of ages.

        The open group counts wholly in a range that takes in its lower bound.
        """
        return self._curve.between(low, high)

    def women(self, low: ArrayLike, high: ArrayLike) -> Floats:
        """Return `between` for women alone. Where the table has none apart, it is for everyone."""
        sex = self.sexes.index("female") if "female" in self.sexes else 0
        return AgeCurve(self.persons[:, sex : sex + 1], self.ages).between(low, high)

    def aged(self, years: float) -> Floats:
        """Return each group after `years` in which nobody is born, dies or moves."""
        return self.between(np.subtract(self.ages, years), upper_bounds(self.ages) - years)

    def older_than(self, years: float) -> Floats:
        """Return each group without those who were born in the last `years`."""
        return self.between(np.maximum(self.ages, years), upper_bounds(self.ages))

    def ratios_since(self, earlier: Pyramid) -> Floats:
        """Return the cohort change ratios: each group over the same people in `earlier`.

        The ratio is 1 where there were none, as for the children born in between.
        """
        years = snapped(self.year - earlier.year)
        return _ratio(self.older_than(years), earlier.aged(years))

    def children(self, years: float, survivors: Floats) -> Floats:
        """Return those born in the next `years`, at this date's ratios of children to women.

        `survivors` are the people alive now, by their groups at the end. Ages 0-4 follow the
        women of 15-44, ages 5-9 those of 20-49, and so on.
        """
        young = np.flatnonzero(np.array(self.ages) < years)
        low = np.take(self.ages, young)
        mothers = np.minimum(low + MOTHERS[0], self.ages[-1]), low + MOTHERS[1]
        born = np.zeros_like(self.persons)
        born[..., young] = now = self.between(
            low, np.minimum(upper_bounds(self.ages)[young], years)
        )
        women = self.women(*mothers)
        # The mothers depend on the children in turn: in a long step some are born within it, and
        # the children bend the curve that finds them inside a wide group.
        for _ in range(_MOST_ROUNDS):
            later = replace(self, persons=survivors + born).women(*mothers)
            before, born[..., young] = born[..., young], now * _ratio(later, women)
            if np.allclose(born[..., young], before, rtol=1e-12, atol=0, equal_nan=True):
                break
        return born

    def toward(self, later: Pyramid, year: float) -> Pyramid:
        """Return the same places in `year`, interpolated along cohorts up to the date `later`."""
        along = AlongCohorts(self.persons, later.persons, self.ages, later.year - self.year)
        return replace(self, persons=along.at(year - self.year), year=year)

    @cached_property
    def _curve(self) -> AgeCurve:
        return AgeCurve(self.persons, self.ages)


def usual_width(ages: Sequence[int]) -> float:
    """Return the years that most groups span, up to ten."""
    return min(float(np.ceil(np.median(np.diff(ages)))), 10.0)


def _spaced(dates: Floats, width: float) -> list[int]:
    """Count back from the last date in steps of about `width` years or more. Keep two if any."""
    known = np.flatnonzero(np.isfinite(dates)).tolist()
    kept = known[-1:]
    while earlier := [c for c in known if dates[kept[0]] - dates[c] >= _NEARLY * width]:
        kept.insert(0, min(earlier, key=lambda c: abs(dates[kept[0]] - dates[c] - width)))
    return sorted({known[0], *kept}) if len(kept) == 1 else kept


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.ones_like(above), where=below > 0))
