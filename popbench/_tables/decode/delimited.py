"""Text to a grid of cells."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from popbench._core.errors import InputError
from popbench._tables.cells.grid import Grid, NoTable, grid_of_rows, text_column
from popbench._tables.cells.limits import MOST_COLUMNS, check_cells

# The comma comes last, because it also appears inside the numbers and names of the others.
_SEPARATORS = ("\t", ";", "|", ",")
_SPACES = " "
_LAST_LINE = "\x03"
_FIGURE = re.compile(r"\s*[-+]?\d[\d.,'’\s/:-]*(?:[eE][-+]?\d+|\s?[A-Za-z*]{1,2})?\s*")
_SAMPLE_BYTES = 2**17
_SAMPLE_ROWS = 300
_MOST_LINE_BYTES = 2**22
_QUOTED = re.compile(rb'"[^"]*"')
_UNCLOSED = "has a quotation mark that is never closed, or an endless cell. Mend that row."
_OTHER_FORMATS = {
    rb"\s*<(?:!doctype|html|\?xml|table|meta|head)": "a web page or XML",
    rb'\s*(?:\{\s*"|\[\s*[\[{])': "JSON that is not JSON-stat",
    rb"%pdf": "a PDF",
    rb"charset=|axis-version=": "only the start of a PC-Axis file",
    rb"version https://git-lfs": "a Git LFS pointer",
}


def split_text(data: bytes) -> Grid:
    """Split UTF-8 text at its separator."""
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, data[:200], re.IGNORECASE):
            raise NoTable(f"this is {kind}, not a table. Download or save it as CSV or xlsx.")
    sample = data[:_SAMPLE_BYTES].decode("utf-8", "ignore")
    if declared := re.match(r'"?sep=(.)"?[\r\n]', sample, re.IGNORECASE):
        separator = declared[1]
    else:
        separator = _find_separator(sample)
    line_count = data.count(b"\n") or data.count(b"\r")
    check_cells(line_count, 1)
    _check_long_lines(data, separator, line_count)
    if separator == _SPACES:
        return _grid_of_lines(_split_at_spaces(data.decode("utf-8").splitlines()), separator)
    width = max(map(len, _sample_rows(sample, separator)), default=0)
    check_cells(line_count, width)
    grid = _split_regular(data, sample, separator, width) or _split_ragged(data, separator)
    if len(grid.rows) and grid.rows[-1] < line_count:
        _refuse_swallowed_rows(grid)
    return grid


def _check_long_lines(data: bytes, separator: str, line_count: int) -> None:
    """Count the cells of each long line, before any is split into as many strings."""
    ending = b"\n" if b"\n" in data else b"\r"
    start = 0
    while start + MOST_COLUMNS < len(data):
        if (last := data.rfind(ending, start, start + MOST_COLUMNS)) >= 0:
            start = last + 1
            continue
        stop = data.find(ending, start) % (len(data) + 1)
        cells = data.count(separator.encode(), start, stop) + 1
        if cells > MOST_COLUMNS:
            line = data[start : min(stop, start + _MOST_LINE_BYTES)]
            seen = _QUOTED.sub(b"", line).count(separator.encode()) + 1
            if seen > MOST_COLUMNS or stop - start > _MOST_LINE_BYTES:
                check_cells(line_count, cells)
        start = stop + 1


def _find_separator(sample: str) -> str:
    def rows_with_figures(rows: list[list[str]]) -> int:
        return sum(len(row) > 1 and any(map(_FIGURE.fullmatch, row)) for row in rows)

    lines = sample.splitlines()[:_SAMPLE_ROWS]
    head = "\n".join(lines)
    scores = {mark: rows_with_figures(_sample_rows(head, mark)) for mark in _SEPARATORS}
    best = max(scores.values())
    if not best:
        by_count = max(reversed(_SEPARATORS), key=sample.count)
        in_most_lines = 2 * sample.count(by_count) >= len(lines)
        return by_count if in_most_lines else _SPACES
    if sum(bool(re.fullmatch(r"\s*\d{4} +[\d,]+\s*", line)) for line in lines) >= best:
        return _SPACES
    if rows_with_figures(_split_at_spaces(lines)) > 5 * best + 10:
        return _SPACES
    return next(separator for separator in _SEPARATORS if scores[separator] >= 0.6 * best)


def _split_at_spaces(lines: list[str]) -> list[list[str]]:
    """Split aligned text, in which a single space may be part of a name."""
    if len({len(line.split()) for line in lines if line.strip()}) == 1:
        return [line.split() for line in lines]
    gap = re.compile(r"\s{2,}|\s(?=\d{4,}(?:\s|$)|\d{1,3}(?:,\d{3})+)")
    return [gap.split(line.rstrip()) for line in lines]


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    stream = io.StringIO(text, newline="")
    return csv.reader(stream, delimiter=separator, skipinitialspace=True)


def _sample_rows(sample: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error):
        rows.extend(itertools.islice(_rows(sample, separator), _SAMPLE_ROWS))
    return rows


def _split_regular(data: bytes, sample: str, separator: str, width: int) -> Grid | None:
    """The fast way, for a large file in which only a few titles and notes are short of cells."""
    padded = re.search(rf'(?m)(?:^|{re.escape(separator)}) +"', sample)
    if len(data) < _SAMPLE_BYTES or width < 2 or padded or not separator.isascii():
        return None
    if b'"' in data and data.count(b'"') % 2:
        return None
    short: dict[int, list[str]] = {}
    widths: list[int] = []

    def set_aside(row: Any) -> str:
        if row.actual_columns > width or len(short) > _SAMPLE_ROWS or len(row.text) > _SAMPLE_BYTES:
            return "error"
        short[row.number] = [*next(_rows(row.text, separator)), *[""] * width]
        widths.append(row.actual_columns)
        return "skip"

    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=b'"' in data,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    numbers = np.arange(1, len(table) + len(short) + 1, dtype=np.int32)
    if short:
        aside = pa.table({name: [row[int(name)] for row in short.values()] for name in names})
        placed = np.concatenate([np.delete(numbers, np.array(list(short)) - 1), list(short)])
        table = pa.concat_tables([table, aside]).take(np.argsort(placed, kind="stable"))
    # Each column is let go as soon as it has been copied.
    cells, table = table.columns, None
    columns = [text_column((), cells.pop(0), position) for position in range(width)]
    early = np.array(list(short), dtype=np.int32), np.array(widths, dtype=np.int32)
    return Grid(columns, numbers, separator, short=early)


def _split_ragged(data: bytes, separator: str) -> Grid:
    """A quotation mark that is never closed swallows the line that is added at the end."""
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error):
        rows.extend(_rows(f"{data.decode('utf-8')}\n{_LAST_LINE}", separator))
        if rows.pop() == [_LAST_LINE]:
            return _grid_of_lines(rows, separator)
    raise InputError(f"row {len(rows) + 1} {_UNCLOSED}")


def _grid_of_lines(lines: Iterable[list[str]], separator: str) -> Grid:
    rows = {number: line for number, line in enumerate(lines, 1) if any(line)}
    header, *body = list(rows.values()) or [[]]
    numbered = (len(row) == len(header) + 1 and row[0] == str(n) for n, row in enumerate(body, 1))
    if len(body) > 1 and all(numbered):  # R writes no header over its row numbers.
        header.insert(0, "")
    grid = grid_of_rows([header, *body], separator)
    numbers = np.array(list(rows), dtype=np.int64)
    widths = np.fromiter(map(len, rows.values()), np.int32, len(rows))
    early = widths < len(grid.columns)
    return replace(grid, rows=numbers, short=(numbers[early], widths[early]))


def _refuse_swallowed_rows(grid: Grid) -> None:
    """Two stray quotation marks turn the rows between them into one cell."""
    row_ending = rf"\Q{grid.separator}\E\d{{2,}}(?:\Q{grid.separator}\E\S*)?\r?\n"
    for column in grid.columns:
        found = pc.match_substring_regex(column.cells, row_ending).to_numpy(zero_copy_only=False)
        if found.any():
            raise InputError(f"row {grid.rows[np.argmax(found)]} {_UNCLOSED}")
