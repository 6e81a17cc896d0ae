"""A tidy table as flat arrays, from which panels are cut."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from popbench._core.ages import regroup
from popbench._core.arrays import Bools, Floats, Ints, Texts, take
from popbench._core.spill import spill
from popbench._windows.dates import decimal_years
from popbench._windows.matching import match_series
from popbench._windows.panel import Detail, Panel
from popbench._windows.vital_rates import VitalRates

if TYPE_CHECKING:
    import pandas as pd

COVARIATES = (
    "births",
    "deaths",
    "net_migration",
    "birth_rate",
    "death_rate",
    "immigration_rate",
    "emigration_rate",
)
_MOST_VALUES_COPIED = 1_000_000
# A hamlet may empty from one date to the next, but a town does not.
_SMALLEST_NOT_TO_EMPTY = 100


@dataclass(frozen=True)
class Observed:
    """`series` and `name` have one item per series; the rest, one per observation, in order."""

    series: Texts
    name: Texts
    series_index: Ints
    """Each observation's index into `series`."""
    time: Floats
    date: Texts
    population: Floats
    parent: Texts
    columns: dict[str, Floats]
    cohorts: Floats | None = None
    """Persons by observation, sex and age. `population` is their sum."""
    sexes: tuple[str, ...] = ("both",)
    ages: tuple[int, ...] = (0,)
    real: Bools | None = None
    """Marks values that are known to be real, however odd they look."""
    shares_from: Floats | None = None
    """For a figure that is a share of an earlier area's, the year in which that was measured."""
    rates: VitalRates | None = None
    """They are cut at the origin when a panel is made."""
    detail: Detail | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, columns: tuple[str, ...] = COVARIATES) -> Observed:
        if "age" in frame or "sex" in frame:
            return cls._with_cohorts(frame, columns)
        series_index, series = frame["series"].factorize(sort=True)
        first = np.empty(len(series), dtype=np.int64)
        first[series_index[::-1]] = np.arange(len(frame))[::-1]
        blank = np.broadcast_to(np.array("", dtype=object), len(frame))
        time, date = _times(frame)
        whole = cls(
            series=np.asarray(series, dtype=object),
            name=frame["name"].iloc[first].to_numpy(dtype=object),
            series_index=series_index.astype(np.int64, copy=False),
            time=time,
            date=blank if date is None else date,
            population=frame["population"].to_numpy(dtype=float),
            parent=frame["parent"].to_numpy(dtype=object) if "parent" in frame else blank,
            columns={name: frame[name].to_numpy(dtype=float) for name in columns if name in frame},
            shares_from=frame["shares_from"].to_numpy(float) if "shares_from" in frame else None,
        )
        return spill(whole._in_order())

    @classmethod
    def _with_cohorts(cls, frame: pd.DataFrame, columns: tuple[str, ...]) -> Observed:
        """The reader gives every series and date the same groups."""
        detail = [name for name in ("sex", "age") if name in frame]
        dates = [
            name for name in ("series", "origin", "origin_time", "year", "date") if name in frame
        ]
        frame = frame.sort_values([*dates, *detail])
        sexes = tuple(frame["sex"].unique()) if "sex" in frame else ("both",)
        ages = tuple(map(int, frame["age"].unique())) if "age" in frame else (0,)
        cohorts = frame["population"].to_numpy(dtype=float).reshape(-1, len(sexes), len(ages))
        # Flows and limits of single groups do not describe the total.
        kept = tuple(name for name in columns if name.startswith("origin"))
        rows = frame.iloc[:: len(sexes) * len(ages)].drop(columns=detail)
        rows = rows.assign(population=cohorts.sum(axis=(1, 2)), position=np.arange(len(rows)))
        totals = cls.of(rows, (*kept, "position"))
        order = totals.columns.pop("position").astype(int)
        return replace(totals, cohorts=cohorts[order], sexes=sexes, ages=ages)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def years(self) -> str:
        return f"{int(self.time.min())} to {int(self.time.max())}"

    @property
    def first_rows(self) -> Ints:
        """The first observation of each series that has any."""
        return np.flatnonzero(np.diff(self.series_index, prepend=-1))

    @property
    def last_rows(self) -> Ints:
        return np.flatnonzero(np.diff(self.series_index, append=len(self.series)))

    @property
    def usual_gap(self) -> int:
        """The years that a back-test must reach to meet a next observation, the latest included."""
        year = np.floor(self.time)
        gaps = np.diff(year)[np.diff(self.series_index) == 0]
        latest = np.diff(np.unique(year)[-2:])
        return int(max(np.median(gaps), *latest, 1)) if len(gaps) else 1

    @property
    def sudden_zeros(self) -> Bools:
        sudden = self.population == 0
        if sudden.any():
            sudden[self.first_rows] = False
            sudden[1:] &= self.population[:-1] >= _SMALLEST_NOT_TO_EMPTY
        return np.asarray(sudden)

    @property
    def false_zeros(self) -> Bools:
        """Mark the sudden zeros that stand for missing figures. A second zero shows one real."""
        false = self.sudden_zeros
        if false.any():
            false[:-1] &= (self.population[1:] > 0) | (np.diff(self.series_index) != 0)
        return false if self.real is None else false & ~self.real

    @property
    def counted(self) -> Observed:
        """Without the figures that rest on shares, which are never scored."""
        return self if self.shares_from is None else self.where(np.isnan(self.shares_from))

    def without_later_shares(self, end: float) -> Observed:
        return self if self.shares_from is None else self.where(~(self.shares_from > end))

    def until(self, end: float) -> Observed:
        """Return what was known by then, when no later zero had yet shown one to be real."""
        known = self.between(-np.inf, end)
        return known.where(~false) if (false := known.false_zeros).any() else known

    def where(self, keep: Bools | Ints) -> Observed:
        return replace(
            self,
            series_index=self.series_index[keep],
            time=self.time[keep],
            date=take(self.date, keep),
            population=self.population[keep],
            parent=take(self.parent, keep),
            columns={name: values[keep] for name, values in self.columns.items()},
            cohorts=None if self.cohorts is None else self.cohorts[keep],
            real=None if self.real is None else take(self.real, keep),
            shares_from=None if self.shares_from is None else self.shares_from[keep],
            detail=self.detail and self.detail.each(lambda cohorts: cohorts[keep]),
        )

    def joined(self, other: Observed) -> Observed:
        """Add more observations of the same series."""
        names: tuple[str, ...] = ("series_index", "time", "date", "population", "parent", "cohorts")
        names += ("real", "shares_from")
        both: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)])
            for name in names
            if getattr(self, name) is not None
        }
        columns = {name: np.r_[own, other.columns[name]] for name, own in self.columns.items()}
        if self.detail and (more := other.detail):
            both["detail"] = self.detail.each(lambda own: np.concatenate([own, more.cohorts]))
        return replace(self, columns=columns, **both)._in_order()

    def between(self, start: float, end: float) -> Observed:
        inside = (self.time >= start) & (self.time <= end)
        return self if inside.all() else self.where(inside)

    def panel(self, origin: float, kind: str, seed: int) -> tuple[Panel, Ints]:
        """Return the series that have an observation, and the index of each in `series`."""
        counts = np.bincount(self.series_index, minlength=len(self.series))
        present = np.flatnonzero(counts)
        last = np.cumsum(counts) - 1
        width = int(counts.max(initial=1))
        filled = np.arange(width) >= width - counts[present, None]

        def grid(values: Floats) -> Floats:
            shape = len(present), width, *values.shape[1:]
            if filled.size == len(self) > _MOST_VALUES_COPIED:
                # With nothing to pad, a huge panel shares the table's memory.
                shared = values.reshape(shape)
                shared.flags.writeable = False
                return shared
            cells = np.full(shape, np.nan)
            cells[filled] = values
            return cells

        panel = Panel(
            series=self.series[present],
            parent=self.parent[last[present]],
            year=grid(self.time),
            population=grid(self.population),
            origin=origin,
            # Even the presence of a column must not hint at values after the origin.
            columns={n: grid(v) for n, v in self.columns.items() if np.isfinite(v).any()},
            kind=kind,
            seed=seed,
            cohorts=None if self.cohorts is None else grid(self.cohorts),
            sexes=self.sexes,
            ages=self.ages,
            detail=self.detail and self.detail.each(grid),
        )
        if self.rates:
            rate_year, rates = self.rates.seen(panel.series, origin, kind == "projection")
            panel = replace(panel, rates=rates, rate_year=rate_year)
        return panel, present

    def aligned_to(self, other: Observed) -> Observed:
        """Keep the series that `other` has too, numbered as it numbers them."""
        series_index = match_series(self, other)[self.series_index]
        renumbered = replace(self, series=other.series, name=other.name, series_index=series_index)
        return renumbered.where(series_index >= 0)._in_order()

    def without(self, codes: Collection[str]) -> Observed:
        """Drop these series, and number the rest afresh."""
        kept = ~np.isin(self.series, list(codes))
        if kept.all():
            return self
        rest = self.where(kept[self.series_index])
        series_index = (np.cumsum(kept) - 1)[rest.series_index]
        return replace(
            rest, series=self.series[kept], name=self.name[kept], series_index=series_index
        )

    def regrouped_as(self, other: Observed | Panel) -> Observed:
        """Add up or split the age groups to match `other`'s, or keep totals if that cannot be."""
        cohorts = self.cohorts
        if cohorts is not None and other.sexes == ("both",):
            cohorts = cohorts.sum(axis=1, keepdims=True)
        elif self.sexes != other.sexes:
            cohorts = None
        if cohorts is not None:
            matching = self.ages[0] == other.ages[0] and self.ages[-1] >= other.ages[-1]
            cohorts = regroup(cohorts, self.ages, other.ages) if matching else None
        return replace(self, cohorts=cohorts, sexes=other.sexes, ages=other.ages)

    def divided_as(self, detailed: Observed) -> Observed:
        """Take the shares by age and sex from the same table read in detail, if it has all."""
        same = np.array_equal(
            self.series[self.series_index], detailed.series[detailed.series_index]
        )
        if detailed.cohorts is None or not (same and np.array_equal(self.time, detailed.time)):
            return self
        scale = self.population / np.where(detailed.population > 0, detailed.population, 1)
        cohorts = detailed.cohorts * scale[:, None, None]
        return replace(self, cohorts=cohorts, sexes=detailed.sexes, ages=detailed.ages)

    def _in_order(self) -> Observed:
        before, after = self.series_index[:-1], self.series_index[1:]
        if ((before < after) | ((before == after) & (self.time[:-1] <= self.time[1:]))).all():
            return self
        return self.where(np.lexsort((self.time, self.series_index)))


def _times(frame: pd.DataFrame) -> tuple[Floats, Texts | None]:
    """Return each row's decimal year, and its date if any row has one. Few dates are distinct."""
    which, distinct = frame["date"].factorize()
    dates = np.asarray(distinct, dtype=object)
    time = decimal_years(np.zeros(len(dates), dtype=np.int64), dates)[which]
    time += frame["year"].to_numpy(dtype=np.int64)
    return time, dates[which] if any(dates) else None
