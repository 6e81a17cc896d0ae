"""Widens the range of an area whose past is a share of a larger one's.

It has been given that area's growth, and its own may differ as much as neighbours' growth does.
"""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from popbench._core.arrays import Floats
from popbench._windows.window import Window

_RECENT_YEARS = 10
# An area keeps about this much of its difference from its neighbours, and it fades over decades.
_PERSISTENCE, _FADING_YEARS = 0.6, 35
_LEAST_SPREAD = 0.005


def for_shared_past(
    limits: dict[str, Floats], forecast: Floats, window: Window
) -> dict[str, Floats]:
    past, panel = window.past, window.panel
    if past.shares_from is None or not limits or panel.year.shape[1] < 2:
        return limits
    last_shared = np.full(len(past.series), -np.inf)
    shared = np.isfinite(past.shares_from)
    np.maximum.at(last_shared, past.series_index[shared], past.time[shared])
    # The step from the last share to the first count is the larger area's too.
    counted = np.where(panel.year > last_shared[window.series_index, None], panel.year, np.nan)
    own_years = np.nan_to_num(panel.last_year - np.fmin.reduce(counted, axis=1))
    borrowed = np.isfinite(last_shared[window.series_index]) * (1 - own_years / _RECENT_YEARS).clip(
        0
    )
    with np.errstate(all="ignore"):
        growth = np.log(panel.population[:, -1] / panel.population[:, -2])
        growth = growth / (panel.year[:, -1] - panel.year[:, -2])
        growth = growth[np.isfinite(growth)]
        spread = 1.48 * np.median(np.abs(growth - np.median(growth))) if len(growth) else 0
        years = -_FADING_YEARS * np.expm1((panel.last_year[:, None] - window.years) / _FADING_YEARS)
        error = _PERSISTENCE * max(spread, _LEAST_SPREAD) * borrowed[:, None] * years
        widened = {}
        for name, limit in limits.items():
            z = NormalDist().inv_cdf(0.5 + int(name[3:]) / 200)
            margin = np.hypot(np.log(limit / forecast), z * error)
            moved = forecast * np.exp(-margin if name.startswith("lo") else margin)
            widened[name] = np.where((error > 0) & (forecast > 0), moved, limit)
    return widened
