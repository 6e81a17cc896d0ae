"""What the kinds of task share in cutting their tables, and the notes on what is left out."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence

import numpy as np

from popbench._core.arrays import Bools
from popbench._core.errors import InputError, listing
from popbench._core.notes import Note, info, warning
from popbench._experiment.schema import Task
from popbench._fits.model_factory import ModelFactory
from popbench._windows import kinds
from popbench._windows.dates import SAME_DATE
from popbench._windows.kinds import TaskFault
from popbench._windows.observed import Observed
from popbench._windows.window import Window, coincide


def training_data(task: Task, data: Observed) -> Observed:
    """Return all that a task's models may see at its last origin."""
    if task.train:
        return kinds.within_training_years(data, task.train)
    if task.censuses == "alternate":
        return data.where(kinds.alternate_censuses(data))
    if isinstance(task.censuses, list):
        return data.where(kinds.listed_censuses(data, task.censuses))
    return data


def matched_truth(data: Observed, truth: Observed, notes: list[Note]) -> Observed:
    try:
        actual = truth.aligned_to(data)
    except InputError as error:
        raise TaskFault("truth", str(error)) from error
    if not len(actual):
        raise TaskFault(
            "truth",
            f"the data ({listing(data.series, 3)}) and the truth ({listing(truth.series, 3)}) "
            "have no series in common. Use the same codes or names in both.",
        )
    if actual.cohorts is not None and (actual.sexes, actual.ages) != (data.sexes, data.ages):
        actual = actual.regrouped_as(data)
    codes = set(truth.series)
    if by_name := [i for i in np.unique(actual.series_index) if data.series[i] not in codes]:
        how = f"'{truth.name[0]}'" if len(codes) == 1 else "namesakes with other codes"
        notes.append(
            info(
                "matched_by_name",
                f"Scored against {how} in the truth: {listing(data.name[by_name], 3)}.",
            )
        )
    return actual


def on_published_dates(
    windows: Sequence[Window], published: Sequence[ModelFactory]
) -> tuple[list[Window], list[Note]]:
    """Score every model on the dates that published forecasts have, or else lie between."""
    kept, dropped = [], False
    for window in windows:
        time = window.targets.time
        shared, spanned = np.ones((2, len(time)), dtype=bool)
        for factory in published:
            if len(dates := factory.known_at(window).options["table"].dates):
                shared &= (
                    coincide(np.zeros(len(time), int), time, np.zeros(len(dates), int), dates) >= 0
                )
                spanned &= (time >= dates[0] - SAME_DATE) & (time <= dates[-1] + SAME_DATE)
        scored = shared if shared.any() else spanned
        if scored.any() and not scored.all():
            window, dropped = window.asking(window.targets.where(scored)), True
        kept.append(window)
    if dropped:
        years = np.unique(np.concatenate([window.targets.time for window in kept]).astype(int))
        text = (
            f"Every model is scored only in {listing(years, 8)}, since the forecasts made "
            "elsewhere have no figures of their own for the other years."
        )
        return kept, [warning("published_dates", text)]
    return kept, []


def notes_on_series(task: Task, windows: Sequence[Window], ended: Bools) -> list[Note]:
    data, notes = windows[-1].past, []
    used = np.zeros(len(data.series), dtype=bool)
    for window in windows:
        used[window.series_index[window.asked]] = True
    if task.sample and task.sample < len(data.series):
        notes.append(
            info(
                "sample",
                f"A sample of {used.sum():,} of the {len(data.series):,} series is scored.",
            )
        )
    elif len(left_out := data.name[~used & ~ended]):
        notes.append(
            (warning if task.to or task.censuses == "all" else info)(
                "series_left_out",
                f"Left out, with no year between two censuses: {listing(left_out, 3)}."
                if task.censuses == "all"
                else f"{len(left_out):,} series had no observation to learn from or none to score, "
                f"and {'is' if len(left_out) == 1 else 'are'} left out: {listing(left_out, 3)}.",
            )
        )
    return notes


def note_on_day(task: Task, data: Observed) -> list[Note]:
    """Say that figures are for mid-year, if the table's own are for another day."""
    last = int(data.time.argmax())
    if task.on or not data.date[last] or abs(data.time[last] % 1 - 0.5) <= SAME_DATE:
        return []
    day = dt.date.fromisoformat(data.date[last])
    return [
        info(
            "mid_year",
            f"Each figure is for mid-year (1 July), though the table's latest is dated {day.day} "
            f"{day:%B}. For that day of each year, give --on {day:%m-%d}.",
        )
    ]
