"""Finds series whose latest figures are too regular to have been measured."""

from __future__ import annotations

import numpy as np

from popbench._core.arrays import Bools
from popbench._core.notes import info, warning
from popbench._intervals.widths import TURNOVER
from popbench._windows.panel import Panel

_MOST_VALUES = 12
_LEAST_VALUES = 4
# Rounding to whole persons moves a value up to this far from the line through its neighbours.
_ROUNDING = 1.0
_SIGNIFICANCE = 1e-4
# So many equal figures in a row are no chance in a place of this many people or more.
_UNCHANGED_VALUES, _SMALLEST_PLACE = 5, 20

# The 80% and 95% margins that measured series need for each year ahead, on the log scale.
# Round values from US counties and from countries, ten years ahead.
USUAL_MARGINS = {80: 0.008, 95: 0.016}

_FOUND = "the latest figures look carried forward or interpolated"
WIDENED = info(
    "range_of_filled_figures", f"{_FOUND}, so the range is no narrower than measured ones need"
)
TOO_REGULAR = warning("too_regular", f"{_FOUND}, so its errors on them are no test of the model")


def too_regular(panel: Panel) -> Bools:
    """Mark each series that ends on a straight or geometric line, more closely than by chance."""
    year, count = panel.year[:, -_MOST_VALUES:], panel.population[:, -_MOST_VALUES:]
    if year.shape[1] < _LEAST_VALUES:
        return np.zeros(len(panel), dtype=bool)
    before, middle, after = count[:, :-2], count[:, 1:-1], count[:, 2:]
    span = year[:, 2:] - year[:, :-2]
    share = (year[:, 1:-1] - year[:, :-2]) / span
    # Whoever filled in the figures took all months, or all years, to be equally long.
    share = np.where(np.abs(share - 0.5) < 0.03, 0.5, share)
    with np.errstate(all="ignore"):
        lines = before + share * (after - before), before * (after / before) ** share
        # The chance that births and deaths alone would leave a value so near the line.
        deviation = np.sqrt(TURNOVER * middle * span * share * (1 - share))
        chance = np.minimum(2 * _ROUNDING / (np.sqrt(2 * np.pi) * deviation), 1)
    regular = np.zeros(len(panel), dtype=bool)
    for line in lines:
        run = np.logical_and.accumulate((np.abs(middle - line) <= _ROUNDING)[:, ::-1], axis=1)
        unlikely = np.where(run, chance[:, ::-1], 1).prod(axis=1) < _SIGNIFICANCE
        regular |= unlikely & (run.sum(axis=1) >= _LEAST_VALUES - 2)
    unchanged = (count[:, -_UNCHANGED_VALUES:] == count[:, -1:]).sum(axis=1) == _UNCHANGED_VALUES
    return np.asarray(regular | (unchanged & (panel.last_population >= _SMALLEST_PLACE)))
