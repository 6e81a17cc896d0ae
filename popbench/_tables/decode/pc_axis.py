"""PC-Axis (.px) files, which PxWeb offers: statements such as KEYWORD[en]("variable")="text";

pyaxis opens only a path or an address, so it cannot read from an archive or standard input.
"""

import re
from itertools import zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.arrays import Floats
from popbench._core.errors import InputError
from popbench._tables.cells.limits import check_cells
from popbench._tables.decode.cube import Dimension, Role, count_cells, frame_of_cube

_START = re.compile(rb'\s*[A-Z][A-Z._-]{2,30}(?:\[[\w-]+\])?\s*=\s*(?:"|\d+\s*;|YES|NO)', re.I)
_STATEMENT = re.compile(
    r'(?:[\s;,]|"[^"]*+")*+'  # A note may run on after its semicolon.
    r'([A-Za-z][\w.-]*)\s*(?:\[([\w-]+)\])?\s*(?:\(((?:"[^"]*+"|[^")])*+)\))?\s*=',
    re.ASCII,
)
_PARENT_AND_CHILD = re.compile(r'"([^"]*+)"\s*+:\s*+"([^"]*+)"')
_CONTENT = re.compile(r'(?:"[^"]*+"|[^";])*+;')
_ITEM = re.compile(r'(?:"[^"]*+"\s*)++')
_KEYED_ROW = re.compile(r'((?:"[^"]*+"\s*,\s*)++)([^\r\n]*+(?:\s++[-\d][^\r\n]*+)*+)')
_AGAIN = "Download the PC-Axis file again."
_PERIODS = {"A": ("", 1), "H": ("H", 2), "Q": ("Q", 4), "M": ("M", 12)}


def is_pc_axis(data: bytes) -> bool:
    return bool(_START.match(data)) and re.search(rb"(?i)\b(?:STUB|HEADING)\s*=", data) is not None


def declared_encoding(data: bytes) -> str:
    found = _START.match(data) and re.search(rb'\bCODEPAGE\s*=\s*"([\w-]+)"', data[:2000])
    name = found[1].decode().lower() if found else ""
    return "cp1252" if name == "iso-8859-1" else name  # Files that say so hold Windows' dashes too.


class _Keywords:
    """The statements before the data, by keyword, language and the variable that they describe."""

    def __init__(self, text: str) -> None:
        self.statements: dict[tuple[str, str, tuple[str, ...]], str] = {}
        position = 0
        while start := _STATEMENT.match(text, position):
            if start[1].upper() == "DATA":
                self.data = text[start.end() :]
                return
            if not (content := _CONTENT.match(text, start.end())):
                break
            key = (
                re.sub("[._]", "-", start[1].upper()),
                start[2] or "",
                tuple(_texts(start[3] or "")),
            )
            self.statements[key] = content[0][:-1].strip()
            position = content.end()
        line = text.count("\n", 0, len(text) - len(text[position:].lstrip())) + 1
        raise InputError(f"line {line} is cut short or damaged, before the DATA. {_AGAIN}")

    def raw(self, keyword: str, *about: str, language: str = "") -> str:
        return self.statements.get((keyword, language, about), "")

    def texts(self, keyword: str, *about: str, language: str = "") -> list[str]:
        return _texts(self.raw(keyword, *about, language=language))

    def text(self, keyword: str, *about: str, language: str = "") -> str:
        return " ".join(self.texts(keyword, *about, language=language))

    def every(self, keyword: str, language: str) -> list[str]:
        """List what is said under a keyword, of the table and of each of its variables."""
        found = (text for key, text in self.statements.items() if key[:2] == (keyword, language))
        return list(dict.fromkeys(" ".join(_texts(text)) for text in found))

    def variables(self, language: str = "") -> list[str]:
        return [
            name for side in ("STUB", "HEADING") for name in self.texts(side, language=language)
        ]


def _texts(content: str) -> list[str]:
    """A long text is written as several quoted pieces with no comma between them."""
    return ["".join(item.split('"')[1::2]) for item in _ITEM.findall(content)]


def read_pc_axis(text: str) -> pd.DataFrame:
    keywords = _Keywords(text)
    own = keywords.variables()
    english = keywords.variables("en")
    language = "en" if len(english) == len(own) else ""
    dimensions = [_dimension(keywords, name, "") for name in own]
    # The English words tell the roles more surely, but places keep the names of the first language.
    for index, name in enumerate(english if language else []):
        first = dimensions[index]
        if len(keywords.texts("VALUES", name, language=language)) == len(first.labels):
            dimensions[index] = translated = _dimension(keywords, name, language)
            translated.role = translated.role or first.role
            translated.codes = first.codes or translated.codes
            translated.hierarchy = first.hierarchy or translated.hierarchy
            if translated.holds_places:
                translated.labels = first.labels

    def said(keyword: str) -> str:
        return keywords.text(keyword, language=language) or keywords.text(keyword)

    measured = any(dimension.role == "measure" for dimension in dimensions)
    if not measured and said("UNITS"):
        dimensions.append(Dimension("unit", [said("UNITS")]))
    for dimension in dimensions:
        if dimension.role == "measure" and not any(dimension.units):
            dimension.units = [said("UNITS")] * len(dimension.labels)
    days = keywords.every("REFPERIOD", language)
    titles = [said("TITLE") or said("DESCRIPTION") or said("CONTENTS"), *days * (len(days) == 1)]
    notes = keywords.every("NOTEX", language) + keywords.every("NOTE", language)
    check_cells(count_cells(dimensions), len(dimensions) + 1)
    if not keywords.data.rstrip().endswith(";") and not keywords.data.endswith(("\n", "\r", " ")):
        raise InputError(f"the DATA are cut short, with no semicolon at their end. {_AGAIN}")
    if any(keywords.raw("KEYS", name) for name in own):
        return frame_of_cube(dimensions, _keyed_values(keywords, dimensions), titles, notes)
    return frame_of_cube(dimensions, _values(keywords.data, count_cells(dimensions)), titles, notes)


