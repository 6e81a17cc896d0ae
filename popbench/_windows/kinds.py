"""Cuts a table into the windows of each kind of task. A task that cannot be cut is refused."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench._core.errors import InputError, listing
from popbench._experiment.schema import MOST_HORIZON, Task
from popbench._windows.dates import SAME_DATE, Period
from popbench._windows.observed import Observed
from popbench._windows.window import Targets, Window, coincide

MOST_SERIES_DRAWN = 25
"""Larger tasks keep no curves over the training years, which would dwarf their forecasts."""


class TaskFault(InputError):
    """A task asks for years that its data do not have."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def windows_of(task: Task, data: Observed, truth: Observed, seed: int) -> list[Window]:
    if len(data) == len(data.series) and (truth is data or task.kind != "forecast"):
        raise TaskFault(
            "data",
            "the data have only one date for each series, so there is no change to learn from "
            "or to score. Give a table with at least two dates.",
        )
    if task.train:
        start, end = Period.of(task.train[0]).start, Period.of(task.train[1]).end
        known = data.between(start, end)
        if not len(known):
            raise TaskFault(
                "train",
                f"there is no observation from {task.train[0]} to {task.train[1]}. "
                f"Choose years within the data, which run from {data.years}.",
            )
        data = known
    if task.kind == "forecast":
        return _forecast(task, data, truth, seed)
    if task.kind == "intercensal":
        return [_intercensal(task, data, truth, seed)]
    return [_fit(task, data, seed)] if task.kind == "fit" else _projection(task, data, seed)


def forecast_window(
    data: Observed, truth: Observed, origin: Period, horizon: int, history: int | None, seed: int
) -> Window:
    ahead = (truth.time > origin.end) & (truth.time <= origin.shifted(horizon).end)
    targets = Targets.observed(truth.where(ahead))
    return Window.cut(
        data, targets, origin, kind="forecast", seed=seed, history=history, horizon=horizon
    )


def _forecast(task: Task, data: Observed, truth: Observed, seed: int) -> list[Window]:
    key = "origins" if task.origins else "train"
    dates = [task.train[1]] if task.train else task.origins or []
    scored, windows = truth, []
    if task.test:
        scored = truth.between(Period.of(task.test[0]).start, Period.of(task.test[1]).end)
    for origin in sorted(map(Period.of, dates), key=lambda period: period.year):
        last = Period.of(task.test[1]).year if task.test else origin.year + (task.horizon or 0)
        reach = last - origin.year
        # A test that ends with a year must take in all of it, even from an origin that is a day.
        window = forecast_window(data, scored, origin, reach + bool(task.test), task.history, seed)
        if not len(window.panel):
            within = "" if task.history is None else f" within a history of {task.history} years"
            raise TaskFault(
                key,
                f"there is no observation up to the origin {origin.year}{within}. "
                f"Choose an origin within the data, which run from {data.years}.",
            )
        if not len(window.row):
            first = task.test[0] if task.test else origin.year + 1
            raise TaskFault(
                "test" if task.test else key,
                f"there is nothing to score from {first} to {last}, after the origin "
                f"{origin.year}: the actual values run from {truth.years}. Choose other years, "
                "or use a task of kind projection.",
            )
        windows.append(replace(window, horizon=max(reach, 1)))
    return windows


def _intercensal(task: Task, data: Observed, truth: Observed, seed: int) -> Window:
    censuses = {written: Period.of(written) for written in task.censuses or []}
    listed = np.zeros(len(data), dtype=bool)
    for written, census in censuses.items():
        counted = census.holds(data.time)
        if not counted.any():
            dates = np.where(data.date == "", data.time.astype(int).astype(str), data.date)
            nearby = dict.fromkeys(dates[np.argsort(np.abs(data.time - census.start))])
            raise TaskFault(
                "censuses",
                f"there is no observation in {written}. Choose a date that the data have; "
                f"the nearest are {listing(list(nearby)[:4])}.",
            )
        listed |= counted
    origin = max(censuses.values(), key=lambda census: census.year)
    window = intercensal_window(data.where(listed), truth, origin, seed)
    if not len(window.row):
        raise TaskFault(
            "censuses", "no series has two of these censuses with a year between. Choose others."
        )
    return window


def intercensal_window(seen: Observed, truth: Observed, origin: Period, seed: int) -> Window:
    """Ask for the unseen observations between a series' censuses, or else for every mid-year."""
    first = np.full(len(seen.series), np.inf)
    last = np.full(len(seen.series), -np.inf)
    np.minimum.at(first, seen.series_index, seen.time + SAME_DATE)
    np.maximum.at(last, seen.series_index, seen.time - SAME_DATE)
    inside = truth.where(
        (truth.time > first[truth.series_index]) & (truth.time < last[truth.series_index])
    )
    scored = inside.where(
        coincide(inside.series_index, inside.time, seen.series_index, seen.time) < 0
    )
    series_index = np.flatnonzero(first < last)
    estimates = Targets.mid_years(
        series_index,
        np.ceil(first[series_index] - 0.5).astype(int),
        np.floor(last[series_index] - 0.5).astype(int),
    )
    unscored = ~np.isin(estimates.series_index, scored.series_index)
    new = coincide(estimates.series_index, estimates.time, scored.series_index, scored.time) < 0
    counted = coincide(estimates.series_index, estimates.time, seen.series_index, seen.time) >= 0
    wanted = new & (unscored | (len(series_index) <= MOST_SERIES_DRAWN))
    estimates = replace(estimates, reported=unscored & ~counted).where(wanted)
    targets = Targets.observed(scored).joined(estimates)
    return Window.cut(seen, targets, origin, kind="intercensal", seed=seed)


def _fit(task: Task, data: Observed, seed: int) -> Window:
    origin = Period.of(task.train[1] if task.train else int(data.time.max()))
    if task.history is not None:
        data = data.between(origin.shifted(-task.history).start, origin.end)
    if not len(data):
        raise TaskFault("history", "this history holds no observation. Lengthen it.")
    return Window.cut(data, Targets.observed(data), origin, kind="fit", seed=seed)


def _projection(task: Task, data: Observed, seed: int) -> list[Window]:
    """Each series is projected from its own last year, with what was known by then."""
    to, latest = Period.of(task.to or 0).year, int(data.time.max())
    if to <= latest:
        raise TaskFault(
            "to", f"the data run to {latest}, so {to} is not in the future. Choose a later year."
        )
    if to - latest > MOST_HORIZON:
        raise TaskFault(
            "to", f"{to} is more than {MOST_HORIZON} years after the data. Choose an earlier year."
        )
    ends = np.r_[np.diff(data.series_index) > 0, True]
    series_index, last_year = data.series_index[ends], np.floor(data.time[ends]).astype(int)
    windows = []
    for year in map(int, np.unique(last_year)):
        ending = series_index[last_year == year]
        targets = Targets.mid_years(
            ending, np.full_like(ending, year + 1), np.full_like(ending, to)
        )
        windows.append(
            Window.cut(
                data,
                targets,
                Period.of(year),
                kind="projection",
                seed=seed,
                history=task.history,
                horizon=to - year,
            )
        )
    return windows
