"""Turn forecasts at a few horizons into smooth paths and intervals for any date."""

from __future__ import annotations

import numpy as np

from .arrays import Floats
from .learning import LEVELS, Outlook

DAMPING_HALF_LIFE = 25.0
"""Beyond the last horizon learnt, growth halves in this many years."""
WIDEST = 100 * np.log(1000)
"""No limit is more than a thousand times the forecast."""
TURNOVER = 0.03
"""Births, deaths and moves a year for each person, at the least. It sets the narrowest interval."""
NORMAL_QUANTILES = {80: 1.2816, 95: 1.96}


def trace(
    outlook: Outlook, last: Floats, ahead: Floats
) -> tuple[Floats, dict[int, tuple[Floats, Floats]]]:
    """Return the population and its limits, `ahead` years after each series stood at `last`."""
    ahead = np.maximum(ahead, 0)
    factor = np.exp(_change(outlook, ahead) / 100)
    forecast = last[:, None] * factor
    # An empty place is forecast to stay empty, but its upper limit allows for arrivals.
    people = np.where(last > 0, last, 1)[:, None]
    chance = 100 * np.sqrt(TURNOVER * ahead / np.maximum(people, 1))
    intervals = {}
    for level, margins in zip(LEVELS, outlook.margins, strict=True):
        learnt = _margin(outlook.horizons, margins, ahead)
        margin = np.minimum(np.maximum(learnt, NORMAL_QUANTILES[level] * chance), WIDEST) / 100
        intervals[level] = (
            forecast * np.exp(-margin),
            forecast + people * factor * np.expm1(margin),
        )
    return forecast, intervals


def _change(outlook: Outlook, ahead: Floats) -> Floats:
    """Follow a cubic through the horizons learnt, then let its final growth fade."""
    from scipy.interpolate import PchipInterpolator

    knots = np.append(0, outlook.horizons)
    curve = PchipInterpolator(knots, np.pad(outlook.change, ((0, 0), (1, 0))), axis=1)
    within = np.minimum(ahead, knots[-1])
    piece = np.clip(np.searchsorted(knots, within) - 1, 0, len(knots) - 2)
    # The interpolator would evaluate every series at every other series' dates too.
    cubic, square, slope, start = curve.c[:, piece, np.arange(len(ahead))[:, None]]
    offset = within - knots[piece]
    change = start + offset * (slope + offset * (square + offset * cubic))
    lifetime = DAMPING_HALF_LIFE / np.log(2)
    final_growth = curve(knots[-1], nu=1)[:, None]
    return np.asarray(change - final_growth * lifetime * np.expm1((within - ahead) / lifetime))


def _margin(horizons: Floats, margins: Floats, ahead: Floats) -> Floats:
    """Join the margins by powers of the horizon: never below its root, and 1 beyond the last."""
    root = np.sqrt(horizons)
    margins = np.maximum.accumulate(np.maximum(margins, 1e-9) / root, axis=1) * root
    powers = np.diff(np.log(margins)) / np.diff(np.log(horizons))
    powers = np.pad(powers, ((0, 0), (1, 1)), constant_values=((0, 0), (0.5, 1)))
    piece = np.searchsorted(horizons, ahead)
    anchor = np.maximum(piece - 1, 0)
    power = np.take_along_axis(powers, piece, axis=1)
    return np.asarray(
        np.take_along_axis(margins, anchor, axis=1) * (ahead / horizons[anchor]) ** power
    )
