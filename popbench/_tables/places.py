"""Work out which place each row describes: its code, its name and its parent."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
import pyarrow as pa

from popbench._errors import InputError
from popbench._tables import words
from popbench._tables.grid import Column, Ints, Mask, combined_codes, count_distinct
from popbench._tables.meaning import (
    Rank,
    holds_periods,
    is_called,
    is_numeric,
    is_numeric_label,
    looks_like_breakdown,
    looks_like_codes,
    rank,
)
from popbench._tables.numbers import FOOTNOTE
from popbench._tables.report import Report, quoted
from popbench._tables.roles import Layout
from popbench._tables.safe_csv import unescape
from popbench._tables.stubs import SECTION

ONLY_SERIES = "population"
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_CODE_AND_NAME = re.compile(r"(?:([A-Z-]{0,4}\d[\dA-Z]*)(?: - |: | )|([A-Z_\d]+): )(\D.*)")


class Use(IntEnum):
    """What a label column is for, from the least to the most likely to name a place."""

    ANNOTATION = 0
    BREAKDOWN = 1
    UNKNOWN = 2
    PLACE = 3


@dataclass(frozen=True)
class Places:
    """`codes` gives each row's place, as a position in the lists, in the file's order."""

    codes: Ints
    series: list[str]
    names: list[str]
    parents: list[str] | None
    above_others: Mask
    columns: list[Column]


def use_of(column: Column) -> Use:
    header = column.name
    if is_numeric(column) and not is_numeric_label(column):
        return Use.ANNOTATION
    if looks_like_breakdown(column) or words.BREAKDOWN.within(header):
        return Use.BREAKDOWN
    if words.PLACE.within(header):
        return Use.PLACE
    if words.ANNOTATION.within(header) or words.UNIT.within(header) or column.parts == (SECTION,):
        return Use.ANNOTATION
    if holds_periods(column) and not words.CODE.within(header):
        return Use.ANNOTATION
    values = set(column.sample)
    indicators = sum(words.POPULATION.within(text) or words.MEASURE.within(text) for text in values)
    return Use.BREAKDOWN if 2 * indicators >= len(values) else Use.UNKNOWN


def find_places(layout: Layout, when: Ints, report: Report) -> Places:
    named = layout.named
    code, name = named.get("series"), named.get("name")
    verbatim = code is not None
    levels = [] if verbatim else _place_columns(layout, when)
    if code is None:
        code, name, levels = _code_and_name(levels, name)
    elif name is None and code.parts[-1:] not in (("series",), ("unique_id",)):
        beside = [c for c in layout.labels if use_of(c) == Use.PLACE and not _is_code(c)]
        name = next((c for c in beside if _same_partition(c, code)), None)
    first = code or name
    if first is None:
        only = _name_in_header(layout.value)
        nobody = np.zeros(len(when), dtype=np.int32)
        return Places(nobody, [only], [only], None, np.zeros(1, dtype=bool), [])

    keys = [first] if code is not None and code.filled.all() else [*levels, name or first, first]
    spellings = {column: _spellings(column, when, verbatim) for column in dict.fromkeys(keys)}
    codes = pd.factorize(combined_codes([ids for ids, _ in spellings.values()]))[0]
    last_rows = np.zeros(codes.max() + 1, dtype=np.int64)
    last_rows[codes] = np.arange(len(codes))

    def texts(column: Column | None) -> list[str]:
        if column is None:
            return [""] * len(last_rows)
        ids, spelt = spellings.get(column) or _spellings(column, when, verbatim)
        found = ids[last_rows]
        if column not in spellings and not column.filled.all():  # Written on some rows only.
            found[codes[column.filled]] = ids[column.filled]
        return [spelt[index] for index in found]

    ids, paths = texts(code), list(zip(*map(texts, [*levels, name]), strict=True))
    above_others = np.array([bool(levels) and not path[-1] for path in paths])
    paths = [tuple(filter(None, path)) for path in paths]
    names = [path[-1] if path else id_ for path, id_ in zip(paths, ids, strict=True)]
    if "" in names:
        row = layout.rows[np.argmax(codes == names.index(""))]
        raise InputError(
            f"row {row} has a population but nothing under '{first.name}'. Fill it in."
        )
    if code is None:
        ids, names = _split_codes(names)
    series = _unique_ids(ids, names, paths)
    parents = texts(named["parent"]) if "parent" in named else _parents(paths, series)
    used = [column for column in (code, name) if column]
    report.detected.append(f"series from {quoted(column.name for column in used)}")
    return Places(codes, series, names, parents, above_others, [*used, *levels])


def _place_columns(layout: Layout, when: Ints) -> list[Column]:
    """Return the columns that describe the place: by their headers, or else by their contents."""
    uses = {column: use_of(column) for column in layout.labels if column.filled.any()}
    if "name" in layout.named:
        uses[layout.named["name"]] = Use.PLACE
    unknown = [column for column, use in uses.items() if use == Use.UNKNOWN]
    breakdowns = [column for column, use in uses.items() if use == Use.BREAKDOWN]
    # A label that changes on every row of a long table is a row number or a remark.
    dates = count_distinct(when)
    unknown = [c for c in unknown if dates == 1 or len(c.distinct) < len(when) or len(when) == 1]
    unknown = [
        column
        for column in unknown
        if len(column.distinct) == 1 or not any(_same_partition(column, b) for b in breakdowns)
    ]
    places = [column for column, use in uses.items() if use == Use.PLACE]
    if not places:
        complete = [column for column in unknown if column.filled.mean() > 0.5]
        varied = [c for c in complete if len(c.distinct) > 1 and _splits_dates(c, when)]
        worded = [column for column in complete if len(column.distinct) == 1]
        places = [max(varied, key=lambda c: len(c.distinct))] if varied else []
        places = places or [column for column in worded if not _is_code(column)][:1]
    if not places:
        return []
    joint = combined_codes([column.codes for column in places])
    size = count_distinct(joint)
    for column in unknown:
        if column in places:
            continue
        if words.CODE.make_up(column.name) and count_distinct(column.codes, joint) <= (
            len(column.distinct) + size // 2
        ) and len(column.distinct) >= size / 2:  # fmt: skip
            places.append(column)
        elif size > 1 and len(column.distinct) == size == count_distinct(column.codes, joint):
            if _is_code(column) or all(map(_is_code, places)):
                places.append(column)
    return places


def _splits_dates(column: Column, when: Ints) -> bool:
    return count_distinct(column.codes, when) > count_distinct(when)


def _same_partition(one: Column, other: Column) -> bool:
    return len(one.distinct) == len(other.distinct) == count_distinct(one.codes, other.codes)


def _is_code(column: Column) -> bool:
    if is_called(column, "name"):
        return False
    return words.CODE.within(column.name) or looks_like_codes(column)


def _code_and_name(
    columns: list[Column], name: Column | None
) -> tuple[Column | None, Column | None, list[Column]]:
    """Return the place's own code and name, and the names of the levels above, coarsest first."""
    codes = [column for column in columns if _is_code(column) and column is not name]
    worded = [column for column in columns if column not in codes]
    if not worded:
        worded, codes = codes, []
    worded.sort(key=lambda column: (len(column.distinct), -column.position))
    if not worded:
        return None, None, []
    if name is None or (not is_called(name, "header") and name is not worded[-1]):
        name = name if name and len(name.distinct) == len(worded[-1].distinct) else worded[-1]
    levels = [
        column
        for column in worded
        if column is not name and not _same_partition(column, name) and _is_level(column, name)
    ]
    joint = combined_codes([column.codes for column in [*levels, name]])

    def identifies(code: Column) -> bool:
        filled = code.filled
        kinds = count_distinct(code.codes[filled])
        if count_distinct(code.codes[filled], joint[filled]) == kinds:
            return True
        # A place may be renamed, but a code shared by many names belongs to a higher level.
        return kinds >= 0.6 * count_distinct(joint[filled]) and not _shared_by_names(code, name)

    fitting = [code for code in codes if identifies(code)]
    fitting.sort(key=lambda code: (not code.filled.all(), "3" not in code.name, code.position))
    return (fitting[0] if fitting else None), name, levels


