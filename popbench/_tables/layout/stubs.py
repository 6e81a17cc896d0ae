"""Undo what is done for the eye: labels written once, centred headings and tables in strips."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.arrays import Bools
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints, count_distinct, stack, text_column
from popbench._tables.cells.kinds import Kind, kind_of
from popbench._tables.cells.periods import known_period, with_eras
from popbench._tables.layout.column_inference import (
    is_called,
    is_named_time,
    is_numeric,
    looks_like_codes,
)
from popbench._tables.layout.evidence import is_sum, rough_numbers
from popbench._tables.layout.namesakes import with_namesakes_apart
from popbench._tables.layout.outline import split_outline
from popbench._tables.layout.roles import ABOVE
from popbench._tables.report import Report, quoted
from popbench._tables.source import Source


def with_plain_stubs(body: Grid, source: Source, report: Report) -> Grid:
    body = _unfold_strips(body)
    first, *others = body.columns
    if not first.typed and with_eras(first.sample) != first.sample:
        dated = text_column(first.parts, with_eras(first.cells.to_pylist()), first.position)
        body = replace(body, columns=[dated, *others])
    if not {"series", "name", "age", "sex", "year", "date"} & set(source.columns):
        body = with_namesakes_apart(split_outline(_headings_to_labels(body), report), report)
    return _label_blank_total(_names_out_of_codes(body))


def fill_stubs(
    body: Grid,
    stubs: list[Column],
    values: list[Column],
    others: list[Column],
    times: list[Column],
    report: Report,
) -> tuple[dict[Column, Column], list[Column]]:
    """Return each column's replacement, and a column of the headings among the rows."""
    new = {column: column for column in [*stubs, *values, *others]}
    stubs = sorted(set(stubs) & set(body.columns), key=body.columns.index)
    has_value = np.logical_or.reduce([column.filled for column in values])
    for index, column in enumerate(stubs):
        once = column in times and len(column.sample) == 1
        if _is_merged(column, stubs[:index], stubs[index + 1 :], has_value, once=once):
            new[column] = column.take(last_where(column.filled))
    if merged := [column.name for column in stubs if new[column] is not column]:
        report.detected.append(f"blanks under {quoted(merged)} taken as the label above")
    if not stubs or has_value.all() or new[first := stubs[0]] is not first or first.typed:
        return new, []
    heading = first.filled & ~has_value & (np.sum([c.filled for c in stubs], axis=0) == 1)
    if first in times:
        heading &= first.holds([known_period(text) is None for text in first.distinct])
        new[first] = replace(first, cells=pc.if_else(pa.array(heading), "", first.cells))
    text = np.array(first.distinct, dtype=object)[first.codes[last_where(heading)]]
    text[: np.argmax(heading)] = ""
    return new, [text_column(("section",), text, ABOVE)] * bool(heading.any())


def _unfold_strips(body: Grid) -> Grid:
    """Stack a table that is printed in strips side by side: Year, Population, Year, Population."""
    headers = [column.parts for column in body.columns]
    width = len(set(headers))
    strips = len(headers) // max(width, 1)
    if width < 2 or strips < 2 or headers != headers[:width] * strips:
        return body
    if not any(is_named_time(c) or not is_numeric(c) for c in body.columns[:width]):
        return body
    columns = [stack(body.columns[first::width]) for first in range(width)]
    above = [stack([column] * strips) for column in body.above]
    return replace(body, columns=columns, rows=np.tile(body.rows, strips), above=above)


def _headings_to_labels(body: Grid) -> Grid:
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
            worded = column.holds(
                [kind_of(text) in (Kind.TEXT, Kind.PERIOD) for text in column.distinct]
            )
            moved = pa.array(alone & worded)
            columns[0] = replace(
                columns[0], cells=pc.if_else(moved, column.cells, columns[0].cells)
            )
            columns[index] = replace(column, cells=pc.if_else(moved, "", column.cells))
    return replace(body, columns=columns)


def _names_out_of_codes(body: Grid) -> Grid:
    """Move a name such as "France", merged over the codes and the names, in among the names."""
    if len(body.columns) < 3 or body.columns[0].typed or body.columns[1].typed:
        return body
    codes, names = body.columns[:2]
    if names.parts and names.filled.all():
        return body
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


def _label_blank_total(body: Grid) -> Grid:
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
        if is_sum(numbers[blank], np.nansum(numbers) - numbers[blank]):
            here = pa.array(np.arange(len(body.rows)) == blank[0])
            new = {c: replace(c, cells=pc.if_else(here, "Total", c.cells)) for c in labels}
            return replace(body, columns=[new.get(c, c) for c in body.columns])
    return body


def last_where(mask: Bools) -> Ints:
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), 0))


def _is_merged(
    column: Column, left: list[Column], right: list[Column], data: Bools, *, once: bool
) -> bool:
    """Say whether an empty cell means "as above", as it does under a date written only `once`."""
    gaps = data & ~column.filled
    if not gaps.any() or not column.filled[: np.argmax(data) + 1].any() or not right:
        return False
    if any(other.filled[gaps].any() for other in left):
        return False
    if (column.filled[1:] & (column.codes[1:] == column.codes[:-1])).any():
        return False
    if once or (column.filled[~data].any() and not column.filled[data].any()):
        return True
    if count_distinct(*(other.codes[data] for other in right)) < int(data.sum()):
        return True  # The rows could not be told apart otherwise.
    # A region's code is written on the same rows as its name.
    alike = [c for c in [*left, column, *right] if np.array_equal(c.filled, column.filled)]
    return any(_heads_groups(label, right, data) for label in alike)


def _heads_groups(column: Column, right: list[Column], data: Bools) -> bool:
    """Tell a region named on its first row only from a code, name or mark that some rows lack."""
    header = column.name
    if is_numeric(column) or vocabulary.CODE.within(header) or vocabulary.ANNOTATION.within(header):
        return False
    if is_called(column, "name", "series", "aggregate"):
        return False
    gaps = data & ~column.filled
    if len(set(column.sample)) < 2 and not vocabulary.PLACE.within(header):
        return False
    if 2 * gaps.sum() >= data.sum():
        return True
    names = [c for c in right if c.filled[gaps].all() and not looks_like_codes(c)]
    return not looks_like_codes(column) and any(
        len(name.distinct) >= len(column.distinct) for name in names
    )
