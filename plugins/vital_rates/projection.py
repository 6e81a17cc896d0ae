"""Repeats the step up to each date asked for, and counts the births, deaths and migrants."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from popbench import Panel, Pyramid

from .._lines import Bools, Floats, Ints
from .step import Schedules, advance

FLOWS = ("births", "deaths", "net_migration")
COMPONENTS = (*FLOWS, "tfr", "life_expectancy")
# Emigrants that their own groups lack are taken from the others, up to this share of the place.
_MOST_SHORTFALL = 0.005
# Dates this close to whole years apart are the same day of the year, or near enough.
_SAME_DAY = 0.02


class Drivers(Protocol):
    """The rates that some places are to follow."""

    def schedules(self, now: Pyramid, years: float) -> Schedules:
        """Return those of the next `years`, in the groups of `now`."""

    def levels(self, year: float) -> Floats:
        """Return total fertility and life expectancy in the twelve months up to a date."""


@dataclass(frozen=True)
class Places:
    """The places of a panel that have ages, which may be the shipped countries'."""

    panel: Panel
    rows: Ints
    aged: Panel
    """Those rows by age."""
    borrowed: bool = False

    def select(self, kept: Bools) -> Places:
        return replace(self, rows=self.rows[kept], aged=self.aged.select(kept))

    def starts(self, years: Floats) -> Iterator[tuple[Ints, Pyramid]]:
        """Yield the places of `aged` that have dates to predict and start together."""
        aged, wanted = self.aged, np.isfinite(years[self.rows]).any(axis=1)
        assert aged.cohorts is not None
        last = self.panel.last_year[self.rows]
        # A borrowed pyramid is taken to be of the same day of the year as the place's own figures.
        dates = np.column_stack([last, last - np.maximum(np.rint(last - aged.last_year), 0)])
        for pair in np.unique(dates[wanted], axis=0):
            own = np.flatnonzero(wanted & (dates == pair).all(axis=1))
            yield (
                own,
                Pyramid(aged.cohorts[own, -1], pair[1], aged.ages, aged.sexes, aged.series[own]),
            )

    def at_last_date(self, own: Ints, start: Pyramid, drivers: Drivers) -> Pyramid:
        """Bring a borrowed pyramid to the date and the size of the places' own last figures."""
        if not self.borrowed:
            return start
        rows = self.rows[own]
        for _ in range(round(self.panel.last_year[rows[0]] - start.year)):
            start = _stepped(start, 1, drivers)[0]
        scale = self.panel.last_population[rows] / start.total
        return replace(start, persons=start.persons * scale[:, None, None])


def project(
    start: Pyramid, drivers: Drivers, years: Floats, shown: Panel, step: float = 1
) -> tuple[Floats, Floats]:
    """Return the persons in the groups of `shown`, and the `COMPONENTS`, by place and date.

    A date between two steps is reached by a shorter step. The persons are NaN from when more are
    to leave than live there.
    """
    ahead = np.maximum(years - start.year, 0)
    ahead = np.where(np.abs(ahead - np.rint(ahead)) < _SAME_DAY, np.rint(ahead), ahead)
    # A date in the first year has that year's flows, since earlier ones are not projected.
    year_end = np.maximum(ahead, 1)
    cohorts = np.full((*years.shape, len(shown.sexes), len(shown.ages)), np.nan)
    components = np.where(np.isfinite(years), np.zeros((len(COMPONENTS), 1, 1)), np.nan)
    flows, levels = np.split(components, [len(FLOWS)])
    stops = np.unique([ahead, year_end, year_end - 1])
    now, so_far, done = start, np.zeros((len(FLOWS), len(years))), 0.0
    for stop in stops[np.isfinite(stops)]:
        while stop - done >= step:
            now, counted = _stepped(now, step, drivers)
            so_far, done = so_far + counted, done + step
        then, counted = _stepped(now, stop - done, drivers) if stop > done else (now, 0 * so_far)
        row, column = np.nonzero(ahead == stop)
        if len(row):
            cohorts[row, column] = _in_groups_of(shown, then)[row]
            levels[:, row, column] = drivers.levels(start.year + stop)[:, row]
        for sign, dates in ((1, year_end), (-1, year_end - 1)):
            row, column = np.nonzero(dates == stop)
            flows[:, row, column] += sign * (so_far + counted)[:, row]
    return cohorts, components


def _stepped(now: Pyramid, years: float, drivers: Drivers) -> tuple[Pyramid, Floats]:
    rates = drivers.schedules(now, years)
    if (np.diff(now.ages) == years).all():
        persons, births = advance(now.persons, rates, years)
    else:
        young = np.diff(np.minimum([*now.ages, np.inf], years)) / years
        persons, births = advance(
            now.persons, rates, years, lambda alive: replace(now, persons=alive).aged(years), young
        )
    later = replace(now, persons=_without_deficits(persons, now.total), year=now.year + years)
    moved = rates.migrants.sum(axis=(1, 2))
    return later, np.array([births, now.total + births + moved - later.total, moved])


def _without_deficits(persons: Floats, size: Floats) -> Floats:
    """Raise negative groups to zero and keep the total. A place that lacks many gets NaN."""
    held = np.maximum(persons, 0.0)
    total, shortfall = held.sum(axis=(1, 2)), (held - persons).sum(axis=(1, 2))
    kept = 1 - np.minimum(shortfall / np.where(total > 0, total, 1.0), 1.0)
    kept[shortfall > _MOST_SHORTFALL * size + 1e-9] = np.nan
    return np.asarray(held * kept[:, None, None])


def _in_groups_of(shown: Panel, fine: Pyramid) -> Floats:
    persons = fine.between(shown.ages, [*shown.ages[1:], np.inf])
    return persons if fine.sexes == shown.sexes else persons.sum(axis=1, keepdims=True)
