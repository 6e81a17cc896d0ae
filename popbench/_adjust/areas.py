"""One model's forecasts of all the areas of a task, side by side on one axis of dates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._models.outcome import FAILED, LIMITS, Outcome
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.window import Window


@dataclass(frozen=True)
class AreaFigures:
    """Arrays have a row for each series of the data and a column for each date."""

    time: Floats
    date: Texts
    reported: Bools
    """For each column. One beyond the last year serves a control total only."""
    asked: Bools
    forecast: Floats
    limits: dict[str, Floats]
    cohorts: Floats | None
    faults: Texts
    """For each series, why an adjustment failed, or ""."""

    @classmethod
    def of(
        cls,
        windows: Sequence[Window],
        outcomes: Sequence[Outcome],
        ages: tuple[int, ...] | None = None,
        detail: bool = True,
    ) -> AreaFigures:
        """`cohorts` is in the groups that start at `ages`, or the table's. It needs `detail`."""
        time = np.unique(np.concatenate([np.unique(window.targets.time) for window in windows]))
        shape = len(windows[0].past.series), len(time)
        panel = windows[0].panel
        groups = (
            None
            if panel.cohorts is None or not detail
            else (len(panel.sexes), len(ages or panel.ages))
        )
        figures = cls(
            time,
            np.full(len(time), "", dtype=object),
            np.zeros(len(time), dtype=bool),
            np.zeros(shape, dtype=bool),
            np.full(shape, np.nan),
            {n: np.full(shape, np.nan) for n in LIMITS if any(n in o.limits for o in outcomes)},
            None if groups is None else np.full((*shape, *groups), np.nan),
            np.full(shape[0], "", dtype=object),
        )
        for window, outcome in zip(windows, outcomes, strict=True):
            ours, theirs = figures.cells(window), (window.row, window.column)
            figures.date[ours[1]] = window.targets.date
            figures.reported[ours[1][window.targets.reported]] = True
            figures.asked[ours], figures.forecast[ours] = True, outcome.forecast[theirs]
            for name, limit in outcome.limits.items():
                figures.limits[name][ours] = limit[theirs]
            if figures.cohorts is not None:
                figures.cohorts[ours] = outcome.by_cohort(window.panel, ages)[theirs]
        return figures

    @property
    def present(self) -> Bools:
        """A column that marks the areas which have any figure to give."""
        return np.asarray(self.asked.any(axis=1, keepdims=True))

    def whole_totals(self, tree: Hierarchy) -> Bools:
        """Mark, by node and date, the totals to report: those whose areas all have that date."""
        whole = (tree.add_up(self.present & ~self.asked) == 0) & (tree.add_up(self.present) > 0)
        whole[: tree.areas] = False
        return np.asarray(whole & self.reported)

    def cells(self, window: Window) -> tuple[Ints, Ints]:
        return window.targets.series_index, np.searchsorted(self.time, window.targets.time)

    def scaled_to(self, forecast: Floats) -> AreaFigures:
        """Move the limits and the age groups in proportion."""
        factor = np.divide(
            forecast, self.forecast, out=np.ones_like(forecast), where=self.forecast > 0
        )
        return replace(
            self,
            forecast=forecast,
            limits={name: limit * factor for name, limit in self.limits.items()},
            cohorts=None if self.cohorts is None else self.cohorts * factor[..., None, None],
        )

    def outcome(self, window: Window, before: Outcome) -> Outcome:
        """Return a copy of the outcome that these figures came from, with their values."""
        ours, theirs = self.cells(window), (window.row, window.column)

        def grid(values: Floats) -> Floats:
            cells = np.full((*window.years.shape, *values.shape[2:]), np.nan)
            cells[theirs] = values[ours]
            return cells

        faults = self.faults[window.series_index]
        forecast = grid(self.forecast)
        scale = forecast / np.where(before.forecast > 0, before.forecast, 1)
        moved = replace(
            before,
            forecast=forecast,
            paths=None if before.paths is None else before.paths * scale[..., None],
            limits={name: grid(limit) for name, limit in self.limits.items()},
            cohorts=None if self.cohorts is None else grid(self.cohorts),
            status=before.status.copy(),
            notes=before.notes.copy(),
        )
        for reason in set(faults) - {""}:
            moved.set_status(np.flatnonzero(faults == reason), FAILED, reason)
        return moved
