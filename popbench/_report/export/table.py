"""A table of text, and numbers as a journal prints them."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from popbench._report.wording import RAISED, UNKNOWN, as_float

MOST_ROWS = 130
"""A larger table shows the largest places, or fewer dates, and says so."""

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Column:
    title: str
    cells: list[str]
    align: str = "r"
    """l, r, or p for text that wraps."""


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: list[Column]
    note: str = ""

    @classmethod
    def of(cls, name: str, caption: str, columns: Iterable[Column], *notes: str) -> Table:
        """Leave out the columns and notes that hold nothing."""
        filled = [each for each in columns if set(each.cells) - {"", UNKNOWN}]
        return cls(name, caption, filled, " ".join(filter(None, notes)))

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def one_line(text: str) -> str:
    """Drop the control characters, which neither TeX nor XML accepts."""
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(char for char in spaced if unicodedata.category(char) not in ("Cc", "Cs", "Cn"))


def short(name: str, most: int = _LONGEST_NAME) -> str:
    """Cut the middle from a long name, since labels often differ only at the end."""
    half = most // 2
    return name if len(name) <= most else f"{name[:half]}…{name[1 - half :]}"


def slug(text: str) -> str:
    """Return what is safe of a text in a file's name, a LaTeX label or a BibTeX key."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", plain))[:40]


def distinct(names: Iterable[str]) -> list[str]:
    """Number the names that repeat."""
    found: list[str] = []
    for name in names:
        copies = (name if number == 1 else f"{name}-{number}" for number in itertools.count(1))
        found.append(next(copy for copy in copies if copy not in found))
    return found


def first_of_each(cells: Sequence[str], keys: Sequence[object]) -> list[str]:
    """Blank a cell whose key repeats the one above."""
    return [cell if not n or keys[n] != keys[n - 1] else "" for n, cell in enumerate(cells)]


def fixed(value: object, decimals: int = 0) -> str:
    number = as_float(value)
    if not abs(number) < (1e6 if decimals else 1e12):
        return significant(number, 3, plain_below=0)
    text = f"{number:,.{decimals}f}"
    return re.sub(r"^-(?=[0.]*$)", "", text).replace("-", "−")


def significant(value: object, digits: int, plain_below: float = 1e12) -> str:
    number = as_float(value)
    if math.isnan(number):
        return UNKNOWN
    if math.isinf(number):
        return "∞" if number > 0 else "−∞"
    if number == 0:
        return "0"
    mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
    if 1e-4 <= abs(number) < plain_below:
        return f"{number:,.{max(digits - 1 - int(exponent), 0)}f}".replace("-", "−")
    return f"{mantissa.replace('-', '−')} × 10{str(int(exponent)).translate(RAISED)}"


def persons(value: object) -> str:
    """Write whole persons, unless the table is in a unit so large that they would all round off."""
    number = as_float(value)
    return fixed(number, 2 if abs(number) < 10 and number % 1 else 0)


def interval(low: str, high: str) -> str:
    return UNKNOWN if UNKNOWN in (low, high) else f"{low} to {high}"


def p_value(value: object) -> str:
    return "<0.001" if as_float(value) < 0.001 else fixed(value, 3)
