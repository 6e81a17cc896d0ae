"""Recover the titles and notes around the rows that a reader kept, as they may state the unit."""

import re
from dataclasses import replace

import numpy as np

from popbench._core.arrays import Bools
from popbench._tables.cells.grid import Grid, Ints
from popbench._tables.cells.numbers import split_number
from popbench._tables.cells.units import stated_unit
from popbench._tables.layout.column_inference import holds_figures
from popbench._tables.layout.evidence import rough_numbers
from popbench._tables.layout.header import HEAD_ROWS, joined_lines
from popbench._tables.report import Report
from popbench._tables.table import counted

_DIGITS = re.compile(r"\d+(?:\.\d+)?")


def with_margins(body: Grid, file: Grid, numbered: bool, report: Report) -> Grid:
    """`body` is what a reader made of `file`. If `numbered`, it has an index of integers."""
    traced = (
        numbered and body.rows.min() >= max(file.rows[0], 1) and body.rows.max() <= file.rows[-1]
    )
    kept = np.isin(file.rows, body.rows) if traced else np.zeros(len(file.rows), dtype=bool)
    titles, notes = _titles(body, file, kept), []
    if kept.any():
        first, stop = int(kept.argmax()), len(kept) - int(kept[::-1].argmax())
        below = file.lines(stop, stop + HEAD_ROWS)
        notes = [line for line in below if any(line) and _is_prose(line)]
        if len(lost := _filled(file, first + np.flatnonzero(~kept[first:]))):
            where = "below the table" if lost[0] >= stop else "that the reader did not keep"
            report.left_out.append(
                f"{counted(len(lost), 'row')} {where}, from row {file.rows[lost[0]]}"
            )
    above, beneath = joined_lines(titles), joined_lines(notes)
    if any(map(stated_unit, above + beneath)) and not _has_figures_as_written(body, file, kept):
        # The reader may have applied the unit itself.
        above, beneath = (
            [text for text in own if not stated_unit(text)] for own in (above, beneath)
        )
    return replace(body, titles=[*body.titles, *file.titles, *above], footnotes=beneath)


def _titles(body: Grid, file: Grid, kept: Bools) -> list[list[str]]:
    """Return the lines above the first that the reader used, as data, header or labels."""
    used = {part for column in body.columns for part in column.parts}
    used |= {text for column in body.columns for text in column.sample}
    lines = file.lines(0, HEAD_ROWS)
    for at, line in enumerate(lines):
        if kept[at] or (used.intersection(line) and sum(map(bool, line)) > 1):
            return [line for line in lines[:at] if any(line) and _is_prose(line)]
    return []


def _is_prose(line: list[str]) -> bool:
    """A fuller line is a header or a row of data."""
    return sum(map(bool, line)) <= max(2, len(line) / 2)


def _filled(file: Grid, rows: Ints) -> Ints:
    if not len(rows):
        return rows
    return np.compress(np.logical_or.reduce([c.filled[rows] for c in file.columns]), rows)


def _has_figures_as_written(body: Grid, file: Grid, kept: Bools) -> bool:
    """Say whether the first figure of each column stands in the file too."""
    for column in filter(holds_figures, body.columns):
        row = int(np.argmax(np.abs(rough_numbers(column)) > 0))  # Zero is the same in any unit.
        at = int(file.rows.searchsorted(body.rows[row])) if kept.any() else 0
        cells = [
            cell for line in file.lines(at, at + (1 if kept.any() else HEAD_ROWS)) for cell in line
        ]
        text = column.at(row)
        if text and text not in cells and not _readings(text) & set().union(*map(_readings, cells)):
            return False
    return True


def _readings(text: str) -> set[float]:
    """Return each number that a reader could take from a cell without arithmetic."""
    if written := split_number(text):
        return {written._replace(scale=1.0).value(mark) for mark in written.marks}
    return set(map(float, _DIGITS.findall(text)))
