"""The cell formats that change what a number means, which calamine does not report.

A format may show persons as thousands, give a code its leading zeros, or show a negative number as
a date before 1900.
"""

import datetime as dt
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from popbench._tables.cells.units import stated_unit

_DAY_ZERO = {False: dt.date(1899, 12, 30), True: dt.date(1904, 1, 1)}
_BUILT_IN_DATES = (*range(14, 18), 22)
_MOST_LINES_OF_TEXT = 60


class Format(NamedTuple):
    scale: float = 1
    digits: int = 0
    day_zero: dt.date | None = None


_PLAIN = Format()
Cell = tuple[int, int, float, Format]


def apply_formats(rows: list[list[object]], data: bytes, sheet: str) -> None:
    """Replace the cells whose format matters by text that says what they mean."""
    early_dates = any(dt.time in map(type, row) for row in rows)
    if not data.startswith(b"PK"):
        cells = list(_xls_formats(data, sheet, early_dates))
    else:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            is_ods = "content.xml" in archive.namelist()
            cells = list(
                _ods_formats(archive, sheet)
                if is_ods
                else _xlsx_formats(archive, sheet, early_dates)
            )
    unit = _stated_unit(rows) if any(form.scale > 1 for *_, form in cells) else 1
    for row, column, value, form in cells:
        if row >= len(rows) or column >= len(rows[row]):
            continue
        if form.day_zero and -690_000 < value < 0:
            rows[row][column] = form.day_zero + dt.timedelta(value // 1)
        elif form.digits and value.is_integer() and value >= 0:
            rows[row][column] = f"{value:0{form.digits}.0f}"
        elif form.scale > 1:
            # A stated unit is that of the figure as shown. It is not applied to one ending in k.
            rows[row][column] = f"{value * max(unit / form.scale, 1) / 1000:.7f}k"


def column_number(letters: bytes) -> int:
    """A is 1 and AA is 27."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _stated_unit(rows: list[list[object]]) -> float:
    edges = [*rows[:_MOST_LINES_OF_TEXT], *rows[-_MOST_LINES_OF_TEXT:]]
    texts = (cell for row in edges for cell in row if isinstance(cell, str))
    return next(filter(None, map(stated_unit, texts)), 1.0)


def _format(code: str, *, dates: bool, from_1904: bool) -> Format:
    bare = re.sub(r'"[^"]*"|\\.|_.|\*.|\[[^\]]*\]', "", code).partition(";")[0].strip()
    if commas := re.search(r"[0#?](,+)(?:\.[0#]*)?[^0#?,]*$", bare):
        return Format(scale=1000.0 ** len(commas[1]))
    if re.fullmatch("00+", bare):
        return Format(digits=len(bare))
    return Format(day_zero=_DAY_ZERO[from_1904]) if dates and "yy" in bare.lower() else _PLAIN


def elements(archive: zipfile.ZipFile, name: str, tag: str) -> Iterator[Element]:
    """Yield each element with this tag, and then let go of what it holds."""
    with archive.open(name) as stream:
        for _, element in iterparse(stream):
            if element.tag.rpartition("}")[2] == tag:
                yield element
                element.clear()


def ods_cells(archive: zipfile.ZipFile) -> Iterator[tuple[str, range, range, Element]]:
    """Yield each cell with a value, after its sheet and the rows and columns that repeat it."""
    sheet, rows, columns = "", range(0), range(0)
    with archive.open("content.xml") as stream:
        for event, element in iterparse(stream, ("start", "end")):
            match event, element.tag.rpartition("}")[2]:
                case "start", "table":
                    sheet, rows = _attribute(element, "name"), range(0)
                case "start", "table-row":
                    down = int(_attribute(element, "number-rows-repeated", "1"))
                    rows, columns = range(rows.stop, rows.stop + down), range(0)
                case "end", "table-cell" | "covered-table-cell":
                    across = int(_attribute(element, "number-columns-repeated", "1"))
                    columns = range(columns.stop, columns.stop + across)
                    if any(key.endswith(("value", "value-type")) for key in element.attrib):
                        yield sheet, rows, columns, element
                    element.clear()
                case "end", "table-row":
                    element.clear()


def _attribute(element: Element, name: str, default: str = "") -> str:
    return next((v for key, v in element.items() if key.rpartition("}")[2] == name), default)


def _xlsx_formats(archive: zipfile.ZipFile, sheet: str, dates: bool) -> Iterator[Cell]:
    if not {"xl/styles.xml", "xl/workbook.xml"} <= set(archive.namelist()):
        return
    book, look = (fromstring(archive.read(f"xl/{part}.xml")) for part in ("workbook", "styles"))
    from_1904 = any(element.get("date1904") in ("1", "true") for element in book)
    codes = {str(number): "yy" for number in _BUILT_IN_DATES}
    codes |= {e.get("numFmtId", ""): e.get("formatCode", "") for e in look.findall("{*}numFmts/*")}
    used = (codes.get(style.get("numFmtId", ""), "") for style in look.findall("{*}cellXfs/*"))
    styles = [_format(code, dates=dates, from_1904=from_1904) for code in used]
    special = {str(index): form for index, form in enumerate(styles) if form != _PLAIN}
    if not special:
        return
    link = next(_attribute(e, "id") for e in book.findall("{*}sheets/*") if e.get("name") == sheet)
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(element.get("Target", "") for element in links if element.get("Id") == link)
    row = 0
    for element in elements(archive, posixpath.join("/xl", target).lstrip("/"), "row"):
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column = column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
            form = special.get(cell.get("s", "0"))
            if form and cell.get("t", "n") == "n" and (value := cell.findtext("{*}v")):
                yield row - 1, column - 1, float(value), form


def _ods_formats(archive: zipfile.ZipFile, sheet: str) -> Iterator[Cell]:
    """An ods cell holds the text that it shows, so that gives its format away."""
    parts = (
        archive.read(name) for name in ("content.xml", "styles.xml") if name in archive.namelist()
    )
    if not any(re.search(rb"display-factor=|<text:p>0\d+<", part) for part in parts):
        return
    for name, rows, columns, cell in ods_cells(archive):
        if name == sheet and _attribute(cell, "value-type") == "float":
            value = float(_attribute(cell, "value", "0"))
            if (form := _format_as_shown(value, "".join(cell.itertext()).strip())) != _PLAIN:
                yield from ((row, column, value, form) for row, column in product(rows, columns))


def _format_as_shown(value: float, shown: str) -> Format:
    if re.fullmatch(r"0\d+", shown):
        return Format(digits=len(shown))
    figure = re.sub(r"[^\d.,]", "", shown)
    digits = re.sub(r"\D", "", figure)
    if not digits or "E" in shown:
        return _PLAIN
    last = re.split("[.,]", figure)[1:][-1:]
    for scale, decimals in product((1, 1e3, 1e6, 1e9), (0, *map(len, last))):
        if abs(abs(value) / scale * 10**decimals - int(digits)) <= 0.51:
            return Format(scale=scale)
    return _PLAIN


def _xls_formats(data: bytes, sheet: str, dates: bool) -> Iterator[Cell]:
    """Reading the file a second time is slow, so first look for such a format in its bytes."""
    formats = re.findall(rb"(?s)\x1e\x04.\x00...\x00[\x00\x01]([ -~\x00\x80-\xff]{2,200})", data)
    if not dates and not any(
        re.search(rb"^00|[0#],(?![0#])", f.replace(b"\0", b"")) for f in formats
    ):
        return
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except Exception as error:  # xlrd reports damage by many kinds of exception.
        raise ValueError(error) from error
    codes = {key: form.format_str or "" for key, form in book.format_map.items()}
    styles = [
        _format(codes.get(style.format_key, ""), dates=dates, from_1904=bool(book.datemode))
        for style in book.xf_list
    ]
    for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
        for column, cell in enumerate(cells):
            if isinstance(cell.value, float) and styles[cell.xf_index] != _PLAIN:
                yield row, column, cell.value, styles[cell.xf_index]
