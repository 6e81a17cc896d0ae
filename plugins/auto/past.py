"""Put series of any spacing on one grid: whole years counted back from the last observation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from popbench import Panel

from .arrays import Floats, Ints

SPANS = (1, 2, 5, 10, 20)
"""The numbers of years over which past growth is measured."""
MEMORY = 100
"""Years of history that are learnt from."""
STEPS = np.array([1, 2, 5, 10])
STEP_LIMITS = (1.5, 3.5, 7.5)
STALEST_FLOW = 2.5
"""Years for which the last known births, deaths or migration stand in for missing ones."""


class View(NamedTuple):
    """How much of a series' past is known. Series with the same view share their regressions."""

    step: int
    """Years between observations, rounded to 1, 2, 5 or 10."""
    reach: int
    """Years of history, rounded to one of `SPANS`; 0 if there is no growth to measure."""
    flows: bool
    """Whether births and deaths are known."""


@dataclass(frozen=True)
class Past:
    """One row for each series; column j is j years before its last observation."""

    log: Floats
    """100 ln(population), so that differences are in percent. NaN before the series starts."""
    step: Ints
    """The spacing of the observations that lead up to here; 0 where none falls in this year."""
    natural: Floats
    """Births less deaths, in percent a year."""
    mortality: Floats
    migration: Floats
    views: list[View]

    @classmethod
    def of(cls, panel: Panel) -> Past:
        longest = np.max(panel.last_year - panel.first_year) if len(panel) else 0
        lags = np.arange(int(np.clip(np.ceil(longest), 1, MEMORY)) + 1.0)
        log = np.full((len(panel), len(lags)), np.nan)
        step = np.zeros(log.shape, dtype=np.int64)
        flows = np.full((3, *log.shape), np.nan)
        observed_flows = _flows(panel)
        has_flows = np.isfinite(observed_flows[0]).any(axis=1)
        views = []
        for row, (year, population) in enumerate(zip(panel.year, panel.population, strict=True)):
            # A zero has no growth rate, and often stands for "not counted".
            counted = np.flatnonzero(population > 0)[::-1]
            if len(counted) < 2 or population[-1] <= 0:
                log[row, 0] = 100 * np.log(max(population[-1], 1))
                views.append(View(1, 0, False))
                continue
            ago = year[-1] - year[counted]
            within = lags[: max(1, round(ago[-1])) + 1]
            log[row, : len(within)] = _interpolate(within, ago, 100 * np.log(population[counted]))
            step[row] = _steps(ago, len(lags))
            if has_flows[row]:
                for grid, observed in zip(flows, observed_flows, strict=True):
                    grid[row] = _latest(lags, ago, observed[row, counted])
            known = bool(np.isfinite(flows[0, row, 0]))
            views.append(View(int(step[row, 0]), _reach(ago, step[row, 0]), known))
        return cls(log, step, flows[0], flows[1], flows[2], views)

    def examples(self, view: View, horizon: int) -> tuple[Ints, Ints]:
        """Return the row and column of each past date that can stand for a forecast's origin."""
        least = min(view.reach, max(5, view.step))
        coarsest = view.step if view.reach else STEPS[-1]
        usable = (self.step > 0) & (self.step <= coarsest)
        usable[:, :horizon] = False
        usable &= np.isfinite(self.log).sum(axis=1)[:, None] > np.arange(usable.shape[1]) + least
        rows, columns = np.nonzero(usable)
        return rows, columns


def _interpolate(lags: Floats, ago: Floats, log: Floats) -> Floats:
    """Join the observations with straight lines, and extend the overall trend to a whole year."""
    trend = (log[-1] - log[0]) / ago[-1]
    return np.asarray(np.interp(lags, ago, log) + trend * np.maximum(lags - ago[-1], 0))


def _steps(ago: Floats, width: int) -> Ints:
    """Classify the spacing behind each observation: its own gap, or the decade's if wider."""
    start = ago[:-1]
    behind = np.searchsorted(ago, start + 10.5) - np.arange(1, len(ago))
    usual = np.minimum(ago[-1] - start, 10) / np.maximum(behind, 1)
    classes = STEPS[np.searchsorted(STEP_LIMITS, np.maximum(np.diff(ago), usual))]
    columns, latest = np.unique(np.rint(start).astype(int), return_index=True)
    steps = np.zeros(width, dtype=np.int64)
    steps[columns[columns < width]] = classes[latest[columns < width]]
    return steps


def _reach(ago: Floats, step: int) -> int:
    # One long gap between two censuses holds one growth rate, however many years it covers.
    gaps = int((ago[:-1] < 0.9 * SPANS[-1]).sum())
    years = ago[-1] if gaps > 1 else step
    return max(span for span in SPANS if span <= max(step, years / 0.89))


def _latest(lags: Floats, ago: Floats, values: Floats) -> Floats:
    """Return the last value known at each lag, unless it is stale."""
    known = np.isfinite(values)
    ago, values = np.append(ago[known], np.inf), np.append(values[known], np.nan)
    latest = np.searchsorted(ago, lags - 0.5)
    return np.where(ago[latest] - lags <= STALEST_FLOW, values[latest], np.nan)


def _flows(panel: Panel) -> Floats:
    """Return natural increase, deaths and net migration in percent, from counts or from rates."""
    missing = np.full(panel.population.shape, np.nan)
    people = np.where(panel.population > 0, panel.population, np.nan)

    def per_thousand(name: str) -> Floats:
        return panel.columns.get(name, missing)

    def percent(count: str, rate: Floats) -> Floats:
        share = 100 * panel.columns.get(count, missing) / people
        return np.where(np.isfinite(share), share, rate / 10)

    births = percent("births", per_thousand("birth_rate"))
    deaths = percent("deaths", per_thousand("death_rate"))
    moves = per_thousand("immigration_rate") - per_thousand("emigration_rate")
    return np.stack([births - deaths, deaths, percent("net_migration", moves)])
