"""Solves dP/dt = rate(t, P) from P = p0 at t = 0, by SciPy, within a limit on the work."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import odeint

from popbench._core.arrays import Floats

Rate = Callable[[Any, Any], Any]

BLOWS_UP = "the population grows without limit in a finite time"
TOO_STIFF = "the equation is too stiff to integrate"
UNDEFINED = "rate() is not a number"

_TOLERANCE = 1e-11
# Calls of the rate: to begin with, and for each year. A smooth law needs about 100 in all.
_CALLS, _CALLS_A_YEAR = 4000, 200
# A jump in time takes over 100 calls, and a table of moves may have one every month.
_CALLS_A_YEAR_IF_TIMED = 3000
_DAY = 1 / 366
# Growth rates and logarithms beyond these are a blow-up.
_FASTEST, _LARGEST = 1e4, 200.0
_STEEPEST = 1e8
# Where rate() is asked about an empty place, since log(0) and 0 / 0 are not numbers.
_ALMOST_NOBODY = 1e-100

INSTANT = 1e-9
"""rate() is asked this many years inside the ends of a span, since it may jump or stop at them."""
LONGEST_TIMED_STEP = 0.5


class _Breakdown(Exception):
    def __init__(self, reason: str, time: float) -> None:
        self.reason, self.time = reason, time


def integrate(rate: Rate, p0: float, t: Floats, *, timed: bool) -> tuple[Floats, str]:
    """Return the population at each time, and why any is NaN. Extinction gives zero for good.

    `timed` says that the rate may depend on the time.
    """
    path, reason = np.full(t.shape, np.nan), ""
    if not 0 <= p0 < math.inf:
        return path, "p0 is negative or not finite"
    path[t == 0] = p0
    for side in (t > 0, t < 0):
        times, where = np.unique(np.abs(t[side]), return_inverse=True)
        if len(times):
            values, why = _one_way(rate, p0, times, np.sign(t[side][0]), timed)
            path[side], reason = values[where], reason or why
    return path, reason


def _one_way(rate: Rate, p0: float, times: Floats, sign: float, timed: bool) -> tuple[Floats, str]:
    values, reason, reach = np.full(len(times), np.nan), "", len(times)
    while reach:
        try:
            values[:reach] = _lsoda(rate, p0, times[:reach], sign, timed)
            break
        except _Breakdown as breakdown:
            # The dates before it still have an answer.
            reach = min(int(np.searchsorted(times, breakdown.time)), reach - 1)
            reason = reason or breakdown.reason
    return values, reason


def _turning_days(rate: Rate, p0: float, end: float, sign: float) -> Floats:
    """Return the days around each peak, trough or jump of the rate, at a fixed population.

    Between them it moves one way only, so no step of the solver can pass over a change unseen.
    """
    # The odd offset keeps the days off the round dates at which a rate jumps.
    days, p = np.arange(_DAY / math.pi, end - INSTANT, _DAY), np.float64(p0 or 1.0)
    try:
        rates = np.broadcast_to(rate(sign * days, np.full(len(days), p)), days.shape)
    except Exception:
        try:
            rates = np.array([rate(day, p) for day in sign * days])
        except (ArithmeticError, ValueError):
            # The path may never be at this size on that day.
            return days[::7]
    rates = np.nan_to_num(rates.astype(float))
    change = np.diff(rates)
    direction = np.sign(change) * (np.abs(change) > 1e-12 * np.abs(rates[1:]))
    return np.asarray(days[1:-1][np.diff(direction) != 0])


def _lsoda(rate: Rate, p0: float, times: Floats, sign: float, timed: bool) -> Floats:
    """Integrate asinh(P / few), which is ln P for a population but passes through zero.

    LSODA turns to an implicit method where the equation is stiff.
    """
    few, calls, clock = 1e-3 * float(p0 or 1.0), 0, 0.0
    start, end = math.asinh(p0 / few), float(times[-1])
    calls_a_year = _CALLS_A_YEAR_IF_TIMED if timed else _CALLS_A_YEAR

    def slope(state: Floats, time: float) -> float:
        nonlocal calls, clock
        u, calls, clock = float(state[0]), calls + 1, time
        p = few * math.sinh(min(u, _LARGEST)) if u > 0 else _ALMOST_NOBODY
        when = max(min(time, end - INSTANT), INSTANT) if timed else time
        try:
            change = sign * float(rate(np.float64(sign * when), np.float64(p))) / math.hypot(p, few)
        except ArithmeticError:
            change = math.nan
        if u > start + 1 and p0 and (change > _FASTEST or u > _LARGEST):
            raise _Breakdown(BLOWS_UP, time)
        if math.isnan(change):
            raise _Breakdown(UNDEFINED, time)
        if calls > _CALLS + calls_a_year * time:
            raise _Breakdown(TOO_STIFF, time)
        # A trial step may overshoot into overflow, and is then rejected as merely steep.
        change = max(-_STEEPEST, min(change, _STEEPEST))
        # A path that has crossed zero stays below it, and is reported as zero.
        return change if u >= 0 else -abs(change)

    with warnings.catch_warnings(action="ignore"):
        turns = _turning_days(rate, p0, end, sign) if timed else times[:0]
        # odeint keeps to a critical time only if it is also asked for the solution there.
        stops = np.union1d(times, turns) if timed else times
        path, report = odeint(
            slope,
            [start],
            np.concatenate([[0.0], stops]),
            tcrit=np.append(turns, end) if timed else None,
            hmax=LONGEST_TIMED_STEP if timed else 0.0,
            rtol=_TOLERANCE / 100,
            atol=_TOLERANCE,
            mxstep=10**9,
            full_output=True,
        )
    if "successful" not in report["message"]:
        raise _Breakdown(TOO_STIFF, clock)
    return np.asarray(few * np.sinh(np.maximum(path[1 + np.searchsorted(stops, times), 0], 0.0)))
