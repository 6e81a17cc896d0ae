"""Rows of a result's table, read one column at a time.

A page cuts its tables into hundreds of small parts, or a few with millions of rows. A DataFrame
would cost too much time for the first, and would copy every column of the second.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.spill import release


class Rows:
    def __init__(self, size: int, column: Callable[[str], Any]) -> None:
        self._size, self._column = size, column

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Rows:
        """A column that the frame lacks reads as empty."""

        @cache
        def column(name: str) -> Any:
            if name not in frame:
                return np.full(len(frame), np.nan)
            cells = frame[name]
            if isinstance(cells.dtype, np.dtype):
                return cells.to_numpy()
            if pd.api.types.is_numeric_dtype(cells.dtype):
                return cells.to_numpy(dtype=float, na_value=np.nan)
            return cells.array

        def read(name: str) -> Any:
            release()
            return column(name)

        return cls(len(frame), read)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self._column(name), dtype=float)

    def texts(self, name: str) -> list[str]:
        return [_text(cell) for cell in self._column(name)]

    def coded(self, name: str) -> tuple[Ints, list[str]]:
        """Number a column's texts in the order of their first rows."""
        starts, codes, labels = self._runs(name)
        return np.repeat(codes, np.diff(starts, append=len(self))), labels

    def positions(self, name: str, labels: Sequence[str]) -> Ints:
        """Return where each row's text stands in `labels`, or -1."""
        return self.looked_up(name, {label: position for position, label in enumerate(labels)})

    def looked_up(self, name: str, numbers: Mapping[str, int]) -> Ints:
        """Return the number of each row's text, or -1."""
        starts, codes, found = self._runs(name)
        lookup = np.array([numbers.get(label, -1) for label in found], dtype=np.int64)
        return np.repeat(lookup[codes], np.diff(starts, append=len(self)))

    def numbered_below(
        self, limit: int, name: str, numbers: Mapping[str, int]
    ) -> tuple[Rows, Ints]:
        """Return the rows whose text has a number below `limit`, and their numbers."""
        starts, codes, found = self._runs(name)
        number = np.array([numbers.get(label, limit) for label in found], dtype=np.int64)[codes]
        kept, lengths = number < limit, np.diff(starts, append=len(self))
        return self.where(np.repeat(kept, lengths)), np.repeat(number[kept], lengths[kept])

    def ends(self, name: str) -> tuple[Ints, Ints]:
        """Return the first and the last row of each text. A series' rows are in order of date."""
        starts, codes, labels = self._runs(name)
        first, last = np.full(len(labels), len(self)), np.zeros(len(labels), dtype=np.int64)
        np.minimum.at(first, codes, starts)
        np.maximum.at(last, codes, np.append(starts, len(self))[1:] - 1)
        return first, last

    def where(self, chosen: Bools | Ints | slice) -> Rows:
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool:
            if chosen.all():
                return self
            chosen = np.flatnonzero(chosen)
        size = len(range(len(self))[chosen] if isinstance(chosen, slice) else chosen)
        return Rows(size, lambda name: self._column(name)[chosen])

    def having(self, name: str, label: str | None) -> Rows:
        return self.split(name)(label)

    def split(self, name: str) -> Callable[[str | None], Rows]:
        """Return a function that gives the rows with a text in the column `name`."""
        starts, codes, labels = self._runs(name)
        bounds = np.append(starts, len(self))

        def part(label: str | None) -> Rows:
            if label not in labels:
                return self.where(slice(0))
            own = codes == labels.index(label)
            if own.sum() == 1:
                return self.where(slice(*bounds[own.argmax() :][:2]))
            return self.where(np.repeat(own, np.diff(bounds)))

        return part

    def with_column(self, added: str, cells: Any) -> Rows:
        return Rows(len(self), lambda name: cells if name == added else self._column(name))

    def joined(self, other: Rows) -> Rows:
        if not len(self) or not len(other):
            return self if len(self) else other
        return Rows(
            len(self) + len(other),
            lambda name: np.concatenate([np.asarray(part._column(name)) for part in (self, other)]),
        )

    def tuples(self, texts: Sequence[str], numbers: Sequence[str] = ()) -> Iterator[Any]:
        columns = [*map(self.texts, texts), *(self[name].tolist() for name in numbers)]
        return zip(*columns, strict=True)

    def _runs(self, name: str) -> tuple[Ints, Ints, list[str]]:
        """Equal texts mostly follow each other, and comparing them is quicker than hashing."""
        cells = self._column(name)
        if cells.dtype.kind == "f" or not len(self):
            first = np.zeros(min(len(self), 1), dtype=np.int64)
            return first, first, [""] * len(first)
        differs = cells[1:] != cells[:-1]
        if not isinstance(differs, np.ndarray):
            differs = differs.to_numpy(dtype=bool, na_value=True)
        starts = np.flatnonzero(np.concatenate([[True], differs]))
        codes, found = pd.factorize(cells[starts])
        labels = found.tolist()
        if (missing := codes < 0).any():
            labels += [""] * ("" not in labels)
            codes[missing] = labels.index("")
        return starts, codes, labels


def _text(cell: object) -> str:
    return cell if isinstance(cell, str) else ""
