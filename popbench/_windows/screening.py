"""Prepares what a model learns from, using only the window's past.

Seasons, stray values and age heaps are taken out, and wide age bands are split.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._core.notes import Note, info, warning
from popbench._windows.age_patterns import Split, split_bands
from popbench._windows.heaping import smoothed
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel
from popbench._windows.seasons import find_seasons
from popbench._windows.strays import find_strays
from popbench._windows.window import Window

_Table = TypeVar("_Table", Observed, Panel)
_MOST_NAMED = 3


@dataclass(frozen=True)
class Screening:
    """Rows are those of the window's panel."""

    adjusted: Window | None = None
    """The window that models are given, if it is not the original."""
    past_season: Floats | None = None
    """The factor that puts the season back into fitted values, shaped like the panel."""
    doubted: dict[int, float] = field(default_factory=dict)
    """The rows whose last value may be stray, each with the value that was to be expected."""
    notes: list[tuple[Ints, Note]] = field(default_factory=list)
    split: Split | None = None
    """How well a pattern fitted the table's wide bands, if it has any."""


_SCREENED: WeakKeyDictionary[Window, Screening] = WeakKeyDictionary()


def screen(window: Window) -> Screening:
    """Screen a window once. A fit or an intercensal estimate keeps every value as it is."""
    if window not in _SCREENED:
        if window.panel.looks_ahead:
            by_age = _screen_ages(window.as_read_then or window)
            found = _screen(by_age.adjusted or window.as_read_then or window)
            seen = found.adjusted or by_age.adjusted or window.as_read_then
            notes = [*by_age.notes, *found.notes]
            found = replace(found, adjusted=seen, notes=notes, split=by_age.split)
        else:
            found = Screening(split=split_bands(window.past, window.origin.end))
        _SCREENED[window] = found
    return _SCREENED[window]


def screened(window: Window) -> Window:
    return screen(window).adjusted or window


def _screen_ages(window: Window) -> Screening:
    past, panel = window.past, window.panel
    notes: dict[Note, Ints] = {}
    cleaned, split = _cleaned(past, window, notes)
    if cleaned is not past:
        past, panel = cleaned, replace(panel, cohorts=_in_panel(cleaned, window), ages=cleaned.ages)
    if detail := past.detail:
        detailed = replace(past, cohorts=detail.cohorts, sexes=detail.sexes, ages=detail.ages)
        cleaned, wide = _cleaned(detailed, window, notes)
        if cleaned is not detailed and cleaned.cohorts is not None:
            detail = replace(
                detail, cohorts=cleaned.cohorts, ages=cleaned.ages, from_wide_bands=bool(wide)
            )
            past = replace(past, detail=detail)
            panel = replace(panel, detail=replace(detail, cohorts=_in_panel(cleaned, window)))
    adjusted = None if past is window.past else replace(window, past=past, panel=panel)
    return Screening(adjusted, notes=[(rows, note) for note, rows in notes.items()], split=split)


def _cleaned(
    table: Observed, window: Window, notes: dict[Note, Ints]
) -> tuple[Observed, Split | None]:
    """Smooth the table's heaps and split its wide bands, and add to `notes` what was done."""
    if table.cohorts is None:
        return table, None
    cohorts, heaped = smoothed(table)
    if heaped.any():
        table = replace(table, cohorts=cohorts)
        rows = np.flatnonzero(np.isin(window.series_index, table.series_index[heaped]))
        text = (
            "Ages are heaped on round numbers, and were smoothed before projecting: added up to "
            "five or ten years, and graduated by a monotone cubic spline. If the peaks are real, "
            "give --strays keep (strays:)."
        )
        notes[info("ages_smoothed", text, window.panel.series[rows])] = rows
    if split := split_bands(table, window.origin.end):
        text = (
            "The wide age bands were split into five-year groups before projecting, by the age "
            f"pattern of {split.country or 'the countries'} in world_by_age, whose bands are most "
            "like the table's. The range of any part of a band allows for that."
        )
        table, notes[info("bands_split", text)] = split.table, np.arange(len(window.panel))
    return table, split


