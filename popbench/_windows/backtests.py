"""The earlier forecasts, all ended by a window's origin, whose errors calibrate its intervals."""

from __future__ import annotations

import math

import numpy as np

from popbench._windows.dates import Period
from popbench._windows.kinds import forecast_window
from popbench._windows.window import Window

_MOST_SERIES = 400
_ORIGINS_FOR_FEW_SERIES, _ORIGINS_FOR_MANY_SERIES = 16, 8
_LEAST_YEARS_BACK = 30


def backtests_of(window: Window) -> list[Window]:
    """Cut them from `window.past` alone, so that nothing later can shape an interval."""
    past, present = window.past, np.unique(window.past.series_index)
    stride = math.ceil(len(present) / _MOST_SERIES)
    windows, horizon = [], max(window.horizon, past.usual_gap)
    for turn, year in enumerate(_origins(window, len(present))):
        # Shocks are common to many places, so many origins teach more than many series.
        scored = past.where(np.isin(past.series_index, present[turn % stride :: stride]))
        origin, seed = Period.of(year), window.panel.seed
        windows.append(forecast_window(past, scored, origin, horizon, window.history, seed))
    return [window for window in windows if len(window.row)]


def _origins(window: Window, series: int) -> list[int]:
    years = np.unique(np.floor(window.past.time).astype(int))
    first, last = years[0], years[-1]
    # A model with far less history than it has now would make errors that are not typical.
    least_history = min((last - first) / 3, math.inf if window.history is None else window.history)
    earliest = max(first + least_history, last - max(2 * window.horizon, _LEAST_YEARS_BACK))
    usable = years[(years >= earliest) & (years < last)]
    if len(usable) < 4:
        usable = years[1:-1][-4:] if len(years) > 2 else years[:-1]
    most = _ORIGINS_FOR_FEW_SERIES if series < 10 else _ORIGINS_FOR_MANY_SERIES
    step = math.ceil(len(usable) / most) or 1
    # Counted from the first year, so that neighbouring windows share their back-tests.
    return [int(year) for year in usable[np.searchsorted(years, usable) % step == 0]]
