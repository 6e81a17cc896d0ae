"""Estimates by age and sex between censuses, along cohorts and scaled to given totals."""

from __future__ import annotations

import numpy as np

from popbench._adjust.segments import censuses_around
from popbench._core.along_cohorts import AlongCohorts, scaled_to
from popbench._core.arrays import Floats, Ints
from popbench._core.notes import info
from popbench._windows.observed import Observed
from popbench._windows.window import Window

METHOD = info(
    "interpolated",
    "Between censuses, each cohort moves in a straight line from one count to the next, except "
    "where a peak stays at one age in both. The groups are then scaled to the estimated total.",
)


def cohorts_between_censuses(window: Window, forecast: Floats) -> Floats:
    """Return `Outcome.cohorts` for the totals in `forecast`, which is shaped like `years`."""
    cells, targets = (window.row, window.column), window.targets
    found = interpolate_cohorts(window.past, targets.series_index, targets.time, forecast[cells])
    cohorts = np.full((*forecast.shape, *found.shape[1:]), np.nan)
    cohorts[cells] = found
    return cohorts


def interpolate_cohorts(
    censuses: Observed, series_index: Ints, time: Floats, totals: Floats
) -> Floats:
    """Return persons by point, sex and age. Beyond its censuses, a series keeps its shares."""
    counts = censuses.cohorts
    assert counts is not None
    start, end = censuses_around(censuses, series_index, time)
    length = np.round(censuses.time[end] - censuses.time[start], 6)
    elapsed = np.clip(np.round(time - censuses.time[start], 6), 0, length)
    cohorts = counts[start]
    for years in np.unique(length[length > 0]):
        points = np.flatnonzero(length == years)
        openings, pair = np.unique(start[points], return_inverse=True)
        along = AlongCohorts(counts[openings], counts[openings + 1], censuses.ages, years)
        for since in np.unique(elapsed[points]):
            chosen = elapsed[points] == since
            cohorts[points[chosen]] = along.at(since)[pair[chosen]]
    return scaled_to(cohorts, totals)
