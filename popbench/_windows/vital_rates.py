"""Rates and other figures by place and year, on dates of their own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from popbench._core.arrays import Floats, Texts

if TYPE_CHECKING:
    import pandas as pd

_LABELS = ("series", "name", "variant", "year", "known")


@dataclass(frozen=True)
class VitalRates:
    series: Texts
    """Sorted codes, as the population table has them."""
    year: Floats
    known: Floats
    """The last year of the period that each date stands for."""
    values: dict[str, Floats]
    """By series and date. NaN is missing."""
    assumed: bool = False
    """Whether figures after an origin are the user's assumptions, which a projection may see."""

    @classmethod
    def of(cls, frame: pd.DataFrame, assumed: bool = False) -> VitalRates:
        """Without a column `known`, years are whole and stand for their middle.

        Of two rows for one place and date, the later one's figures count.
        """
        if "known" not in frame:
            frame = frame.assign(known=frame["year"], year=frame["year"] + 0.5)
        row, series = frame["series"].factorize(sort=True)
        year, column = np.unique(frame["year"].to_numpy(dtype=float), return_inverse=True)
        known = np.full(len(year), -np.inf)
        np.maximum.at(known, column, frame["known"].to_numpy(dtype=float))
        values = {}
        for name in (str(name) for name in frame if name not in _LABELS):
            figures = frame[name].to_numpy(dtype=float)
            given = np.isfinite(figures)
            values[name] = np.full((len(series), len(year)), np.nan)
            values[name][row[given], column[given]] = figures[given]
        return cls(np.asarray(series, dtype=object), year, known, values, assumed)

    def seen(
        self, series: Texts, origin: float, projecting: bool
    ) -> tuple[Floats, dict[str, Floats]]:
        """Return the dates and the figures of these series that a model may see at the origin."""
        row = np.searchsorted(self.series, series).clip(max=len(self.series) - 1)
        has = (self.series[row] == series)[:, None]
        # A year's figures are known once the year is over, or has been taken as the origin.
        dates = (self.known + 0.99 <= origin) | (projecting and self.assumed)
        values = {name: np.where(has, v[row][:, dates], np.nan) for name, v in self.values.items()}
        # Even the presence of a figure or a date must not hint at what comes after the origin.
        values = {name: own for name, own in values.items() if np.isfinite(own).any()}
        used = np.isfinite(list(values.values())).any(axis=(0, 1)) if values else np.s_[:0]
        return self.year[dates][used], {name: own[:, used] for name, own in values.items()}

    def on(self, series: Texts, time: Floats) -> dict[str, Floats]:
        """Return the figure for each of these places and dates, where its year has one."""
        row = np.searchsorted(self.series, series).clip(max=len(self.series) - 1)
        year = np.floor(time)
        column = np.searchsorted(self.year, year + 0.5).clip(max=len(self.year) - 1)
        has = (self.series[row] == series) & (self.year[column] == year + 0.5)
        has &= self.known[column] == year
        return {name: np.where(has, own[row, column], np.nan) for name, own in self.values.items()}