def _shared_by_names(code: Column, name: Column) -> bool:
    """Say whether a code's names alternate or stand in equal numbers, unlike a renaming."""
    rows = np.bincount(code.codes)[code.codes][code.filled]
    return bool(rows.max() > 1.5 * np.bincount(name.codes).max())


def _is_level(column: Column, name: Column) -> bool:
    """A column that lists kinds of area, such as Country and Region, is no level of the map."""
    kinds = sum(words.PLACE.make_up(text) for text in column.distinct)
    return kinds < 2 and (len(column.distinct) > 1 or not name.filled.all())


def _spellings(column: Column, when: Ints, verbatim: bool) -> tuple[Ints, list[str]]:
    """Clean the labels, and join those that differ only in case or marks and share no date."""
    raw = unescape(pa.array(column.distinct, pa.string())).to_pylist()
    plain = [text if text.isascii() and text.isprintable() else _plain(text) for text in raw]
    clean = plain if verbatim else [_without_marks(text) for text in plain]
    keys = [match_key(text) for text in clean]
    if len(set(keys)) == len(keys):
        return column.codes.copy(), clean
    pairs = count_distinct(column.codes, when)
    for texts, alike in ((clean, keys), (clean, clean), (plain, plain)):
        groups = pd.factorize(np.array(alike, dtype=object))[0]
        if texts is plain or count_distinct(groups[column.codes], when) == pairs:
            break
    commonest = {groups[i]: texts[i] for i in np.argsort(np.bincount(column.codes), kind="stable")}
    return groups[column.codes], [commonest[group] for group in range(len(commonest))]


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ").strip()


