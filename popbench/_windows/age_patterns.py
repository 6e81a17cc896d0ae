"""Splits wide age bands into five-year groups, by the age pattern of the countries most alike.

A table of a country's areas adds up to that country, so its pattern is found without its name.
The pattern of each date holds the large cohorts at the ages that they then had.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from popbench._core.ages import AgeCurve, cuts_a_band, regroup, upper_bounds, wide_bands
from popbench._core.arrays import Floats, Ints, Texts
from popbench._core.splitting import spread_over
from popbench._windows.observed import Observed
from popbench._windows.world import _world

_WIDTH = 5
# The open group is split too, as its youngest members are the likeliest to survive.
_YOUNGEST_OPEN_GROUP, _OLDEST_SPLIT = 60, 85
_YEARS_COMPARED = 40
# Two sources for one country differ by about this much in the square roots of their shares.
_SAME_PLACE = 0.002
_MOST_POWER = 8
_YEARS_USUAL = 25
_TINY = 1e-9


@dataclass(frozen=True)
class Split:
    table: Observed
    """In the finer groups."""
    misfit: Floats
    """By series, in persons at the last date, so that areas add up.

    There is a column for each band, less what the pattern gives it. The last column has those whom
    the series' countries would place in different groups.
    """
    persons: Floats
    """By series, at the last date."""
    country: str | None
    """The country that makes up most of the pattern, if one does."""


def split_bands(table: Observed, origin: float) -> Split | None:
    """Return None if no band is wide, or no country's ages were known by the origin."""
    if table.cohorts is None or not wide_bands(table.ages) or not len(table):
        return None
    if not len(world := _world("world_by_age").between(-np.inf, origin)):
        return None
    ages, bands = _finer_ages(table.ages), table.ages
    years, date = np.unique(np.floor(table.time), return_inverse=True)
    countries, names = _countries(world, years + 0.5, table.sexes, ages)
    in_bands = _in_bands(countries, ages, bands).sum(axis=2)
    weights = _weights(table, years, date, in_bands)
    pattern = np.empty((len(table), *countries.shape[2:]))
    for number in range(len(years)):
        rows = date == number
        pattern[rows] = np.tensordot(weights[table.series_index[rows]], countries[:, number], 1)
    pattern = _changing_as(table, pattern, ages)
    finer = replace(table, cohorts=_fitted(pattern, ages, table.cohorts, bands), ages=ages)

    last, band = table.last_rows, _band_of(ages, bands)
    present, counted = table.series_index[last], table.cohorts[last].sum(axis=1)
    weights, within = weights[present], countries[:, -1].sum(axis=1) / in_bands[:, -1, band]
    spread = np.sqrt(np.maximum(weights @ within**2 - (weights @ within) ** 2, 0))
    expected = table.population[last, None] * _in_bands(pattern[last], ages, bands).sum(axis=1)
    misfit, persons = np.zeros((len(table.series), len(bands) + 1)), np.zeros(len(table.series))
    misfit[present] = np.column_stack([counted - expected, (spread * counted[:, band]).sum(axis=1)])
    persons[present], share = table.population[last], weights.mean(axis=0)
    return Split(finer, misfit, persons, names[share.argmax()] if share.max() > 0.75 else None)


def regrouped(table: Observed, bounds: Sequence[int], origin: float) -> Floats:
    """Return the table's cohorts in the groups `bounds`, by a pattern if they cut a wide band."""
    if cuts_a_band(table.ages, bounds) and (split := split_bands(table, origin)):
        table = split.table
    assert table.cohorts is not None
    return regroup(table.cohorts, table.ages, bounds)


def _band_of(ages: Sequence[int], bands: Sequence[int]) -> Ints:
    return np.searchsorted(bands, ages, side="right") - 1


def _finer_ages(ages: Sequence[int]) -> tuple[int, ...]:
    end = max(ages[-1], _OLDEST_SPLIT) if ages[-1] >= _YOUNGEST_OPEN_GROUP else ages[-1]
    return tuple(sorted({*ages, *(age for age in range(0, end + 1, _WIDTH) if age > ages[0])}))


def _in_bands(persons: Floats, ages: Sequence[int], bands: Sequence[int]) -> Floats:
    return np.add.reduceat(persons, np.searchsorted(ages, bands), axis=-1)


