"""One origin of a task: the past that models may see, and the dates that they must predict."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts, take
from popbench._core.spill import spill
from popbench._windows.dates import SAME_DATE, Period, day_in_years
from popbench._windows.observed import Observed
from popbench._windows.panel import LOOKING_AHEAD, Panel
from popbench._windows.vital_rates import VitalRates


@dataclass(frozen=True)
class Targets:
    """Dates to predict, in order of series and time. They stay with the scorer."""

    series_index: Ints
    time: Floats
    date: Texts
    actual: Floats
    reported: Bools
    """False for a date that only draws a curve, or meets a control total beyond the last year."""
    cohorts: Floats | None = None
    """The actual persons by sex and age, where the task keeps that detail."""

    @classmethod
    def observed(cls, truth: Observed) -> Targets:
        reported = np.ones(len(truth), bool)
        return cls(
            truth.series_index, truth.time, truth.date, truth.population, reported, truth.cohorts
        )

    @classmethod
    def yearly(cls, series_index: Ints, first: Ints, last: Ints, day: str | None) -> Targets:
        """One date in each year from `first` to `last`: `day` (MM-DD), or else mid-year."""
        count = np.maximum(last - first + 1, 0)
        offset = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
        time, date = day_in_years(np.repeat(first, count) + offset, day)
        return cls(
            series_index=np.repeat(series_index, count),
            time=time,
            date=date,
            actual=np.full(len(offset), np.nan),
            reported=np.ones(len(offset), dtype=bool),
        )

    @classmethod
    def between_censuses(cls, censuses: Observed, day: str | None) -> Targets:
        """One date in each year from every series' first census to its last."""
        first, last = censuses.first_rows, censuses.last_rows
        first, last = first[first < last], last[first < last]
        year = np.floor(censuses.time).astype(int)
        series_index = censuses.series_index[first]
        targets = cls.yearly(series_index, year[first], year[last], day)
        row = np.searchsorted(series_index, targets.series_index)
        return targets.where(
            (targets.time >= censuses.time[first[row]] - SAME_DATE)
            & (targets.time <= censuses.time[last[row]] + SAME_DATE)
        )

    def where(self, keep: Bools | Ints) -> Targets:
        return Targets(**{n: take(v, keep) for n, v in vars(self).items() if v is not None})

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
    season: Floats | None = None
    """If `past` has had a season taken out, the factor that puts it back, shaped like `years`."""
    unsampled_years: Floats | None = None
    """If only a sample of the series is asked for, what `years` would be without it."""
    as_read_then: Window | None = None
    """The same window in finer age groups, if only dates after the origin made them coarser."""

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
        past, looks_ahead = past.without_later_shares(origin.end), kind in LOOKING_AHEAD
        past = spill(past.until(origin.end) if looks_ahead else past.between(-np.inf, origin.end))
        seen = past if history is None else past.between(origin.shifted(-history).start, np.inf)
        panel, series_index = seen.panel(origin.end, kind, seed)
        asked = _arranged(targets, series_index)
        return spill(cls(origin, past, history, horizon, spill(panel), series_index, *asked))

    def asking(self, targets: Targets) -> Window:
        """Return a window on the same past with other targets."""
        targets, row, column, years = _arranged(targets, self.series_index)
        return replace(
            self, targets=targets, row=row, column=column, years=years, unsampled_years=None
        )

    def with_rates(self, rates: VitalRates) -> Window:
        """Return the same window under other assumptions."""
        year, values = rates.seen(self.panel.series, self.origin.end, projecting=True)
        return replace(
            self,
            past=replace(self.past, rates=rates),
            panel=replace(self.panel, rates=values, rate_year=year),
            as_read_then=self.as_read_then and self.as_read_then.with_rates(rates),
        )

    def sampled(self, chosen: Bools) -> Window:
        """Keep the targets of the series in `past.series` that are `chosen`."""
        if (kept := chosen[self.targets.series_index]).all():
            return self
        return replace(
            self,
            targets=self.targets.where(kept),
            row=self.row[kept],
            column=self.column[kept],
            years=np.where(chosen[self.series_index, None], self.years, np.nan),
            unsampled_years=self.years,
        )

    @cached_property
    def asked(self) -> Ints:
        """The rows that have a date to predict."""
        return np.flatnonzero(np.isfinite(self.years[:, 0]))

    @property
    def years_ahead(self) -> Floats:
        """The years from its series' last observation to each target."""
        return np.asarray(self.targets.time - self.panel.last_year[self.row])

    def panel_for(self, history: int | None) -> Panel:
        """Return the same rows as `panel`, without what is older than a model's own `history`."""
        if history is None or self.panel.kind == "intercensal":
            return self.panel
        cohorts, start = self.panel.cohorts, self.origin.shifted(-history).start
        recent, dates = self.panel.year >= start, self.panel.rate_year >= start

        def cut(groups: Floats) -> Floats:
            return np.where(recent[..., None, None], groups, np.nan)

        return replace(
            self.panel,
            year=np.where(recent, self.panel.year, np.nan),
            population=np.where(recent, self.panel.population, np.nan),
            columns={n: np.where(recent, v, np.nan) for n, v in self.panel.columns.items()},
            cohorts=None if cohorts is None else cut(cohorts),
            rates={name: values[:, dates] for name, values in self.panel.rates.items()},
            rate_year=self.panel.rate_year[dates],
            detail=self.panel.detail and self.panel.detail.each(cut),
        )


def _arranged(targets: Targets, series_index: Ints) -> tuple[Targets, Ints, Ints, Floats]:
    if not (seen := np.isin(targets.series_index, series_index)).all():
        targets = targets.where(seen)
    row = np.searchsorted(series_index, targets.series_index)
    column = np.arange(len(row)) - np.searchsorted(row, row)
    years = np.full((len(series_index), column.max(initial=0) + 1), np.nan)
    years[row, column] = targets.time
    return spill(targets), row, column, years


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
