"""Revises postcensal estimates so that they meet the next census."""

from __future__ import annotations

import numpy as np

from popbench._adjust.control_totals import UNIT_SLIP
from popbench._adjust.segments import Segments
from popbench._core.arrays import Floats
from popbench._core.errors import InputError, listing
from popbench._core.notes import Note, info, warning
from popbench._windows.dates import SAME_DATE
from popbench._windows.observed import Observed

_MOST_YEARS_SHORT = 2.0
_CLEAR_JUMP = 4


def revised(segments: Segments, label: str, table: Observed) -> tuple[Floats, list[Note]]:
    """Revise each target, with notes. NaN marks a stretch that has no earlier estimate."""
    censuses, targets = segments.censuses, segments.targets
    earlier = table.aligned_to(censuses)
    path, opening, closing = np.full((3, len(targets.time)), np.nan)
    bounds = np.searchsorted(earlier.series_index, np.arange(len(censuses.series) + 1))
    short, restarted, met = [], [], []
    for start, first, size in zip(
        *np.unique(segments.start, return_index=True, return_counts=True), strict=True
    ):
        series_index, cells = censuses.series_index[start], slice(first, first + size)
        own = slice(*bounds[series_index : series_index + 2])
        time, estimate = earlier.time[own], earlier.population[own]
        begin, end = censuses.time[start : start + 2]
        inside = (time > begin + SAME_DATE) & (time < end - SAME_DATE)
        if not inside.any():
            continue
        ends = _opening(censuses, start, time, estimate)
        knots = np.r_[begin, time[inside]], np.r_[ends, estimate[inside]]
        restarts = _jumps_to_the_count(censuses, start + 1, time, estimate, knots)
        restarted += [censuses.name[series_index]] * restarts
        opening[cells] = ends
        closing[cells], extended = _closing(censuses, start + 1, time, estimate, knots, restarts)
        if _stops_too_soon(end, time, knots[0], extended):
            raise InputError(
                f"{label}: the estimates of {censuses.name[series_index]} stop in "
                f"{int(knots[0][-1])}, too long before the census of {int(end)} to show the error "
                "of closure. Add the missing years, or leave out --postcensal."
            )
        short += [censuses.name[series_index]] * extended
        met += [censuses.name[series_index]] * int(closing[first] == censuses.population[start + 1])
        path[cells] = np.interp(
            targets.time[cells], np.r_[knots[0], end], np.r_[knots[1], closing[first]]
        )
    _check(segments, closing, label, table)
    notes = []
    if short:
        notes.append(
            info(
                "postcensal_extended",
                f"{label}: the estimates of {listing(dict.fromkeys(short), 3)} are extended to the "
                "census day.",
            )
        )
    if restarted:
        notes.append(
            info(
                "postcensal_restarted",
                f"{label}: the estimates of {listing(dict.fromkeys(restarted), 3)} jump to the "
                "census count, so only those from before it are used to find the error of "
                "closure.",
            )
        )
    if met:
        notes.append(
            warning(
                "postcensal_met",
                f"{label}: the estimates of {listing(dict.fromkeys(met), 3)} already meet the "
                "census, so there is no error of closure to spread. If they were restarted from "
                "it, leave out the values from the census on.",
            )
        )
    if (uncovered := np.isnan(path) & np.isnan(segments.counted)).any():
        places = listing(censuses.name[np.unique(targets.series_index[uncovered])], 3)
        years = targets.time[uncovered].astype(int)
        notes.append(
            warning(
                "postcensal_gap",
                f"{label} has no estimates between some censuses of {places} "
                f"({years.min()} to {years.max()}), so those years come from the model.",
            )
        )
    return segments.closed(path, opening, closing), notes


def _opening(censuses: Observed, census: int, time: Floats, estimate: Floats) -> float:
    """Estimates start from the count, unless they have a value of their own for that day."""
    day = censuses.time[census]
    if _is_inner(censuses, census, time):
        if not _rebased(censuses, census, time, estimate):
            return float(np.interp(day, time, estimate))
    elif (same_day := np.abs(time - day) <= SAME_DATE).any():
        return float(estimate[same_day][0])
    return float(censuses.population[census])


