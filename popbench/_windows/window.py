"""One origin of a task: the past that models may see, and the dates that they must predict."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from popbench._arrays import Bools, Floats, Ints, Texts
from popbench._windows.dates import SAME_DATE, Period
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel


@dataclass(frozen=True)
class Targets:
    """Dates to predict, in order of series and time. They stay with the scorer."""

    owner: Ints
    time: Floats
    date: Texts
    actual: Floats
    reported: Bools
    """False for a date that is predicted only to draw a curve."""

    @classmethod
    def observed(cls, truth: Observed) -> Targets:
        return cls(truth.owner, truth.time, truth.date, truth.population, np.ones(len(truth), bool))

    @classmethod
    def mid_years(cls, owner: Ints, first: Ints, last: Ints) -> Targets:
        count = np.maximum(last - first + 1, 0)
        offset = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
        return cls(
            owner=np.repeat(owner, count),
            time=np.repeat(first, count) + offset + 0.5,
            date=np.full(len(offset), "", dtype=object),
            actual=np.full(len(offset), np.nan),
            reported=np.ones(len(offset), dtype=bool),
        )

    def where(self, keep: Bools | Ints) -> Targets:
        return Targets(*(getattr(self, field.name)[keep] for field in fields(self)))

    def joined(self, other: Targets) -> Targets:
        names = [field.name for field in fields(self)]
        both = Targets(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))
        return both.where(np.lexsort((both.time, both.owner)))


@dataclass(frozen=True, eq=False)
class Window:
    origin: Period
    past: Observed
    """All that is known at the origin. Back-tests for intervals are cut from it."""
    history: int | None
    horizon: int
    """How far ahead the task reaches, whatever data happen to exist after the origin."""
    panel: Panel
    owner: Ints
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
        panel, owner = seen.panel(origin.end, kind, seed)
        targets = targets.where(np.isin(targets.owner, owner))
        row = np.searchsorted(owner, targets.owner)
        column = np.arange(len(row)) - np.searchsorted(row, row)
        years = np.full((len(owner), column.max(initial=0) + 1), np.nan)
        years[row, column] = targets.time
        return cls(origin, past, history, horizon, panel, owner, targets, row, column, years)

    @cached_property
    def asked(self) -> Ints:
        """The rows that have a date to predict."""
        return np.flatnonzero(np.isfinite(self.years[:, 0]))

    def panel_for(self, history: int | None) -> Panel:
        """Return the same rows as `panel`, without what is older than a model's own `history`."""
        if history is None or self.panel.kind == "intercensal":
            return self.panel
        recent = self.panel.year >= self.origin.shifted(-history).start
        return replace(
            self.panel,
            year=np.where(recent, self.panel.year, np.nan),
            population=np.where(recent, self.panel.population, np.nan),
            columns={n: np.where(recent, v, np.nan) for n, v in self.panel.columns.items()},
        )


def sort_key(owner: Ints, time: Floats) -> Floats:
    """Put series and date on one line, far enough apart that no two series' dates meet."""
    return np.asarray(owner * 1e5 + time)


def coincide(owner: Ints, time: Floats, other_owner: Ints, other_time: Floats) -> Ints:
    """Find each series and date among others that are in order. -1 where it is not there."""
    if not len(other_owner):
        return np.full(len(owner), -1)
    ours, theirs = sort_key(owner, time), sort_key(other_owner, other_time)
    after = np.searchsorted(theirs, ours).clip(max=len(theirs) - 1)
    before = (after - 1).clip(min=0)
    closest = np.where(np.abs(theirs[after] - ours) < np.abs(theirs[before] - ours), after, before)
    return np.where(np.abs(theirs[closest] - ours) <= SAME_DATE, closest, -1)
