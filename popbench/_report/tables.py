"""What templates/table.html.jinja draws, and static/tables.js sorts and exports."""

from __future__ import annotations

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Column:
    title: str
    exports: tuple[str, ...] = ()
    """The CSV headings of a column of numbers, one for each of a cell's `values`."""
    subtitle: str = ""
    style: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Whisker:
    """A value and its interval, each as a percentage of the drawing's width."""

    zero: float
    point: float
    low: float | None
    high: float | None
    off_scale: bool


@dataclass(frozen=True)
class Cell:
    text: str
    values: tuple[float, ...] = ()
    """The exact numbers behind the text. The first one sorts."""
    tags: tuple[str, ...] = ()
    link: str = ""
    whisker: Whisker | None = None

    @property
    def exact(self) -> str:
        return "|".join(f"{value:.15g}" if math.isfinite(value) else "" for value in self.values)


@dataclass(frozen=True)
class Row:
    cells: list[Cell]
    style: str = ""
    folded: bool = False
    """Left out of the short form of a long table."""


@dataclass(frozen=True)
class Table:
    caption: str
    columns: list[Column]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    heading: int = 0
    """The column that names each row."""
