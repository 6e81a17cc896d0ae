"""Weighs each peer by how much it resembled, at its origin, the places that are projected."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench._core.arrays import Floats
from popbench._windows.window import Window

# A peer this far away, in log size, in percent growth a year or in log spacing, weighs 0.6.
_BANDWIDTHS = np.array([2.5, 1.0, 0.7])
# The share of the weight that is spread evenly, so that a few close peers cannot decide alone.
_EVEN_SHARE = 0.25
_GROWTH_YEARS = 10
_MOST_PLACES = 200


def similarity(projection: Sequence[Window], peers: Sequence[Window]) -> Floats:
    """Return a weight for each target of the peers' windows."""
    ours = np.concatenate([_traits(window)[window.asked] for window in projection])
    ours = ours[:: max(len(ours) // _MOST_PLACES, 1)]
    theirs = np.concatenate([_traits(window)[window.row] for window in peers])
    distance = np.nansum(((ours[:, None] - theirs) / _BANDWIDTHS) ** 2, axis=2)
    # A tail heavier than the normal's leaves a place unlike any peer with many nearest ones.
    closeness = (1 + distance / 6) ** -3.5
    weight = (closeness / closeness.mean(axis=1, keepdims=True)).mean(axis=0)
    return np.asarray(_EVEN_SHARE + (1 - _EVEN_SHARE) * weight)


def _traits(window: Window) -> Floats:
    panel, rows = window.panel, np.arange(len(window.panel))
    back = np.nanargmin(np.abs(panel.year - (panel.last_year[:, None] - _GROWTH_YEARS)), axis=1)
    back = np.minimum(back, max(panel.year.shape[1] - 2, 0))
    size = np.log(panel.last_population + 1)
    with np.errstate(all="ignore"):
        years = panel.last_year - panel.year[rows, back]
        growth = 100 * (size - np.log(panel.population[rows, back] + 1)) / years
        spacing = np.log((panel.last_year - panel.first_year) / (panel.count - 1))
    return np.column_stack([size, growth, np.maximum(spacing, 0)])
