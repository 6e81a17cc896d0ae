"""Find the figures that a table itself labels as projections."""

import re

import numpy as np

from popbench._core.arrays import Bools
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column
from popbench._tables.layout.roles import Layout
from popbench._tables.layout.wording import mark_projections
from popbench._tables.report import Report
from popbench._tables.table import counted

_MOST_LABELS, _LONGEST_LABEL = 2000, 120
_TRUE = vocabulary.words("true")
_KEY = re.compile(r"(\*+|\(\w\)|[¹²³†])(.{,80})")  # As in "* Projected".


def without_projections(layout: Layout, footnotes: list[str], report: Report) -> Layout:
    """Leave them out, unless the table holds nothing else."""
    keys = filter(None, map(_KEY.fullmatch, footnotes))
    signs = {key[1] for key in keys if mark_projections([key[2]])[0]}
    marked = np.zeros(len(layout.rows), dtype=bool)
    for column in filter(None, [layout.headers, *layout.times, *layout.labels]):
        dates = column in layout.times
        if dates or (len(set(column.sample)) < 100 and len(column.distinct) <= _MOST_LABELS):
            own = _marks(column, signs if dates else set())
            marked |= own & ~own.all()
    if not marked.any() or not layout.value.filled[~marked].any():
        return layout
    report.left_out.append(f"{counted(int(marked.sum()), 'value')} labelled as projections")
    return layout.take(~marked)


def _marks(column: Column, signs: set[str]) -> Bools:
    texts = [text if len(text) < _LONGEST_LABEL else "" for text in column.distinct]
    flag = vocabulary.PROJECTION.within(
        column.name
    )  # A column such as "Projected", with yes or no.
    return column.holds(
        [
            worded or (flag and _TRUE.make_up(text)) or text.lstrip("0123456789 ") in signs
            for text, worded in zip(texts, mark_projections(texts), strict=True)
        ]
    )
