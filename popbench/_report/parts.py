"""What a report is made of. Sections build these, and each medium only draws them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Flag, auto
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats
from popbench._report.wording import PERSONS, UNKNOWN, WHOLE, Format, fixed

if TYPE_CHECKING:
    from popbench._report.task import Task

TOO_CLOSE = "the gap to the leader could be chance, allowing for the number of models."


class Medium(Flag):
    SUMMARY = auto()
    """What a run prints, and what a notebook shows."""
    TERMINAL = auto()
    """What a run prints with --all."""
    PAGE = auto()
    WORKBOOK = auto()
    PAPER = auto()
    PLAIN_TEXT = SUMMARY | TERMINAL


@dataclass(frozen=True)
class Column:
    title: str
    texts: Sequence[str] = ()
    numbers: Mapping[str, Any] = field(default_factory=dict)
    """In place of `texts`: one or two arrays, under the headings that they have in a CSV file."""
    format: Format = PERSONS
    abbreviation: str = ""
    """Replaces the title where columns are narrow."""
    subtitle: str = ""
    meaning: str = ""
    style: str = ""
    """`prose` wraps, `equation` is typeset, and `main` stands out. See tables.css for the rest."""

    @property
    def rows(self) -> list[tuple[float, ...]]:
        return list(zip(*(floats(cells).tolist() for cells in self.numbers.values()), strict=True))

    def written(self, on_paper: bool = False) -> list[str]:
        write = self.format.paper if on_paper else self.format.screen
        return [write(*row) for row in self.rows] if self.numbers else list(map(str, self.texts))


@dataclass(frozen=True)
class Table:
    name: str
    """Goes into the name of its file in an export."""
    title: str
    columns: Sequence[Column]
    notes: Sequence[str] = ()
    """The first must say how to read it, since a summary prints no other."""
    caption: str = ""
    """A sentence that replaces the title where the table must stand alone."""
    files: Sequence[str] = ()
    """The result's tables that hold its figures."""
    sheet: str = ""
    """Tables of one sheet are stacked in a workbook. By default it is named after the section."""
    by_task: bool = False
    """Whether its sheet names each row's task even if it is the only table there."""
    heading: int = 0
    """The column that names each row. The rest of the fields mark rows, by their position."""
    tags: Mapping[int, Sequence[str]] = field(default_factory=dict)
    leading: Sequence[int] = ()
    too_close: Sequence[int] = ()
    folded: Sequence[int] = ()
    """Left out of the short form of a long table."""

    def __len__(self) -> int:
        first = self.columns[0]
        return len(next(iter(first.numbers.values()), first.texts))

    def remarks(self, row: int) -> list[str]:
        return [*self.tags.get(row, ()), *["too close to call"] * (row in self.too_close)]

    def in_text(self, mark: str, on_paper: bool) -> list[Column]:
        """Write out every cell, for a medium with no room for an empty column and no shading."""
        found = []
        for index, column in enumerate(self.columns):
            cells = column.written(on_paper)
            if index == self.heading:
                cells = [f"{c} {mark}" if n in self.too_close else c for n, c in enumerate(cells)]
            unit = f" ({column.format.unit})" if on_paper and column.format.unit else ""
            style = "number" if column.numbers else column.style
            found.append(Column((column.abbreviation or column.title) + unit, cells, style=style))
        found.append(Column("Remarks", [", ".join(self.tags.get(n, ())) for n in range(len(self))]))
        return [column for column in found if set(column.texts) - {"", UNKNOWN}]

    def footnotes(self, mark: str | None, most: int | None = None) -> list[str]:
        """`mark` is what stands beside a row that is too close to call, if any is shown."""
        notes = [note for note in self.notes if note][:most]
        is_marked = self.too_close and mark is not None
        return [*notes, f"{mark}Too close to call: {TOO_CLOSE}"] if is_marked else notes