def _closing(
    censuses: Observed,
    census: int,
    time: Floats,
    estimate: Floats,
    before: tuple[Floats, Floats],
    restarts: bool,
) -> tuple[float, bool]:
    """Return the estimate for the census day, and whether it continues the last step before it."""
    day = censuses.time[census]
    own = estimate[(np.abs(time - day) <= SAME_DATE) & (estimate != censuses.population[census])]
    if len(own):
        return float(own[0]), False
    rebased = _is_inner(censuses, census, time) and _rebased(censuses, census, time, estimate)
    if rebased or restarts or time[-1] < day - SAME_DATE:
        return _extended(day, before[0][-2:], before[1][-2:]), True
    return float(np.interp(day, np.r_[before[0][0], time], np.r_[before[1][0], estimate])), False


def _stops_too_soon(day: float, time: Floats, before: Floats, extended: bool) -> bool:
    """Whether the last estimate before a census is too old to give one for its day."""
    gap = day - before[-1]
    if extended:
        return bool(gap > _MOST_YEARS_SHORT)
    if (np.abs(time - day) <= SAME_DATE).any():
        return False
    # Estimates that are always far apart, as five-yearly ones are, may step over a census.
    return bool(gap > max(_MOST_YEARS_SHORT, np.diff(before).max() + SAME_DATE))


def _jumps_to_the_count(
    censuses: Observed, census: int, time: Floats, estimate: Floats, before: tuple[Floats, Floats]
) -> bool:
    """Whether the first value from the census on follows the count, and breaks with its past."""
    day, count = censuses.time[census], censuses.population[census]
    first = int(np.searchsorted(time, day - SAME_DATE))
    if first == len(time) or len(before[0]) < 2:
        return False
    # An estimate made before a count does not equal it to the person.
    if abs(time[first] - day) <= SAME_DATE and estimate[first] == count:
        return bool(_departure(time[first], count, before) > 2 * _usual_departure(before))
    if len(before[0]) < 5:
        return False
    slopes = np.diff(before[1]) / np.diff(before[0])
    from_count = abs(estimate[first] - count - slopes[-1] * (time[first] - day))
    from_count /= time[first] - before[0][-1]
    from_old = _departure(time[first], estimate[first], before)
    return bool(from_old > _CLEAR_JUMP * from_count and from_old > 2 * _usual_departure(before))


def _departure(day: float, value: float, before: tuple[Floats, Floats]) -> float:
    """Return how far a value lies from the last step's continuation, for each year since."""
    expected = _extended(day, before[0][-2:], before[1][-2:])
    return float(abs(value - expected) / (day - before[0][-1]))


def _usual_departure(before: tuple[Floats, Floats]) -> float:
    slopes = np.diff(before[1]) / np.diff(before[0])
    return float(np.abs(np.diff(slopes)).max(initial=0)) + 1


def _is_inner(censuses: Observed, census: int, time: Floats) -> bool:
    """Whether the estimates run through this census into another stretch."""
    series_indices, day = (
        censuses.series_index[max(census - 1, 0) : census + 2],
        censuses.time[census],
    )
    between = len(series_indices) == 3 and series_indices[0] == series_indices[2]
    return bool(between and min((time < day - SAME_DATE).sum(), (time > day + SAME_DATE).sum()) > 1)


def _rebased(censuses: Observed, census: int, time: Floats, estimate: Floats) -> bool:
    """Whether the estimates after a census start from its count, not from those before it."""
    day = censuses.time[census]
    before, after = time < day - SAME_DATE, time > day + SAME_DATE
    old = _extended(day, time[before][-2:], estimate[before][-2:])
    new = _extended(day, time[after][:2], estimate[after][:2])
    return bool(abs(new - censuses.population[census]) < abs(new - old))


def _extended(day: float, time: Floats, estimate: Floats) -> float:
    slope = (estimate[1] - estimate[0]) / (time[1] - time[0])
    return max(float(estimate[1] + slope * (day - time[1])), 0.0)


def _check(segments: Segments, closing: Floats, label: str, table: Observed) -> None:
    censuses = segments.censuses
    if np.isnan(closing).all():
        raise InputError(
            f"{label}: none of these estimates ({listing(table.series, 3)}; {table.years}) lies "
            f"between two censuses of the same place ({listing(censuses.series, 3)}; "
            f"{censuses.years}). Use the same codes or names in both tables."
        )
    counted = censuses.population[segments.start + 1][np.isfinite(closing)].sum()
    if counted and not counted / UNIT_SLIP < np.nansum(closing) < counted * UNIT_SLIP:
        raise InputError(
            f"{label}: these estimates are {np.nansum(closing) / counted:.2g} times the census "
            "counts. Give them in persons, or state their unit in the header."
        )
