"""Measures the heaping of reported ages on round numbers, and smooths it away.

Single years are added up to five-year groups, and five-year groups that zigzag to the ten-year
groups 5-14, 15-24 and so on. Both are then graduated again by a monotone cubic spline. That keeps
each sex's total, and its groups 0-14, 15-64 and 65+.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from popbench._core.ages import regroup
from popbench._core.arrays import Bools, Floats
from popbench._core.errors import listing
from popbench._core.notes import Note, info
from popbench._windows.observed import Observed
from popbench._windows.window import sort_key

_WHIPPLE_AGES = range(23, 63)
# The UN calls ages highly accurate up to a Whipple's index of 105.
_LEAST_EXCESS = 0.05
_BEYOND_CHANCE = 4.5
"""In standard errors."""
_LEAST_ZIGZAG = 0.035
# Wars and booms make a zigzag at some ages only: its least height is far below its median.
_LEAST_EVENNESS = 0.2
_CUSHION = 0.5

_Test = Callable[[Floats, Sequence[int]], tuple[Bools, Bools]]


def whipple(persons: Floats, ages: Sequence[int]) -> Floats:
    """Return 100 where no one favours 0 and 5, and 500 where all do. NaN without single years."""
    counts = _single_years(persons, ages, _WHIPPLE_AGES)
    return 500 * _share(counts[..., 2::5].sum(axis=-1), counts.sum(axis=-1))


def myers(persons: Floats, ages: Sequence[int]) -> Floats:
    """Return Myers's blended index, from 0 to 90, over ages 10 to 89 or the last whole decade."""
    end = max(min(_end_of_single_years(ages), 90) // 10 * 10, 30)
    counts = _single_years(persons, ages, range(10, end))
    decades, digit = counts.reshape(*counts.shape[:-1], -1, 10), np.arange(10)
    blended = (digit + 1) * decades[..., :-1, :].sum(axis=-2)
    blended += (9 - digit) * decades[..., 1:, :].sum(axis=-2)
    shares = _share(blended, blended.sum(axis=-1, keepdims=True))
    return np.asarray(50 * np.abs(shares - 0.1).sum(axis=-1))


def index_notes(table: Observed) -> list[Note]:
    """Give the indices of a table in single years, and say if it would be smoothed."""
    assert table.cohorts is not None
    last = table.where(table.last_rows)
    persons, notes = table.cohorts[table.last_rows].sum(axis=1), []
    if np.isfinite(whipple(persons, table.ages)).any():
        found = []
        for name, index in (("Whipple's", whipple), ("Myers's", myers)):
            own = index(persons, table.ages)
            text = f"{name} index is {index(persons.sum(axis=0), table.ages):.1f}"
            if len(last) > 1:
                low, high = last.name[last.series_index[[np.nanargmin(own), np.nanargmax(own)]]]
                text += f", from {np.nanmin(own):.1f} ({low}) to {np.nanmax(own):.1f} ({high})"
            found.append(text)
        text = f"At the last date, {'; '.join(found)}. Without heaping they are 100 and 0."
        notes.append(info("heaping_indices", text))
    if (heaped := smoothed(table)[1]).any():
        names = table.name[np.unique(table.series_index[heaped])]
        text = (
            f"Ages are heaped on round numbers in {listing(names, 4)}. They are printed as "
            "counted, and are smoothed before a projection unless you give --strays keep."
        )
        notes.append(info("ages_heaped", text))
    return notes


def smoothed(table: Observed) -> tuple[Floats, Bools]:
    """Return the table's cohorts without their heaps, and which observations had any."""
    assert table.cohorts is not None
    persons, ages = table.cohorts.sum(axis=1), table.ages
    on_digits = _heaped(_on_digits, persons, ages, table.time)
    on_tens = _heaped(_on_tens, persons, ages, table.time)
    if np.isfinite(whipple(np.ones(len(ages)), ages)):
        on_tens &= on_digits
    elif on_tens.any():
        on_tens &= ~_moves_with_cohorts(table, persons)
    heaped = (on_digits | on_tens) & (True if table.real is None else ~table.real)
    cohorts = table.cohorts.copy() if heaped.any() else table.cohorts
    for rows, step in ((heaped & ~on_tens, 5), (heaped & on_tens, 10)):
        if rows.any():
            kept = _kept_bounds(ages, step)
            cohorts[rows] = regroup(regroup(cohorts[rows], ages, kept), kept, ages)
    return cohorts, heaped


def _kept_bounds(ages: Sequence[int], step: int) -> list[int]:
    """A bound beside a group that is already wider than five years is kept too."""
    wide = np.diff(ages, prepend=-np.inf, append=np.inf) > 5
    kept = wide[:-1] | wide[1:] | ((np.array(ages) - 5) % step == 0)
    return [age for age, keep in zip(ages, kept, strict=True) if keep]


def _heaped(test: _Test, persons: Floats, ages: Sequence[int], time: Floats) -> Bools:
    """Places that are too small to judge alone are judged together, date by date."""
    heaped, too_small = test(persons, ages)
    unsure = np.flatnonzero(too_small & ~heaped)
    years, year = np.unique(np.floor(time[unsure]), return_inverse=True)
    together = np.zeros((len(years), len(ages)))
    np.add.at(together, year, persons[unsure])
    heaped[unsure] = test(together, ages)[0][year]
    return heaped


def _on_digits(persons: Floats, ages: Sequence[int]) -> tuple[Bools, Bools]:
    """Find a peak at every fifth or tenth age. It misses 0 and 5 if birth years were rounded."""
    decades = int(np.clip((_end_of_single_years(ages) - 25) // 10, 3, 5))
    counts = _single_years(persons, ages, range(21, 25 + 10 * decades)) + _CUSHION
    level = sliding_window_view(counts, 5, axis=1).mean(axis=2)
    excess = counts[:, 2:-2] / level - 1
    by_digit = excess.reshape(len(excess), decades, 10)
    # Real cohorts vary by more than chance, but not in step with the last digit.
    variance = np.maximum(by_digit.var(axis=1, ddof=1).mean(axis=1), (0.8 / level).mean(axis=1))
    heaped = np.zeros(len(excess), dtype=bool)
    for peaks in (excess.reshape(len(excess), 2 * decades, 5), by_digit):
        sure = peaks.mean(axis=1) > _BEYOND_CHANCE * np.sqrt(variance / peaks.shape[1])[:, None]
        # One or two large cohorts do not move the median.
        heaped |= (sure & (np.median(peaks, axis=1) > _LEAST_EXCESS)).any(axis=1)
    return heaped, _BEYOND_CHANCE * np.sqrt(0.4 / level.mean(axis=1) / decades) > _LEAST_EXCESS


def _on_tens(persons: Floats, ages: Sequence[int]) -> tuple[Bools, Bools]:
    """Find five-year groups that zigzag all the way, with 30-34, 40-44 and so on at the peaks."""
    zigzag, chance = _zigzag(persons, ages)
    height, least = np.median(zigzag, axis=1), _BEYOND_CHANCE * chance
    throughout = zigzag.min(axis=1) > _LEAST_EVENNESS * height
    return throughout & (height > np.maximum(least, _LEAST_ZIGZAG)), least > _LEAST_ZIGZAG


def _zigzag(persons: Floats, ages: Sequence[int]) -> tuple[Floats, Floats]:
    """Return its height on the log scale at each age from 30, and the standard error of that."""
    bounds = range(20, int(np.clip(ages[-1], 65, 80)) + 1, 5)
    if not set(bounds) <= set(ages):
        return np.zeros((len(persons), 1)), np.zeros(len(persons))
    counts = np.add.reduceat(persons, np.searchsorted(ages, bounds), axis=1)[:, :-1] + _CUSHION
    # A fourth difference is zero on a smooth curve, and sixteen times the height of a zigzag.
    zigzag = np.diff(np.log(counts), 4) / 16
    zigzag[:, 1::2] *= -1
    return zigzag, np.sqrt((1 / counts).mean(axis=1) / zigzag.shape[1])


def _moves_with_cohorts(table: Observed, persons: Floats) -> Bools:
    """A real zigzag is the other way up five years before and after. Heaps stay at their ages."""
    height = np.median(_zigzag(persons, table.ages)[0], axis=1)
    key = sort_key(table.series_index, table.time)
    moves = np.zeros(len(table), dtype=bool)
    for wanted in (key - 5, key + 5):
        other = np.searchsorted(key, wanted - 1.1).clip(max=len(key) - 1)
        moves |= (np.abs(key[other] - wanted) <= 1.1) & (height[other] < 0)
    return moves


def _end_of_single_years(ages: Sequence[int]) -> int:
    return next(age for age in count(23) if age not in ages or age + 1 not in ages)


def _single_years(persons: Floats, ages: Sequence[int], wanted: range) -> Floats:
    if not {*wanted, wanted.stop} <= set(ages):
        return np.full((*persons.shape[:-1], len(wanted)), np.nan)
    return persons[..., np.searchsorted(ages, wanted)]


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
