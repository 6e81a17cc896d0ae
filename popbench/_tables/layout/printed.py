"""Undo what is done for the eye: repeated headers, centred headings and unlabelled totals."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popbench._tables.cells.grid import Grid
from popbench._tables.cells.numbers import NEARLY, is_missing, split_number
from popbench._tables.cells.periods import cell_period
from popbench._tables.layout.column_inference import (
    is_numeric,
    looks_like_codes,
    rough_numbers,
)
from popbench._tables.layout.stubs import repeats_header


def with_block_headings(body: Grid) -> Grid:
    """Where each block has titles and the header again, keep what sets its titles apart."""
    first, *others = body.columns
    if not others or first.typed or any(column.typed or not column.parts for column in others):
        return body
    headers = np.flatnonzero(repeats_header(others, [first])).tolist()
    figures = [column.filled for column in others if is_numeric(column)]
    if not headers or not figures:
        return body
    counted, kept = np.logical_or.reduce(figures), np.ones(len(body.rows), dtype=bool)
    titles = [body.titles]
    for row in headers:
        start = row
        while start and not counted[start - 1]:
            start -= 1
        kept[start : row + 1] = False
        titles.append([" ".join(filter(None, line)) for line in body.lines(start, row)])
    shared = set.intersection(*map(set, titles))
    own = [[line for line in lines if line not in shared] for lines in titles]
    if not all(own):
        return body
    headings = [lines[-1].rpartition(":")[2].strip() for lines in own]
    at = np.cumsum(np.append(0, kept))[[0, *headers]]
    order = np.insert(np.flatnonzero(kept), at, len(kept) + np.arange(len(at)))
    columns = []
    for column in body.columns:
        added = pa.array(headings if column is first else [""] * len(headings))
        columns.append(replace(column, cells=pa.concat_arrays([column.cells, added]).take(order)))
    rows = np.append(body.rows, body.rows[[0, *headers]] - 1)[order]
    return replace(body, columns=columns, rows=rows)


def headings_to_labels(body: Grid) -> Grid:
    """Move the headings that stand alone over a block of figures in among the labels."""
    first = body.columns[0]
    if first.typed or first.filled.all() or len(body.columns) < 2:
        return body
    alone = ~first.filled & (np.sum([column.filled for column in body.columns], axis=0) == 1)
    if alone.sum() < 2 or alone.mean() > 0.5:
        return body
    columns = list(body.columns)
    for index, column in enumerate(body.columns):
        if (
            not column.typed
            and column.filled[alone].any()
            and (is_numeric(column) or not column.filled[~alone].any())
        ):
            worded = column.holds([_is_heading(text) for text in column.distinct])
            moved = pa.array(alone & worded)
            columns[0] = replace(
                columns[0], cells=pc.if_else(moved, column.cells, columns[0].cells)
            )
            columns[index] = replace(column, cells=pc.if_else(moved, "", column.cells))
    return replace(body, columns=columns)


def _is_heading(text: str) -> bool:
    return not is_missing(text) and (cell_period(text) is not None or not split_number(text))


def names_out_of_codes(body: Grid) -> Grid:
    """Move a name such as "France", merged over the codes and the names, in among the names."""
    if len(body.columns) < 3 or body.columns[0].typed or body.columns[1].typed:
        return body
    codes, names = body.columns[:2]
    if names.filled.mean() < 0.5 or is_numeric(names) or not looks_like_codes(codes):
        return body
    worded = codes.holds([not any(map(str.isdigit, text)) for text in codes.distinct])
    moved = worded & codes.filled & ~names.filled
    if worded[names.filled].mean() > 0.1 or looks_like_codes(names):
        return body
    names = replace(names, parts=names.parts or codes.parts)
    if moved.any():
        names = replace(names, cells=pc.if_else(pa.array(moved), codes.cells, names.cells))
        codes = replace(codes, cells=pc.if_else(pa.array(moved), "", codes.cells))
    return replace(body, columns=[codes, names, *body.columns[2:]])


def label_blank_total(body: Grid) -> Grid:
    """Write "Total" on a first or last row that has no label, and is the sum of the others."""
    labels = [c for c in body.columns if not c.typed and not is_numeric(c)]
    if not labels or len(body.rows) < 3:
        return body
    blank = np.flatnonzero(~np.logical_or.reduce([column.filled for column in labels]))
    if len(blank) != 1 or blank[0] not in (0, len(body.rows) - 1):
        return body
    figures = [c for c in body.columns if c.filled[blank[0]]]
    for column in figures:
        numbers = rough_numbers(column, len(body.rows))
        total = numbers[blank[0]]
        if abs(np.nansum(numbers) - 2 * total) <= NEARLY * total:
            here = pa.array(np.arange(len(body.rows)) == blank[0])
            new = {c: replace(c, cells=pc.if_else(here, "Total", c.cells)) for c in labels}
            return replace(body, columns=[new.get(c, c) for c in body.columns])
    return body
