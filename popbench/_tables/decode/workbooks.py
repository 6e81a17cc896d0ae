"""The sheets of an xlsx, xlsb, xls or ods workbook, as grids."""

import io
import re
import zipfile
from array import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from popbench._core.errors import InputError
from popbench._tables.cells.grid import Grid, as_text, grid_of_rows
from popbench._tables.cells.limits import check_bytes, check_cells
from popbench._tables.decode.cell_formats import apply_formats, column_number, elements, ods_cells

_CELL_WITH_VALUE = re.compile(rb"""[<:]c [^>]*?\br=["']([A-Z]{1,9})(\d{1,12})["'][^>/]*>""")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>\s*(\d{1,12})""")
_DAMAGED = "the workbook is damaged or has a password. Open it and save it again as xlsx or CSV."


def sheets(data: bytes) -> dict[str, Callable[[list[str]], Any]]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        raise InputError(_DAMAGED) from None
    tables = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet for sheet in tables if sheet.visible == SheetVisibleEnum.Visible]
    return {sheet.name: partial(_grid, book, data, sheet.name) for sheet in visible or tables}


def _grid(book: CalamineWorkbook, data: bytes, name: str, _assumed: list[str]) -> Grid:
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
    try:
        shared = _shared_text_sizes(archive)
        if "content.xml" in archive.namelist():
            _check_ods_extent(archive)
    except SyntaxError:
        raise InputError(_DAMAGED) from None
    for name in archive.namelist():
        with archive.open(name) as stream:  # Reading it to its end proves the size it declares.
            _check_xlsx_extent(stream, shared)


def _shared_text_sizes(archive: zipfile.ZipFile) -> Sequence[int]:
    """An xlsx file stores a text once, however many cells show it."""
    names = [name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]
    texts = (text for name in names for text in elements(archive, name, "si"))
    return array("I", (sum(map(len, text.itertext())) for text in texts))


def _check_ods_extent(archive: zipfile.ZipFile) -> None:
    text, widest = 0, dict[str, int]()
    for sheet, rows, columns, cell in ods_cells(archive):
        widest[sheet] = max(widest.get(sheet, 0), columns.stop)
        check_cells(rows.stop, widest[sheet], sheet=True)
        text += len("".join(cell.itertext()).strip()) * len(rows) * len(columns)
        check_bytes(text, "the unpacked text")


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
