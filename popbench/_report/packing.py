"""Rows of numbers grouped by place, packed small enough to embed. static/data.js unpacks them."""

from __future__ import annotations

import base64
import calendar
import json
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats, Ints
from popbench._report.rows import Rows

_LARGEST_SINGLE = float(np.finfo(np.float32).max)
_LARGEST_WHOLE = 2**48
"""Differences of differences of such numbers are still exact in JavaScript."""
_MOST_EXACT_VALUES = 50_000
_LEAST_ROUNDED = 1_000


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

    def sizes(self, places: int) -> Floats:
        """Estimate the bytes that the first 0, 1, ... `places` places take in the page."""
        rows = np.searchsorted(self.place, np.arange(places + 1))
        row_bytes = self._encoded(len(self.place))[2].reshape(self.values.shape[::-1]).sum(axis=0)
        before = np.concatenate([[0], np.cumsum(row_bytes + 1)])
        keys_used = np.minimum(rows / max(len(self.keys), 1), 1)
        packed = (before[rows] + np.arange(places + 1)) * 4 / 3
        return np.asarray(packed + len(json.dumps(self.keys)) * keys_used)

    def embed(self, places: int) -> dict[str, Any]:
        starts = np.searchsorted(self.place, np.arange(places + 1))
        used, key = np.unique(self.key[: starts[-1]], return_inverse=True)
        return {
            "starts": _as_text(*_differences(starts, 1)[:2]),
            "key": _as_text(*_differences(key, 1)[:2]),
            "keys": [self.keys[index] for index in used.tolist()],
            "width": self.values.shape[1],
            "values": _as_text(*self._encoded(starts[-1])[:2]),
        }

    def _encoded(self, rows: int) -> tuple[str, bytes, Ints]:
        """Return the encoding's name, the values column by column, and the bytes of each.

        A large block keeps whole persons, or else seven digits.
        """
        values, large = self.values[:rows].T.ravel(), self.values.size > _MOST_EXACT_VALUES
        known = values[~np.isnan(values)]
        if len(known) and np.abs(known).max() < _LARGEST_WHOLE:
            roundable = large and self.in_persons and np.median(known[::97]) >= _LEAST_ROUNDED
            if roundable or (known == np.rint(known)).all():
                sample = np.rint(known[len(known) // 2 :][:5_000])
                first, second = (np.log1p(np.abs(np.diff(sample, n))).sum() for n in (1, 2))
                return _differences(np.rint(values), 2 if second < first else 1)
        if large and (self.in_persons or np.abs(known).max(initial=0) < _LARGEST_SINGLE):
            clipped = np.clip(values, -_LARGEST_SINGLE, _LARGEST_SINGLE)
            return "f4", clipped.astype("<f4").tobytes(), np.broadcast_to(4, len(values))
        return "f8", values.astype("<f8").tobytes(), np.broadcast_to(8, len(values))


def distinct(
    rows: Rows, numbers: Sequence[str], texts: Sequence[str], describe: Callable[..., Any]
) -> Keyed:
    """Key the rows by what `describe` makes of the numbers, and then the texts, of some columns."""
    combined = np.zeros(len(rows), dtype=np.int64)
    for name in numbers:
        codes, values = pd.factorize(rows[name], use_na_sentinel=False)
        combined = combined * len(values) + codes
    for name in texts:
        codes, labels = rows.coded(name)
        combined = combined * len(labels) + codes
    codes, found = pd.factorize(combined)
    example = np.zeros(len(found), dtype=np.int64)
    example[codes] = np.arange(len(rows))
    examples = rows.where(example).tuples(texts, numbers)
    keys = [describe(*cells[len(texts) :], *cells[: len(texts)]) for cells in examples]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return Keyed(np.argsort(order)[codes].astype(np.int64), [keys[index] for index in order])


def pack(
    place: Ints,
    keyed: Keyed,
    cells: Iterable[tuple[Ints | int, Floats]],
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


def by_date(rows: Rows) -> Keyed:
    return distinct(rows, ["year"], ["date"], _moment)


def by_origin_and_date(rows: Rows) -> Keyed:
    def point(origin: float, year: float, origin_date: str, day: str) -> tuple[Any, ...]:
        return (origin_label(origin, origin_date), *_moment(year, day))

    return distinct(rows, ["origin", "year"], ["origin_date", "date"], point)


def origin_label(year: float, day: str) -> str:
    return day or f"{year:.0f}"


def _moment(year: float, day: str) -> tuple[float, int, str]:
    """Place a date on an axis whose whole numbers are mid-years."""
    if not day:
        return year, int(year), ""
    passed = date.fromisoformat(day).timetuple().tm_yday - 1
    return round(year - 0.5 + passed / (365 + calendar.isleap(int(year))), 4), int(year), day


def _differences(values: Floats | Ints, order: int) -> tuple[str, bytes, Ints]:
    """Write whole numbers' differences as zigzag varints, plus one so that zero can mean NaN."""
    known = ~np.isnan(values)
    steps = np.diff(values[known], order, prepend=[0] * order).astype(np.int64)
    tokens = np.zeros(len(values), dtype=np.int64)
    tokens[known] = ((steps << 1) ^ (steps >> 63)) + 1
    most = max(-(-int(tokens.max(initial=0)).bit_length() // 7), 1)
    digits = np.empty((len(tokens), most), dtype=np.uint8)
    used = np.ones(digits.shape, dtype=bool)
    for position in range(most):
        if position:
            used[:, position] = tokens > 0
        digits[:, position] = (tokens & 127) | ((tokens > 127) << 7)
        tokens >>= 7
    return f"d{order}", digits[used].tobytes(), used.sum(axis=1)


def _as_text(encoding: str, content: bytes) -> list[str]:
    return [encoding, base64.b64encode(content).decode("ascii")]
