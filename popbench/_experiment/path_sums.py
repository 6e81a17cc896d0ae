"""The range of a total, from the sums of its areas' simulated paths."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench._adjust.areas import AreaFigures
from popbench._core.arrays import Floats
from popbench._models.outcome import LIMITS, Outcome, limits_of, with_draws
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.window import Window


def summed_limits(
    tree: Hierarchy, figures: AreaFigures, windows: Sequence[Window], outcomes: Sequence[Outcome]
) -> dict[str, Floats]:
    """Return limits by node and date, or none unless every area with a figure has paths."""
    drawn = [outcome.paths for outcome in outcomes if outcome.paths is not None]
    if len(drawn) < len(outcomes):
        return {}
    draws = max(paths.shape[-1] for paths in drawn)
    limits = {name: np.full((len(tree.code), len(figures.time)), np.nan) for name in LIMITS}
    # A date at a time, since all the paths of a large table would not fit in memory twice.
    for date in range(len(figures.time)):
        areas = np.zeros((tree.areas, draws))
        for window, outcome, paths in zip(windows, outcomes, drawn, strict=True):
            area, column = figures.cells(window)
            cells = window.row[column == date], window.column[column == date]
            if (np.isnan(paths[cells][:, 0]) & np.isfinite(outcome.forecast[cells])).any():
                return {}
            width = (outcome.limits["hi_80"] - outcome.limits["lo_80"])[cells]
            areas[area[column == date]] = with_draws(_stretched(paths[cells], width), draws)
        for name, values in limits_of(tree.add_up(areas)[tree.areas :]).items():
            limits[name][tree.areas :, date] = values
    return limits


def _stretched(paths: Floats, width: Floats) -> Floats:
    """Spread the draws to the width of the area's 80% range, which may allow for revision too."""
    low, middle, high = np.quantile(paths, [0.1, 0.5, 0.9], axis=-1, keepdims=True)
    stretch = np.divide(width[:, None], high - low, out=np.ones(low.shape), where=high > low)
    return np.asarray(np.maximum(middle + (paths - middle) * stretch, 0))
