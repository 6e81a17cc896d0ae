"""The shapes that the stages hand on: a grid of cells, and columns under their headers."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from popbench._core import spill
from popbench._core.arrays import Bools
from popbench._core.errors import InputError, nearest
from popbench._tables.cells.limits import check_cells
from popbench._tables.cells.vocabulary import fold

Ints: TypeAlias = NDArray[np.integer[Any]]  # Codes are kept as narrow as they can be.

_SAMPLE, _LONG = 120, 100_000
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


class NoTable(InputError):
    """Nothing here looks like a population table, so another sheet may be the one."""


@dataclass(frozen=True, eq=False)
class Column:
    """The header's parts from the top down, and an Arrow array of trimmed text or of floats."""

    parts: tuple[str, ...]
    cells: Any
    position: int = 0

    @property
    def name(self) -> str:
        return " ".join(self.parts) or f"column {self.position + 1}"

    @property
    def typed(self) -> bool:
        return bool(pa.types.is_floating(self.cells.type))

    @cached_property
    def _encoded(self) -> tuple[Ints, list[str]]:
        cells, lengths = self.cells, None
        if len(cells) > _LONG and len(pc.unique(cells[:_SAMPLE])) < _SAMPLE / 8:
            runs = pc.run_end_encode(cells)  # A panel repeats each label on row after row.
            cells, lengths = runs.values, np.diff(runs.run_ends.to_numpy(), prepend=0)
        encoded = cells.dictionary_encode(null_encoding="encode")
        distinct = encoded.dictionary.to_numpy(zero_copy_only=False).tolist()
        codes = encoded.indices.to_numpy()
        (codes,) = spill.spilled([codes if lengths is None else np.repeat(codes, lengths)])
        return codes, list(map(as_text, distinct)) if self.typed else distinct

    @property
    def codes(self) -> Ints:
        """Each cell's place in `distinct`, so that work is done once for each value."""
        return self._encoded[0]

    @property
    def distinct(self) -> list[str]:
        return self._encoded[1]

    @cached_property
    def filled(self) -> Bools:
        filled = self.cells.is_valid() if self.typed else pc.not_equal(self.cells, "")
        return np.asarray(filled.to_numpy(zero_copy_only=False))

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that are not empty, from the whole length of the column."""
        rows = np.flatnonzero(self.filled)
        if len(rows) > _SAMPLE:
            rows = rows[np.linspace(0, len(rows) - 1, _SAMPLE).astype(int)]
        return [as_text(cell) for cell in self.cells.take(rows).to_pylist()]

    def at(self, index: int | np.integer[Any]) -> str:
        return as_text(self.cells[int(index)].as_py())

    def holds(self, chosen: Sequence[bool]) -> Bools:
        """Spread one answer for each distinct value over the rows."""
        return np.array(chosen, dtype=bool)[self.codes]

    def take(self, rows: Ints | Bools) -> "Column":
        cells = self.cells.filter(rows) if rows.dtype == bool else self.cells.take(rows)
        return replace(self, cells=_spilled(cells))


@dataclass(frozen=True)
class Grid:
    """Columns of one length, and the row number in the file of each of their cells."""

    columns: list[Column]
    rows: Ints
    separator: str = ""
    titles: list[str] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)
    sheet: str = ""
    # In delimited text, the numbers of the rows that stop early, and how many cells each has.
    short: tuple[Ints, Ints] | None = None
    above: list[Column] = field(default_factory=list)  # What the heading of each row's block says.

    def take(self, rows: Ints | Bools) -> "Grid":
        if rows.dtype == bool and rows.all():
            return self
        columns, above = ([c.take(rows) for c in own] for own in (self.columns, self.above))
        return replace(self, columns=columns, rows=self.rows[rows], above=above)

    def lines(self, start: int, stop: int) -> list[list[str]]:
        pieces = [map(as_text, column.cells[start:stop].to_pylist()) for column in self.columns]
        return [list(line) for line in zip(*pieces, strict=True)]


def find_column(columns: Sequence[Column], wanted: str, option: str) -> Column:
    for same in (str.strip, fold):
        whole = [c for c in columns if same(wanted) == same(c.name)]
        found = whole or [c for c in columns if same(wanted) in map(same, c.parts)]
        if len(found) == 1:
            return found[0]
    if numbered := [c for c in columns if fold(wanted) == f"column {c.position + 1}"]:
        return numbered[0]
    if found:
        places = " or ".join(f"'column {column.position + 1}'" for column in found[:4])
        raise InputError(f"{option}: several columns are called '{wanted}'. Name {places}.")
    raise NoTable(
        f"{option}: there is no column '{wanted}'. {nearest(wanted, (c.name for c in columns))}"
    )


def combined_codes(codes: Sequence[Ints]) -> Ints:
    """Number each distinct combination, in order of first appearance."""
    key = codes[0]
    for more in codes[1:]:
        key = pd.factorize(key.astype(np.int64) * (int(more.max(initial=0)) + 1) + more)[0]
    return key


def count_distinct(*codes: Ints) -> int:
    return len(pd.unique(combined_codes(codes)))


def text_column(parts: tuple[str, ...], cells: Any, position: int = 0) -> Column:
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    elif not isinstance(cells, pa.Array):
        cells = pa.array(cells, pa.string())
    cells = cells.fill_null("")
    letters = np.frombuffer(cells.buffers()[2] or b"", np.int8)  # Those beyond ASCII are negative.
    if (lowest := letters.min(initial=127)) <= ord(" "):
        cells = (pc.utf8_trim_whitespace if lowest < 0 else pc.ascii_trim_whitespace)(cells)
    return Column(parts, _spilled(cells), position)


def _spilled(cells: Any) -> Any:
    if cells.nbytes < spill.LEAST_BYTES or cells.null_count:
        return cells
    moved = spill.spilled([np.frombuffer(buffer, np.uint8) for buffer in cells.buffers()[1:]])
    buffers = [None, *map(pa.py_buffer, moved)]  # The first would mark the nulls.
    return pa.Array.from_buffers(cells.type, len(cells), buffers, 0, cells.offset)


def stack(columns: Sequence[Column]) -> Column:
    if len({column.typed for column in columns}) > 1:
        arrays = [pa.array(c.distinct, pa.string()).take(c.codes) for c in columns]
    else:
        arrays = [column.cells for column in columns]
    return replace(columns[0], cells=pa.concat_arrays(arrays))


def column_of_runs(parts: tuple[str, ...], runs: Column, lengths: Ints) -> Column:
    """Repeat each cell of a short column, so that no work is done for each row."""
    codes = np.repeat(runs.codes, lengths)
    column = Column(parts, pa.array(runs.distinct, pa.string()).take(codes), runs.position)
    vars(column)["_encoded"] = codes, runs.distinct
    return column


def grid_of_rows(rows: Sequence[Sequence[str]], separator: str = "") -> Grid:
    check_cells(len(rows), max(map(len, rows), default=0))
    columns = [
        text_column((), cells, position)
        for position, cells in enumerate(zip_longest(*rows, fillvalue=""))
    ]
    return Grid(columns, np.arange(1, len(rows) + 1), separator)


def as_text(cell: object) -> str:
    """Spell a typed cell so that the text stages cannot take it for anything else."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    if isinstance(cell, float):
        text = f"{cell:.0f}" if cell.is_integer() else repr(float(cell))
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    return str(cell)
