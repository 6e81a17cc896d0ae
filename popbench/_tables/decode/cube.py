"""A table given as a value for each combination of categories, as PC-Axis and JSON-stat give it."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Ints
from popbench._tables.cells.limits import check_cells
from popbench._tables.cells.periods import cell_period
from popbench._tables.decode.frames import NOTES, TITLES

Role: TypeAlias = Literal["time", "place", "measure", ""]
_Column: TypeAlias = tuple[tuple[str, ...], list[str]]  # A header, and a text for each category.

_TOTAL_CODES = {"TOT", "TOTAL", "_T", "SSS"}


@dataclass
class Dimension:
    """`total` is the label of the category that the publisher declares to hold all the others."""

    name: str
    labels: list[str]
    codes: list[str] = field(default_factory=list)
    role: Role = ""
    total: str = ""
    units: list[str] = field(default_factory=list)
    hierarchy: list[tuple[str, str]] = field(default_factory=list)  # Parent and child, by code.

    @property
    def holds_places(self) -> bool:
        if self.role == "place":  # A place of birth may have that role too.
            return not vocabulary.EVENT.within(self.name)
        return not self.role and _names_places(self.name)


def count_cells(dimensions: list[Dimension]) -> int:
    return math.prod(len(dimension.labels) for dimension in dimensions)


def frame_of_cube(
    dimensions: list[Dimension],
    values: Floats,
    titles: list[str],
    notes: list[str],
    cells: Ints | None = None,
) -> pd.DataFrame:
    """Lay out a row for each value. The last dimension changes fastest.

    `cells` gives each value's position in the cube, where only some are listed.
    """
    check_cells(len(values), len(dimensions) + 1)
    positions = np.arange(len(values)) if cells is None else cells
    stride = count_cells(dimensions)
    columns: list[tuple[tuple[str, ...], Any]] = []
    for dimension in dimensions:
        stride //= len(dimension.labels)
        which = positions // stride % len(dimension.labels)
        for header, texts in _columns(dimension):
            codes, distinct = pd.factorize(np.array(texts, dtype=object))
            columns.append((header, pd.Categorical.from_codes(codes[which], pd.Index(distinct))))
    columns.append((("value",), values))
    frame = pd.DataFrame({index: cells for index, (_, cells) in enumerate(columns)})
    frame.columns = pd.Index([header for header, _ in columns], tupleize_cols=False)
    frame.attrs[TITLES] = list(dict.fromkeys(filter(None, map(str.strip, titles))))
    frame.attrs[NOTES] = [note.strip() for note in notes if note.strip()]
    return frame


def _columns(dimension: Dimension) -> list[_Column]:
    """Head each column by the file's word, and by its role where that word is not a known one."""
    name, labels = dimension.name.strip(), [label.strip() for label in dimension.labels]
    codes = [code.strip() for code in dimension.codes]
    codes = codes if len(codes) == len(labels) else labels
    if dimension.role == "time":
        if not all(map(cell_period, labels)) and all(map(cell_period, codes)):
            labels = codes
        return [((name,) if vocabulary.TIME.make_up(name) else ("time", name), labels)]
    if dimension.holds_places:
        header = (name,) if _names_places(name) else (name, "area")
        header = ("area",) if vocabulary.CODE.within(name) else header  # As for "NUTS 3".
        numbered = any(codes == [str(n + first) for n in range(len(codes))] for first in (0, 1))
        if codes == labels or (numbered and len(set(labels)) == len(labels)):
            return [(header, labels), *_tree(dimension, codes, labels)]
        names = list(map(_without_code, labels, codes))
        return [(("area code",), codes), (header, names), *_tree(dimension, codes, codes)]
    if dimension.role == "measure":
        header = (name,) if vocabulary.INDICATOR.within(name) else (name, "indicator")
        units = [(("unit",), dimension.units)] if any(dimension.units) else []
        return [(header, labels), *units]
    tops = set(codes) - {child for _, child in dimension.hierarchy}
    totals = _TOTAL_CODES | (tops if len(tops) == 1 else set())
    for index, label in enumerate(labels):
        declared = label == dimension.total.strip() or codes[index] in totals
        if declared and not vocabulary.TOTAL.within(label) and len(labels) > 1:
            labels[index] = "Total"
    return [((name,), labels)]


def _tree(dimension: Dimension, codes: list[str], series: list[str]) -> list[_Column]:
    """Mark the declared totals, and name each area's parent unless the groups overlap."""
    listed = dict(zip(codes, series, strict=True))
    pairs = {(up, down) for up, down in dimension.hierarchy if up in listed and down in listed}
    if not pairs:
        return []
    totals, parents = {up for up, _ in pairs}, {down: listed[up] for up, down in pairs}
    columns: list[_Column] = [(("aggregate",), ["true" * (code in totals) for code in codes])]
    if len(parents) == len(pairs):
        columns.append((("parent",), [parents.get(code, "") for code in codes]))
    return columns


def _names_places(name: str) -> bool:
    return vocabulary.PLACE.within(name) and not vocabulary.BREAKDOWN.within(name)


def _without_code(label: str, code: str) -> str:
    return re.sub(rf"^[-.> ]*{re.escape(code)}(?:\s*[-:]\s*|\s+)(?=\S)", "", label)
