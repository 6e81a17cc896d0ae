"""Finds a pattern that repeats each year in monthly or quarterly figures."""

from __future__ import annotations

import calendar
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Floats
from popbench._windows.observed import Observed

# Half months, so that the first, the middle and the last day of a month each have a steady slot.
_SLOTS = 24
_LONGEST_GAP = 0.55
_YEARS_USED = 10
_LEAST_SWING = 0.002
_SIGNIFICANCE = 0.001
# The upper quartile of the absolute value of a standard normal variable.
_NORMAL_QUARTILE = 1.15


@dataclass(frozen=True)
class Season:
    slots: Floats
    """The times of year that are observed, in half months from 1 January."""
    effects: Floats
    """The logarithm of the ratio of the population to its trend, at each of them."""

    def factor(self, time: Floats) -> Floats:
        """Return the ratio of the population to its trend at any dates."""
        slot = time % 1 * _SLOTS
        # Months differ in length, so the same day of each falls a little off its slot.
        slot = np.where(np.abs(slot - np.rint(slot)) < 0.25, np.rint(slot), slot)
        return np.asarray(np.exp(np.interp(slot, self.slots, self.effects, period=_SLOTS)))

    def __str__(self) -> str:
        high, low = (
            f"{100 * np.expm1(self.effects[at]):+.1f}% in "
            f"{calendar.month_name[int(self.slots[at]) // 2 + 1]}"
            for at in (self.effects.argmax(), self.effects.argmin())
        )
        return f"from {low} to {high}"


def find_seasons(data: Observed) -> dict[int, Season]:
    """Return the season of each series that has one, by the series' index."""
    close = (np.diff(data.series_index) == 0) & (np.diff(data.time) <= _LONGEST_GAP)
    candidates = np.flatnonzero(np.bincount(data.series_index[1:][close]) >= 4)
    bounds = np.searchsorted(data.series_index, [candidates, candidates + 1])
    seasons = {}
    for series, start, end in zip(candidates.tolist(), *bounds, strict=True):
        time, population = data.time[start:end], data.population[start:end]
        used = (time > time[-1] - _YEARS_USED) & (population > 0)
        if season := _season(np.rint(time[used] * _SLOTS), np.log(population[used])):
            seasons[series] = season
    return seasons


def _season(time: Floats, log: Floats) -> Season | None:
    """Decompose a series dated in slots, by the classical method with medians."""
    from scipy.special import fdtrc

    slots, slot, counts = np.unique(time % _SLOTS, return_inverse=True, return_counts=True)
    spare = len(time) - len(slots) - 1
    if len(slots) < 2 or spare < 2 or np.median(counts) < 2:
        return None
    deviation = log - _trend(time, log)
    effects = np.array([np.median(deviation[slot == each]) for each in range(len(slots))])
    residual = np.abs(deviation - effects[slot])
    noise = (np.quantile(residual, 0.75) / _NORMAL_QUARTILE) ** 2 * len(time) / spare + 1e-18
    effects -= effects.mean()
    signal = np.mean(effects[slot] ** 2)
    chance = fdtrc(len(slots) - 1, spare, signal * len(time) / (len(slots) - 1) / noise)
    if np.ptp(effects) < _LEAST_SWING or signal < noise or chance > _SIGNIFICANCE:
        return None
    return Season(slots, effects)


def _trend(time: Floats, log: Floats) -> Floats:
    """Return the mean over the year around each date, continued in a line over the two ends."""
    grid = np.arange(time[0], time[-1] + 1)
    weights = np.r_[0.5, np.ones(_SLOTS - 1), 0.5] / _SLOTS
    mean = np.convolve(np.interp(grid, time, log), weights, "valid")
    centres = grid[_SLOTS // 2 : -_SLOTS // 2]
    if len(centres) < 2:
        return log
    reach = min(_SLOTS, len(mean) - 1)
    before = np.minimum(time - centres[0], 0) * (mean[reach] - mean[0]) / reach
    after = np.maximum(time - centres[-1], 0) * (mean[-1] - mean[-1 - reach]) / reach
    return np.asarray(np.interp(time, centres, mean) + before + after)
