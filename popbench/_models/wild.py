"""Fails a fit whose forecast collapses or explodes beyond anything in the series' own past."""

from __future__ import annotations

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.notes import warning
from popbench._models.outcome import FAILED, Outcome
from popbench._windows.panel import Panel

# A forecast may start this many times too low or too high, as a curve through a long past can.
_FALL_AT_ONCE, _RISE_AT_ONCE = 2, 3
# From there it may move at a rate that any place might take up, plus twice its own.
_ANY_RATE, _TIMES_ITS_OWN = 0.02, 2
# No place keeps up a faster rise for long, whatever it did when it was new.
_FASTEST_RISE = 0.12
_RECENT_VALUES = 3


def fail_wild(outcome: Outcome, panel: Panel, years: Floats) -> None:
    """Empty every figure of such a fit: those on the way to the wild ones are no better."""
    if not panel.looks_ahead:
        return
    with np.errstate(all="ignore"):
        low, high = _believable(panel, years - panel.last_year[:, None])
    wild = (outcome.forecast < low) | (outcome.forecast > high)
    rows = np.flatnonzero(wild.any(axis=1))
    for row in rows:
        at = wild[row].argmax()
        verb = "collapses" if outcome.forecast[row, at] < low[row, at] else "explodes"
        reason = (
            f"the fit {verb}, from {panel.last_population[row]:,.0f} to "
            f"{outcome.forecast[row, at]:,.0f} by {int(years[row, at])}, which nothing in the "
            "series' past supports"
        )
        outcome.status[row] = FAILED
        outcome.notes[row] += warning(verb, reason)
    for figures in (outcome.forecast, *outcome.limits.values(), outcome.cohorts, outcome.paths):
        if figures is not None:
            figures[rows] = np.nan


def _believable(panel: Panel, ahead: Floats) -> tuple[Floats, Floats]:
    last, past = panel.population[:, -1:], panel.population[:, :-1]
    since = panel.year[:, -1:] - panel.year[:, :-1]

    def fastest(change: Floats) -> Floats:
        """The fastest average pace from any earlier date to the last."""
        return np.asarray(np.fmax.reduce(change / since, axis=1, initial=0, keepdims=True))

    growth = np.log(last / past)
    rise = np.minimum(_ANY_RATE + _TIMES_ITS_OWN * fastest(growth), _FASTEST_RISE)
    fall = _ANY_RATE + _TIMES_ITS_OWN * fastest(-growth)
    top = np.fmax.reduce(panel.population, axis=1, keepdims=True)
    floor = np.fmin.reduce(panel.population[:, -_RECENT_VALUES:], axis=1, keepdims=True)
    # A straight line is honest too, even where it reaches zero.
    gained, lost = (_TIMES_ITS_OWN * fastest(step) * ahead for step in (last - past, past - last))
    low = np.minimum(floor * np.exp(-fall * ahead), floor - lost) / _FALL_AT_ONCE
    high = np.maximum(top * np.exp(rise * ahead), top + gained) * _RISE_AT_ONCE
    return low, np.where(top > 0, high, np.inf)
