"""What a model sees: the past of one series, or of all of them, and nothing after the origin."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts

LOOKING_AHEAD = ("forecast", "projection")


@dataclass(frozen=True)
class History:
    """The observations of one series, oldest first. Dates are decimal years: mid-1990 is 1990.5.

    Examples
    --------
    >>> slope, intercept = np.polyfit(history.year, history.population, 1)
    """

    series: str
    year: Floats
    population: Floats
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """Births, deaths, migration and their rates, where the table has them. NaN is missing."""
    kind: str = "forecast"
    seed: int = 0
    cohorts: Floats | None = None
    """Persons by date, sex and age, where the task keeps that detail."""
    sexes: tuple[str, ...] = ("both",)
    """Female and male, one of them, or "both" where the table is not divided by sex."""
    ages: tuple[int, ...] = (0,)
    """The lower bound of each age group. The highest group is open."""
    rates: Mapping[str, Floats] = field(default_factory=dict)
    """The figures of `--rates` at each `rate_year`. A projection also sees later assumptions."""
    rate_year: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Detail:
    """A table's fullest detail of sex and age, which are the last two axes of `cohorts`."""

    cohorts: Floats
    sexes: tuple[str, ...]
    ages: tuple[int, ...]
    from_wide_bands: bool = False

    def each(self, change: Callable[[Floats], Floats]) -> Detail:
        return replace(self, cohorts=change(self.cohorts))


@dataclass(frozen=True)
class Panel:
    """The observations of many series, one row each, oldest first.

    Rows are padded with NaN on the left, so the last column is every series' last observation.
    Columns need not line up in time: `year` dates each cell, in decimal years.

    Examples
    --------
    >>> growth = panel.last_population / panel.first_population
    """

    series: Texts
    parent: Texts
    """The area that each series belongs to, or "" where the table names none."""
    year: Floats
    population: Floats
    origin: float
    """The last moment that may be known. For the origin 2000 it is the end of that year."""
    columns: Mapping[str, Floats] = field(default_factory=dict)
    kind: str = "forecast"
    seed: int = 0
    cohorts: Floats | None = None
    """Persons by series, date, sex and age, where the task keeps that detail."""
    sexes: tuple[str, ...] = ("both",)
    """Female and male, one of them, or "both" where the table is not divided by sex."""
    ages: tuple[int, ...] = (0,)
    """The lower bound of each age group. The highest group is open."""
    rates: Mapping[str, Floats] = field(default_factory=dict)
    """The figures of `--rates`, by series and `rate_year`. NaN is missing.

    They end at the origin, but a projection also sees the later rows, which are assumptions.
    """
    rate_year: Floats = field(default_factory=lambda: np.zeros(0))
    detail: Detail | None = None

    def __len__(self) -> int:
        return len(self.series)

    @property
    def looks_ahead(self) -> bool:
        """Whether the dates to predict come after the observations."""
        return self.kind in LOOKING_AHEAD

    @property
    def count(self) -> Ints:
        """The number of observations in each series."""
        return np.asarray(np.isfinite(self.year).sum(axis=1))

    @property
    def first_year(self) -> Floats:
        return self._first(self.year)

    @property
    def first_population(self) -> Floats:
        return self._first(self.population)

    @property
    def last_year(self) -> Floats:
        return self.year[:, -1]

    @property
    def last_population(self) -> Floats:
        return self.population[:, -1]

    @property
    def pyramids(self) -> Panel | None:
        """The same rows by every age and sex that the table has, whatever `by` is."""
        if self.detail is None:
            return None
        sums = self.detail.cohorts.sum(axis=(2, 3))
        scale = self.population / np.where(sums > 0, sums, 1)
        cohorts = self.detail.cohorts * scale[..., None, None]
        return replace(self, cohorts=cohorts, sexes=self.detail.sexes, ages=self.detail.ages)

    def history(self, row: int) -> History:
        """Return one series without its padding."""
        seen = np.isfinite(self.year[row])
        return History(
            series=str(self.series[row]),
            year=self.year[row, seen],
            population=self.population[row, seen],
            columns={name: values[row, seen] for name, values in self.columns.items()},
            kind=self.kind,
            seed=self.seed,
            cohorts=None if self.cohorts is None else self.cohorts[row, seen],
            sexes=self.sexes,
            ages=self.ages,
            rates={name: values[row] for name, values in self.rates.items()},
            rate_year=self.rate_year,
        )

    def select(self, rows: Ints | Bools) -> Panel:
        """Return a copy with these series only."""
        year = self.year[rows]
        width = max(1, int(np.isfinite(year).any(axis=0).sum()))
        return replace(
            self,
            series=self.series[rows],
            parent=self.parent[rows],
            year=year[:, -width:],
            population=self.population[rows][:, -width:],
            columns={name: values[rows][:, -width:] for name, values in self.columns.items()},
            cohorts=None if self.cohorts is None else self.cohorts[rows][:, -width:],
            rates={name: values[rows] for name, values in self.rates.items()},
            detail=self.detail and self.detail.each(lambda cohorts: cohorts[rows][:, -width:]),
        )

    def world(self, by_age: bool = False) -> Panel:
        """Return the shipped table of countries, cut at this panel's origin. It may be empty.

        With `by_age` it is the UN's table by sex and five-year age.
        """
        from popbench._windows.world import world_until

        # Between censuses, the years to be scored lie before the origin.
        until = -np.inf if self.kind == "intercensal" else self.origin
        return replace(world_until(until, by_age), seed=self.seed)

    def _first(self, values: Floats) -> Floats:
        return np.asarray(values[np.arange(len(self)), np.isfinite(self.year).argmax(axis=1)])
