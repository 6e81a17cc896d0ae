"""Put series of any spacing on one grid: whole years counted back from the last observation."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from popbench import Panel

from .._lines import Bools, Floats, Ints
from .shocks import UNSETTLED, Shocks

SPANS = (1, 2, 5, 10, 20)
"""The numbers of years over which past growth is measured."""
MEMORY = 100
"""Years of history that are learnt from."""
STEPS = np.array([1, 2, 5, 10])
STEP_LIMITS = (1.5, 3.5, 7.5)
STALEST_FLOW = 2.5
"""Years for which the last known births, deaths or migration stand in for missing ones."""
ENOUGH_FLOWS = 8
"""Series that must have births and deaths for them to be used."""
FLOW_YEARS = 20
"""Years of them that it takes to learn their effect. Fewer hold one rise or fall of births."""
SHORTEST_TEST = 5
"""Years ahead that the past must be able to test, for anything to be learnt from it."""


class View(NamedTuple):
    """How much of a series' past is known. Series with the same view share their regressions."""

    step: int
    """Years between observations, rounded to 1, 2, 5 or 10."""
    reach: int
    """Years of history, rounded to one of `SPANS`; 0 if there is no growth to measure."""
    flows: bool
    """Whether births and deaths are known, and their effect can be learnt."""


@dataclass(frozen=True)
class Past:
    """One row for each series; column j is j years before its last observation."""

    log: Floats
    """100 ln(population), so that differences are in percent. NaN before the series starts.

    Shocks are taken out, by moving everything before them to the level that they led to.
    """
    years: Ints
    """The last column of `log` that each series fills."""
    step: Ints
    """The spacing of the observations that lead up to here; 0 where none falls in this year."""
    natural: Floats
    """Births less deaths, in percent a year."""
    mortality: Floats
    migration: Floats
    views: list[View]
    shocked: Bools
    rebound: Floats
    doubt: Floats
    """With `rebound`, as in `Shocks`."""

    @classmethod
    def of(cls, panel: Panel) -> Past:
        longest = np.max(panel.last_year - panel.first_year) if len(panel) else 0
        lags = np.arange(int(np.clip(np.ceil(longest), 1, MEMORY)) + 1.0)
        log = np.full((len(panel), len(lags)), np.nan)
        step = np.zeros(log.shape, dtype=np.int64)
        flows = np.full((3, *log.shape), np.nan)
        observed_flows = _flows(panel)
        reach = np.zeros(len(panel), dtype=np.int64)
        rebound, doubt = np.zeros(len(panel)), np.zeros((len(panel), 2))
        shocked = np.zeros(len(panel), dtype=bool)
        # A zero has no growth rate, and often stands for "not counted".
        dates = np.where(panel.population > 0, panel.year, np.nan)
        for rows in _equal_rows(dates):
            counted = np.flatnonzero(np.isfinite(dates[rows[0]]))[::-1]
            if len(counted) < 2 or np.isnan(dates[rows[0], -1]):
                log[rows, 0] = 100 * np.log(np.maximum(panel.last_population[rows], 1))
                doubt[rows] = UNSETTLED
                continue
            ago = dates[rows[0], -1] - dates[rows[0], counted]
            within = lags[: max(1, round(ago[-1])) + 1]
            observed = 100 * np.log(panel.population[rows][:, counted])
            shocks = Shocks.of(observed, ago)
            shocked[rows] = (shocks.course != observed).any(axis=1)
            log[rows, : len(within)] = _interpolate(within, ago, shocks.course)
            rebound[rows], doubt[rows] = shocks.rebound, shocks.doubt
            step[rows] = _steps(ago, len(lags))
            reach[rows] = _reach(ago, step[rows[0], 0])
            for grid, values in zip(flows, observed_flows, strict=True):
                grid[rows] = _latest(lags, ago, values[rows][:, counted])
        flowing = np.isfinite(flows[0])
        with_flows = flowing[:, FLOW_YEARS:].any(axis=1).sum()
        described = np.maximum(step[:, 0], 1), reach, flowing[:, 0] & (with_flows >= ENOUGH_FLOWS)
        views = list(map(View, *(column.tolist() for column in described)))
        years = np.isfinite(log).sum(axis=1) - 1
        return cls(log, years, step, flows[0], flows[1], flows[2], views, shocked, rebound, doubt)

    def observation_before(self, rows: Ints, columns: Ints) -> Ints:
        """Return the column of the latest observation at least this old, or else of the first."""
        return np.minimum(
            self._before[rows, np.minimum(columns, self.years[rows])], self.years[rows]
        )

    def observation_after(self, rows: Ints, column: int) -> Ints:
        """Return the column of the earliest observation that is more recent than this."""
        return np.asarray(((self.step[rows, :column] > 0) * np.arange(column)).max(axis=1))

    @cached_property
    def _before(self) -> Ints:
        width = self.step.shape[1]
        observed = np.where(self.step > 0, np.arange(width), width)
        return np.minimum.accumulate(observed[:, ::-1], axis=1)[:, ::-1]

    def examples(self, view: View, horizon: int) -> Bools:
        """Mark each past date that can stand for a forecast's origin."""
        # A case may have less past than the view, or a short table would hold none.
        least = min(view.reach, max(2, view.step, math.ceil(view.reach / 4)))
        coarsest = view.step if view.reach else STEPS[-1]
        usable = (self.step > 0) & (self.step <= coarsest)
        usable[:, :horizon] = False
        usable &= self.years[:, None] >= np.arange(usable.shape[1]) + least
        return usable


def _equal_rows(values: Floats) -> list[list[int]]:
    groups = defaultdict(list)
    for row, cells in enumerate(values):
        groups[cells.tobytes()].append(row)
    return list(groups.values())


def _interpolate(lags: Floats, ago: Floats, log: Floats) -> Floats:
    """Join the observations with straight lines, and extend the overall trend to a whole year."""
    position = np.interp(lags, ago, np.arange(len(ago)))
    later = np.minimum(position.astype(int), len(ago) - 2)
    joined = log[:, later] + (position - later) * (log[:, later + 1] - log[:, later])
    trend = (log[:, -1:] - log[:, :1]) / ago[-1]
    return np.asarray(joined + trend * np.maximum(lags - ago[-1], 0))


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
    ago = np.append(ago, np.inf)
    values = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)
    known = np.where(np.isfinite(values), np.arange(len(ago)), len(ago) - 1)
    known = np.minimum.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    latest = known[:, np.searchsorted(ago, lags - 0.5)]
    fresh = ago[latest] - lags <= STALEST_FLOW
    return np.where(fresh, np.take_along_axis(values, latest, axis=1), np.nan)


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
