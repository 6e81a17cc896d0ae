"""Finds plain slips, and last values that lie far off the course of their series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._windows.observed import Observed

_LEAST_STEP = np.log(1.15)
_TIMES_THE_USUAL = 8
_NEIGHBOURING_STEPS = 12
# The least scatter that is assumed: from births and deaths, and from changes of yearly growth.
_TURNOVER, _DRIFT = 0.03, 0.005
# Between censuses a war or a boom can come and go, so only a wrong leading digit is a slip.
_LONGEST_GAP_OF_A_YEAR = 1.5
_SLIP_BETWEEN_CENSUSES = np.log(1.5)
# A last value has one neighbour, so it takes more evidence even to doubt it.
_STEPS_TO_JUDGE_AN_END = 4
_WRONG_DIGIT = np.log(5)


@dataclass(frozen=True)
class Strays:
    """Observations, as indices into the table, each with the value that its neighbours suggest."""

    index: Ints
    expected: Floats


def find_strays(data: Observed) -> Strays:
    """Find each lone value that leaves the course of its series, which comes straight back.

    A last value is included if it is as far off. Zeros are passed over.
    """
    log = np.log(np.where(data.population > 0, data.population, np.nan))
    within = np.diff(data.series_index) == 0
    step, gap = np.where(within, np.diff(log), np.nan), np.diff(data.time)
    # Step i leads from observation i to observation i + 1.
    start = np.flatnonzero(np.abs(step) > _LEAST_STEP)
    start = start if data.real is None else start[~data.real[start + 1]]
    expected = np.full(len(data), np.nan)
    if not len(start):
        return Strays(start, expected[start])
    offsets = np.arange(-_NEIGHBOURING_STEPS, _NEIGHBOURING_STEPS + 1)
    around = np.clip(start[:, None] + offsets, 0, len(step) - 1)
    own = data.series_index[around] == data.series_index[start, None]
    own &= (around == start[:, None] + offsets) & within[around]
    steps, gaps = np.where(own, step[around], np.nan), np.where(own, gap[around], np.nan)
    size = np.fmax(data.population[start], data.population[start + 1])
    here = _NEIGHBOURING_STEPS
    yearly = gaps[:, here] <= _LONGEST_GAP_OF_A_YEAR

    excess, bar, _ = _compare(steps, gaps, size, 1)
    away, left = np.abs(np.cumsum(excess, axis=1)).T
    lone = (away > bar) & (left < np.minimum(away / 3, bar))
    for before in start[lone & (yearly | (away > _SLIP_BETWEEN_CENSUSES))].tolist():
        # The good value between two slips is as far from them as they are from it.
        if np.isnan(expected[before]):
            ends = [before, before + 2]
            between = np.interp(data.time[before + 1], data.time[ends], log[ends])
            expected[before + 1] = np.exp(between)

    excess, bar, others = _compare(steps, gaps, size, 0)
    jump = excess[:, 0]
    odd = ~own[:, here + 1] & (np.abs(jump) > bar) & (others >= _STEPS_TO_JUDGE_AN_END)
    odd &= (yearly | (np.abs(jump) > _WRONG_DIGIT)) & np.isnan(expected[start])
    # Growth that gathers pace, or slows, over several steps is no stray value.
    odd &= np.abs(steps[:, here - 1]) < np.abs(jump) / 3
    expected[start[odd] + 1] = np.exp(log[start[odd] + 1] - jump[odd])
    index = np.flatnonzero(np.isfinite(expected))
    return Strays(index, expected[index])


def _compare(steps: Floats, gaps: Floats, size: Floats, run: int) -> tuple[Floats, Floats, Ints]:
    """Compare the middle step of each row, and the `run` after it, with the other steps.

    Return their excess over the usual growth, the excess that is too much, and how many other
    steps there are.
    """
    judged = np.s_[_NEIGHBOURING_STEPS : _NEIGHBOURING_STEPS + run + 1]
    rates = steps / gaps
    rates[:, judged] = np.nan
    others = np.isfinite(rates).sum(axis=1)
    usual = _quantile(rates, others, 0.5)[:, None]
    scatter = _quantile(np.abs(rates - usual), others, 0.75)
    gap = np.fmax.reduce(gaps[:, judged], axis=1)
    least = np.sqrt(_TURNOVER * gap / size) + _DRIFT * gap
    bar = np.maximum(_TIMES_THE_USUAL * np.maximum(scatter * gap, least), _LEAST_STEP)
    return (steps - usual * gaps)[:, judged], bar, others


def _quantile(values: Floats, count: Ints, share: float) -> Floats:
    """Take each row's quantile, or zero for an empty row. `np.nanquantile` loops over the rows."""
    position = np.rint(share * np.maximum(count - 1, 0)).astype(int)
    return np.asarray(np.nan_to_num(np.sort(values, axis=1)[np.arange(len(values)), position]))
