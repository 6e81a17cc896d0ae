"""The sheets of an xlsx, xlsb, xls or ods workbook, as grids."""

import io
import re
import zipfile
from array import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import IO, Any
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from popbench._core.errors import InputError
from popbench._tables.cells.grid import Grid, as_text, grid_of_rows
from popbench._tables.cells.limits import check_bytes, check_cells
from popbench._tables.decode.cell_formats import apply_formats, column_number

_CELL_WITH_VALUE = re.compile(rb"""[<:]c [^>]*?\br=["']([A-Z]{1,9})(\d{1,12})["'][^>/]*>""")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>\s*(\d{1,12})""")
_DAMAGED = "the workbook is damaged or has a password. Open it and save it again as xlsx or CSV."


def sheets(data: bytes) -> dict[str, Callable[[], Grid]]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        raise InputError(_DAMAGED) from None
    tables = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet for sheet in tables if sheet.visible == SheetVisibleEnum.Visible]
    return {sheet.name: partial(_grid, book, data, sheet.name) for sheet in visible or tables}


def _grid(book: CalamineWorkbook, data: bytes, name: str) -> Grid:
    try:
        # A merged cell reads as its label and then blanks, which the layout fills in.
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        last_row, last_column = sheet.end or (0, 0)
        check_cells(last_row + 1, last_column + 1, sheet=True)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        apply_formats(rows, data, name)
    except InputError:
        raise
    except (CalamineError, SyntaxError, LookupError, ValueError, StopIteration):
        raise InputError(_DAMAGED) from None
    return grid_of_rows([[as_text(cell) for cell in row] for row in rows])


def check_extent(archive: zipfile.ZipFile) -> None:
    """Refuse a sheet with a far-off cell before the whole rectangle is laid out in memory."""
    shared = _shared_text_sizes(archive)
    for name in archive.namelist():
        with archive.open(name) as stream:
            if name == "content.xml":
                extent = _OdsExtent()
                _parse(stream, extent.enter, extent.count)
            else:  # Reading every member to its end also proves the size that it declares.
                _check_xlsx_extent(stream, shared)


def _shared_text_sizes(archive: zipfile.ZipFile) -> Sequence[int]:
    """An xlsx file stores a text once, however many cells show it."""
    sizes = array("I", [0])

    def enter(tag: str, _: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == "si":
            sizes.append(0)

    def count(text: str) -> None:
        sizes[-1] += len(text)

    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml"):
            with archive.open(name) as stream:
                _parse(stream, enter, count)
    return sizes[1:]


def _check_xlsx_extent(stream: IO[bytes], shared: Sequence[int]) -> None:
    rows, columns, text, overlap = 0, 0, 0, b""
    while block := stream.read(2**22):
        used = map(int, _SHARED_TEXT.findall(block))
        text += sum(shared[index] for index in used if index < len(shared))
        check_bytes(text, "the unpacked text")
        if cells := _CELL_WITH_VALUE.findall(overlap + block):
            letters = max({column for column, _ in cells}, key=lambda text: (len(text), text))
            number = column_number(letters)
            rows, columns = max(rows, *(int(row) for _, row in cells)), max(columns, number)
            check_cells(rows, columns, sheet=True)
        overlap = block[-200:]


def _parse(
    stream: IO[bytes], enter: Callable[[str, dict[str, str]], None], count: Callable[[str], None]
) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = enter, count
    try:
        parser.ParseFile(stream)
    except InputError:
        raise
    except (expat.ExpatError, ValueError):
        raise InputError(_DAMAGED) from None


class _OdsExtent:
    def __init__(self) -> None:
        self.row = self.column = self.widest = self.text = 0
        self.down = self.across = 0

    def count(self, text: str) -> None:
        self.text += len(text.strip()) * self.down * self.across
        check_bytes(self.text, "the unpacked text")

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        if not tag.startswith("text:"):
            self.across = 0  # Only the text of a cell is repeated.
        if tag == "table:table":
            self.row = self.widest = 0
        elif tag == "table:table-row":
            self.down = int(attributes.get("table:number-rows-repeated", 1))
            self.row += self.down
            self.column = 0
        elif tag.endswith("table-cell"):
            self.across = int(attributes.get("table:number-columns-repeated", 1))
            self.column += self.across
            if any(key.startswith("office:") for key in attributes):
                self.widest = max(self.widest, self.column)
                check_cells(self.row, self.widest, sheet=True)
