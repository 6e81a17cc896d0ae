"""Lay out the rows of one sex by age, and find the groups that count everyone once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats
from popbench._tables.cells.ages import ALL_AGES, UNKNOWN_AGE, Band
from popbench._tables.cells.grid import Ints
from popbench._tables.cells.limits import check_cells
from popbench._tables.cells.numbers import NEARLY
from popbench._tables.tidy.age_groups import (
    close_bounds,
    describe_fault,
    finest_cover,
    overlapping,
    subtotals,
)


@dataclass(frozen=True)
class Rows:
    """`values` has a line for each measure, the population first. `unit` numbers place and date."""

    unit: Ints
    sex: Ints
    age: Ints
    values: Floats
    bands: list[Band]
    dates: Ints  # Of each unit.
    describe: Callable[[int], str]
    series: Callable[[Bools], list[str]]


@dataclass(frozen=True)
class Pyramids:
    """`values` is by measure, unit and band. `cover` marks the bands that count everyone once."""

    values: Floats
    total: Floats
    unknown: Floats
    cover: Bools
    lows: Ints
    fault: Callable[[int], str]

    @property
    def covered(self) -> Bools:
        return np.asarray(self.cover.any(axis=1))

    @property
    def everyone(self) -> Floats:
        """The published total, or else the sum of the groups."""
        added = self.values.sum(axis=2, where=self.cover) + np.nan_to_num(self.unknown)
        return np.where(np.isnan(self.total[0]), np.where(self.covered, added, np.nan), self.total)


def by_unit_and_band(rows: Rows, sex: int) -> Floats:
    check_cells(len(rows.dates), len(rows.bands))
    cube = np.full((len(rows.values), len(rows.dates), len(rows.bands)), np.nan)
    own = rows.sex == sex
    cube[:, rows.unit[own], rows.age[own]] = rows.values[:, own]
    return cube


def find_pyramids(cube: Floats, rows: Rows) -> Pyramids:
    def line(band: Band) -> Floats:
        absent = np.full(cube.shape[:2], np.nan)
        return cube[:, :, rows.bands.index(band)] if band in rows.bands else absent

    total, unknown = line(ALL_AGES), line(UNKNOWN_AGE)
    first = sum(band.low < 0 for band in rows.bands)
    bands, values = rows.bands[first:], cube[:, :, first:]
    present = ~np.isnan(values[0])
    cover = np.zeros_like(present)
    at_date = np.zeros((rows.dates.max() + 1, len(bands)), dtype=bool)
    for date, units in _alike(rows.dates).items():
        at_date[date] = present[units].any(axis=0)
    usual = at_date[rows.dates]

    def groups(unit: int) -> tuple[Ints, list[Band]]:
        """Return the groups that any place has at this unit's date."""
        listed = np.flatnonzero(usual[unit])
        return listed, close_bounds([bands[index] for index in listed])

    def own(unit: int) -> tuple[Ints, list[Band]]:
        listed, closed = groups(unit)
        has = present[unit, listed]
        return listed[has], [band for band, kept in zip(closed, has, strict=True) if kept]

    def adds_up(units: Ints, chosen: Ints, tolerance: float) -> Bools:
        added = np.nansum(values[0][np.ix_(units, chosen)], axis=1)
        gap = np.abs(added + np.nan_to_num(unknown[0, units]) - total[0, units])
        return np.asarray(gap <= tolerance * total[0, units])

    wrong: dict[int, Band] = {}
    patterns = np.packbits(np.hstack([present, usual]), axis=1) if bands else None
    for units in [] if patterns is None else _alike(row_numbers(patterns)).values():
        listed, closed = own(units[0])
        if (chosen := finest_cover(closed)) is not None:
            # A group such as 18+ is no overlap, where the total shows that the others suffice.
            sound = np.full(len(units), not overlapping(closed, chosen))
            for broad, parts in subtotals(closed, chosen):
                added = values[0][np.ix_(units, listed[parts])].sum(axis=1)
                gap = np.abs(added - values[0, units, listed[broad]])
                agrees = gap <= np.maximum(0.01 * added, _step(added) * (len(parts) + 10))
                wrong |= dict.fromkeys(units[~agrees].tolist(), closed[broad])
                sound &= agrees
            sound |= adds_up(units, listed[chosen], NEARLY)
            cover[np.ix_(units[sound], listed[chosen])] = True
            continue
        # Groups with nobody in them are often left out, which the total then shows.
        listed, closed = groups(units[0])
        if (chosen := finest_cover(closed, closed=True)) is not None:
            cover[np.ix_(units[adds_up(units, listed[chosen], 1e-6)], listed[chosen])] = True
    values[:, cover & ~present] = 0.0
    lows = np.array([band.low for band in bands], dtype=np.int64)

    def fault(unit: int) -> str:
        if unit in wrong:
            return f"the age group {wrong[unit]} overlaps others, and is not their sum"
        return describe_fault(own(unit)[1])

    return Pyramids(values, total, unknown, cover, lows, fault)


def _step(persons: Floats) -> float:
    """Return what the figures are rounded to."""
    return next((step for step in (1000.0, 100.0) if not (persons % step).any()), 1.0)


def row_numbers(matrix: Ints) -> Ints:
    return np.unique(matrix.view(f"V{matrix.shape[1]}").ravel(), return_inverse=True)[1]


def _alike(codes: Ints) -> dict[int, Ints]:
    return pd.Series(codes).groupby(codes).indices  # type: ignore[return-value]
