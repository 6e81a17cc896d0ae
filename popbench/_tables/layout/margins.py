"""Find where the data end and the notes begin, and the rows that miss the header."""

import re

import numpy as np
import pandas as pd

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid
from popbench._tables.cells.kinds import FIGURES, Kind, kind_of
from popbench._tables.layout.column_inference import is_numeric
from popbench._tables.report import more_like_it, quoted

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab"}


def end_of_data(grid: Grid, anchor: int, numeric: list[int]) -> int:
    stop = len(grid.rows)
    while stop > anchor + 1:
        for line in reversed(grid.lines(max(stop - 50, anchor + 1), stop)):
            if not _is_note(line, numeric):
                return stop
            stop -= 1
    return stop


def _is_note(line: list[str], numeric: list[int]) -> bool:
    cells = [cell for cell in line if cell]
    if cells[0].endswith(":") and len(cells[0]) > 1 and len(cells) < 3:
        return True
    if vocabulary.NOTE_OPENING.make_up(cells[0]):
        return True
    dated = kind_of(line[0]) == Kind.PERIOD
    if dated and (line[0].isdigit() or all(len(cell) < 25 for cell in cells)):
        return False
    # A mistyped number is data, to be refused later, and not a note.
    figures = [i for i in numeric if re.search(r"\d", line[i]) and len(line[i]) < 25]
    if figures == [0]:
        return len(cells) == 1 or any(kind_of(line[i]) == Kind.TEXT for i in numeric)
    return not figures


def refuse_uneven(body: Grid, numeric: list[int]) -> None:
    """In aligned text an empty cell leaves no trace, and shifts its row's figures to the left."""
    figures = [body.columns[index] for index in numeric]
    counts = np.sum([column.filled for column in figures], axis=0)
    uneven = (counts > int(0 in numeric)) & (counts < len(figures))
    unheaded = [column for column in body.columns[1:] if not column.parts]
    if 0 < len(unheaded) < len(body.columns) - 1:
        uneven |= unheaded[-1].filled
    if uneven.any():
        raise InputError(
            f"row {body.rows[np.argmax(uneven)]} does not line up with the header. Save this "
            "aligned text as CSV, in one block with one header."
        )


def refuse_overflow(body: Grid) -> None:
    """Refuse figures beyond the header, which mean that a separator has split a cell."""
    for column in reversed(body.columns):
        if column.parts:
            return
        for index in np.flatnonzero(column.filled)[:1000]:
            if kind_of(column.at(index)) in FIGURES:
                raise InputError(
                    f"row {body.rows[index]} has more cells than the header. Put quotation marks "
                    f"around any name or number that contains '{body.separator}', or give the "
                    "last column a header."
                )


def refuse_short_rows(file: Grid, body: Grid, sheet: str) -> None:
    """A cell left out with its separator shifts the rest of its row to the left."""
    headed = [column for column in body.columns if column.parts]
    if not file.short or not len(file.short[0]) or file.separator == " ":
        return
    if not (figures := list(filter(is_numeric, headed[1:]))):
        return
    width, cells = headed[-1].position + 1, pd.Series(file.short[1], file.short[0])
    short = np.isin(body.rows, cells.index[cells < width])
    # A row that reaches the last column of figures lacks only its remarks.
    unfinished = np.any([c.filled for c in figures], axis=0) & ~figures[-1].filled
    # Some programs write every empty cell but those that end a row.
    gaps = np.any([~c.filled for c in figures], axis=0) & figures[-1].filled
    trimmed = gaps.any() and not (unfinished & ~short).any()
    rows = np.flatnonzero(short & unfinished & (not trimmed))
    lines = zip(body.rows[rows], body.take(rows).lines(0, len(rows)), strict=True)
    shifted = {
        row: texts[0]
        for row, line in lines
        if len(texts := list(filter(None, line))) > 1 and any(t[0].isdigit() for t in texts[1:])
    }
    for row, label in shifted.items():
        more = more_like_it(np.ones(len(shifted), dtype=bool))
        where = f" of '{sheet}'" * bool(sheet)
        separator = _SEPARATORS.get(file.separator, f"'{file.separator}'")
        raise InputError(
            f"row {row} ({quoted([label])}){where} has {cells[row]} cells under a header of {width}"
            f"{more}, so its figures may be in the wrong columns. An empty cell needs its "
            f"{separator}."
        )


def refuse_split_thousands(body: Grid, value: Column) -> None:
    """Refuse 12,345 without quotation marks, where the 345 has run into a column of notes."""
    after = next((c for c in body.columns if c.position == value.position + 1), None)
    if body.separator != "," or after is None or not vocabulary.ANNOTATION.within(after.name):
        return
    groups = bool(after.sample) and all(re.fullmatch(r"\d{3}", text) for text in after.sample)
    if groups and all(len(text) <= 3 for text in value.sample):
        row = np.argmax(after.filled)
        raise InputError(
            f"row {body.rows[row]} has {value.at(row)},{after.at(row)}, which its comma splits "
            f"between '{value.name}' and '{after.name}'. Put quotation marks around such numbers."
        )