def _cells(window: Window) -> Ints:
    """The panel holds the last observations of each series, padded on the left."""
    ends = np.searchsorted(window.past.series_index, window.series_index, side="right")
    return np.asarray(np.maximum(ends[:, None] + np.arange(-window.panel.year.shape[1], 0), 0))


def _in_panel(past: Observed, window: Window) -> Floats:
    assert past.cohorts is not None
    seen = np.isfinite(window.panel.year)[..., None, None]
    return np.where(seen, past.cohorts[_cells(window)], np.nan)


def _screen(window: Window) -> Screening:
    past, panel = window.past, window.panel
    rows = np.full(len(past.series), -1)
    rows[window.series_index] = np.arange(len(panel))
    ends = np.searchsorted(past.series_index, np.arange(len(past.series) + 1))
    notes: list[tuple[Ints, Note]] = []

    seasons = {s: season for s, season in find_seasons(past).items() if rows[s] >= 0}
    seasonal = np.ones(len(past))
    ahead = np.ones(window.years.shape) if seasons else None
    for series, season in seasons.items():
        own = np.s_[ends[series] : ends[series + 1]]
        seasonal[own] = season.factor(past.time[own])
        assert ahead is not None
        ahead[rows[series]] = season.factor(window.years[rows[series]])
        note = (
            f"The figures{_of(past, series)} have a season, {season}, which was taken out "
            "before fitting and put back in the forecast."
        )
        notes.append((rows[[series]], info("season", note, past.series[[series]])))

    level = _divided(past, seasonal) if seasons else past
    strays = find_strays(level)
    series_of = past.series_index[strays.index]
    seen = past.time[strays.index] >= panel.first_year[rows[series_of]]
    seen &= rows[series_of] >= 0
    # A last value may be the start of a new level, so the forecast must start from it.
    last = strays.index == ends[series_of + 1] - 1
    doubted = {}
    for index, expected in zip(
        strays.index[seen & last], strays.expected[seen & last], strict=True
    ):
        row = int(rows[past.series_index[index]])
        doubted[row] = float(expected)
        note = (
            f"The last figure{_named(past, np.array([index]))} is far from the "
            f"{expected * seasonal[index]:,.0f} that was to be expected. It is taken as real, and "
            "the range takes in the old level too."
        )
        notes.append((np.array([row]), warning("odd_last_value", note, panel.series[[row]])))
    replaced = strays.index[seen & ~last]
    for own_strays in np.split(replaced, np.flatnonzero(np.diff(past.series_index[replaced])) + 1):
        if len(own_strays):
            note = (
                f"The figure{_named(past, own_strays)} is taken for a slip, and replaced from the "
                "neighbouring dates. If it is real, give --strays keep (strays:)."
            )
            row = int(rows[past.series_index[own_strays[0]]])
            notes.append((np.array([row]), warning("slip_replaced", note, panel.series[[row]])))
    if not seasons and last.all():
        return Screening(doubted=doubted, notes=notes)

    divisor = seasonal.copy()
    divisor[strays.index[~last]] *= (level.population[strays.index] / strays.expected)[~last]
    cells = _cells(window)
    past, panel = _divided(past, divisor), _divided(panel, divisor[cells])
    adjusted = replace(window, past=past, panel=panel, season=ahead)
    return Screening(adjusted, seasonal[cells] if seasons else None, doubted, notes)


def _divided(table: _Table, divisor: Floats) -> _Table:
    cohorts = None if table.cohorts is None else table.cohorts / divisor[..., None, None]
    return replace(table, population=table.population / divisor, cohorts=cohorts)


def _named(data: Observed, index: Ints) -> str:
    values = [
        f"{data.date[i] or int(data.time[i])} ({data.population[i]:,.0f})"
        for i in index[:_MOST_NAMED]
    ]
    more = f" and {len(index) - _MOST_NAMED} more" if len(index) > _MOST_NAMED else ""
    return f"{_of(data, data.series_index[index[0]])} for {', '.join(values)}{more}"


def _of(data: Observed, series: int) -> str:
    return f" of {data.name[series]}" if len(data.series) > 1 else ""
