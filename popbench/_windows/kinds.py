"""Cuts a table into the windows of each kind of task. A task that cannot be cut is refused."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popbench._core.arrays import Bools
from popbench._core.errors import InputError, listing
from popbench._windows.dates import SAME_DATE, Period
from popbench._windows.observed import Observed
from popbench._windows.window import Targets, Window, coincide

MOST_HORIZON = 500
MOST_SERIES_DRAWN = 25
"""Larger tasks keep no curves over the training years, which would dwarf their forecasts."""

When = int | dt.date


class TaskFault(InputError):
    """A task asks for something that its data do not have. `key` is the key at fault."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def within_training_years(data: Observed, train: tuple[When, When]) -> Observed:
    known = data.until(Period.of(train[1]).end).between(Period.of(train[0]).start, np.inf)
    if not len(known):
        raise TaskFault(
            "train",
            f"there is no observation from {train[0]} to {train[1]}. "
            f"Choose years within the data, which run from {data.years}.",
        )
    return known


def _sample(truth: Observed, most: int) -> Bools:
    """Mark at most this many of `truth.series`, spread evenly through the table."""
    present, chosen = truth.series_index[truth.first_rows], np.zeros(len(truth.series), dtype=bool)
    spread = np.linspace(0, len(present) - 1, min(most, len(present)))
    chosen[present[spread.round().astype(int)]] = True
    return chosen


def sampled(truth: Observed, most: int | None) -> Observed:
    if most is None or len(truth.series) <= most:
        return truth
    return truth.where(_sample(truth, most)[truth.series_index])


def forecast_window(
    data: Observed,
    truth: Observed,
    origin: Period,
    horizon: int,
    history: int | None,
    seed: int,
) -> Window:
    truth = truth.counted
    ahead = (truth.time > origin.end) & (truth.time <= origin.shifted(horizon).end)
    targets = Targets.observed(truth.where(ahead))
    return Window.cut(
        data, targets, origin, kind="forecast", seed=seed, history=history, horizon=horizon
    )


def forecast_windows(
    data: Observed,
    truth: Observed,
    origins: Sequence[When],
    *,
    horizon: int | None,
    test: tuple[When, When] | None,
    history: int | None,
    seed: int,
    sample: int | None = None,
) -> list[Window]:
    """Score either `horizon` years after each origin, or the `test` years."""
    scored, windows = truth, []
    chosen = _sample(truth, sample) if sample else None
    if test:
        scored = truth.between(Period.of(test[0]).start, Period.of(test[1]).end)
    for origin in sorted(map(Period.of, origins), key=lambda period: period.end):
        last = Period.of(test[1]).year if test else origin.year + (horizon or 0)
        reach = last - origin.year
        # A test that ends with a year must take in all of it, even from an origin that is a day.
        window = forecast_window(data, scored, origin, reach + bool(test), history, seed)
        if chosen is not None:
            window = window.sampled(chosen)
        if not len(window.panel):
            within = "" if history is None else f" within a history of {history} years"
            raise TaskFault(
                "origins",
                f"there is no observation up to the origin {origin.year}{within}. "
                f"Choose an origin within the data, which run from {data.years}.",
            )
        if not len(window.row):
            raise TaskFault(
                "test" if test else "origins",
                f"there is nothing to score from {test[0] if test else origin.year + 1} to {last}, "
                f"after the origin {origin.year}: the actual values run from {truth.years}. "
                "Choose other years, or use a task of kind projection.",
            )
        windows.append(replace(window, horizon=max(reach, 1)))
    return windows


def without_repeats(windows: Sequence[Window]) -> list[Window]:
    """Ask for no value twice from the same past, as origins between two censuses would."""
    last_seen, asked_until = np.full((2, len(windows[0].past.series)), -np.inf)
    kept = []
    for window in windows:
        news = window.panel.last_year > last_seen[window.series_index]
        last_seen[window.series_index] = window.panel.last_year
        asked_until[window.series_index[news]] = -np.inf
        targets = window.targets
        new = targets.time > asked_until[targets.series_index]
        np.maximum.at(asked_until, targets.series_index, targets.time)
        if new.any():
            kept.append(window if new.all() else window.asking(targets.where(new)))
    return kept


