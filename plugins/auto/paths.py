"""Turn forecasts at a few horizons into smooth paths and intervals for any date."""

from __future__ import annotations

import numpy as np

from .._lines import Floats
from .outlook import LEVELS, Outlook

DAMPING_HALF_LIFE = 25.0
"""Beyond the last horizon learnt, growth halves in this many years."""
GENERATION = 30.0
"""Up to this horizon errors may compound. After it, they grow at most in proportion to it."""
HIGHEST_POWER = 1.5
"""The most that errors compound beyond the horizons learnt, as a power of the horizon."""
SATURATION = 100.0
"""Once a margin has grown by this much beyond the horizons learnt, it grows half as fast."""
WIDEST = 100 * np.log(1000)
"""No limit is more than a thousand times the forecast."""
TURNOVER = 0.03
"""Births, deaths and moves a year for each person, at the least. It sets the narrowest interval."""
NORMAL_QUANTILES = {80: 1.2816, 95: 1.96}
SETTLING = 2.0
"""Years in which a place gets half of the way to its level after a shock."""
DOUBT_TAKEN_IN = {80: 0.5, 95: 1.0}


def trace(
    outlook: Outlook, last: Floats, ahead: Floats, rebound: Floats, doubt: Floats
) -> tuple[Floats, dict[int, tuple[Floats, Floats]]]:
    """Return the population and its limits, `ahead` years after each series stood at `last`.

    `rebound` and `doubt` are those of `Shocks`.
    """
    ahead = np.maximum(ahead, 0)
    settled = 1 - 0.5 ** (ahead / SETTLING)
    factor = np.exp((_change(outlook, ahead) + rebound[:, None] * settled) / 100)
    forecast = last[:, None] * factor
    # An empty place is forecast to stay empty, but its upper limit allows for arrivals.
    people = np.where(last > 0, last, 1)[:, None]
    chance = 100 * np.sqrt(TURNOVER * ahead / np.maximum(people, 1))
    intervals = {}
    for level, learnt in zip(LEVELS, _margins(outlook, ahead), strict=True):
        margin = np.maximum(learnt, NORMAL_QUANTILES[level] * chance)
        unsettled = DOUBT_TAKEN_IN[level] * doubt.T[..., None] * settled
        below, above = np.minimum(np.sqrt(margin**2 + unsettled**2), WIDEST) / 100
        intervals[level] = (forecast * np.exp(-below), forecast + people * factor * np.expm1(above))
    return forecast, intervals


def _change(outlook: Outlook, ahead: Floats) -> Floats:
    """Follow a cubic through the horizons learnt, then let its final growth fade."""
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

    knots = np.append(0, outlook.horizons)
    passing = np.pad(outlook.change, ((0, 0), (1, 0)))
    growth = PchipInterpolator(knots, passing, axis=1)(knots, nu=1)
    # The cubic's own final slope would magnify any disagreement between the last two horizons.
    last_stretch = (passing[:, -1] - passing[:, -2]) / (knots[-1] - knots[-2])
    # While growth fades, it ends at about 0.9 of its mean so far.
    growth[:, -1] = (last_stretch + 0.9 * passing[:, -1] / knots[-1]) / 2
    curve = CubicHermiteSpline(knots, passing, growth, axis=1)
    within = np.minimum(ahead, knots[-1])
    piece = np.clip(np.searchsorted(knots, within) - 1, 0, len(knots) - 2)
    # The interpolator would evaluate every series at every other series' dates too.
    cubic, square, slope, start = curve.c[:, piece, np.arange(len(ahead))[:, None]]
    offset = within - knots[piece]
    change = start + offset * (slope + offset * (square + offset * cubic))
    return np.asarray(change + growth[:, -1:] * faded(ahead - within))


def faded(years: Floats) -> Floats:
    """Return the years of full growth that a fading growth amounts to in this many."""
    lifetime = DAMPING_HALF_LIFE / np.log(2)
    return np.asarray(-lifetime * np.expm1(-years / lifetime))


def _margins(outlook: Outlook, ahead: Floats) -> Floats:
    """Join the margins by powers of the horizon, none of which is below the square root."""
    root = np.sqrt(outlook.horizons)
    margins = np.maximum.accumulate(np.maximum(outlook.margins, 1e-9) / root, axis=-1) * root
    learnt = np.diff(np.log(margins)) / np.diff(np.log(outlook.horizons))
    last = margins[..., -1:]
    # Every level goes on as the narrowest does, which keeps them nested.
    onward = np.clip(learnt[0, :, -1:], outlook.least_power, HIGHEST_POWER)
    onward = np.broadcast_to(onward, last.shape)
    margins = np.dstack([margins, last * (GENERATION / outlook.horizons[-1]) ** onward])
    horizons = np.append(outlook.horizons, GENERATION)
    powers = np.dstack([np.full(last.shape, 0.5), learnt, onward, np.minimum(onward, 1)])
    series = np.arange(len(ahead))[:, None]
    piece = np.searchsorted(horizons, ahead)
    anchor = np.maximum(piece - 1, 0)
    margin = margins[:, series, anchor] * (ahead / horizons[anchor]) ** powers[:, series, piece]
    # A wide margin comes from shocks, which do not go on adding up as a wrong trend does.
    further = np.maximum(margin - last, 0)
    return np.asarray(margin - further + SATURATION * np.log1p(further / SATURATION))
