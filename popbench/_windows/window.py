"""One origin of a task: the past that models may see, and the dates that they must predict."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._windows.dates import SAME_DATE, Period
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel


@dataclass(frozen=True)
class Targets:
    """Dates to predict, in order of series and time. They stay with the scorer."""

    series_index: Ints
    time: Floats
    date: Texts
    actual: Floats
    reported: Bools
    """False for a date that is predicted only to draw a curve."""
    cohorts: Floats | None = None
    """The actual persons by sex and age, where the task keeps that detail."""

    @classmethod
    def observed(cls, truth: Observed) -> Targets:
        reported = np.ones(len(truth), bool)
        return cls(
            truth.series_index, truth.time, truth.date, truth.population, reported, truth.cohorts
        )

    @classmethod
    def mid_years(cls, series_index: Ints, first: Ints, last: Ints) -> Targets:
        count = np.maximum(last - first + 1, 0)
        offset = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
        return cls(
            series_index=np.repeat(series_index, count),
            time=np.repeat(first, count) + offset + 0.5,
            date=np.full(len(offset), "", dtype=object),
            actual=np.full(len(offset), np.nan),
            reported=np.ones(len(offset), dtype=bool),
        )

    def where(self, keep: Bools | Ints) -> Targets:
        return Targets(**{n: v[keep] for n, v in vars(self).items() if v is not None})

    def joined(self, other: Targets) -> Targets:
        if self.cohorts is not None and other.cohorts is None:
            unknown = np.full((len(other.time), *self.cohorts.shape[1:]), np.nan)
            other = replace(other, cohorts=unknown)
        names = [name for name, values in vars(self).items() if values is not None]
        both = Targets(**{n: np.concatenate([getattr(self, n), getattr(other, n)]) for n in names})
        return both.where(np.lexsort((both.time, both.series_index)))


@dataclass(frozen=True, eq=False)
class Window:
    origin: Period
    past: Observed
    """All that is known at the origin. Back-tests for intervals are cut from it."""
    history: int | None
    horizon: int
    """How far ahead the task reaches, whatever data happen to exist after the origin."""
    panel: Panel
    series_index: Ints
    """Each row of the panel as an index into `past.series`."""
    targets: Targets
    row: Ints
    column: Ints
    """With `row`, the cell of each target in `years`."""
    years: Floats

    @classmethod
    def cut(
        cls,
        past: Observed,
        targets: Targets,
        origin: Period,
        *,
        kind: str,
        seed: int,
        history: int | None = None,
        horizon: int = 0,
    ) -> Window:
        """Cut at the origin. A series with nothing to learn from loses its targets."""
        past = past.between(-np.inf, origin.end)
        seen = past if history is None else past.between(origin.shifted(-history).start, np.inf)
        panel, series_index = seen.panel(origin.end, kind, seed)
        targets = targets.where(np.isin(targets.series_index, series_index))
        row = np.searchsorted(series_index, targets.series_index)
        column = np.arange(len(row)) - np.searchsorted(row, row)
        years = np.full((len(series_index), column.max(initial=0) + 1), np.nan)
        years[row, column] = targets.time
        return cls(origin, past, history, horizon, panel, series_index, targets, row, column, years)

    @cached_property
    def asked(self) -> Ints:
        """The rows that have a date to predict."""
        return np.flatnonzero(np.isfinite(self.years[:, 0]))

    def panel_for(self, history: int | None) -> Panel:
        """Return the same rows as `panel`, without what is older than a model's own `history`."""
        if history is None or self.panel.kind == "intercensal":
            return self.panel
        cohorts = self.panel.cohorts
        recent = self.panel.year >= self.origin.shifted(-history).start
        return replace(
            self.panel,
            year=np.where(recent, self.panel.year, np.nan),
            population=np.where(recent, self.panel.population, np.nan),
            columns={n: np.where(recent, v, np.nan) for n, v in self.panel.columns.items()},
            cohorts=None if cohorts is None else np.where(recent[..., None, None], cohorts, np.nan),
        )


def sort_key(series_index: Ints, time: Floats) -> Floats:
    """Put series and date on one line, far enough apart that no two series' dates meet."""
    return np.asarray(series_index * 1e5 + time)


def coincide(
    series_index: Ints, time: Floats, other_series_index: Ints, other_time: Floats
) -> Ints:
    """Find each series and date among others that are in order. -1 where it is not there."""
    if not len(other_series_index):
        return np.full(len(series_index), -1)
    ours, theirs = sort_key(series_index, time), sort_key(other_series_index, other_time)
    after = np.searchsorted(theirs, ours).clip(max=len(theirs) - 1)
    before = (after - 1).clip(min=0)
    closest = np.where(np.abs(theirs[after] - ours) < np.abs(theirs[before] - ours), after, before)
    return np.where(np.abs(theirs[closest] - ours) <= SAME_DATE, closest, -1)
