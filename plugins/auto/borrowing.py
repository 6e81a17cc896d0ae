"""Make the world table a fair teacher for a table that is noisier than it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Floats
from .past import Past

RECENT = 20
"""Years of a series from which its noise is taken."""
PASSING = 5
"""Noise is the gap between a year's growth and the median of this many years around it."""


def roughened(world: Past, table: Past, seed: int) -> Past:
    """Add to each country's yearly growth a resample of the noise in one of the table's series.

    Countries' totals are smooth estimates, in which a sudden turn is a war or an exodus. Left
    like that, they teach that every wobble of a town, or step at a census, is the start of one.
    """
    lenders = np.flatnonzero(table.years >= PASSING // 2 + 1)
    if not len(lenders):
        return world
    random = np.random.default_rng(abs(seed))
    log = world.log.copy()
    for country, row in zip(log, np.resize(random.permutation(lenders), len(log)), strict=True):
        noise = _noise(table.log[row, : min(table.years[row], RECENT) + 1])
        country += np.cumsum(random.choice(np.append(noise, -noise), len(country)))
    return replace(world, log=log)


def _noise(log: Floats) -> Floats:
    growth = np.diff(log)
    padded = np.pad(growth, PASSING // 2, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, PASSING)
    return np.asarray(growth - np.median(windows, axis=1))
