"""DataFrames and Parquet files as columns under headers."""

import contextlib
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints, as_text, column_of_runs, text_column
from popbench._tables.cells.periods import header_period

_MOST_RAW_ROWS = 50_000
TITLES, NOTES = "titles", "notes"  # In a frame's `attrs`: what the file says of the whole table.


def grid_of_frame(frame: pd.DataFrame, rows: Ints | None = None) -> Grid:
    if rows is None:
        rows = np.arange(1, len(frame) + 1)
        if _index_holds_data(frame):
            frame = frame.reset_index(allow_duplicates=True, names=_index_names(frame))
    columns = [
        _column(_header(label), frame.iloc[:, position], position)
        for position, label in enumerate(frame.columns)
    ]
    titles, notes = _texts(frame, TITLES) or [], _texts(frame, NOTES) or []
    return Grid(columns, rows, titles=titles, footnotes=notes)


def _texts(frame: pd.DataFrame, key: str) -> list[str] | None:
    texts = frame.attrs.get(key)
    return list(map(str, texts)) if isinstance(texts, list) else None


def is_raw_sheet(frame: pd.DataFrame) -> bool:
    """Say whether titles, further header rows or notes may still be among the frame's rows."""
    if _texts(frame, TITLES) is not None:
        return False
    unnamed = sum(not _header(label) for label in frame.columns[1:])
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])) or 2 * unnamed >= frame.shape[1]:
        return True
    last_figures = frame.tail(1).select_dtypes(["number", "datetime", "datetimetz"])
    return len(frame) < _MOST_RAW_ROWS and bool(last_figures.isna().all(axis=None))


def as_plain_cells(grid: Grid) -> Grid:
    """Put the header back among the cells, as it would be in a file."""
    columns = []
    for column in grid.columns:
        text = pa.array(column.distinct, pa.string()).take(column.codes)
        top = "" if column.parts == (str(column.position),) else " ".join(column.parts)
        columns.append(Column((), pa.concat_arrays([pa.array([top]), text]), column.position))
    return Grid(columns, np.concatenate([[0], grid.rows]), titles=grid.titles)


def _index_names(frame: pd.DataFrame) -> list[Any]:
    return [name if name is not None else "" for name in frame.index.names]


def _index_holds_data(frame: pd.DataFrame) -> bool:
    names = [name for name in frame.index.names if name is not None]
    if names:
        return not all(name in frame.columns for name in names)
    if isinstance(frame.index, pd.MultiIndex):
        return not all(pd.api.types.is_integer_dtype(level) for level in frame.index.levels)
    if not pd.api.types.is_integer_dtype(frame.index):
        return True
    headers = [" ".join(_header(label)) for label in frame.columns]
    dated = any(vocabulary.TIME.within(text) or header_period(text) for text in headers)
    return not dated and len(frame) > 0 and bool(frame.index.min() >= 1000)


def _header(label: object) -> tuple[str, ...]:
    parts = (_text(part).strip() for part in (label if isinstance(label, tuple) else [label]))
    return tuple(part for part in parts if part and not part.startswith("Unnamed: "))


def _text(cell: object) -> str:
    """Give a period its first day, since the fiscal quarter 2019Q1 may begin in April 2018."""
    if isinstance(cell, pd.Period):
        first = cell.asfreq("D", "start")
        calendar_year = cell.freqstr in ("Y-DEC", "A-DEC")
        return str(cell) if calendar_year else f"{first.year:04}-{first.month:02}-{first.day:02}"
    return as_text(float(cell) if isinstance(cell, Decimal) else cell)


def _column(parts: tuple[str, ...], values: "pd.Series[Any]", position: int) -> Column:
    if values.dtype.kind in "iuf":
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        if values.dtype == np.float32:  # Its 5.3 is 5.30000019 as a longer float.
            numbers = values.to_numpy().astype(str).astype(float)
        if values.dtype.kind == "f" or not (np.abs(numbers) > 2**53).any():
            return Column(parts, pa.array(numbers, from_pandas=True), position)
    if pd.api.types.is_string_dtype(values.dtype):
        with contextlib.suppress(pa.ArrowException, TypeError, ValueError):
            return _string_column(parts, values, position)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # Cells that hold lists or the like.
        codes, distinct = pd.factorize(values.astype(str))
    text = pa.array([*map(_text, distinct), ""], pa.string())
    return text_column(parts, text.take(np.where(codes < 0, len(distinct), codes)), position)


def _string_column(parts: tuple[str, ...], values: "pd.Series[Any]", position: int) -> Column:
    """The fast way, since a panel repeats each label on row after row."""
    cells = values.to_numpy() if values.dtype == object else values.array
    changes = pd.array(cells[1:] != cells[:-1], dtype="boolean").to_numpy(bool, na_value=True)
    starts = np.flatnonzero(np.append(True, changes))[: len(cells)]
    runs = text_column(parts, pa.array(cells[starts], pa.string(), from_pandas=True), position)
    return column_of_runs(parts, runs, np.diff(starts, append=len(cells)))
