"""Straight lines on whole panels: the arithmetic that the closed-form models share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popbench import Panel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def anchors(panel: Panel, years: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the two observations that each date is drawn through: year0, y0, year1, y1.

    They are the first and the last, or in an intercensal task the censuses on either side.
    Each array broadcasts against `years`. Every series needs two observations.
    """
    width = panel.year.shape[1]
    before = (width - panel.count)[:, None]
    after = np.full_like(before, width - 1)
    if panel.kind == "intercensal":
        passed = sum(column[:, None] <= years for column in panel.year.T)
        before = np.clip(before + passed - 1, before, width - 2)
        after = before + 1
    year0, y0, year1, y1 = (
        np.take_along_axis(values, columns, axis=1)
        for columns in (before, after)
        for values in (panel.year, panel.population)
    )
    return year0, y0, year1, y1


class Line(NamedTuple):
    """One value for each series."""

    intercept: Floats
    slope: Floats
    intercept_stderr: Floats
    slope_stderr: Floats

    def at(self, t: Floats) -> Floats:
        return self.intercept[:, None] + self.slope[:, None] * t


def regress(t: Floats, y: Floats) -> Line:
    """Fit y = intercept + slope t to each row by least squares, passing over NaN padding.

    The standard errors are NaN where the line is exact.
    """
    n = np.isfinite(y).sum(axis=1)
    t_mean, y_mean = np.nanmean(t, axis=1), np.nanmean(y, axis=1)
    dt, dy = t - t_mean[:, None], y - y_mean[:, None]
    spread = np.nansum(dt**2, axis=1)
    slope = np.nansum(dt * dy, axis=1) / spread
    rss = np.nansum((dy - slope[:, None] * dt) ** 2, axis=1)
    inexact = (n > 2) & (rss > 1e-24 * np.nansum(y**2, axis=1))
    variance = np.where(inexact, rss, np.nan) / np.maximum(n - 2, 1)
    return Line(
        intercept=y_mean - slope * t_mean,
        slope=slope,
        intercept_stderr=np.sqrt(variance * (1 / n + t_mean**2 / spread)),
        slope_stderr=np.sqrt(variance / spread),
    )