@dataclass(frozen=True)
class Line:
    label: str
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Lines:
    """A chart. On an axis of years, a whole number is the middle of that year."""

    name: str
    caption: str
    x_axis: str
    y_axis: str
    lines: Sequence[Line]
    points: Sequence[Line] = ()
    """What was observed, then what is there to compare with."""
    bands: Mapping[int, tuple[Floats, Floats, Floats]] = field(default_factory=dict)
    """The dates and both limits of each range, the widest first."""
    errors: Sequence[Line] = ()
    """Each line's percentage errors, for a paper to draw beneath, since close fits overlap."""
    format: Format = PERSONS


@dataclass(frozen=True)
class Bars:
    """A chart of one score for each model, best at the top."""

    name: str
    caption: str
    axis: str
    labels: Sequence[str]
    values: Sequence[float]
    format: Format
    leading: Sequence[bool]


@dataclass(frozen=True)
class Text:
    """Sentences, in which `named` marks the models."""

    text: str
    style: str = "finding"
    """Or `note` for small print, `heading`, or `equation`."""


@dataclass(frozen=True)
class Facts:
    items: Sequence[tuple[str, str]]
    """Each is a term and what is said of it."""
    style: str = "facts"


@dataclass(frozen=True)
class Aside:
    """Parts that the page shows on request."""

    title: str
    parts: Iterable[Part]
    is_open: bool = False
    key: str = ""
    """With a key it is a card, which links can lead to."""
    subtitle: str = ""
    tags: Sequence[str] = ()


@dataclass(frozen=True)
class Choice:
    """Alternatives that a reader of the page picks among. Other media draw those in `shown`."""

    label: str
    options: Mapping[str, Iterable[Part]]
    shown: Sequence[str]


@dataclass(frozen=True)
class View:
    """A part that the page's scripts draw, by a macro in views.html.jinja. Other media skip it."""

    name: str
    content: Any = None


Drawn = Text | Facts | Table | Lines | Bars
Part = Drawn | Aside | Choice | View


@dataclass(frozen=True)
class Panel:
    """A section's parts on one task. A generator is run only if its panel is drawn."""

    key: str
    parts: Iterable[Part]
    task: Task | None = None
    in_summary: bool = False


@dataclass(frozen=True)
class Section:
    key: str
    label: str
    """A word or two for a menu or a sheet."""
    title: str
    order: int
    """Sections are drawn from the lowest number up."""
    panels: Sequence[Panel]
    intro: str = ""


@dataclass(frozen=True)
class Answer:
    headline: str
    points: Mapping[str, str]
    """Sentences, under short headings. An empty one is not drawn."""
    bars: Bars | None = None


def flattened(parts: Iterable[Part]) -> Iterator[Drawn]:
    """Return what a medium draws if its reader cannot open or pick anything."""
    for part in parts:
        if isinstance(part, Aside):
            yield from flattened(part.parts)
        elif isinstance(part, Choice):
            for option in part.shown:
                yield from flattened(part.options[option])
        elif not isinstance(part, View) and (not isinstance(part, Text) or part.text):
            yield part


def floats(cells: Any) -> Floats:
    if isinstance(cells, pd.Series):
        return cells.to_numpy(dtype=float, na_value=np.nan)
    return np.asarray(cells, dtype=float)


def where(marks: Iterable[object]) -> list[int]:
    return [position for position, mark in enumerate(marks) if mark]


def rank_column(ranks: Any, among: Any = None) -> Column:
    """`among` has every model's rank, if the column shows only some."""
    times = Counter(floats(ranks if among is None else among).tolist())
    format = WHOLE._replace(screen=lambda rank: fixed(rank) + "=" * (times[rank] > 1))
    return Column("Rank", numbers={"rank": ranks}, format=format, style="rank")


def range_column(rows: pd.DataFrame, level: int, prefix: str = "") -> Column:
    limits = {prefix + name: rows[name] for name in (f"lo_{level}", f"hi_{level}")}
    return Column(f"{level}% range", numbers=limits, format=PERSONS.interval())


def first_of_each(cells: Iterable[str], keys: Sequence[object]) -> list[str]:
    """Blank a cell whose key repeats the one above."""
    return [cell if not n or keys[n] != keys[n - 1] else "" for n, cell in enumerate(cells)]
