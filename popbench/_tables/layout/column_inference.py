"""What a column is likely to hold, from its header and a sample of its cells."""

import re
from functools import lru_cache

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column
from popbench._tables.cells.numbers import is_missing, split_number
from popbench._tables.cells.periods import cell_period, known_period
from popbench._tables.cells.units import without_unit
from popbench._tables.layout.wording import AGES, Rank, is_total, rank

_CODE = re.compile(r"[A-Z]{2,4}|[a-z]{2,3}|[A-Z_-]{0,6}\d[\w.-]*|[A-Z]+_[A-Z_]+")


def is_called(column: Column, *names: str) -> bool:
    return any(_bare(part) in names for part in column.parts)


@lru_cache(maxsize=2**15)
def _bare(header: str) -> str:
    return vocabulary.fold(without_unit(header))


def is_numeric(column: Column) -> bool:
    if column.typed or all(map(str.isdecimal, column.sample)):
        return bool(column.sample)
    cells = [text for text in column.sample if not is_missing(text)]
    return 2 * sum(split_number(text) is not None for text in cells) >= max(len(cells), 1)


def is_named_time(column: Column) -> bool:
    named = any(
        vocabulary.TIME.make_up(vocabulary.TIME_QUALIFIERS.removed_from(piece))
        for part in column.parts
        for piece in re.split(r"[:(（]", part)[:1]
    )
    if not named:
        return False
    # "Census" and "Data" may as well head the counts, which must not pass for day numbers.
    doubtful = is_called(column, "census", "data", "month", "quarter")
    periods = [p for p in map(cell_period if doubtful else known_period, column.sample) if p]
    if not is_called(column, "year", "ds"):
        periods = [period for period in periods if period.year >= 1000]
    return 2 * len(periods) >= max(len(column.sample), 1)


def holds_periods(column: Column) -> bool:
    periods = [period for period in map(cell_period, column.sample) if period]
    return len(periods) >= 0.75 * len(column.sample) > 0 and max(p.year for p in periods) >= 1700


def holds_figures(column: Column) -> bool:
    return is_numeric(column) and not is_numeric_label(column)


def is_numeric_label(column: Column) -> bool:
    """Say whether a column of digits identifies or describes rows, and counts nothing."""
    if any(text[0] == "0" and text[1:].isdecimal() for text in column.sample):
        return True
    return is_serial(column) or is_called(column, "series") or _heads_labels(column.parts)


@lru_cache(maxsize=2**15)
def _heads_labels(parts: tuple[str, ...]) -> bool:
    own, name = parts[-1] if parts else "", " ".join(parts)
    if vocabulary.CODE.within(name):
        return True
    if vocabulary.fold(own).endswith(("footnotes", "footnote", "flag", "flags", "status")):
        return True
    if rank(name) >= Rank.VALUE or vocabulary.fold(own) == "area":
        return False
    kinds = (
        vocabulary.PLACE,
        vocabulary.BREAKDOWN,
        vocabulary.ANNOTATION,
        vocabulary.UNIT,
        vocabulary.TIME,
    )
    return any(kind.make_up(vocabulary.LINKS.removed_from(own)) for kind in kinds)


def holds_margins(column: Column) -> bool:
    """Say whether the cells are such as ±12 or 3.5%, which are neither counts nor names."""
    return any(text.startswith("±") or text.endswith("%") for text in column.sample[:5])


def is_serial(column: Column) -> bool:
    """Say whether the column only numbers the rows. Below a title, "no." is a unit."""
    return column.position < 2 and (column.name == "#" or vocabulary.SERIAL.make_up(column.name))


def looks_like_codes(column: Column) -> bool:
    texts = set(column.sample)
    return sum(bool(_CODE.fullmatch(text)) for text in texts) > 0.8 * len(texts)


def looks_like_breakdown(column: Column) -> bool:
    """Say whether the values are sexes, age groups or the like, whatever the header says."""
    texts = set(column.sample)
    values = [text for text in texts if not is_total(text)]
    parts = sum(
        vocabulary.SEX.make_up(text)
        or AGES.fullmatch(text) is not None
        or vocabulary.RESIDENCE.make_up(text)
        for text in values
    )
    return (parts > len(values) / 2 and len(texts) > 1) or set(values) == {"M", "F"}
