"""One model's forecasts of all the areas of a task, side by side on one axis of dates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._models.outcome import FAILED, LIMITS, Outcome
from popbench._windows.window import Window


@dataclass(frozen=True)
class Paths:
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
    ) -> Paths:
        """`cohorts` is in the groups that start at `ages`, or else in the table's."""
        time = np.unique(np.concatenate([np.unique(window.targets.time) for window in windows]))
        shape = len(windows[0].past.series), len(time)
        panel = windows[0].panel
        groups = None if panel.cohorts is None else (len(panel.sexes), len(ages or panel.ages))
        paths = cls(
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
            ours, theirs = paths.cells(window), (window.row, window.column)
            paths.date[ours[1]] = window.targets.date
            paths.reported[ours[1][window.targets.reported]] = True
            paths.asked[ours], paths.forecast[ours] = True, outcome.forecast[theirs]
            for name, limit in outcome.limits.items():
                paths.limits[name][ours] = limit[theirs]
            if paths.cohorts is not None:
                paths.cohorts[ours] = outcome.by_cohort(window.panel, ages)[theirs]
        return paths

    def cells(self, window: Window) -> tuple[Ints, Ints]:
        return window.targets.series_index, np.searchsorted(self.time, window.targets.time)

    def scaled_to(self, forecast: Floats) -> Paths:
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
        """Return a copy of the outcome that these paths came from, with their values."""
        ours, theirs = self.cells(window), (window.row, window.column)

        def grid(values: Floats) -> Floats:
            cells = np.full((*window.years.shape, *values.shape[2:]), np.nan)
            cells[theirs] = values[ours]
            return cells

        faults = self.faults[window.series_index]
        moved = replace(
            before,
            forecast=grid(self.forecast),
            limits={name: grid(limit) for name, limit in self.limits.items()},
            cohorts=None if self.cohorts is None else grid(self.cohorts),
            status=before.status.copy(),
            notes=before.notes.copy(),
        )
        for reason in set(faults) - {""}:
            moved.set_status(np.flatnonzero(faults == reason), FAILED, reason)
        return moved
