"""What a column is likely to hold, from its header and a sample of its cells."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

import numpy as np

from popbench._core.arrays import Floats
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column
from popbench._tables.cells.numbers import NEARLY, is_missing, split_number
from popbench._tables.cells.periods import cell_period, known_period
from popbench._tables.cells.units import is_plain_unit, stated_unit, without_unit

_AGES = re.compile(
    r"\d{1,2} *(?:-|–|to|a|bis) *\d{1,3}\b.*|"
    r"\d{1,3} ?(?:\+|(?i:years?|años?|jahre?)\b|ans?|år|[세歳岁]).*"
)
# "Mean population" and "population per 1 January" are populations, in spite of a word in them.
_HARMLESS = re.compile(r"(?i)\bmean(?= population)|\bper(?= \d\d?\b(?![ ,.]?000))")
_MOST_PARTS = 500
_PER = re.compile(r"(?i)\bper (\w+)")
_CODE = re.compile(r"[A-Z]{2,4}|[a-z]{2,3}|[A-Z_-]{0,6}\d[\w.-]*|[A-Z]+_[A-Z_]+")


class Rank(IntEnum):
    """How surely a header or label names the whole population."""

    OTHER_MEASURE = 0
    PART = 1
    UNKNOWN = 2
    VALUE = 3
    POPULATION = 4
    EXACT = 5


@lru_cache(maxsize=2**15)
def rank(label: str) -> Rank:
    if vocabulary.fold(without_unit(label)) == "population":
        return Rank.EXACT
    if vocabulary.is_all(label):
        return Rank.VALUE
    label = _PER.sub(_unless_by, _HARMLESS.sub("", label))
    text = vocabulary.EVERYONE.removed_from(label)
    if any(
        kind.within(text)
        for kind in (vocabulary.MEASURE, vocabulary.EVENT, vocabulary.NOT_POPULATION)
    ):
        return Rank.OTHER_MEASURE
    if vocabulary.SEX.within(text) or vocabulary.PART.within(text) or _AGES.fullmatch(label):
        return Rank.PART
    if vocabulary.POPULATION.within(text):
        return Rank.POPULATION
    general = (
        vocabulary.VALUE.within(text)
        or vocabulary.TOTAL.within(text)
        or text != vocabulary.fold(label)
    )
    return Rank.VALUE if general or stated_unit(label) or text == "y" else Rank.UNKNOWN


def _unless_by(per: re.Match[str]) -> str:
    """In Italian and Dutch, "per" before a sex, an age or a place means "by"."""
    by = vocabulary.SEX_OR_AGE.make_up(per[1]) or vocabulary.PLACE.make_up(per[1])
    return "" if by and rank(per[1]) != Rank.OTHER_MEASURE else per[0]


def names_population(label: str) -> bool:
    """Say whether a label has a word for population that is not also the name of a place."""
    words = [word for word in vocabulary.fold(label).split() if vocabulary.POPULATION.within(word)]
    short = ("person", "people", "census", "censo", "resident", "erp")
    return not words or any(word not in short for word in words) or len(label.split()) > 2


def names_variant(label: str) -> bool:
    """Say whether a label is such as "Low" or "High growth", but not "Low share"."""
    measure = vocabulary.MEASURE.within(vocabulary.fold(label).replace("growth", ""))
    return vocabulary.VARIANT_NAME.within(label) and not measure


def rough_numbers(column: Column, most: int = 60) -> Floats:
    """Read the first cells well enough to compare columns, before their style is settled."""
    if column.typed:
        return np.asarray(column.cells[:most].to_numpy(zero_copy_only=False))
    cells = column.cells[:most].to_pylist()
    if all(map(str.isdecimal, cells)):
        return np.array(list(map(float, cells)))
    written = [split_number(text) for text in cells]
    marks = [w and (w.marks if len(w.marks) == 1 else ",."["." not in w.digits]) for w in written]
    return np.array(
        [w.value(m) if w and m else np.nan for w, m in zip(written, marks, strict=True)]
    )


def is_sum(total: Floats, added: Floats) -> bool:
    known = (total > 0) & (added > 0)
    close = np.abs(total - added)[known] <= NEARLY * total[known]
    return bool(known.any() and close.mean() >= 0.9)


def sum_of_others(columns: Sequence[Column], beside: Sequence[Column] = ()) -> Column | None:
    """Find the column that the others divide up, in one way or in several.

    Columns `beside` them may be parts too, and need not be.
    """
    every = sorted({*columns, *beside}, key=lambda column: column.position)
    if not 2 < len(every) <= _MOST_PARTS:
        return None
    numbers = np.nan_to_num([rough_numbers(column) for column in every])
    whole = max(columns, key=lambda column: numbers[every.index(column)].sum())
    total = numbers[every.index(whole)]
    parts = [column for column in every if column is not whole]
    running = np.cumsum([0 * total, *(numbers[every.index(c)] for c in parts)], axis=0)
    sizes = running.sum(axis=1)
    unexplained = set(columns) - {whole}
    for start in range(len(parts) - 1):
        stop = int(np.abs(sizes - sizes[start] - total.sum()).argmin())
        if stop > start + 1 and is_sum(total, running[stop] - running[start]):
            unexplained -= set(parts[start:stop])
    return None if unexplained else whole


def other_words(label: str, *vocabularies: vocabulary.Words) -> str:
    """Return what is left of a label without these words, or any that only say "all persons"."""
    for known in (
        vocabulary.EVERYONE,
        *vocabularies,
        vocabulary.TOTAL,
        vocabulary.POPULATION,
        vocabulary.VALUE,
    ):
        label = known.removed_from(label)
    return vocabulary.LINKS.removed_from(label)


def plain_total(labels: Sequence[str]) -> int | None:
    """Find "Total population" among labels that all say something narrower."""
    plain = [
        index
        for index, label in enumerate(map(without_unit, labels))
        if other_words(label) in ("", "p") and not re.search(r"\d", label)
    ]
    totals = [index for index, label in enumerate(labels) if vocabulary.TOTAL.within(label)]
    return plain[0] if len(plain) == 1 and plain[0] in totals else None


def distinctive_labels(headers: Sequence[Sequence[str]]) -> list[str]:
    """Drop the parts that all headers share, and units, leaving what sets each one apart."""
    shared = set.intersection(*map(set, headers)) if len(headers) > 1 else set()
    return [
        " ".join(part for part in parts if part not in shared and not _only_unit(part))
        for parts in headers
    ]


def _only_unit(part: str) -> bool:
    return (is_plain_unit(part) and vocabulary.fold(part) != "persons") or (
        stated_unit(part) is not None and len(part.split()) == 1 and not without_unit(f"({part})")
        and not vocabulary.POPULATION.within(part)
    )  # fmt: skip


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
    if column.counts:
        return False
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
        or _AGES.fullmatch(text) is not None
        or vocabulary.fold(text) in ("urban", "rural")
        for text in values
    )
    return (parts > len(values) / 2 and len(texts) > 1) or set(values) == {"M", "F"}


def is_part(label: str, header: str) -> bool:
    """Say whether a label stands for one sex or age group."""
    if vocabulary.SEX.make_up(label):
        return True
    terse = label in ("M", "F") or _AGES.fullmatch(label) is not None
    return terse and vocabulary.SEX_OR_AGE.within(header)


def is_total(label: str, header: str = "") -> bool:
    """Say whether a label of a breakdown, such as sex or age, stands for everyone."""
    code, _, text = label.partition(":")
    if code in ("T", "_T", "TOT", "BTSX", "계") or vocabulary.fold(label) in ("persons", "people"):
        return True
    text = vocabulary.fold(text or label).removeprefix(f"{vocabulary.fold(header)} ")
    rest = vocabulary.EVERYONE.removed_from(text)
    subtotal = vocabulary.SEX.within(rest) or re.search(r"\d\d", rest) is not None
    return not subtotal and (rest != text or vocabulary.TOTAL.starts(text))
