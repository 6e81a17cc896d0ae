"""What was known at the origin of each place's fertility, survival and migration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from popbench import Panel, Pyramid

from .._lines import Bools, Floats, Ints
from .given import LEVELS, interpolated
from .patterns import Patterns, migrants
from .step import Schedules, advance, shares_at_birth

STEP = 5
STEPS_BACK = 13
# A figure counts as observed, and not as interpolated, within this many years of a given one.
_NEAR = 1.25
# The groups whose unexplained change is put down to migration: ages 5 to 69.
_MOVERS = slice(1, 14)
# The most, in logarithms, by which counted children may correct the births that the rates imply.
_MOST_CORRECTION = 0.25


@dataclass(frozen=True)
class Trail:
    """One rate of each place, at five-year steps back from its latest. NaN is unknown."""

    year: Floats
    values: Floats
    observed: Bools

    @classmethod
    def of(cls, values: Floats, dates: Floats) -> Trail:
        known = np.where(np.isfinite(values), dates, np.nan)
        year = np.fmax.reduce(known, axis=1, initial=np.nan)
        steps = year[:, None] - STEP * np.arange(STEPS_BACK)
        apart = np.fmin.reduce(np.abs(steps[..., None] - known[:, None]), axis=2, initial=np.inf)
        inside = steps >= np.fmin.reduce(known, axis=1, initial=np.nan)[:, None] - _NEAR
        found = np.where(inside, interpolated(values, dates, steps), np.nan)
        return cls(year, found, apart <= _NEAR)

    def __getitem__(self, rows: Ints) -> Trail:
        return Trail(self.year[rows], self.values[rows], self.observed[rows])


@dataclass(frozen=True)
class Record:
    """One row for each place."""

    fertility: Trail
    """Ten times the logarithm of total fertility, so that a usual change is about 1."""
    life: Trail
    """The mean of the sexes' life expectancies."""
    sex_gap: Floats
    migration: Trail
    """Net migrants in percent a year: the change that births and deaths do not explain."""
    size: Floats
    """The population at the end of each step of `migration`."""
    correction: Floats
    """The children counted, over those that the rates imply."""

    @classmethod
    def of(cls, panel: Panel, patterns: Patterns) -> Record:
        """Take a panel by age whose rates end at the origin."""
        tfr, *life = (panel.rates[name] for name in LEVELS)
        moved, children, size = np.full((3, len(panel), STEPS_BACK), np.nan)
        observed = np.zeros(moved.shape, dtype=bool)
        for rows, past in Pyramid.of(panel):
            dates: Floats = past[-1].year - STEP * np.arange(STEPS_BACK + 1, dtype=float)
            dates = dates[dates >= past[0].year - _NEAR]
            steps = len(dates) - 1
            if not steps:
                continue
            # The rates of a step are the mean of its years.
            years = np.tile(dates[:-1, None] - np.arange(STEP), (len(rows), 1, 1))
            levels = [
                interpolated(rate[rows], panel.rate_year, years.reshape(len(rows), -1))
                for rate in (tfr, *life)
            ]
            means = np.reshape(levels, (3, *years.shape)).mean(axis=-1)
            found = _unexplained(past, dates, means[0], np.stack(means[1:], axis=-1), patterns)
            moved[rows, :steps], children[rows, :steps], size[rows, :steps] = found
            apart = np.abs(dates[:-1, None] - [pyramid.year for pyramid in past]).min(axis=1)
            observed[rows, :steps] = apart <= _NEAR
        size[:, 0] = panel.last_population
        # With one census, only the user's own figure tells of migration.
        stated = panel.rates.get("net_migration", np.full_like(tfr, np.nan))
        stated = interpolated(stated, panel.rate_year, panel.last_year[:, None] - np.arange(STEP))
        stated = 100 * np.nan_to_num(stated).mean(axis=1) / np.maximum(size[:, 0], 1)
        moved[:, 0] = np.where(np.isnan(moved[:, 0]), stated, moved[:, 0])
        return cls(
            Trail.of(10 * np.log(np.maximum(tfr, 0.01)), panel.rate_year),
            Trail.of(np.mean(life, axis=0), panel.rate_year),
            Trail.of(life[0] - life[1], panel.rate_year).values[:, 0],
            Trail(panel.last_year, moved, observed),
            size,
            np.exp(np.clip(np.nan_to_num(children[:, 0]), -_MOST_CORRECTION, _MOST_CORRECTION)),
        )

    def select(self, rows: Ints) -> Record:
        parts = (getattr(self, field.name) for field in fields(self))
        return Record(*(part[rows] for part in parts))


def _unexplained(
    past: Sequence[Pyramid], dates: Floats, tfr: Floats, life: Floats, patterns: Patterns
) -> tuple[Floats, Floats, Floats]:
    """Project each date to the next without migrants, and compare it with what was counted."""
    places = len(tfr)
    stacked = np.stack([_on(past, date) for date in dates], axis=1)
    every_date = replace(past[-1], persons=stacked.reshape(-1, *stacked.shape[2:]))
    on_dates = np.concatenate([life, life[:, -1:]], axis=1).reshape(-1, 2)
    fives = patterns.regrouped(every_date, on_dates, STEP)
    persons = fives.persons.reshape(places, len(dates), *fives.persons.shape[1:])
    earlier, later = persons[:, 1:], persons[:, :-1]
    rates = Schedules(
        patterns.fertility(tfr, fives.ages),
        *patterns.survival(life, STEP),
        np.zeros(1),
        shares_at_birth(fives.sexes),
    )
    expected = advance(earlier, rates, STEP)[0]
    one_migrant = migrants(earlier, fives.ages, np.ones(tfr.shape))
    effect = advance(earlier, replace(rates, migrants=one_migrant), STEP)[0] - expected
    number = (later - expected)[..., _MOVERS].sum(axis=(2, 3)) / effect[..., _MOVERS].sum(
        axis=(2, 3)
    )
    children = (expected + number[..., None, None] * effect)[..., 0].sum(axis=2)
    before, after = earlier.sum(axis=(2, 3)), later.sum(axis=(2, 3))
    return (
        100 * number / STEP / np.maximum((before + after) / 2, 1),
        np.log((later[..., 0].sum(axis=2) + 1) / (np.maximum(children, 0) + 1)),
        after,
    )


def _on(past: Sequence[Pyramid], date: float) -> Floats:
    nearest = min(past, key=lambda pyramid: abs(pyramid.year - date))
    if abs(nearest.year - date) < 0.02 or date < past[0].year:
        return nearest.persons
    later = next(n for n, pyramid in enumerate(past) if pyramid.year > date)
    return past[later - 1].toward(past[later], date).persons
