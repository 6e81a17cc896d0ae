"""Text to a grid of cells."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from popbench._errors import InputError
from popbench._tables.grid import Grid, NoTable, grid_of_rows, text_column
from popbench._tables.limits import check_cells

# The comma comes last, because it also appears inside the numbers and names of the others.
_SEPARATORS = ("\t", ";", "|", ",")
_SPACES = " "
_FIGURE = re.compile(r"\s*[-+]?\d[\d.,'’\s/:-]*(?:[eE][-+]?\d+|\s?[A-Za-z*]{1,2})?\s*")
_SAMPLE_BYTES = 2**17
_OTHER_FORMATS = {
    rb"\s*<(?:!doctype|html|\?xml|table|meta|head)": "a web page or XML",
    rb'\s*(?:\{\s*"|\[\s*[\[{])': "JSON",
    rb"%pdf": "a PDF",
    rb"charset=|axis-version=": "a PC-Axis file",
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
    if separator == _SPACES:
        lines = data.decode("utf-8").splitlines()
        check_cells(len(lines), 1)
        return grid_of_rows(_split_at_spaces(lines), separator)
    line_count = max(data.count(b"\n"), data.count(b"\r"))
    width = max(line.count(separator) for line in sample.splitlines() or [""]) + 1
    check_cells(line_count, width)
    return _split_regular(data, sample, separator) or _split_ragged(data, separator)


def _find_separator(sample: str) -> str:
    def rows_with_figures(rows: list[list[str]]) -> int:
        return sum(len(row) > 1 and any(map(_FIGURE.fullmatch, row)) for row in rows)

    lines = sample.splitlines()[:300]
    scores = {}
    for separator in _SEPARATORS:
        try:
            scores[separator] = rows_with_figures(list(_rows("\n".join(lines), separator)))
        except csv.Error:
            scores[separator] = 0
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


def _rows(text: str, separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    stream = io.StringIO(text, newline="")
    return csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)


def _split_regular(data: bytes, sample: str, separator: str) -> Grid | None:
    """The fast way, for a file whose rows all have the same number of cells."""
    if f'{separator} "' in sample or data.count(b'"') % 2 or not separator.isascii():
        return None
    try:
        names = [str(number) for number, _ in enumerate(next(_rows(sample, separator), []))]
        if len(names) < 2:
            return None
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, csv.Error):
        return None
    columns = [text_column((), table[name].combine_chunks(), int(name)) for name in names]
    return Grid(columns, np.arange(1, len(table) + 1), separator)


def _split_ragged(data: bytes, separator: str) -> Grid:
    text = data.decode("utf-8")
    rows: list[list[str]] = []
    try:
        try:
            rows.extend(_rows(text, separator, strict=True))
        except csv.Error as error:
            if "expected after" not in str(error):
                raise
            rows = list(_rows(text, separator))  # Text after a closing quote is harmless.
    except csv.Error:
        raise InputError(
            f"row {len(rows) + 1} has a quotation mark that is never closed, or an endless cell. "
            "Mend that row."
        ) from None
    return grid_of_rows(rows, separator)
