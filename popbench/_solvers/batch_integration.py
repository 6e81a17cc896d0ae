"""Solves dP/dt = rate(t, P) for many paths at once, each with its own steps.

It serves a batch's search, whose result SciPy then confirms. The method is Shampine's (1982)
fourth-order Rosenbrock formula, which is stable on stiff equations, applied to ln P.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._solvers.integration import INSTANT, LONGEST_TIMED_STEP, Rate

_TOLERANCE = 1e-6
_MOST_STEPS, _STEPS_A_YEAR_IF_TIMED = 120, 4
# A path that moves this far in ln P is taken to be blowing up or dying out.
_FARTHEST = 15.0
# A path that relaxes this many times over its span is left to SciPy. Its steps here would be
# erratic, and a search could take the noise in its slopes for convergence.
_STIFFEST = 1000.0
# A point, and small steps from it: up and down in ln P, and on in time.
_LOG_STEPS = np.array([0.0, 1e-5, -1e-5, 0.0])
_TIME_STEPS = np.array([0.0, 0.0, 0.0, 1e-4])


def integrate_rows(
    rate_of: Callable[[Ints], Rate], p0: Floats, t: Floats, *, timed: bool
) -> Floats:
    """Return a path for each row of `t`, or NaN. `rate_of` gives the rate of some of the rows.

    A `timed` rate, which may depend on the time, is solved one half-year after another. It is
    asked only about times inside the half-year, so a jump from one to the next costs nothing.
    """
    end = t.max(axis=1, keepdims=True)
    rows = np.arange(len(t))
    time, log, h = np.zeros_like(end), np.log(p0) + 0 * end, end / 8
    rate, last, start = rate_of(rows), end, log
    arrived = np.zeros(len(t), dtype=bool)
    nodes = []
    for taken in count(1):
        within, stop = _half_year(rate, time, last) if timed else (rate, last)
        near = _growth(within, time + _TIME_STEPS, log + _LOG_STEPS)
        pull = (near[:, 2] - near[:, 1]) / (2 * _LOG_STEPS[1])
        nodes.append((rows, time[:, 0], log[:, 0], near[:, 0], pull))
        sound = (np.abs(log - start) < _FARTHEST) & (h > 1e-9 * last) & np.isfinite(near[:, :1])
        sound &= pull[:, None] * last < _STIFFEST
        sound &= taken < _MOST_STEPS + timed * _STEPS_A_YEAR_IF_TIMED * last
        going = (sound & (time < last))[:, 0]
        if not (going.all() and len(rows)):
            arrived[rows] = (time >= last)[:, 0]
            rows, time, log, h, near, last, start = (
                array[going] for array in (rows, time, log, h, near, last, start)
            )
            if not len(rows):
                break
            rate = rate_of(rows)
            within, stop = _half_year(rate, time, last) if timed else (rate, last)
        step = np.minimum(h, stop - time)
        rise, error = _rosenbrock(within, time, log, near, step)
        accepted = error <= _TOLERANCE
        time = np.where(accepted, np.where(step < h, stop, time + step), time)
        log = np.where(accepted, log + rise, log)
        if timed:
            # A step that a stop cut short is no guide to the next, unless it failed.
            h = np.where(accepted, np.minimum(h, last), step)
        h = h * np.fmin(np.fmax(0.8 * (_TOLERANCE / error) ** 0.25, 0.25), 4.0)
    path = _interpolate(t, end, *(np.concatenate(column) for column in zip(*nodes, strict=True)))
    return np.where(arrived[:, None], np.exp(path), np.nan)


def _half_year(rate: Rate, time: Floats, last: Floats) -> tuple[Rate, Floats]:
    """Return the rate, kept within each row's half-year, and where that ends."""
    first = np.floor(np.minimum(time, last - INSTANT) / LONGEST_TIMED_STEP) * LONGEST_TIMED_STEP
    stop = np.minimum(first + LONGEST_TIMED_STEP, last)
    low, high = np.maximum(first, 0) + INSTANT, np.maximum(stop - INSTANT, 0)
    return lambda when, p: rate(np.clip(when, low, high), p), stop


def _growth(rate: Rate, time: Floats, log: Floats) -> Floats:
    p = np.exp(log)
    return np.asarray(rate(time, p) / p)


def _rosenbrock(
    rate: Rate, time: Floats, log: Floats, near: Floats, h: Floats
) -> tuple[Floats, Floats]:
    """Return the rise of ln P over one step, and an estimate of its error."""
    here, up, down, later = near.T[:, :, None]
    drift = (later - here) * (h / _TIME_STEPS[3])
    damping = 2 / h - (up - down) / (2 * _LOG_STEPS[1])
    g1 = (here + drift / 2) / damping
    g2 = (_growth(rate, time + h, log + 2 * g1) - 1.5 * drift - 8 * g1 / h) / damping
    inner = _growth(rate, time + 0.6 * h, log + 1.92 * g1 + 0.24 * g2)
    g3 = (inner + 2.42 * drift + (14.88 * g1 + 2.4 * g2) / h) / damping
    g4 = (inner + 0.116 * drift - (0.896 * g1 + 0.432 * g2 + 0.4 * g3) / h) / damping
    rise = 19 / 9 * g1 + g2 / 2 + 25 / 108 * (g3 + 5 * g4)
    return rise, np.abs(17 / 54 * g1 + 7 / 36 * g2 + 125 / 108 * g4)


def _interpolate(
    t: Floats, end: Floats, rows: Ints, time: Floats, log: Floats, slope: Floats, pull: Floats
) -> Floats:
    """Return ln P at `t`, from the cubic that has the values and slopes of two nodes in a row."""
    order = rows.argsort(kind="stable")
    rows = rows[order]
    time, log, slope, pull = (array[order] for array in (time, log, slope, pull))
    # The rows are laid end to end on one axis, so that one search places every date.
    offset = (end.max() + 1) * np.arange(len(t))
    before = np.searchsorted(time + offset[rows], t + offset[:, None], side="right") - 1
    after = np.minimum(before + 1, len(time) - 1)
    after = np.where(rows[after] == rows[before], after, before)
    h, change = time[after] - time[before], log[after] - log[before]
    x = np.divide(t - time[before], h, out=np.zeros_like(h), where=h > 0)
    bend = (1 - x) * (h * slope[before] - change) - x * (h * slope[after] - change)
    # Over a stiff step the path rests at an equilibrium, where its slope is magnified error.
    bend[h * pull[before] > 10] = 0.0
    return np.asarray(log[before] + x * (change + (1 - x) * bend))
