"""Calendar time as decimal years. A bare year is its middle, and a date is the start of its day."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts

SAME_DATE = 0.009
"""Dates this close are one date, so that 1 July matches mid-year."""

_HALF_DAY = 0.5 / 366


def decimal_years(year: Ints, date: Texts) -> Floats:
    time = year.astype(np.float64) + 0.5
    dated = date != ""
    if dated.any():
        day = date[dated].astype("datetime64[D]")
        this_year = day.astype("datetime64[Y]")
        first, after = (
            this_year.astype(day.dtype),
            (this_year + np.timedelta64(1, "Y")).astype(day.dtype),
        )
        time[dated] = year[dated] + (day - first) / (after - first)
    return time


def day_in_years(year: Ints, day: str | None) -> tuple[Floats, Texts]:
    """Return the decimal year and the date of `day` (MM-DD) in each year; by default, mid-year."""
    if day is None:
        return year.astype(np.float64) + 0.5, np.full(len(year), "", dtype=object)
    distinct, position = np.unique(year, return_inverse=True)
    date = np.array([f"{number:04}-{day}" for number in distinct], dtype=object)
    return decimal_years(distinct, date)[position], date[position]


@dataclass(frozen=True)
class Period:
    """Every date in a year, or a single day."""

    year: int
    start: float
    end: float
    date: str = ""
    """The ISO day, or "" for a whole year."""

    @classmethod
    def of(cls, when: int | dt.date) -> Period:
        if not isinstance(when, dt.date):
            return cls(when, when, when + 1 - _HALF_DAY)
        day = float(decimal_years(np.array([when.year]), np.array([when.isoformat()]))[0])
        return cls(when.year, day - _HALF_DAY, day + _HALF_DAY, when.isoformat())

    def shifted(self, years: int) -> Period:
        # A leap day moves the same date by up to a day in decimal years.
        slack = 2 * _HALF_DAY if self.end - self.start < 0.5 and years else 0.0
        return Period(self.year + years, self.start + years - slack, self.end + years + slack)

    def holds(self, time: Floats) -> Bools:
        return (time >= self.start) & (time <= self.end)
