"""The base class of the models that project by age, one step at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from popbench._core.along_cohorts import AlongCohorts, scaled_to, snapped
from popbench._core.arrays import Bools, Floats
from popbench._core.errors import FitFailed, SkipSeries
from popbench._core.notes import warning
from popbench._models.base import PanelModel, Prediction
from popbench._models.cohort_pyramid import Pyramid, usual_width
from popbench._models.outcome import FAILED, SKIPPED, as_reason
from popbench._windows.panel import Panel

NEEDS_AGES = "needs the population by age; add --by age or --by age,sex (in a file, by: [age, sex])"
_FLOORED = warning("reaches_zero", "some groups fell below zero and were floored at zero")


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
    projects_ages = True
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
            return usual_width(past[-1].ages)
        return snapped(past[-1].year - past[-2].year)

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        if panel.cohorts is None or len(panel.ages) < 2:
            raise SkipSeries(NEEDS_AGES)
        cohorts = np.full((*years.shape, *panel.cohorts.shape[2:]), np.nan)
        notes, skipped = np.full(len(panel), "", dtype=object), np.zeros(len(panel), dtype=bool)
        for rows, past in Pyramid.of(panel):
            try:
                cohorts[rows], floored = self._project(past, years[rows])
                notes[rows[floored]] = _FLOORED
            except (SkipSeries, FitFailed) as reason:
                skipped[rows] = isinstance(reason, SkipSeries)
                status = SKIPPED if isinstance(reason, SkipSeries) else FAILED
                cohorts[rows], notes[rows] = np.nan, as_reason(status, str(reason))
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

        def advanced(now: Pyramid, length: float) -> Pyramid:
            persons = self._checked_step(now, length, past)
            floored[(persons < 0).any(axis=(1, 2))] = True
            return replace(now, persons=np.maximum(persons, 0.0), year=now.year + length)

        for date in dates:
            while (left := snapped(date - end.year)) > 0:
                start, end, along = end, advanced(end, step), None
            if left == 0 or start is end:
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
        # Later steps and the interpolation use these arrays again.
        for pyramid in (now, *past):
            pyramid.persons.flags.writeable = False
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
