"""What templates/table.html.jinja draws, and static/tables.js sorts and exports."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from popbench._report.wording import UNKNOWN, between, persons


class Column(NamedTuple):
    title: str
    exports: tuple[str, ...] = ()
    """The CSV headings of a column of numbers, one for each of a cell's `values`."""
    subtitle: str = ""
    style: str = ""
    meaning: str = ""


class Whisker(NamedTuple):
    """A value and its interval, each as a percentage of the drawing's width."""

    zero: float
    point: float
    low: float | None
    high: float | None
    off_scale: bool


class Cell(NamedTuple):
    text: str
    values: tuple[float, ...] = ()
    """The exact numbers behind the text. The first one sorts."""
    tags: tuple[str, ...] = ()
    link: str = ""
    whisker: Whisker | None = None

    @property
    def exact(self) -> str:
        return "|".join([f"{value:.15g}" if math.isfinite(value) else "" for value in self.values])


class Row(NamedTuple):
    cells: list[Cell]
    style: str = ""
    folded: bool = False
    """Left out of the short form of a long table."""


class Table(NamedTuple):
    caption: str
    columns: list[Column]
    rows: list[Row]
    notes: Sequence[str] = ()
    heading: int = 0
    """The column that names each row."""

    def laid_out(self) -> Iterator[tuple[Iterable[tuple[bool, str, str, Cell]], str, bool]]:
        """Yield each row as tuples, which Jinja unpacks far faster than it looks up attributes."""
        headings = [index == self.heading for index in range(len(self.columns))]
        classes = [f"{c.style} number".strip() if c.exports else c.style for c in self.columns]
        for cells, style, folded in self.rows:
            exact = [cell.exact for cell in cells]
            yield zip(headings, classes, exact, cells, strict=True), style, folded


def persons_cell(value: float) -> Cell:
    return Cell(persons(value), (value,))


def range_cell(low: float, high: float) -> Cell:
    return Cell(UNKNOWN if math.isnan(low + high) else between(low, high), (low, high))
