"""The base class of the models that project by age, one step at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from popbench._core.along_cohorts import AlongCohorts, scaled_to, snapped
from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import FitFailed, SkipSeries
from popbench._models.base import PanelModel, Prediction
from popbench._models.cohort_pyramid import Pyramid
from popbench._windows.panel import Panel

NEEDS_AGES = "needs the population by age; add --by age or --by age,sex (in a file, by: [age, sex])"
_LONGEST_STEP_SOUGHT = 10
# Censuses about one group's width apart may fall some months short of it.
_NEARLY = 0.85


class CohortModel(PanelModel):
    """A model that projects by age. Implement `step`.

    popbench repeats the step until it passes the last date asked for, interpolates the dates in
    between along cohorts, and adds up the total. Places with the same dates come together.

    Examples
    --------
    >>> class SameRatios(CohortModel):
    ...     name = "same_ratios"
    ...
    ...     def step(self, now, years, past):
    ...         survivors = now.aged(years) * past[-1].ratios_since(past[-2])
    ...         return survivors + now.children(years, survivors)
    """

    kinds: ClassVar[Sequence[str]] = ("forecast", "projection")
    min_observations = 2

    def step(self, now: Pyramid, years: float, past: Sequence[Pyramid]) -> ArrayLike:
        """Return the persons `years` after `now`, shaped like `now.persons`.

        Parameters
        ----------
        now : Pyramid
            The last observation, or the result of the step before.
        years : float
            The length of the step, from `step_years`.
        past : sequence of Pyramid
            The observations, oldest first. Where dates are closer together than a group is wide,
            those in between are left out.
        """
        raise NotImplementedError(f"{type(self).__name__} must define step(now, years, past)")

    def step_years(self, past: Sequence[Pyramid]) -> float:
        """Return the length of a step: the last interval of `past`, or else a group's width."""
        if len(past) < 2:
            return _width(past[-1].ages)
        return snapped(past[-1].year - past[-2].year)

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        if panel.cohorts is None or len(panel.ages) < 2:
            raise SkipSeries(NEEDS_AGES)
        cohorts = np.full((*years.shape, *panel.cohorts.shape[2:]), np.nan)
        notes, skipped = np.full(len(panel), "", dtype=object), np.zeros(len(panel), dtype=bool)
        for rows, past in pyramids_of(panel):
            try:
                cohorts[rows], floored = self._project(past, years[rows])
                notes[rows[floored]] = "some groups fell below zero and were floored at zero"
            except (SkipSeries, FitFailed) as reason:
                cohorts[rows], notes[rows] = np.nan, str(reason)
                skipped[rows] = isinstance(reason, SkipSeries)
        total = cohorts.sum(axis=(2, 3))
        return Prediction(total, cohorts=cohorts, note=notes.tolist(), skipped=skipped)

    def _project(self, past: Sequence[Pyramid], years: Floats) -> tuple[Floats, Bools]:
        """Return the persons on each date, and which places had a group below zero."""
        dates, step = np.unique(years[np.isfinite(years)]), float(self.step_years(past))
        if not step > 0:
            raise FitFailed(f"a step must be longer than zero, and is {step:g} years")
        if step > past[-1].ages[-1]:
            raise SkipSeries(
                f"its step of {step:g} years would take every cohort into the open group, "
                f"{past[-1].ages[-1]}+"
            )
        start = end = past[-1]
        cohorts = np.full((*years.shape, *end.persons.shape[1:]), np.nan)
        along, floored = None, np.zeros(len(years), dtype=bool)
        for date in dates:
            while snapped(date - end.year) > 0:
                persons = self._checked_step(end, step, past)
                floored |= (persons < 0).any(axis=(1, 2))
                persons = _read_only(np.maximum(persons, 0.0))
                start, end, along = end, replace(end, persons=persons, year=end.year + step), None
            if snapped(date - end.year) == 0 or start is end:
                persons = end.persons
            else:
                along = along or AlongCohorts(start.persons, end.persons, end.ages, step)
                share = (date - start.year) / step
                total = (1 - share) * start.total + share * end.total
                persons = scaled_to(along.at(date - start.year), total)
            row, column = np.nonzero(years == date)
            cohorts[row, column] = persons[row]
        return cohorts, floored

    def _checked_step(self, now: Pyramid, years: float, past: Sequence[Pyramid]) -> Floats:
        answer = self.step(now, years, past)
        if answer is None:
            raise FitFailed("step returned nothing; is a `return` missing?")
        persons = np.asarray(answer, dtype=float)
        if persons.shape != now.persons.shape:
            raise FitFailed(
                f"step returned the shape {persons.shape}, but {now.persons.shape} is needed "
                "(places, sexes, ages)"
            )
        return persons


def pyramids_of(panel: Panel) -> Iterator[tuple[Ints, list[Pyramid]]]:
    """Yield each set of rows that share their dates, with their observations, oldest first."""
    assert panel.cohorts is not None
    calendars, calendar = np.unique(np.nan_to_num(panel.year), axis=0, return_inverse=True)
    for number in range(len(calendars)):
        rows = np.flatnonzero(calendar.ravel() == number)
        dates, groups = panel.year[rows[0]], (panel.ages, panel.sexes, panel.series[rows])
        past = [
            Pyramid(_read_only(panel.cohorts[rows, column]), float(dates[column]), *groups)
            for column in _spaced(dates, _width(panel.ages))
        ]
        yield rows, past


def _spaced(dates: Floats, width: float) -> list[int]:
    """Count back from the last date in steps of about `width` years or more. Keep two if any."""
    known = np.flatnonzero(np.isfinite(dates)).tolist()
    kept, least = known[-1:], _NEARLY * width
    while earlier := [column for column in known if dates[kept[0]] - dates[column] >= least]:
        kept.insert(0, min(earlier, key=lambda column: abs(dates[kept[0]] - dates[column] - width)))
    return sorted({known[0], *kept}) if len(kept) == 1 else kept


def _width(ages: Sequence[int]) -> float:
    return min(float(np.ceil(np.median(np.diff(ages)))), _LONGEST_STEP_SOUGHT)


def _read_only(persons: Floats) -> Floats:
    """Later steps and the interpolation use these arrays again."""
    persons.flags.writeable = False
    return persons
