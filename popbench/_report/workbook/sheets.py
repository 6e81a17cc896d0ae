"""Writes tables and text on sheets. Text is always written as text, so it is never a formula."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

from popbench._core.errors import InputError
from popbench._report.parts import Table, floats

TEXT = "@"
TEXT_WIDTH = 68  # A single column is never scaled in print, so it must fit the page.
_MERGED_WIDTH = 115
_A4 = 9
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_WIDEST_COLUMN = 45
_LONGEST_NAME, _LONGEST_HEADER = 31, 120
_LINE_HEIGHT = 15
_HEADING = {"bold": True, "bg_color": "#DDE6F0", "bottom": 1, "text_wrap": True, "valign": "top"}


@dataclass(frozen=True)
class Column:
    heading: str | int
    cells: Sequence[Any]
    style: str = TEXT
    """An Excel number format."""


class Book:
    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self.format = cache(lambda **style: workbook.add_format(style))
        self._names: dict[tuple[str, str], str] = {}

    def name(self, title: str, key: str = "") -> str:
        """Name a sheet, within what Excel allows: short, distinct and without []:*?/\\."""
        if (title, key) not in self._names:
            words = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title)
            taken = {
                name.casefold() for name in ("Summary", "Method and notes", *self._names.values())
            }
            endings = (f" {number}" if number > 1 else "" for number in count(1))
            names = (words[: _LONGEST_NAME - len(end)].strip() + end for end in endings)
            self._names[title, key] = next(n for n in names if n.casefold() not in taken)
        return self._names[title, key]

    def sheet(self, name: str) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.set_paper(_A4)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def table_sheet(
        self,
        name: str,
        caption: str,
        columns: Sequence[Column],
        frozen: int,
        bold: Collection[int] = (),
    ) -> None:
        """Put the headings in the first row, so that the sheet sorts, filters and reads back."""
        rows = len(columns[0].cells)
        if rows >= _MOST_ROWS or len(columns) > _MOST_COLUMNS:
            raise InputError(
                f"the sheet '{name}' needs {rows:,} rows, and a workbook's limit is "
                f"{_MOST_ROWS - 1:,}. Write a result folder instead, or use fewer series or --ages."
            )
        sheet = self.sheet(name)
        for place, column in enumerate(columns):
            sheet.set_column(place, place, _width(column))
        sheet.freeze_panes(1, frozen)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, rows, len(columns) - 1)
        sheet.ignore_errors({"number_stored_as_text": f"A1:F{rows + 1}"})
        sheet.set_header(f"&L{caption[:_LONGEST_HEADER].replace('&', '&&')}")
        self.table(sheet, 0, columns, bold)

    def table(
        self, sheet: Any, row: int, columns: Sequence[Column], bold: Collection[int] = ()
    ) -> int:
        """Write headings and cells from `row` down, and return the next free row."""
        for place, column in enumerate(columns):
            style = self.format(**_HEADING, **_alignment(column))
            write = sheet.write_string if isinstance(column.heading, str) else sheet.write_number
            write(row, place, column.heading, style)
        styles = [
            [self.format(num_format=c.style, bold=b, **_alignment(c)) for c in columns]
            for b in (False, True)
        ]
        for index, cells in enumerate(zip(*(column.cells for column in columns), strict=True)):
            row += 1
            own = styles[index in bold]
            for place, cell in enumerate(cells):
                if isinstance(cell, str):
                    if cell:
                        sheet.write_string(row, place, cell, own[place])
                elif cell is not None and math.isfinite(cell):
                    sheet.write_number(row, place, cell, own[place])
        return row + 1

    def paragraphs(
        self, sheet: Any, row: int, texts: Iterable[str], across: int = 1, **style: Any
    ) -> int:
        """Write each text in a row of its own, tall enough to show it all."""
        wrapped = self.format(text_wrap=True, valign="top", num_format=TEXT, **style)
        scale = style.get("font_size", 11) / 11 * (1.1 if style.get("bold") else 1)
        for text in filter(None, texts):
            width = _MERGED_WIDTH if across > 1 else TEXT_WIDTH
            lines = sum(math.ceil(len(line) * scale / width) for line in text.splitlines())
            sheet.set_row(row, min(lines * _LINE_HEIGHT * scale + 3, 400))
            if across > 1:
                sheet.merge_range(row, 0, row, across - 1, "", wrapped)
            sheet.write_string(row, 0, text, wrapped)
            row += 1
        return row


def columns_of(table: Table) -> list[Column]:
    """Give each number a column, and the rows' marks a last one."""
    found = []
    for column in table.columns:
        format = column.format
        if not column.numbers:
            found.append(Column(column.title, column.texts))
        for cells, part in zip(column.numbers.values(), format.parts, strict=False):
            words = part.format(", ".join(filter(None, [column.title, column.subtitle])))
            words += f" ({format.unit})" * bool(format.unit)
            values = floats(cells).tolist()
            # A year keeps its column even if it is empty, so that the years run on.
            if words.isdecimal():
                found.append(Column(int(words), values, format.excel))
            elif not all(map(math.isnan, values)):
                found.append(Column(words, values, format.excel))
    if any(table.tags.values()) or table.too_close:
        found.append(Column("Remarks", [", ".join(table.remarks(n)) for n in range(len(table))]))
    return found


def _alignment(column: Column) -> dict[str, Any]:
    return {"align": "left", "indent": 1} if column.style == TEXT else {"align": "right"}


def _width(column: Column) -> float:
    if column.style == TEXT:
        longest = max((len(cell) for cell in set(column.cells) if cell), default=0)
    else:
        largest = max((abs(c) for c in column.cells if c is not None and c == c), default=0)
        longest = len(f"{min(largest, 1e15):,.0f}") + 5 * ("." in column.style)
    # The filter's button covers the end of a heading.
    return min(max(longest + 3, len(str(column.heading)) + 4), _WIDEST_COLUMN)