def listed_censuses(data: Observed, censuses: Sequence[When]) -> Bools:
    listed = np.zeros(len(data), dtype=bool)
    for when in censuses:
        census = Period.of(when)
        counted = census.holds(data.time)
        if not counted.any():
            dates = np.where(data.date == "", data.time.astype(int).astype(str), data.date)
            nearby = dict.fromkeys(dates[np.argsort(np.abs(data.time - census.start))])
            raise TaskFault(
                "censuses",
                f"there is no observation in {when}. Choose a date that the data have; "
                f"the nearest are {listing(list(nearby)[:4])}.",
            )
        listed |= counted
    return listed


def alternate_censuses(data: Observed) -> Bools:
    """Mark every other observation of each series, and its last."""
    position = np.arange(len(data)) - np.searchsorted(data.series_index, data.series_index)
    kept: Bools = position % 2 == 0
    kept[data.last_rows] = True
    return kept


def intercensal_window(
    censuses: Observed, truth: Observed, origin: Period, day: str | None, seed: int
) -> Window:
    """Ask for the unseen observations between a series' censuses, or else for every year."""
    first = np.full(len(censuses.series), np.inf)
    last = np.full(len(censuses.series), -np.inf)
    np.minimum.at(first, censuses.series_index, censuses.time + SAME_DATE)
    np.maximum.at(last, censuses.series_index, censuses.time - SAME_DATE)
    inside = truth.where(
        (truth.time > first[truth.series_index]) & (truth.time < last[truth.series_index])
    )
    scored = inside.where(~_among(inside, censuses)).counted
    estimates = Targets.between_censuses(censuses, day)
    estimates = estimates.where(~_among(estimates, censuses))
    unscored = ~np.isin(estimates.series_index, scored.series_index)
    drawn = (first < last).sum() <= MOST_SERIES_DRAWN
    wanted = ~_among(estimates, scored) & (unscored | drawn)
    targets = Targets.observed(scored).joined(replace(estimates, reported=unscored).where(wanted))
    if not len(targets.time):
        raise TaskFault(
            "censuses", "no series has two of these censuses with a year between. Choose others."
        )
    return Window.cut(censuses, targets, origin, kind="intercensal", seed=seed)


def estimates_window(censuses: Observed, day: str | None, seed: int) -> Window:
    """Ask for every year from each series' first census to its last, census years included."""
    targets = Targets.between_censuses(censuses, day)
    if _among(targets, censuses).all():
        raise TaskFault(
            "censuses",
            "no series has a year to estimate between two of its dates. Give a table of at least "
            "two censuses, without the years between them.",
        )
    origin = Period.of(int(censuses.time.max()))
    return Window.cut(censuses, targets, origin, kind="intercensal", seed=seed)


def fit_window(data: Observed, origin: Period, history: int | None, seed: int) -> Window:
    if history is not None:
        data = data.between(origin.shifted(-history).start, origin.end)
    if not len(data):
        raise TaskFault("history", "this history holds no observation. Lengthen it.")
    return Window.cut(data, Targets.observed(data.counted), origin, kind="fit", seed=seed)


def check_last_year(data: Observed, to: int) -> None:
    latest = int(data.time.max())
    if to <= latest:
        raise TaskFault(
            "to", f"the data run to {latest}, so {to} is not in the future. Choose a later year."
        )
    if to - latest > MOST_HORIZON:
        raise TaskFault(
            "to",
            f"{to} is more than {MOST_HORIZON} years after the data, which is the limit. "
            f"Choose a year up to {latest + MOST_HORIZON}.",
        )


def projection_windows(
    data: Observed,
    to: int,
    *,
    ended: Bools,
    beyond: Sequence[int],
    day: str | None,
    history: int | None,
    seed: int,
) -> list[Window]:
    """Each series is projected from its own last year, with what was known by then.

    Series that have `ended` are learnt from, but not projected. The years `beyond` are predicted
    for the sake of a control total, and not reported.
    """
    last = data.last_rows[~ended[data.series_index[data.last_rows]]]
    series_index, last_year = data.series_index[last], np.floor(data.time[last]).astype(int)
    windows = []
    for year in map(int, np.unique(last_year)):
        ending = series_index[last_year == year]
        one = np.ones_like(ending)
        targets = Targets.yearly(ending, one * (year + 1), one * to, day)
        for later in beyond:
            extra = Targets.yearly(ending, one * later, one * later, day)
            targets = targets.joined(replace(extra, reported=~extra.reported))
        windows.append(
            Window.cut(
                data,
                targets,
                Period.of(year),
                kind="projection",
                seed=seed,
                history=history,
                horizon=to - year,
            )
        )
    return windows


def _among(ours: Observed | Targets, theirs: Observed) -> Bools:
    return coincide(ours.series_index, ours.time, theirs.series_index, theirs.time) >= 0
