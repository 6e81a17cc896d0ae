"""DataFrames and Parquet files as columns under headers."""

import contextlib
import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints, as_text, column_of_runs, text_column
from popbench._tables.cells.limits import check_bytes, check_cells
from popbench._tables.cells.periods import header_period

_MOST_RAW_ROWS = 50_000


def grid_of_frame(frame: pd.DataFrame, rows: Ints | None = None) -> Grid:
    if rows is None:
        rows = np.arange(1, len(frame) + 1)
        if _index_holds_data(frame):
            frame = frame.reset_index(allow_duplicates=True, names=_index_names(frame))
    columns = [
        _column(_header(label), frame.iloc[:, position], position)
        for position, label in enumerate(frame.columns)
    ]
    return Grid(columns, rows)


def is_raw_sheet(frame: pd.DataFrame) -> bool:
    """Say whether titles, further header rows or notes may still be among the frame's rows."""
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
    return Grid(columns, np.concatenate([[0], grid.rows]))


def read_parquet(data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        about = pyarrow.parquet.read_metadata(io.BytesIO(data))
        check_cells(about.num_rows, about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_bytes(size, "the unpacked table")
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data), read_dictionary=about.schema.names)
        table = file.read()
        check_bytes(sum(map(_text_size, table.columns)), "the unpacked table")
        frame: pd.DataFrame = table.to_pandas()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError("the Parquet file is damaged. Download or write it again.") from None
    return frame


def _text_size(column: Any) -> int:
    """Measure text that is stored once and repeated, without repeating it."""
    if not pa.types.is_dictionary(column.type):
        return 0
    lengths = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
    return sum(pc.sum(each).as_py() or 0 for each in lengths)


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
    parts = (as_text(part).strip() for part in (label if isinstance(label, tuple) else [label]))
    return tuple(part for part in parts if part and not part.startswith("Unnamed: "))


def _column(parts: tuple[str, ...], values: "pd.Series[Any]", position: int) -> Column:
    if values.dtype.kind in "iuf":
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        if values.dtype.kind == "f" or not (np.abs(numbers) > 2**53).any():
            return Column(parts, pa.array(numbers, from_pandas=True), position)
    if pd.api.types.is_string_dtype(values.dtype):
        with contextlib.suppress(pa.ArrowException, TypeError, ValueError):
            return _string_column(parts, values, position)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # Cells that hold lists or the like.
        codes, distinct = pd.factorize(values.astype(str))
    text = pa.array([*map(as_text, distinct), ""], pa.string())
    return text_column(parts, text.take(np.where(codes < 0, len(distinct), codes)), position)


def _string_column(parts: tuple[str, ...], values: "pd.Series[Any]", position: int) -> Column:
    """The fast way, since a panel repeats each label on row after row."""
    cells = values.to_numpy() if values.dtype == object else values.array
    changes = pd.array(cells[1:] != cells[:-1], dtype="boolean").to_numpy(bool, na_value=True)
    starts = np.flatnonzero(np.append(True, changes))[: len(cells)]
    runs = text_column(parts, pa.array(cells[starts], pa.string(), from_pandas=True), position)
    return column_of_runs(parts, runs, np.diff(starts, append=len(cells)))
