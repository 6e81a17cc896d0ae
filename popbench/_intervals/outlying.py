"""Finds the places whose past errors would sway the ranges of all the others."""

from __future__ import annotations

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints

# A place is outlying at `_TIMES * places**_POWER` times the usual: among many, each sways less.
_TIMES, _POWER = 2.0, 0.3


def of_outlying_places(error: Floats, place: Ints) -> Bools:
    """Mark every point of a place whose worst error is far beyond the typical place's worst."""
    if not len(error):
        return np.zeros(0, dtype=bool)
    places, own = np.unique(place, return_inverse=True)
    worst = np.zeros(len(places))
    np.maximum.at(worst, own, error)
    typical = np.quantile(worst, 0.5, method="lower")
    return np.asarray(worst > _TIMES * len(places) ** _POWER * typical)[own]
