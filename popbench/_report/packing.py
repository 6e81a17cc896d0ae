"""Rows of numbers grouped by place, packed small enough to embed. static/data.js unpacks them."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats, Ints

_LARGEST_SINGLE = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Block:
    """Each row belongs to a place and has a key, such as a date, which many places share."""

    starts: Ints
    """Place i owns the rows from `starts[i]` up to `starts[i + 1]`."""
    key: Ints
    keys: list[Any]
    values: np.ndarray[Any, Any]

    def sizes(self, places: int) -> Floats:
        """Estimate the bytes that the first 0, 1, ... `places` places take in the page."""
        rows = self.starts[np.minimum(np.arange(places + 1), len(self.starts) - 1)]
        row_bytes = self.values.shape[1] * self.values.itemsize + _whole(len(self.keys)).itemsize
        key_bytes = len(json.dumps(self.keys))
        starts = 4 * np.minimum(np.arange(places + 1), len(self.starts))
        keys_used = np.minimum(rows / max(len(self.keys), 1), 1)
        return np.asarray((rows * row_bytes + starts) * 4 / 3 + key_bytes * keys_used)

    def embed(self, places: int) -> dict[str, Any]:
        starts = self.starts[: places + 1]
        key, used = pd.factorize(self.key[: starts[-1]])
        return {
            "starts": _encoded(starts.astype("<u4")),
            "key": _encoded(key.astype(_whole(len(used)))),
            "keys": [self.keys[index] for index in used],
            "width": self.values.shape[1],
            "values": _encoded(self.values[: starts[-1]]),
        }


def distinct(
    frame: pd.DataFrame, columns: Sequence[str], describe: Callable[..., Any]
) -> tuple[Ints, list[Any]]:
    """Number the combinations of some columns, in the order of the keys that `describe` makes."""
    combined = np.zeros(len(frame), dtype=np.int64)
    for name in columns:
        column = frame[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes, size = column.cat.codes.to_numpy(), len(column.cat.categories)
        else:
            codes, values = pd.factorize(column.to_numpy(), use_na_sentinel=False)
            size = len(values)
        combined = combined * size + codes
    codes, found = pd.factorize(combined)
    example = np.zeros(len(found), dtype=np.int64)
    example[codes] = np.arange(len(frame))
    examples = (frame[name].iloc[example].tolist() for name in columns)
    keys = [describe(*values) for values in zip(*examples, strict=True)]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return np.argsort(order)[codes].astype(np.int64), [keys[index] for index in order]


def pack(
    place: Ints,
    places: int,
    keyed: tuple[Ints, list[Any]],
    cells: Sequence[tuple[Ints | int, Floats]],
    width: int,
    *,
    exact: bool = False,
) -> Block:
    """Gather `cells`, each a column number and a value for every input row, into one block.

    Rows with a negative place, and cells with a negative column, are dropped. Unless `exact`,
    values keep seven digits, which is more than a chart can show.
    """
    key, keys = keyed
    row, found = pd.factorize(np.where(place < 0, places, place) * len(keys) + key, sort=True)
    values = np.full((len(found), width + 1), np.nan)
    for column, numbers in cells:
        values[row, np.maximum(column, -1)] = numbers
    starts = np.searchsorted(found, np.arange(places + 1) * len(keys))
    kept = values[: starts[-1], :width]
    if not exact:
        kept = np.clip(kept, -_LARGEST_SINGLE, _LARGEST_SINGLE)
    return Block(starts, found % max(len(keys), 1), keys, kept.astype("<f8" if exact else "<f4"))


def _whole(limit: int) -> np.dtype[Any]:
    return np.dtype("<u1" if limit <= 2**8 else "<u2" if limit <= 2**16 else "<u4")


def _encoded(array: np.ndarray[Any, Any]) -> list[str]:
    return [array.dtype.str[1:], base64.b64encode(array.tobytes()).decode("ascii")]
