"""CSV in which text never becomes a spreadsheet formula, and which reads back unchanged.

Text that a spreadsheet would run gets a leading apostrophe. So does such text when it already has
apostrophes in front, which makes the escape exactly reversible.
"""

import csv
import errno
import os
import select
from collections.abc import Collection
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from popbench._core.spill import release

_FORMULA = r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r])"
_ROWS_AT_ONCE = 100_000
_LARGEST_INT = 2.0**63


def write_csv(frame: pd.DataFrame, target: Path | IO[bytes]) -> None:
    if isinstance(target, Path):
        with target.open("wb") as stream:
            write_csv(frame, stream)
        return
    header = _text_cells(pa.array([str(name) for name in frame.columns], pa.string()))
    _write_all(target, (",".join(header.to_pylist()) + "\n").encode("utf-8"))
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        block = frame.iloc[start : start + _ROWS_AT_ONCE]
        cells = [_cells(column) for _, column in block.items()]
        lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
        if len(cells) == 1:  # An empty line would not count as a row.
            lines = pc.if_else(pc.equal(lines, ""), '""', lines)
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
        _write_all(target, text[0].as_buffer())
        _write_all(target, b"\n")
        release()


def _write_all(target: IO[bytes], data: bytes) -> None:
    """An unbuffered stream may take only part of the data, and raises only on the next write."""
    rest = memoryview(data)
    while rest:
        written: int | None = target.write(rest)
        if written is None:  # A pipe that does not block is full for the moment.
            select.select([], [target], [])
        elif written == 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        rest = rest[written or 0 :]


def read_csv_back(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """Read what `write_csv` wrote. Columns not named as text hold numbers or booleans."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        written = next(csv.reader(stream), [])
    names = dict(zip(written, unescape(pa.array(written, pa.string())).to_pylist(), strict=True))
    with path.open("rb") as binary:
        table = pyarrow.csv.read_csv(
            binary,
            parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types={key: pa.string() for key in written if names[key] in text_columns},
                null_values=[""],
            ),
        )
    columns = {}
    for key, name in names.items():
        column = table[key]
        if name in text_columns:
            column = unescape(column)
        elif pa.types.is_null(column.type):
            column = column.cast(pa.float64())
        columns[name] = column
    frame: pd.DataFrame = pa.table(columns).to_pandas()
    return frame


def unescape(text: Any) -> Any:
    """Undo the escape on an Arrow array of text."""
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    escaped = pc.match_substring_regex(text, f"^'{_FORMULA}")
    return pc.if_else(escaped, pc.utf8_slice_codeunits(text, 1), text)


def _cells(column: "pd.Series[Any]") -> Any:
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("floating", "mixed-integer-float"):
        return _number_cells(column.to_numpy(dtype=float, na_value=np.nan))
    if kind in ("integer", "boolean"):
        return pa.array(column, from_pandas=True).cast(pa.string())
    if isinstance(column.dtype, pd.CategoricalDtype):
        # A block has few of a huge table's categories, and must not pay for the others.
        codes, used = pd.factorize(column.cat.codes.to_numpy())
        distinct = _cells(pd.Series(column.cat.categories.take(used[used >= 0])))
        codes = np.where(used < 0, -1, np.cumsum(used >= 0) - 1)[codes]
    else:
        codes, values = pd.factorize(column)
        distinct = _text_cells(pa.array([str(value) for value in values], pa.string()))
    return distinct.take(pa.array(codes, mask=codes < 0))


def _text_cells(text: Any) -> Any:
    risky = pc.match_substring_regex(text, f"^{_FORMULA}")
    text = pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    # Many locales' spreadsheets split at a semicolon or tab, which would start a new cell.
    return pc.if_else(pc.match_substring_regex(text, '[",\r\n]|[;\t]\\s*[=+\\-@]'), quoted, text)


def _number_cells(values: np.ndarray[Any, Any]) -> Any:
    empty = np.isnan(values)
    if empty.all():
        return pa.nulls(len(values), pa.string())
    whole = np.isfinite(values) & (values == np.trunc(values))
    fits = whole & (np.abs(values) < _LARGEST_INT)
    integers = pa.array(np.where(fits, values, 0).astype(np.int64), mask=~fits).cast(pa.string())
    if (fits | empty).all():
        return integers
    others = pa.array(values, mask=whole | empty).cast(pa.string())
    if (doubtful := ~whole & (np.round(values.clip(-1000, 1000), 3) == values)).any():
        # 1.234 could be read as a thousand and more, and 1.2340 cannot.
        padded = pc.replace_substring_regex(
            others.filter(doubtful), r"^(-?[1-9]\d*\.\d{3})$", r"\10"
        )
        others = pc.replace_with_mask(others, pa.array(doubtful), padded)
    cells = pc.coalesce(integers, others)
    if (huge := whole & ~fits).any():
        digits = pa.array([f"{value:.0f}" for value in values[huge]], pa.string())
        cells = pc.replace_with_mask(cells, pa.array(huge), digits)
    return cells