def _dimension(keywords: _Keywords, name: str, language: str) -> Dimension:
    def said(keyword: str) -> str:
        return keywords.raw(keyword, name, language=language)

    labels = _texts(said("VALUES")) or _periods(said("TIMEVAL"))
    if not labels:
        raise InputError(f"the variable '{name}' has no VALUES. {_AGAIN}")
    kind = said("VARIABLE-TYPE").strip('"').upper()
    role: Role = ""
    units = []
    if said("TIMEVAL") or kind in ("T", "TIME"):
        role = "time"
    elif said("MAP") or kind == "G" or kind.startswith("GEO"):
        role = "place"
    elif name == keywords.text("CONTVARIABLE", language=language):
        role = "measure"
        units = [keywords.text("UNITS", label, language=language) for label in labels]
    total = "".join(_texts(said("ELIMINATION")))
    codes = _texts(said("CODES"))
    code = dict(zip(labels, codes, strict=False))  # A hierarchy may name either.
    pairs = _PARENT_AND_CHILD.findall(said("HIERARCHIES"))
    hierarchy = [(code.get(up, up), code.get(down, down)) for up, down in pairs]
    return Dimension(name, labels, codes, role, total, units, hierarchy)


def _periods(timeval: str) -> list[str]:
    """Spell out TLIST(Q1),"20201","20202" or the range TLIST(A1,"2001"-"2010")."""
    found = re.match(r"TLIST\(\s*([AHQM])1(.*)", timeval, re.DOTALL)
    if not found:
        return []
    letter, per_year = _PERIODS[found[1]]
    stamps = re.findall(r"(\d{4})(\d{0,2})", found[2])
    steps = [int(year) * per_year + int(part or 1) - 1 for year, part in stamps]
    if len(steps) == 2 and "-" in found[2]:
        steps = list(range(steps[0], steps[1] + 1))
    return [f"{n // per_year}" + f"{letter}{n % per_year + 1}" * bool(letter) for n in steps]


def _values(data: str, expected: int) -> Floats:
    """A dash stands for nil, and any dots for a missing value."""
    text = data.translate(dict.fromkeys(map(ord, ';,"'), " ")).strip()
    cells = pc.ascii_split_whitespace(pa.array([text], pa.large_string())).flatten()
    count = len(cells) if text else 0
    if count != expected:
        raise InputError(
            f"the DATA hold {count:,} values, where the variables call for {expected:,}. {_AGAIN}"
        )
    cells = pc.if_else(pc.equal(cells, "-"), "0", cells)
    cells = pc.if_else(pc.match_substring_regex(cells, r"^[.:…*]+$"), None, cells)
    wrong = pc.invert(pc.match_substring_regex(cells, r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"))
    if pc.any(wrong).as_py():
        cell = cells.filter(wrong)[0].as_py()
        raise InputError(f"the DATA hold {cell[:60]!r}, which is not a number. {_AGAIN}")
    return np.asarray(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _keyed_values(keywords: _Keywords, dimensions: list[Dimension]) -> Floats:
    """Read rows that each start with their labels or codes. A row of zeros is left out of these."""
    stub = keywords.texts("STUB")
    lists = ("CODES" if "CODES" in keywords.raw("KEYS", name) else "VALUES" for name in stub)
    keys = [
        {text: index for index, text in enumerate(keywords.texts(listed, name))}
        for listed, name in zip(lists, stub, strict=True)
    ]
    width = count_cells(dimensions[len(stub) :])
    rows, figures = [], []
    for labels, row in _KEYED_ROW.findall(keywords.data):
        position = 0
        for index, label in zip_longest(keys, _texts(labels), fillvalue=""):
            if not isinstance(index, dict) or label not in index:
                raise InputError(
                    f"the DATA have a row for {labels[:80]} which is unknown. {_AGAIN}"
                )
            position = position * len(index) + index[label]
        rows.append(position)
        figures.append(row)
    if not keywords.data.rstrip().endswith(";"):
        raise InputError(f"the DATA are cut short. {_AGAIN}")
    values = np.zeros((count_cells(dimensions) // width, width))
    values[rows] = _values(" ".join(figures), len(rows) * width).reshape(-1, width)
    return values.ravel()