def _countries(
    world: Observed, time: Floats, sexes: tuple[str, ...], ages: Sequence[int]
) -> tuple[Floats, Texts]:
    """Return shares by country, date, sex and age, and the countries' names."""
    panel, present = world.panel(np.inf, "forecast", 0)
    assert panel.cohorts is not None
    whole = np.isfinite(panel.year).all(axis=1)
    known, persons = panel.year[whole][0], panel.cohorts[whole]
    if sexes == ("both",):
        persons = persons.sum(axis=2, keepdims=True)
    else:
        persons = persons[:, :, [world.sexes.index(sex) for sex in sexes]]
    persons = persons + 0.5
    nearest = np.abs(time[:, None] - known).argmin(axis=1)
    chosen = persons[:, nearest]
    for number, column in enumerate(nearest):
        if years := time[number] - known[column]:
            usual = np.log(persons[:, np.abs(known - known[column]) <= _YEARS_USUAL]).mean(axis=1)
            moved = _carried(np.log(chosen[:, number]) - usual, world.ages, years)
            chosen[:, number] = np.exp(usual + moved)
    shares = AgeCurve(chosen, world.ages).between(ages, upper_bounds(ages)) + _TINY
    return shares / shares.sum(axis=(2, 3), keepdims=True), world.name[present[whole]]


def _carried(departures: Floats, ages: Sequence[int], years: float) -> Floats:
    """Move each cohort's departure from the usual size to the age that it has `years` later."""
    middle = np.add(ages, np.diff(ages, append=ages[-1] + _WIDTH) / 2)
    moves = [np.interp(middle - years, middle, unit) for unit in np.eye(len(ages))]
    return np.asarray(departures @ np.array(moves))


def _weights(table: Observed, years: Floats, date: Ints, countries: Floats) -> Floats:
    """Weigh the countries for each series, by their likeness to it or to the whole table."""
    assert table.cohorts is not None
    persons = np.zeros((len(table.series) + 1, *countries.shape[1:]))
    persons[table.series_index, date] = table.cohorts.sum(axis=1)
    persons[-1] = persons.sum(axis=0)
    total = persons.sum(axis=2)
    counted = (total > 0) & (years >= years[-1] - _YEARS_COMPARED)
    roots = np.sqrt(persons / np.maximum(total, _TINY)[..., None]) * counted[..., None]
    # Hellinger's distance, squared, and averaged over the dates and bands.
    overlap = np.tensordot(roots, np.sqrt(countries), ((1, 2), (1, 2)))
    overlap /= np.maximum(counted.sum(axis=1), 1)[:, None]
    distance = 2 * (1 - overlap) / len(table.ages) + _SAME_PLACE**2
    # With few bands and dates, a close match may be an accident.
    span = np.ptp(years[counted[-1]]) if counted[-1].any() else 0
    power = min((len(table.ages) - 1) * (1.5 + span / 10), _MOST_POWER)
    likeness = distance ** (-power / 2)
    weights = likeness[:-1] + likeness[-1]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _changing_as(table: Observed, pattern: Floats, ages: Sequence[int]) -> Floats:
    """Hold the pattern still so far as the table's bands do not change with it."""
    assert table.cohorts is not None
    count = np.diff(table.first_rows, append=len(table))
    if not (count > 1).any():
        return pattern

    def by_series(values: Floats) -> Floats:
        return np.add.reduceat(values, table.first_rows)

    def mean(values: Floats) -> Floats:
        return np.repeat((by_series(values).T / count).T, count, axis=0)

    theirs = _in_bands(pattern, ages, table.ages).sum(axis=1)
    ours = table.cohorts.sum(axis=1) / np.maximum(table.population, _TINY)[:, None]
    theirs, ours = theirs - mean(theirs), ours - mean(ours)
    slope = by_series(theirs * ours).sum(axis=1) / (by_series(theirs**2).sum(axis=1) + _TINY)
    followed = np.clip(2 * np.median(slope[count > 1]), 0, 1)
    return np.asarray(followed * pattern + (1 - followed) * mean(pattern))


def _fitted(pattern: Floats, ages: Sequence[int], persons: Floats, bands: Sequence[int]) -> Floats:
    """Bend the pattern as little as will give each band its persons."""
    band, smooth = _band_of(ages, bands), spread_over(ages, bands)
    for _ in range(2):
        expected = _in_bands(pattern, ages, bands)
        expected *= persons.sum(axis=-1, keepdims=True) / expected.sum(axis=-1, keepdims=True)
        departure = np.log((persons + 1) / (expected + 1))
        pattern = pattern * np.exp(departure @ smooth)
    return np.asarray(pattern * (persons / _in_bands(pattern, ages, bands))[..., band])
