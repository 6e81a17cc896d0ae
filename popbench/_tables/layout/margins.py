"""Find where the data end and the notes begin, and the rows that miss the header."""

import re

import numpy as np
import pyarrow.compute as pc

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Grid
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


def describe_short_rows(file: Grid, body: Grid, sheet: str) -> list[str]:
    """A cell left out with its separator shifts the rest of its row to the left."""
    if file.short is None or file.separator == " ":
        return []
    headed = [column for column in body.columns if column.parts]
    numbers, widths = file.short
    width = headed[-1].position + 1 if headed else 0
    inside = (widths < width) & (numbers >= body.rows[0]) & (numbers <= body.rows[-1])
    if not inside.any() or not (figures := list(filter(is_numeric, headed[1:]))):
        return []
    numbers, widths = numbers[inside], widths[inside]
    at = body.rows.searchsorted(numbers)
    # A row that reaches the last column of figures lacks only its remarks.
    shifted = (body.rows[at] == numbers) & ~figures[-1].filled[at]
    at, widths = at[shifted], widths[shifted]
    cells = [column.cells.take(at) for column in body.columns]
    shifted = np.logical_or.reduce(
        [pc.match_substring_regex(c, r"^\d").to_numpy(zero_copy_only=False) for c in cells[1:]]
    )
    # A lone cell heads a block.
    shifted &= np.sum([column.filled[at] for column in body.columns], axis=0) > 1
    if not shifted.any():
        return []
    first, more = int(shifted.argmax()), more_like_it(shifted)
    label = next(filter(None, (column.at(at[first]) for column in body.columns)))
    where = f"Row {body.rows[at[first]]} ({quoted([label])})" + f" of '{sheet}'" * bool(sheet)
    separator = _SEPARATORS.get(file.separator, f"'{file.separator}'")
    return [
        f"{where} has {widths[first]} cells under a header of {width}{more}, so its figures may "
        f"be in the wrong columns: check for a cell left out. An empty cell needs its {separator}."
    ]
