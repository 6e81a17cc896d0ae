"""Whether a cell is blank, a period, a number or text."""

from enum import Enum, auto
from functools import lru_cache

from popbench._tables.cells.numbers import is_missing, split_number
from popbench._tables.cells.periods import cell_period


class Kind(Enum):
    BLANK = auto()
    PERIOD = auto()
    NUMBER = auto()
    TEXT = auto()


FIGURES = (Kind.PERIOD, Kind.NUMBER)


@lru_cache(maxsize=2**15)
def kind_of(text: str) -> Kind:
    if text.isdecimal() and len(text) != 4 and len(text) < 60:
        return Kind.NUMBER
    if is_missing(text):
        return Kind.BLANK
    period = cell_period(text)
    number = split_number(text)
    if period and (period.year >= 1500 or not number):
        return Kind.PERIOD
    return Kind.NUMBER if number else Kind.TEXT
