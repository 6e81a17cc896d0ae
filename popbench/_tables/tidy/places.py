"""Work out which place each row describes: its code, its name and its parent."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools
from popbench._core.errors import InputError
from popbench._core.names import ONLY_SERIES
from popbench._tables.cells.grid import Column, Ints, combined_codes
from popbench._tables.layout.column_inference import is_numeric
from popbench._tables.layout.place_columns import code_name_and_levels, lists_kinds_of_area
from popbench._tables.layout.roles import ABOVE, Layout
from popbench._tables.layout.stubs import last_where
from popbench._tables.layout.wording import Rank, rank
from popbench._tables.report import Report, quoted
from popbench._tables.tidy.labels import as_written, spellings, split_codes, without_note_numbers


@dataclass(frozen=True)
class Places:
    """`codes` gives each row's place, as a position in the lists, in the file's order."""

    codes: Ints
    series: list[str]
    names: list[str]
    parents: list[str] | None
    above_others: Bools
    columns: list[Column]
    kinds: list[Ints] = field(default_factory=list)  # From each column that lists kinds of area.
    upper_parents: dict[str, str] = field(default_factory=dict)  # Of levels that have no rows.


def find_places(layout: Layout, when: Ints, footnotes: list[str], report: Report) -> Places:
    named = layout.named
    verbatim = "series" in named
    code, name, levels = code_name_and_levels(layout, when)
    first = code or name
    if first is None:
        only = _name_in_header(layout.value)
        nobody = np.zeros(len(when), dtype=np.int32)
        return Places(nobody, [only], [only], None, np.zeros(1, dtype=bool), [])

    keys = [first] if code is not None and code.filled.all() else [*levels, name or first, first]
    described = [*keys, *(column for column in layout.labels if _describes(column))]

    def context(column: Column) -> Iterator[Ints]:
        yield when
        yield from (other.codes for other in described if other is not column)

    spelt = {c: spellings(c, context(c), verbatim=verbatim) for c in dict.fromkeys(keys)}
    found = [ids for ids, _ in spelt.values()]
    if code is not None and len(spelt) > 1:  # A name counts only where there is no code.
        found = [
            ids if c is code else np.where(code.filled, 0, ids + 1) for c, (ids, _) in spelt.items()
        ]
    codes = (
        found[0]
        if found[0] is first.codes and not found[1:]
        else pd.factorize(combined_codes(found))[0]
    )
    last_rows = np.zeros(codes.max() + 1, dtype=np.int64)
    last_rows[codes] = np.arange(len(codes))

    def texts(column: Column | None) -> list[str]:
        if column is None:
            return [""] * len(last_rows)
        ids, labels = spelt.get(column) or spellings(column, [when, codes], verbatim=verbatim)
        found = ids[last_rows]
        if column not in spelt and not column.filled.all():  # Written on some rows only.
            found[codes[column.filled]] = ids[column.filled]
        return [labels[index] for index in found.tolist()]

    ids, paths = texts(code), list(zip(*map(texts, [*levels, name]), strict=True))
    ids = ["" if id_ == "-" and not verbatim else id_ for id_ in ids]
    above_others = np.array([bool(levels) and not path[-1] for path in paths])
    paths = [tuple(filter(None, path)) for path in paths]
    names = [path[-1] if path else id_ for path, id_ in zip(paths, ids, strict=True)]
    if "" in names:
        row = layout.rows[np.argmax(codes == names.index(""))]
        raise InputError(
            f"row {row} has a population but nothing under '{first.name}'. Fill it in."
        )
    if code is None:
        ids, names = split_codes(names)
    if not verbatim:
        names = without_note_numbers(names, footnotes)
    series = _unique_ids(ids, names, paths)
    parents = _parents(paths, series) if levels else None
    parents = texts(named["parent"]) if "parent" in named else parents
    used = [column for column in (code, name) if column]
    report.understood("places", f"series from {quoted(column.name for column in used)}")
    if levels and parents:
        report.understood("places", f"parents from {quoted(column.name for column in levels)}")
    kinds = [column.codes[last_rows] for column in layout.labels if lists_kinds_of_area(column)]
    upper = _upper_parents(paths, series) if len(levels) > 1 else {}
    return Places(codes, series, names, parents, above_others, [*used, *levels], kinds, upper)


def with_name_settled(layout: Layout) -> Layout:
    """Once --where has kept one ward, nothing would show that it lies within its district."""
    _, name, levels = code_name_and_levels(layout, layout.times[0].codes)
    if name is None or not levels:
        return layout
    labels = [column for column in layout.labels if column is not name]
    return replace(layout, labels=labels, named=layout.named | {"name": name})


def _describes(column: Column) -> bool:
    """Under other headings, LA PAZ and La Paz are as likely a department and its capital."""
    return not is_numeric(column) and column.position != ABOVE


def parents_by_row(column: Column, order: Ints, places: Ints) -> tuple[list[str], Ints]:
    """A parent may change, so each row keeps its own. A blank takes it from earlier dates only."""
    given = column.filled[order] | (np.diff(places, prepend=-1) != 0)
    source = last_where(given)
    return as_written(column), column.codes[order][source]


def _unique_ids(ids: list[str], names: list[str], paths: list[tuple[str, ...]]) -> list[str]:
    series = [id_ or name for id_, name in zip(ids, names, strict=True)]
    if len(set(series)) == len(series):
        return series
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


def _upper_parents(paths: list[tuple[str, ...]], series: list[str]) -> dict[str, str]:
    by_path = dict(zip(paths, series, strict=True))
    above = dict.fromkeys(path[:depth] for path in paths for depth in range(2, len(path)))
    return {path[-1]: by_path.get(path[:-1], path[-2]) for path in above if path not in by_path}


def _name_in_header(value: Column) -> str:
    """A lone column may be headed by its place, as in "Year, Ghana"."""
    is_place = len(value.parts) == 1 and rank(value.name) == Rank.UNKNOWN
    return value.name if is_place else ONLY_SERIES
