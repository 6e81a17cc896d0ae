"""A task's forecasts as flat arrays, with one item for each series, origin and date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from popbench._core.arrays import Bools, Floats, Ints, Texts, take
from popbench._core.spill import spill
from popbench._models.metric import Points
from popbench._models.outcome import LEVELS, LIMITS, Outcome
from popbench._windows.dates import SAME_DATE
from popbench._windows.window import Window

_QUANTILES = 200


@dataclass(frozen=True)
class TargetPoints:
    """The points that every model of a task is asked for, in order of origin, series and date.

    The arrays may be read-only views.
    """

    series_index: Ints
    origin: Ints
    time: Floats
    date: Texts
    actual: Floats
    horizon: Floats
    step: Floats
    size: Floats
    """The series' last observed population."""
    growth: Floats
    """Its yearly growth in percent, over about the last ten years seen."""
    origin_date: Texts
    """The ISO day of the origin, or "" where it is a whole year."""
    origin_time: Floats
    """The last moment that was known, in decimal years. It tells two origins of a year apart."""

    @classmethod
    def of(cls, windows: Sequence[Window]) -> TargetPoints:
        parts = [vars(_target_points(window)) for window in windows]
        joined = {name: _joined([part.pop(name) for part in parts]) for name in list(parts[0])}
        return spill(cls(**joined))

    def where(self, keep: Bools) -> TargetPoints:
        if keep.all():
            return self
        return TargetPoints(*(take(getattr(self, field.name), keep) for field in fields(self)))

    @cached_property
    def origin_starts(self) -> Ints:
        """The position of each origin's first point."""
        return np.flatnonzero(np.diff(self.origin_time, prepend=-np.inf))

    @property
    def origin_number(self) -> Ints:
        sizes = np.diff(self.origin_starts, append=len(self.time))
        return np.repeat(np.arange(len(sizes)), sizes)

    @property
    def trial(self) -> Ints:
        """Numbers the pairs of a series and an origin, from 0."""
        starts = np.diff(self.series_index, prepend=-1) != 0
        starts[self.origin_starts] = True
        return np.asarray(np.cumsum(starts) - 1)


@dataclass(frozen=True)
class Forecasts:
    """One model's forecasts of the `TargetPoints`. NaN is a failure. Arrays may be read-only."""

    forecast: Floats
    limits: dict[str, Floats]
    seconds: float
    cohort_error: Floats | None = None
    """The absolute errors of the age and sex groups, added up. None in a task of totals."""
    quantiles: Floats | None = None
    """Those of the simulated paths, if there are any."""

    @classmethod
    def of(cls, windows: Sequence[Window], outcomes: Sequence[Outcome]) -> Forecasts:
        cells = [_reported_cells(window) for window in windows]

        def flat(grids: list[Floats | None]) -> Floats:
            if all(grid is None for grid in grids):
                return np.broadcast_to(np.nan, sum(len(row) for row, _ in cells))
            pairs = zip(grids, cells, strict=True)
            return _joined([np.full(len(at[0]), np.nan) if g is None else g[at] for g, at in pairs])

        by_age = windows[0].panel.cohorts is not None
        simulated = any(outcome.paths is not None for outcome in outcomes)
        made = cls(
            flat([outcome.forecast for outcome in outcomes]),
            {name: flat([outcome.limits.get(name) for outcome in outcomes]) for name in LIMITS},
            sum(outcome.seconds for outcome in outcomes),
            _joined(list(map(_cohort_error, windows, outcomes))) if by_age else None,
            _joined(list(map(_quantiles, windows, outcomes))) if simulated else None,
        )
        return spill(made)

    def points(self, targets: TargetPoints, fallback: Forecasts) -> Points:
        """Return the points to score. A failure has the fallback's forecast and no interval."""
        failed = ~np.isfinite(self.forecast)
        forecast, limits, cohort_error = self.forecast, self.limits, self.cohort_error
        if failed.any():
            forecast = np.where(failed, fallback.forecast, forecast)
            limits = {
                name: values if np.isnan(values[failed]).all() else np.where(failed, np.nan, values)
                for name, values in limits.items()
            }
            if cohort_error is not None and fallback.cohort_error is not None:
                cohort_error = np.where(failed, fallback.cohort_error, cohort_error)
        intervals = {level: (limits[f"lo_{level}"], limits[f"hi_{level}"]) for level in LEVELS}
        return Points(
            targets.actual, forecast, targets.step, intervals, cohort_error, self.quantiles
        )


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _reported_cells(window: Window) -> tuple[Ints, Ints]:
    reported = window.targets.reported
    if reported.all():
        return window.row, window.column
    return window.row[reported], window.column[reported]


def _quantiles(window: Window, outcome: Outcome) -> Floats:
    cells = _reported_cells(window)
    if outcome.paths is None or np.isnan(window.targets.actual).all():
        return np.broadcast_to(np.float32(np.nan), (len(cells[0]), _QUANTILES))
    paths = np.sort(outcome.paths[cells], axis=-1)
    return paths[:, ((np.arange(_QUANTILES) + 0.5) * paths.shape[1] / _QUANTILES).astype(int)]


def _cohort_error(window: Window, outcome: Outcome) -> Floats:
    reported, actual = window.targets.reported, window.targets.cohorts
    if actual is None:
        return np.full(reported.sum(), np.nan)
    forecast = outcome.by_cohort(window.panel)[_reported_cells(window)]
    return np.asarray(np.abs(forecast - actual[reported]).sum(axis=(1, 2)))


def _target_points(window: Window) -> TargetPoints:
    panel, targets, origin = window.panel, window.targets, window.origin
    if not targets.reported.all():
        targets = targets.where(targets.reported)
    row = _reported_cells(window)[0]
    step, growth = _pace(window)
    return TargetPoints(
        series_index=targets.series_index,
        origin=np.broadcast_to(origin.year, len(row)),
        time=targets.time,
        date=targets.date,
        actual=targets.actual,
        horizon=np.floor(targets.time) - _last_year_known(window, row, targets.time),
        step=step[row],
        size=panel.last_population[row],
        growth=growth[row],
        origin_date=np.broadcast_to(np.array(origin.date, dtype=object), len(row)),
        origin_time=np.broadcast_to(float(origin.end), len(row)),
    )


def _last_year_known(window: Window, row: Ints, time: Floats) -> Floats | float:
    """Return the year that horizons count from: a series' last, or the census before."""
    panel = window.panel
    if panel.kind == "fit":
        return np.nan
    if panel.kind != "intercensal":
        return np.floor(panel.last_year)[row]
    since = np.full(len(row), float(window.origin.year))
    for census in panel.year.T:
        since = np.where(census[row] <= time + SAME_DATE, np.floor(census[row]), since)
    return since


def _pace(window: Window) -> tuple[Floats, Floats]:
    """Return each series' mean absolute step and recent growth, a column at a time for memory."""
    panel = window.panel
    steps, nearest = np.zeros(len(panel)), np.full(len(panel), np.inf)
    year, population = panel.last_year.copy(), panel.last_population.copy()
    for column in range(panel.year.shape[1] - 1):
        steps += np.fmax(np.abs(panel.population[:, column + 1] - panel.population[:, column]), 0)
        distance = np.abs(panel.year[:, column] - (panel.last_year - 10))
        nearer = distance < nearest
        np.copyto(nearest, distance, where=nearer)
        np.copyto(year, panel.year[:, column], where=nearer)
        np.copyto(population, panel.population[:, column], where=nearer)
    with np.errstate(all="ignore"):
        growth = 100 * np.log(panel.last_population / population) / (panel.last_year - year)
        return steps / (panel.count - 1), growth
