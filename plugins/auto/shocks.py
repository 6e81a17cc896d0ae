"""Parts a series into its course and its shocks, such as an evacuation or a change of boundary.

A shock moves the level and says nothing of the trend, here or in any other place.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._lines import Bools, Floats

GAPS, LEAST_FALLS, LEAST_RISES = (1, 5, 10), (10, 60, 65), (10, 100, 200)
"""The least shocks over those years. Between censuses, places boom faster than they decline."""
TIMES_THE_USUAL = 8.0
"""A shock starts with a step this many times as far from the series' usual one as its others."""
STILL_UNSETTLED = 0.25
"""It lasts while the steps are beyond this share of what it takes to start one."""
CHANCE = 0.1
"""The variance that chance gives the number of people, for each person and year."""
REGAINED = 0.5
"""The share of its remaining loss, in logarithms, that a refilling place is expected to regain."""
UNSETTLED = 50.0
"""An unsettled place may move either way by as much as its last step, up to this."""


@dataclass(frozen=True)
class Shocks:
    """One row for each series, in 100 ln(population)."""

    course: Floats
    """The series as it would have been with usual growth in place of each shock."""
    rebound: Floats
    """What is still to be regained, where the last step was a return after a fall."""
    doubt: Floats
    """How far down and up the level may yet move, where the last step was part of a shock."""

    @classmethod
    def of(cls, log: Floats, ago: Floats) -> Shocks:
        """Take series that share their dates, the latest first."""
        gap, step = np.diff(ago), -np.diff(log, axis=1)
        fall, rise = (np.interp(gap, GAPS, sizes) for sizes in (LEAST_FALLS, LEAST_RISES))
        fall, rise = (size * np.maximum(gap / GAPS[-1], 1) for size in (fall, rise))
        least = np.where(step < 0, fall, rise)
        course, rebound, doubt = log.copy(), np.zeros(len(log)), np.zeros((len(log), 2))
        rows = np.flatnonzero((np.abs(step) > least).any(axis=1))
        if not len(rows):
            return cls(course, rebound, doubt)
        step, least = step[rows], least[rows]
        excess, scatter = _beside_the_usual(step, gap, np.abs(step) <= least)
        people = np.exp(np.maximum(log[rows, 1:], log[rows, :-1]) / 100)
        unusual = TIMES_THE_USUAL * np.maximum(scatter, 100 * np.sqrt(CHANCE * gap / people))
        starts = np.abs(excess) > np.maximum(least, unusual)
        lasts = np.abs(excess) > STILL_UNSETTLED * np.maximum(fall, unusual)

        shocked, moved = np.zeros(len(rows), dtype=bool), np.zeros(len(rows))
        for back in reversed(range(len(gap))):
            shocked = np.where(shocked, lasts[:, back], starts[:, back])
            excess[:, back] *= shocked
            moved = (moved + excess[:, back]) * shocked
        course[rows, 1:] += np.cumsum(excess, axis=1)
        rebound[rows] = np.maximum(np.minimum(-REGAINED * moved, excess[:, 0]), 0)
        to_old_level = np.outer(moved + rebound[rows], (1, -1))
        doubt[rows] = np.maximum(to_old_level, np.minimum(np.abs(excess[:, :1]), UNSETTLED))
        return cls(course, rebound, doubt)


def _beside_the_usual(step: Floats, gap: Floats, calm: Bools) -> tuple[Floats, Floats]:
    """Return each step's excess over the calm ones, and the excess that is usual among those."""
    rate = step / gap
    # With no calm step, the slowest stands in: a steady steep decline is a trend.
    slowest = np.clip(0, rate.min(axis=1), rate.max(axis=1)) * (len(gap) > 1)
    rates = np.where(calm, rate, np.where(calm.any(axis=1), np.nan, slowest)[:, None])
    usual = np.nanmedian(rates, axis=1, keepdims=True)
    scatter = np.nanmedian(np.abs(rates - usual), axis=1, keepdims=True)
    return step - usual * gap, scatter * gap