def _without_marks(text: str) -> str:
    spaced = " ".join(text.split())
    return FOOTNOTE.sub("", re.sub(r"^\.+\s*(?=[^\W\d])", "", spaced)) or spaced


def match_key(text: str) -> str:
    """The form in which two spellings of one label are equal."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate({0x2019: "'", 0x2013: "-"})
    return " ".join(text.casefold().rstrip(".").split()) or text


def _split_codes(names: list[str]) -> tuple[list[str], list[str]]:
    """Split labels such as "02 Albacete", if nearly all have that form."""
    found = [_CODE_AND_NAME.fullmatch(name) for name in names]
    ids = [match[1] or match[2] if match else "" for match in found]
    coded = [id_ for id_ in ids if id_]
    if len(coded) < max(0.8 * len(names) - 1, 1) or len(set(coded)) < 0.6 * len(coded):
        return [""] * len(names), names
    if len(set(coded)) < len(coded):  # Two levels may number their areas alike.
        twice = {id_ for id_, count in Counter(coded).items() if count > 1}
        ids = [name if id_ in twice else id_ for id_, name in zip(ids, names, strict=True)]
    return ids, [match[3] if match else name for match, name in zip(found, names, strict=True)]


def _unique_ids(ids: list[str], names: list[str], paths: list[tuple[str, ...]]) -> list[str]:
    series = [id_ or name for id_, name in zip(ids, names, strict=True)]
    counts = Counter(series)
    return [
        ", ".join(reversed(path)) if counts[id_] > 1 and path else id_
        for id_, path in zip(series, paths, strict=True)
    ]


def _parents(paths: list[tuple[str, ...]], series: list[str]) -> list[str] | None:
    if all(len(path) < 2 for path in paths):
        return None
    by_path = dict(zip(paths, series, strict=True))
    return [by_path.get(path[:-1], path[-2]) if len(path) > 1 else "" for path in paths]


def _name_in_header(value: Column) -> str:
    """A lone column may be headed by its place, as in "Year, Ghana"."""
    is_place = len(value.parts) == 1 and rank(value.name) == Rank.UNKNOWN
    return value.name if is_place else ONLY_SERIES
