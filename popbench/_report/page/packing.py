"""Rows of numbers grouped by place, packed small enough to embed. static/data.js unpacks them."""

from __future__ import annotations

import base64
import calendar
import zlib
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats, Ints

_LARGEST_SINGLE = float(np.finfo(np.float32).max)
_LARGEST_WHOLE = 2**48
"""Differences of differences of such numbers are still exact in JavaScript."""
_MOST_EXACT_VALUES = 50_000
_LEAST_ROUNDED = 1_000
_LEAST_BYTES_ZIPPED = 50_000
"""Unzipping takes the browser a turn of its event loop, for which a small page need not wait."""


class Keyed(NamedTuple):
    """Each row's position in a sorted list of keys, such as dates, which many places share."""

    key: Ints
    keys: list[Any]


class Block(NamedTuple):
    """Rows in the order of their places, and then of their keys."""

    place: Ints
    key: Ints
    keys: list[Any]
    values: Floats
    in_persons: bool = True

    def where(self, kept: Bools) -> Block:
        return self._replace(place=self.place[kept], key=self.key[kept], values=self.values[kept])

    def embed(self, places: int) -> dict[str, Any]:
        """Pack the first `places` places. A large block keeps whole persons, or seven digits."""
        starts = np.searchsorted(self.place, np.arange(places + 1))
        key, used = pd.factorize(self.key[: starts[-1]])
        values = self.values[: starts[-1]].T.ravel()
        if self.values.size > _MOST_EXACT_VALUES:
            sample = values[::97][~np.isnan(values[::97])]
            if self.in_persons and len(sample) and np.median(sample) >= _LEAST_ROUNDED:
                values = np.rint(values)
            elif np.nanmax(np.abs(values), initial=0) < _LARGEST_SINGLE:
                single = values.astype(np.float32)
                values = np.where(values == np.rint(values), values, single)
        return {
            "starts": _packed(starts.astype(float)),
            "key": _packed(key.astype(float)),
            "keys": [self.keys[index] for index in used.tolist()],
            "width": self.values.shape[1],
            "values": _packed(values),
        }


def _packed(values: Floats) -> dict[str, Any]:
    """Whole numbers go as their second differences, which are small along a smooth path."""
    known = ~np.isnan(values)
    numbers = values[known]
    whole = bool((numbers == np.rint(numbers)).all() and (np.abs(numbers) < _LARGEST_WHOLE).all())
    if whole:
        values = values.copy()
        values[known] = np.diff(numbers, 2, prepend=[0, 0])
    with np.errstate(over="ignore"):
        single = values.astype("<f4")
    cells = single if np.array_equal(single, values, equal_nan=True) else values.astype("<f8")
    # With each number's first bytes together, then its second, most of the bytes are runs of zero.
    content = cells.view(np.uint8).reshape(-1, cells.itemsize).T.tobytes()
    if zipped := len(content) >= _LEAST_BYTES_ZIPPED:
        packer = zlib.compressobj(1, wbits=zlib.MAX_WBITS + 16, strategy=zlib.Z_RLE)
        content = packer.compress(content) + packer.flush()
    text = base64.b64encode(content).decode("ascii")
    return {"base64": text, "zipped": zipped, "size": cells.itemsize, "differenced": whole}


def distinct(rows: pd.DataFrame, columns: Sequence[str], describe: Callable[..., Any]) -> Keyed:
    """Key the rows by what `describe` makes of some columns."""
    codes = rows.groupby(list(columns), observed=True, sort=False).ngroup().to_numpy()
    example = np.zeros(codes.max(initial=-1) + 1, dtype=np.int64)
    example[codes] = np.arange(len(rows))
    keys = list(map(describe, *(rows[name].iloc[example].tolist() for name in columns)))
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return Keyed(np.argsort(order)[codes].astype(np.int64), [keys[index] for index in order])


def pack(
    place: Ints,
    keyed: Keyed,
    cells: Iterable[tuple[Ints | int, Any]],
    width: int,
    *,
    in_persons: bool = True,
) -> Block:
    """Gather `cells`, each a column number and a value for every input row, into one block.

    Cells with a negative column are dropped.
    """
    count = max(len(keyed.keys), 1)
    row, found = pd.factorize(place * count + keyed.key, sort=True)
    values = np.full((len(found), width + 1), np.nan)
    for column, numbers in cells:
        values[row, np.maximum(column, -1)] = numbers
    return Block(found // count, found % count, keyed.keys, values[:, :width], in_persons)


def by_date(rows: pd.DataFrame) -> Keyed:
    return distinct(rows, ["year", "date"], _moment)


def by_origin_and_date(rows: pd.DataFrame) -> Keyed:
    def point(origin: int, origin_date: str, year: int, day: str) -> tuple[Any, ...]:
        return (origin_date or str(origin), *_moment(year, day))

    return distinct(rows, ["origin", "origin_date", "year", "date"], point)


def _moment(year: int, day: str) -> tuple[float, int, str]:
    """Place a date on an axis whose whole numbers are mid-years."""
    if not day:
        return year, year, ""
    passed = date.fromisoformat(day).timetuple().tm_yday - 1
    return round(year - 0.5 + passed / (365 + calendar.isleap(year)), 4), year, day
