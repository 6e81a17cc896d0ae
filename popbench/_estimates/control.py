"""Scales projected areas to given totals, so that whole persons add up exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats, Texts
from popbench._core.errors import InputError, listing
from popbench._estimates.request import UNIT_SLIP
from popbench._models.outcome import LIMITS
from popbench._windows.dates import SAME_DATE
from popbench._windows.observed import Observed

# An area that was merged or split would otherwise be counted beside its successors.
_MOST_YEARS_LATE = 2
_LARGE_CHANGE = 0.25


@dataclass(frozen=True)
class Total:
    name: str
    areas: Texts
    base_year: int
    years: Floats
    persons: Floats


class Control:
    def __init__(self, label: str, table: Observed, data: Observed, to: int) -> None:
        """Check the totals against the table, before any model is fitted."""
        self.label, self.to = label, to
        last = np.r_[np.diff(data.series_index) > 0, True]
        last_year = np.floor(data.time[last]).astype(int)
        self.notes = [f"The areas are scaled to the totals in {label}."]
        self._totals, self._ended = [], np.zeros(len(last_year), dtype=bool)
        free = np.ones(len(last_year), dtype=bool)
        for index, members in self._members(table, data.parent[last]).items():
            base_year = int(last_year[members].max())
            ended = last_year[members] < base_year - _MOST_YEARS_LATE
            self._totals.append(self._total(table, index, data.series[members[~ended]], base_year))
            self._ended[members], free[members] = ended, False
        self._series = data.series
        # The next total after the last year still tells where the scaling is heading.
        self.last_year = int(max(total.years[-1] for total in self._totals))
        if self._ended.any():
            self.notes.append(
                f"The data of {listing(data.name[self._ended], 3)} stop well before the others', "
                "so they are taken to exist no longer, and are left out."
            )
        if free.any():
            self.notes.append(
                f"No total covers {listing(data.name[free], 3)}; these are not scaled."
            )
        if (np.abs(table.time % 1 - 0.5) > SAME_DATE).any():
            self.notes.append("Each total is taken as its year's, though it is not dated mid-year.")

    def applied(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Scale `forecast` and its limits. The rows must reach `last_year`, and are cut at `to`."""
        rows = rows[~rows["series"].isin(self._series[self._ended])]
        scaled, year = rows["forecast"].to_numpy(copy=True), rows["year"].to_numpy()
        unscaled = scaled.copy()
        for total in self._totals:
            own = rows["series"].isin(total.areas).to_numpy() & (year > total.base_year)
            if len(failed := rows["series"][own & np.isnan(unscaled)].unique()):
                raise InputError(
                    f"{self.label}: the areas cannot add up to {total.name}, because there is no "
                    f"projection of {listing(failed, 3)}. Choose another --model: naive and "
                    "constant_share need only one count."
                )
            years = np.unique(year[own])
            sums = np.bincount(np.searchsorted(years, year[own]), unscaled[own]).astype(float)
            for when, persons in zip(years, self._path(total, years, sums), strict=True):
                cells = own & (year == when)
                scaled[cells] = whole_persons(unscaled[cells], int(persons))
        factor = np.divide(scaled, unscaled, out=np.ones_like(scaled), where=unscaled > 0)
        self.notes = list(dict.fromkeys(self.notes))
        rows = rows.assign(forecast=scaled, **{name: rows[name] * factor for name in LIMITS})
        return rows[rows["year"] <= self.to]

    def _members(self, table: Observed, parent: Texts) -> dict[int, np.ndarray]:
        folded = np.array([code.casefold() for code in parent], dtype=object)
        members = {}
        for index, names in enumerate(zip(table.series, table.name, strict=True)):
            own = np.isin(folded, [name.casefold() for name in names if name])
            if own.any():
                members[index], folded = np.flatnonzero(own), np.where(own, "", folded)
        if members:
            return members
        parents = sorted(set(parent) - {""})
        if len(table.series) == 1:
            if len(parents) > 1:
                self.notes.append(
                    f"'{table.name[0]}' is none of the parents ({listing(parents, 3)}), so it is "
                    "taken as the total of all the areas."
                )
            return {0: np.arange(len(parent))}
        have = (
            f"the areas' parents are {listing(parents, 3)}" if parents else "no area has a parent"
        )
        raise InputError(
            f"{self.label} has totals for {listing(table.series, 3)}, but {have}. Give one series "
            "for the whole table, or give each area a parent that has the same code as its total."
        )

    def _total(self, table: Observed, index: int, areas: Texts, base_year: int) -> Total:
        name, years = f"'{table.name[index]}'", np.floor(table.time)
        own = (table.series_index == index) & (years > base_year)
        if not own.any():
            raise InputError(
                f"{self.label}: {name} has no total after {base_year}, where the areas' data end. "
                "Give totals for the years to project."
            )
        if (np.diff(years[own]) == 0).any():
            raise InputError(f"{self.label}: {name} has several totals in a year. Keep one a year.")
        years, persons = years[own], table.population[own]
        needed = np.searchsorted(years, self.to) + 1
        return Total(name, areas, base_year, years[:needed], persons[:needed])

    def _path(self, total: Total, years: Floats, sums: Floats) -> Floats:
        """Return each year's total. Between given ones, the scaling changes gradually."""
        known, persons = total.years, total.persons
        given = np.searchsorted(years, known)
        if (sums[given] == 0).any():
            raise InputError(f"{self.label}: the areas of {total.name} are empty, so cannot scale.")
        ratio = persons / sums[given]
        if not 1 / UNIT_SLIP < ratio[0] < UNIT_SLIP:
            raise InputError(
                f"{self.label}: {total.name} is {persons[0]:,.0f} in {known[0]:.0f}, but its areas "
                f"are projected at {sums[given[0]]:,.0f}. Give the totals in persons."
            )
        if abs(ratio[0] - 1) > _LARGE_CHANGE:
            self.notes.append(
                f"The total of {total.name} moves its areas by {ratio[0] - 1:+.0%} in "
                f"{known[0]:.0f}. Check that it covers the same places."
            )
        if known[-1] < self.to:
            self.notes.append(f"The totals end in {known[-1]:.0f}; later years keep that scaling.")
        path = sums * np.interp(years, np.r_[total.base_year, known], np.r_[1.0, ratio])
        path[given] = persons
        return np.round(path)


def whole_persons(sizes: Floats, total: int) -> Floats:
    """Divide a total in proportion to `sizes`, giving the odd persons to the largest remainders."""
    if not sizes.sum():
        return sizes
    exact = sizes / sizes.sum() * total
    whole = np.floor(exact)
    whole[np.argsort(whole - exact, kind="stable")[: total - int(whole.sum())]] += 1
    return np.asarray(whole)
