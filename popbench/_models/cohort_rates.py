"""A user's own table of figures by age, such as fertility, as the option of a model."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from popbench._core.arrays import Bools, Floats, Texts
from popbench._core.names import match_key

if TYPE_CHECKING:
    import pandas as pd

_Calendar = tuple[tuple[float, float], ...]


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
    span: Floats | None = None
    """The last year of each schedule's period less its first. None if all are single years."""
    names: Texts | None = None
    """The name of each schedule's place, where the table has one beside its code."""
    end_stated: bool = True
    """False where the last age is a bare number, which may stand for an open group."""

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
            np.nan_to_num(last - first),
            rows["name"].to_numpy(dtype=object),
            bool(frame["end_stated"].iloc[-1]),
        )

    def at(self, series: Texts | list[str], year: float) -> Floats:
        """Return each place's figures on a date, by sex and age. NaN where the table has none.

        They move in a straight line between the table's years, and are held before and after.
        """
        return self._weighted(series, lambda years, _: _shares(np.array([year]), years)[0])

    def mean(self, series: Texts | list[str], start: float, end: float) -> Floats:
        """Return each place's figures averaged from one date to another, shaped as `at` does.

        A figure holds throughout its year or period. Other years are filled in as for `at`.
        """
        return self._weighted(series, lambda years, span: _mean_shares(years, span, start, end))

    def for_places(self, codes: Sequence[str] | Texts, names: Sequence[str] | Texts) -> Rates:
        """Give each schedule the code that the data have for its place, which it may only name."""
        keys, counts = {_plain(code) for code in codes}, Counter(map(_plain, names))
        labels = list(
            zip(self.series, self.series if self.names is None else self.names, strict=True)
        )
        taken = {_plain(code) for code, _ in labels}
        places = Counter(_plain(name or code) for code, name in set(labels))
        # A name that two places share, on either side, says nothing of which is meant.
        code_of = {
            key: code
            for code, key in zip(codes, map(_plain, names), strict=True)
            if counts[key] == places[key] == 1 and _plain(code) not in taken
        }
        series = [
            code if not code or _plain(code) in keys else code_of.get(_plain(name or code), code)
            for code, name in labels
        ]
        return replace(self, series=np.array(series, dtype=object))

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
        words = self.label, self.sexes, self.ages, self.end, self.end_stated, self.series.tolist()
        figures = np.concatenate(
            [self.values.ravel(), self.year, self.known, self.origin, self._span]
        )
        return hashlib.sha256(ascii(words).encode() + figures.tobytes()).hexdigest()

    def _where(self, keep: Bools) -> Rates:
        fields = "values", "series", "year", "known", "origin", "span", "names"
        held = {name: getattr(self, name) for name in fields}
        return replace(self, **{n: rows[keep] for n, rows in held.items() if rows is not None})

    def _weighted(
        self, series: Texts | list[str], weigh: Callable[[Floats, Floats], Floats]
    ) -> Floats:
        """Mix each place's schedules by the weights that `weigh` gives their years and spans."""
        found = np.full((len(series), len(self.sexes) * len(self.ages)), np.nan)
        values, weights = self.values.reshape(-1, found.shape[1]), {}
        for row, code in enumerate(series):
            if own := self._schedules.get(_plain(code)) or self._schedules.get(""):
                schedules, calendar = own
                if calendar not in weights:
                    weights[calendar] = weigh(*np.array(calendar).T)
                found[row] = weights[calendar] @ values[schedules]
        return found.reshape(len(series), *self.values.shape[1:])

    @cached_property
    def _span(self) -> Floats:
        return np.zeros(len(self.year)) if self.span is None else self.span

    @cached_property
    def _schedules(self) -> dict[str, tuple[list[int], _Calendar]]:
        """Each place's schedules in order of time, with their years and spans."""
        found: dict[str, list[int]] = {}
        for row in np.argsort(self.year, kind="stable").tolist():
            found.setdefault(_plain(self.series[row]), []).append(row)
        dates = list(zip(np.nan_to_num(self.year).tolist(), self._span.tolist(), strict=True))
        return {key: (rows, tuple(dates[row] for row in rows)) for key, rows in found.items()}


def _shares(dates: Floats, knots: Floats) -> Floats:
    """Return the weight of each knot on each date, in a straight line between the knots."""
    order = np.argsort(knots, kind="stable")
    return np.stack([np.interp(dates, knots[order], order == k) for k in range(len(knots))], axis=1)


def _mean_shares(middle: Floats, span: Floats, start: float, end: float) -> Floats:
    """Return the weight of each schedule in the mean from `start` to `end`, taken year by year."""
    first, last, day = middle - span / 2, middle + span / 2, 0.0
    gaps = (first[1:] - last[:-1])[span[:-1] > 0]
    # 2020-2024 is five calendar years, but 2020-2025 runs from the projection's day in 2020 to
    # that in 2025. Neighbouring periods show which is meant, or else a round length does.
    if (gaps == 0).any() or (span.any() and not (gaps == 1).any() and not (span % 5).any()):
        day = start % 1
        first, last = first + day * (span > 0), last + (day - 1) * (span > 0)
    years = np.arange(np.floor(start - day), np.ceil(end - day)) + day
    lengths = np.minimum(years + 1, end) - np.maximum(years, start)
    shares = lengths @ _shares(years + 0.5, np.column_stack([first, last]).ravel()) / (end - start)
    return np.asarray(shares.reshape(-1, 2).sum(axis=1))


def _plain(code: str) -> str:
    """A spreadsheet drops the zeros in front of a code."""
    return str(int(code)) if code.isdecimal() else match_key(code)
