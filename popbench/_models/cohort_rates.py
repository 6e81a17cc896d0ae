"""A user's own table of figures by age, such as fertility, as the option of a model."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from popbench._core.arrays import Bools, Floats, Texts

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Rates:
    """Figures by age, and perhaps by sex, place and year.

    Annotate an option of a model with this class, and an experiment gives it a file. A back-test
    gets no year after its origin, unless the column `origin` says that the row was assumed by then.

    Examples
    --------
    >>> def __init__(self, fertility: Rates):
    ...     by_place_sex_and_age = fertility.at(["NGA"], 2030.5)
    """

    label: str
    """The file, as the user named it."""
    sexes: tuple[str, ...]
    ages: tuple[int, ...]
    """The lower bound of each group. A row for the newborn comes first, as -1."""
    end: float
    """The upper bound of the last group. It is infinite if that group is open."""
    values: Floats
    """Shaped (schedules, sexes, ages): one schedule for each place, year and origin."""
    series: Texts
    """The place of each schedule, or "" where one serves all."""
    year: Floats
    """The middle of each schedule's year or period, or NaN in a table without years."""
    known: Floats
    """The year from which each schedule could be known."""
    origin: Floats
    """The year in which each was assumed, or NaN for an observation."""

    @classmethod
    def of(cls, frame: pd.DataFrame, label: str) -> Rates:
        """Take the complete, sorted table that the reader of rates gives."""
        sexes, ages = tuple(frame["sex"].unique()), tuple(map(int, frame["age"].unique()))
        rows = frame.iloc[:: len(sexes) * len(ages)]
        first, last, origin = (rows[n].to_numpy(dtype=float) for n in ("first", "last", "origin"))
        return cls(
            label,
            sexes,
            ages,
            float(frame["end"].iloc[-1]),
            frame["value"].to_numpy(dtype=float).reshape(-1, len(sexes), len(ages)),
            rows["series"].to_numpy(dtype=object),
            (first + last + 1) / 2,
            np.where(np.isnan(origin), np.nan_to_num(last), origin),
            origin,
        )

    def at(self, series: Texts | list[str], year: float) -> Floats:
        """Return each place's figures on a date, by sex and age. NaN where the table has none.

        They move in a straight line between the table's years, and are held before and after.
        """
        found = np.full((len(series), *self.values.shape[1:]), np.nan)
        for row, code in enumerate(series):
            if schedules := self._schedules.get(_plain(code)) or self._schedules.get(""):
                years = np.nan_to_num(self.year[schedules])
                position = float(np.interp(year, years, np.arange(len(years))))
                before, after = (self.values[schedules[int(f(position))]] for f in (int, np.ceil))
                found[row] = before + position % 1 * (after - before)
        return found

    def known_at(self, origin: float, kind: str) -> Rates:
        """Withhold what could not be known at the origin. A projection assumes the future rows."""
        known = np.floor(self.known) <= (np.inf if kind == "projection" else origin - 0.5)
        # For one place and year, an observation comes before the newest assumption.
        rank, best = np.nan_to_num(self.origin, nan=np.inf), {}
        newest: dict[str, float] = {}
        for row in np.flatnonzero(known & np.isfinite(self.origin)):
            newest[self.series[row]] = max(newest.get(self.series[row], 0), self.origin[row])
        for row in sorted(np.flatnonzero(known), key=rank.__getitem__):
            if np.isnan(self.origin[row]) or self.origin[row] == newest[self.series[row]]:
                best[self.series[row], np.nan_to_num(self.year[row])] = row
        return self._where(np.isin(np.arange(len(known)), list(best.values())))

    @property
    def digest(self) -> str:
        """Changes whenever the contents do."""
        words = self.label, self.sexes, self.ages, self.end, self.series.tolist()
        figures = np.concatenate([self.values.ravel(), self.year, self.known, self.origin])
        return hashlib.sha256(ascii(words).encode() + figures.tobytes()).hexdigest()

    def _where(self, keep: Bools) -> Rates:
        names = "values", "series", "year", "known", "origin"
        return replace(self, **{name: getattr(self, name)[keep] for name in names})

    @cached_property
    def _schedules(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for row in np.argsort(self.year, kind="stable").tolist():
            found.setdefault(_plain(self.series[row]), []).append(row)
        return found


def _plain(code: str) -> str:
    """A spreadsheet drops the zeros in front of a code."""
    return str(int(code)) if code.isdecimal() else code.casefold()
