"""Made-up series to try a model on. They are smooth, so that any sound model can follow them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from popbench._core.arrays import Floats
from popbench._models.cohort_rates import Rates
from popbench._models.published import Published
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel

HORIZON = 15
FIVE_YEAR_GROUPS = tuple(range(0, 90, 5))
_LAST = 2000.5
_OLDEST = 100
_PARENT = "Country"
_PER_1000 = {
    "birth_rate": 38.0,
    "death_rate": 15.0,
    "immigration_rate": 2.0,
    "emigration_rate": 3.0,
}
_PER_PERSON = {"births": 0.038, "deaths": 0.015, "net_migration": -0.001}

Series = Mapping[str, tuple[Floats, Floats]]
"""The dates and the populations under each name."""


@dataclass(frozen=True)
class Sample:
    panel: Panel
    years: Floats
    """The dates to predict, with a row for each series."""

    @classmethod
    def of(cls, series: Series, kind: str) -> Sample:
        dates = _padded([year for year, _ in series.values()], left=True)
        population = _padded([counts for _, counts in series.values()], left=True)
        columns = {}
        for phase, (name, level) in enumerate((_PER_1000 | _PER_PERSON).items()):
            rate = level * (1 + 0.05 * np.sin(dates / 3 + phase))
            columns[name] = rate * population if name in _PER_PERSON else rate
        panel = Panel(
            series=np.array(list(series), dtype=object),
            parent=np.full(len(series), _PARENT, dtype=object),
            year=dates,
            population=population,
            origin=float(np.nextafter(np.ceil(_LAST), 0)),
            columns=columns,
            kind=kind,
        )
        return cls(panel, _padded([_asked(year, kind) for year, _ in series.values()], left=False))

    def by_age(
        self,
        ages: tuple[int, ...] = FIVE_YEAR_GROUPS,
        sexes: tuple[str, ...] = ("female", "male"),
        large_cohort: float = np.inf,
    ) -> Sample:
        """Divide each total by sex and age. The five years of births up to a date may be larger."""
        age = np.arange(_OLDEST) + 0.5
        shares = np.exp(-0.01 * age - (age / 80) ** 5)
        born = self.panel.year[..., None] - age
        shares = shares / shares.sum() * np.where(abs(born - large_cohort + 2.5) < 2.5, 1.5, 1.0)
        of_sex = np.add.reduceat(shares, ages, axis=-1) / len(sexes)
        cohorts = np.repeat((self.panel.population[..., None] * of_sex)[:, :, None], len(sexes), 2)
        total = cohorts.sum(axis=(2, 3))
        panel = replace(self.panel, population=total, cohorts=cohorts, sexes=sexes, ages=ages)
        return Sample(panel, self.years)

    def with_rates(self) -> Sample:
        """Give every series a fertility that fell, and a life expectancy that rose."""
        rates = {"tfr": [3.2, 3.0], "life_expectancy": [64.0, 65.0]}
        tiled = {name: np.tile(values, (len(self.panel), 1)) for name, values in rates.items()}
        dates = np.floor(self.panel.origin) + np.array([-4.5, 0.5])
        return Sample(replace(self.panel, rates=tiled, rate_year=dates), self.years)

    def select(self, rows: Sequence[int]) -> Sample:
        return Sample(self.panel.select(np.array(rows)), self.years[list(rows)])

    def shifted(self, years: int) -> Sample:
        panel = replace(self.panel, year=self.panel.year + years, origin=self.panel.origin + years)
        return Sample(panel, self.years + years)

    def scaled(self, factor: float) -> Sample:
        columns = {
            name: values * factor if name in _PER_PERSON else values
            for name, values in self.panel.columns.items()
        }
        cohorts = None if self.panel.cohorts is None else self.panel.cohorts * factor
        population = self.panel.population * factor
        panel = replace(self.panel, population=population, columns=columns, cohorts=cohorts)
        return Sample(panel, self.years)

    def published(self) -> Published:
        """Return forecasts "made elsewhere" of these series and their parent: 1% growth a year."""
        names = np.array([*self.panel.series, _PARENT], dtype=object)
        ahead = np.arange(HORIZON + 1)
        last = np.append(self.panel.last_population, self.panel.last_population.sum())
        series_index = np.repeat(np.arange(len(names)), len(ahead))
        blank = np.full(len(series_index), "", dtype=object)
        time = np.tile(self.panel.last_year.max() + ahead, len(names))
        population = np.outer(last, 1.01**ahead).ravel()
        made = {"origin": np.full(len(series_index), np.floor(self.panel.origin))}
        return Published(Observed(names, names, series_index, time, blank, population, blank, made))


def rates(option: str) -> Rates:
    """Return a table for an option: survival or fertility if its name says so, or else zeros."""
    ages, end, values = FIVE_YEAR_GROUPS, np.inf, np.zeros(len(FIVE_YEAR_GROUPS))
    if "surviv" in option:
        ages = (-1, *ages)
        values = np.exp(-0.002 - 1e-4 * np.exp(np.array(ages) / 10))
    elif "fertil" in option:
        ages, end, values = ages[3:10], 50, np.array([0.03, 0.12, 0.15, 0.1, 0.05, 0.02, 0.005])
    everywhere, undated = np.array([""], dtype=object), np.array([np.nan])
    known = np.zeros(1)
    return Rates(
        option, ("both",), ages, end, values[None, None], everywhere, undated, known, undated
    )


def dates(gaps: Sequence[float], count: int) -> Floats:
    """Return `count` dates that end in mid-2000, going back by these gaps over and over."""
    return np.asarray(_LAST - np.append(0.0, np.resize(gaps, count - 1).cumsum())[::-1])


def growing(year: Floats) -> Series:
    """Three S-curves, at different stages of slowing down."""
    along = _along(year)
    return {
        name: (year, _counted(year, capacity / (1 + room * np.exp(-pace * along))))
        for name, capacity, room, pace in (
            ("a growing country", 9e7, 3.0, 1.6),
            ("a growing region", 6e6, 1.5, 2.0),
            ("a growing city", 2e6, 5.0, 1.2),
        )
    }


def shrinking(year: Floats) -> Series:
    along = _along(year)
    return {
        "a slowly shrinking series": (year, _counted(year, 2e6 + 1e6 * np.exp(-along))),
        "a series that is dying out": (year, _counted(year, 5e5 - 4.5e5 * along)),
    }


def flat(year: Floats) -> Series:
    return {"a flat series": (year, np.full(len(year), 500.0))}


def short(least: int) -> Series:
    """The shortest series that the model says it can take, and the next two lengths."""
    return {
        f"a series of {count} observation{'s' * (count > 1)}": (
            dates([10], count),
            np.round(4e4 * np.sqrt(np.arange(count) + 4.0)),
        )
        for count in range(least, least + 3)
    }


def with_zeros(year: Floats) -> Series:
    along = _along(year)
    return {
        "a series that starts at zero": (year, np.round(3000 * along)),
        "a series that ends at zero": (year, np.round(3000 * (1 - along))),
        "a series of zeros": (year, np.zeros(len(year))),
    }


def steady(year: Floats, yearly: float) -> Series:
    """A series that changes by much the same number each year, whichever dates it is seen on."""
    level = 2 * abs(yearly) * (year[-1] - year[0] + HORIZON)
    return {"a steady series": (year, _counted(year, level + yearly * (year - _LAST), 3e-4))}


def _along(year: Floats) -> Floats:
    return np.asarray((year - year[0]) / (year[-1] - year[0]))


def _counted(year: Floats, trend: Floats, ripple: float = 1e-3) -> Floats:
    """Add a slow ripple, so that no model fits exactly, and round to whole persons."""
    return np.round(trend * (1 + ripple * np.sin(year / 2.7)))


def _asked(year: Floats, kind: str) -> Floats:
    if kind == "fit":
        return year
    if kind == "intercensal":
        return np.arange(np.floor(year[0]) + 1.5, year[-1])
    return np.asarray(year[-1] + np.arange(1, HORIZON + 1))


def _padded(rows: Sequence[Floats], left: bool) -> Floats:
    grid = np.full((len(rows), max(1, *map(len, rows))), np.nan)
    for cells, row in zip(grid, rows, strict=True):
        start = len(cells) - len(row) if left else 0
        cells[start : start + len(row)] = row
    return grid
