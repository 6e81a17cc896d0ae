"""What the user assumes of each place: tables by age first, then options, then the rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from popbench import CohortModel, Course, Note, Panel, Pyramid, Rates, SkipSeries

from .. import _schedules
from .._lines import Bools, Floats, Ints
from .given import interpolated, levels
from .patterns import LIFE_RANGE, Patterns, life_by_sex, migrants
from .step import Schedules, shares_at_birth

OPTIONS = ("tfr", "life_expectancy", "net_migration")
_POSSIBLE = {"tfr": (0, 12, "births for each woman"), "life_expectancy": (20, 100, "years")}
# The rows of `Assumptions.yearly` that each option fills.
_ROWS = {"tfr": [0], "life_expectancy": [1, 2], "net_migration": [3]}


def checked(options: Mapping[str, Course | None]) -> dict[str, Course]:
    given = {name: Course.of(course) for name, course in options.items() if course is not None}
    for name in given.keys() & _POSSIBLE.keys():
        low, high, unit = _POSSIBLE[name]
        if wrong := [value for value in given[name].values if not low <= value <= high]:
            raise ValueError(f"{name} is {wrong[0]:g}, but must be {low} to {high} {unit}.")
    return given


@dataclass(frozen=True)
class Assumptions:
    tables: _schedules.Tables
    options: Mapping[str, Course]
    sex_ratio: float
    panel: Panel
    first_year: int
    yearly: Floats
    """Total fertility, each sex's life expectancy and net migration, by place and year."""

    @classmethod
    def of(
        cls,
        panel: Panel,
        until: float,
        tables: _schedules.Tables,
        options: Mapping[str, Course],
        sex_ratio: float,
    ) -> Assumptions:
        years = np.arange(
            int(panel.last_year.min()), int(max(until, panel.origin)) + 2, dtype=float
        )
        years += 0.5
        given = levels(panel)
        given = np.array([*given, panel.rates.get("net_migration", given[0] * np.nan)])
        # Figures that start long after the origin say nothing of the years in between.
        soon = panel.rate_year <= panel.origin + _schedules.MOST_YEARS_HELD_BACK
        late = np.isfinite(given).any(axis=2) & ~np.isfinite(given[..., soon]).any(axis=2)
        yearly = np.array([interpolated(rate, panel.rate_year, years) for rate in given])
        if "net_migration" not in panel.rates:
            yearly[3] = 0
        yearly[late] = np.nan
        for name, course in options.items():
            if tables.of(name) is None:
                _check(name, course, panel)
                own = course.at(years)
                yearly[_ROWS[name]] = (
                    life_by_sex(own).T[:, None] if name == "life_expectancy" else own
                )
        yearly[1:3] = np.clip(yearly[1:3], *LIFE_RANGE)
        return cls(tables, options, sex_ratio, panel, int(years[0]), yearly)

    def select(self, rows: Ints | Bools) -> Assumptions:
        return replace(self, panel=self.panel.select(rows), yearly=self.yearly[:, rows])

    def prepared(self, start: Pyramid) -> tuple[Pyramid, float]:
        """Return the groups to project, and the step: single years, unless survival has its own."""
        if self.tables.survival is not None:
            return start, CohortModel().step_years([start])
        return self._patterns.regrouped(start, self._in_year(start.year)[1:3].T, 1), 1

    def schedules(self, now: Pyramid, years: float) -> Schedules:
        tables, patterns = self.tables, self._patterns
        parts = np.minimum(years - np.arange(np.ceil(years)), 1)
        ends = now.year + 1 + np.arange(len(parts))
        tfr, *life, moving = np.average([*map(self._in_year, ends)], axis=0, weights=parts)
        if tables.fertility is None:
            fertility = patterns.fertility(tfr, now.ages)
        else:
            fertility = _schedules.fertility(tables.fertility, now, years)
        if tables.survival is None:
            ratios = patterns.survival(np.transpose(life[: len(now.sexes)]), 1, now.ages[-1])
            survival, newborn = (ratio**years for ratio in ratios)
        else:
            survival, newborn = _schedules.survival(tables.survival, now, years, tables.years)
        if tables.migration is None:
            moves = migrants(now.persons, now.ages, moving)
        else:
            moves = _schedules.migrants(tables.migration, now, years)
        women = 0.5 if now.sexes == ("both",) else 1
        born = shares_at_birth(now.sexes, self.sex_ratio)
        return Schedules(fertility * women, survival, newborn, moves * years, born)

    def levels(self, year: float) -> Floats:
        tables, series = self.tables, self.panel.series
        tfr, women, men, _ = self._in_year(year)
        life = women if self.panel.sexes == ("female",) else (women + men) / 2
        if table := tables.fertility:
            tfr = _schedules.total_fertility(table, table.at(series, year))
        if table := tables.survival:
            life = _schedules.life_expectancy(table, table.at(series, year), tables.years)
        return np.array([tfr, life])

    def lacking(self) -> list[Note | None]:
        """Return, for each place, why it cannot be projected."""
        notes: list[Note | None] = [None] * len(self.panel)
        origin, sexes = int(self.panel.origin), 1 if self.panel.sexes == ("female",) else 2
        for name in reversed(OPTIONS):
            if table := self.tables.of(name):
                absent = np.isnan(table.at(self.panel.series, self.panel.origin)).any(axis=(1, 2))
                text = (
                    f"{table.label} has no figures for this series that were known by {origin}; "
                    "add rows with its code, or with a name that no other has"
                )
            else:
                absent = np.isnan(self.yearly[_ROWS[name][:sexes]]).any(axis=(0, 2))
                text = (
                    f"has no {name} for the years from {origin}; give it in --rates (rates:) or "
                    f"as the option {name}"
                )
            for row in np.flatnonzero(absent):
                notes[row] = Note("no_rates", "warning", text)
        return notes

    def source(self, name: str) -> str:
        table: Rates | None = self.tables.of(name)
        return table.label if table else f"the option {name}" if name in self.options else "--rates"

    def note(self, borrowed_ages: bool) -> Note:
        """Say what the projection takes for granted."""
        panel, tables = self.panel, self.tables
        moves = tables.migration or self.yearly[3].any()
        said = [f"migration as in {self.source('net_migration')}" if moves else "no migration"]
        if panel.sexes == ("both",):
            said.append("half of each group is taken to be women")
        if borrowed_ages:
            said.append("the ages are those of world_by_age")
        if len(start := np.unique(self.levels(panel.origin), axis=1).T) == 1:
            said.append(
                f"at the start the rates give {start[0, 0]:.2f} births for each woman and a life "
                f"expectancy of {start[0, 1]:.0f} years"
            )
        if not (tables.fertility and tables.survival):
            said.append("rates are held after their last year, and follow standard age patterns")
        undated = [t.label for t in tables.given if np.isnan([t.year, t.origin]).all()]
        undated += [self.source(name) for name in self.options if not tables.of(name)]
        if undated and panel.kind == "forecast":
            said.append(f"{', '.join(undated)}: taken as known at every origin")
            return Note("undated_rates", "warning", "; ".join(said))
        return Note("assumptions", "info", "; ".join(said))

    @property
    def _patterns(self) -> Patterns:
        return Patterns.known_at(self.panel.origin)

    def _in_year(self, date: float) -> Floats:
        """A year's figures lead up to that year's population."""
        return self.yearly[..., min(int(date) - self.first_year, self.yearly.shape[2] - 1)]


def _check(name: str, course: Course, panel: Panel) -> None:
    if course.years[0] > panel.origin + _schedules.MOST_YEARS_HELD_BACK:
        raise SkipSeries(
            f"{name} starts in {int(course.years[0])}; add a figure for {int(panel.origin)}"
        )
    if name == "net_migration" and len(panel) > 1 and any(course.values):
        raise SkipSeries(
            f"net_migration counts migrants, but not for which of the {len(panel):,} places; "
            "give it by series in --rates (rates:)"
        )
