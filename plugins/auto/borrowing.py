"""Add this table's year-to-year noise to the borrowed countries."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._lines import Floats
from .past import Past

RECENT = 20
"""Years of a series from which its noise is taken."""
WINDOW = 5
"""Noise is the gap between a year's growth and the median of this many years around it."""


def with_noise_of(world: Past, table: Past, seed: int) -> Past:
    """Add to each country's yearly growth a resample of the noise in one of the table's series.

    Countries' totals are smooth estimates, in which a sudden turn is a war or an exodus. A
    regression on them alone would take a town's noise, or a step at a census, for one of those.
    """
    long_enough = np.flatnonzero(table.years >= WINDOW // 2 + 1)
    if not len(long_enough):
        return world
    random = np.random.default_rng(abs(seed))
    log = world.log.copy()
    rows = np.resize(random.permutation(long_enough), len(log))
    noises = {row: _noise(table.log[row, : min(table.years[row], RECENT) + 1]) for row in set(rows)}
    for country, row in zip(log, rows, strict=True):
        noise = noises[row]
        country += np.cumsum(random.choice(np.append(noise, -noise), len(country)))
    return replace(world, log=log)


def _noise(log: Floats) -> Floats:
    growth = np.diff(log)
    padded = np.pad(growth, WINDOW // 2, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, WINDOW)
    return np.asarray(growth - np.median(windows, axis=1))
