"""Settle the age labels that only the figures explain: codes for the total, and "the rest"."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from popbench._core.arrays import Bools
from popbench._core.errors import InputError
from popbench._tables.cells.ages import ALL_AGES, OLDER, OLDEST, OPEN, UNKNOWN_AGE, Band
from popbench._tables.cells.grid import Ints
from popbench._tables.cells.sexes import Sex
from popbench._tables.layout.evidence import is_sum
from popbench._tables.tidy.pyramids import Rows

_YOUNGEST_OPEN_AGE = 45  # Bare ages that end sooner are more likely a part of the table.


def settle_ages(rows: Rows, by: Collection[str], *, tidy: bool) -> Rows:
    """In the `tidy` form the highest age is open, however low it is."""
    pyramid = rows.unit * len(Sex) + rows.sex
    if OLDER in rows.bands:
        rows = _with_open_groups(rows, pyramid)
    bare = [band for band in rows.bands if not band.high]
    if not bare:
        return rows
    meant = {band: UNKNOWN_AGE for band in bare if band.low > OLDEST}
    for band in dict.fromkeys([bare[0], bare[-1]]) if len(bare) > 2 else bare[-1:]:
        own = rows.age == rows.bands.index(band)
        rest = ~own & np.array([each.low >= 0 for each in rows.bands])[rows.age]
        total, added = (
            np.bincount(pyramid, rows.values[0] * each).astype(float) for each in (own, rest)
        )
        if is_sum(total, added) and (band.low in (0, 99) or band in meant) and _varies(rows, rest):
            meant[band] = ALL_AGES
    if meant.get(Band(0, 0)) and "age" in by:
        raise InputError(
            "the ages are codes, since 0 is the sum of the others. Put each group's ages, such as "
            "0-4, in place of its code."
        )
    lows = sorted({band.low for band in bare if band not in meant})
    if lows and lows[-1] < _YOUNGEST_OPEN_AGE and ALL_AGES not in meant.values():
        step = lows[-1] - lows[-2] if len(lows) > 1 else 1
        if (step == 1 and "age" not in by) or (step <= 5 and not tidy):
            meant[Band(lows[-1], 0)] = Band(lows[-1], lows[-1] + step)
    return _relabelled(rows, [meant.get(band, band) for band in rows.bands], rows.age)


def _varies(rows: Rows, chosen: Bools) -> bool:
    """Two groups that happen to be equal prove nothing."""
    return len(np.unique(rows.age[chosen])) > 1


def _with_open_groups(rows: Rows, pyramid: Ints) -> Rows:
    """Start Eurostat's open class after the oldest group that each place and date has."""
    highs = np.array([band.high if band.high < OPEN else 0 for band in rows.bands])
    reached = np.zeros(pyramid.max() + 1, dtype=np.int64)
    np.maximum.at(reached, pyramid, highs[rows.age])
    starts, which = np.unique(reached[pyramid], return_inverse=True)
    older = rows.age == rows.bands.index(OLDER)
    bands = [*rows.bands, *(Band(start, OPEN) for start in starts.tolist())]
    return _relabelled(rows, bands, np.where(older, len(rows.bands) + which, rows.age))


def _relabelled(rows: Rows, bands: list[Band], age: Ints) -> Rows:
    ordered = sorted({bands[index] for index in np.flatnonzero(np.bincount(age))})
    position = {band: index for index, band in enumerate(ordered)}
    codes = np.array([position.get(band, 0) for band in bands], dtype=np.int16)
    return replace(rows, bands=ordered, age=codes[age])
