"""A task's forecasts as flat arrays, with one item for each series, origin and date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._models.metric import Points
from popbench._models.outcome import LEVELS, LIMITS, Outcome
from popbench._windows.window import Window


@dataclass(frozen=True)
class TargetPoints:
    """The points that every model of a task is asked for, with what was known of each."""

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

    @classmethod
    def of(cls, windows: Sequence[Window]) -> TargetPoints:
        parts = [vars(_target_points(window)) for window in windows]
        return cls(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})

    def where(self, keep: Bools) -> TargetPoints:
        return TargetPoints(**{name: values[keep] for name, values in vars(self).items()})


@dataclass(frozen=True)
class Forecasts:
    """One model's forecasts of the `Questions`. NaN is a failure."""

    forecast: Floats
    limits: dict[str, Floats]
    seconds: float

    @classmethod
    def of(cls, windows: Sequence[Window], outcomes: Sequence[Outcome]) -> Forecasts:
        def flat(grids: list[Floats | None]) -> Floats:
            parts = []
            for window, grid in zip(windows, grids, strict=True):
                reported = window.targets.reported
                cells = window.row[reported], window.column[reported]
                parts.append(np.full(len(cells[0]), np.nan) if grid is None else grid[cells])
            return np.concatenate(parts)

        return cls(
            flat([outcome.forecast for outcome in outcomes]),
            {name: flat([outcome.limits.get(name) for outcome in outcomes]) for name in LIMITS},
            sum(outcome.seconds for outcome in outcomes),
        )

    def points(self, targets: TargetPoints, fallback: Forecasts) -> Points:
        """Return the points to score, with the fallback's forecast wherever this one failed."""
        failed = np.isnan(self.forecast)
        limits = {
            name: np.where(failed, fallback.limits[name], self.limits[name]) for name in LIMITS
        }
        return Points(
            targets.actual,
            np.where(failed, fallback.forecast, self.forecast),
            targets.step,
            {level: (limits[f"lo_{level}"], limits[f"hi_{level}"]) for level in LEVELS},
        )


def _target_points(window: Window) -> TargetPoints:
    panel, targets = window.panel, window.targets.where(window.targets.reported)
    row = window.row[window.targets.reported]
    since = np.full(len(row), np.nan if panel.kind == "fit" else window.origin.year)
    if panel.kind == "intercensal":
        for census in panel.year.T:
            since = np.where(census[row] < targets.time, np.floor(census[row]), since)
    decade_ago = np.nanargmin(np.abs(panel.year - (panel.last_year[:, None] - 10)), axis=1)
    earlier = np.arange(len(panel)), np.minimum(decade_ago, max(panel.year.shape[1] - 2, 0))
    with np.errstate(all="ignore"):
        step = np.nansum(np.abs(np.diff(panel.population, axis=1)), axis=1) / (panel.count - 1)
        ratio = panel.last_population / panel.population[earlier]
        growth = 100 * np.log(ratio) / (panel.last_year - panel.year[earlier])
    return TargetPoints(
        series_index=targets.series_index,
        origin=np.full(len(row), window.origin.year),
        time=targets.time,
        date=targets.date,
        actual=targets.actual,
        horizon=np.floor(targets.time) - since,
        step=step[row],
        size=panel.last_population[row],
        growth=growth[row],
    )
