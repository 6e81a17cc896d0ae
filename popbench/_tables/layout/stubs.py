"""Labels that a printed table writes only once: merged cells, section headings, page headers."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.arrays import Bools
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints, count_distinct, text_column
from popbench._tables.cells.periods import known_period
from popbench._tables.layout.column_inference import is_called, is_numeric, looks_like_codes
from popbench._tables.report import Report, quoted

SECTION = "section"


def tidy_stubs(
    body: Grid,
    stubs: list[Column],
    values: list[Column],
    others: list[Column],
    report: Report,
    timed: Column | None = None,
) -> tuple[Ints, dict[Column, Column], list[Column]]:
    """Return the rows of data, each column's replacement, and a column of section headings."""
    stubs = sorted(dict.fromkeys(stubs), key=lambda column: column.position)
    new = {column: column for column in [*stubs, *values, *others]}
    has_value = np.logical_or.reduce([column.filled for column in values])
    skipped = repeats_header(values, stubs)
    for index, column in enumerate(stubs):
        if _is_merged(column, stubs[:index], stubs[index + 1 :], has_value & ~skipped):
            new[column] = column.take(last_where(column.filled))
    if merged := [column.name for column in stubs if new[column] is not column]:
        report.detected.append(f"blanks under {quoted(merged)} taken as the label above")
    sections = []
    if stubs and not has_value.all() and new[stubs[0]] is stubs[0] and not stubs[0].typed:
        first = stubs[0]
        heading = first.filled & ~has_value & (np.sum([c.filled for c in stubs], axis=0) == 1)
        if first is timed:
            heading &= first.holds([known_period(text) is None for text in first.distinct])
        if heading.any():
            text = np.array(first.distinct, dtype=object)[first.codes[last_where(heading)]]
            text[: np.argmax(heading)] = ""
            sections = [text_column((SECTION,), text, -1)]
            skipped |= heading & (first is timed)
    if skipped.any():
        new = {old: column.take(~skipped) for old, column in new.items()}
        return body.rows[~skipped], new, [column.take(~skipped) for column in sections]
    return body.rows, new, sections


def last_where(mask: Bools) -> Ints:
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), 0))


def repeats_header(values: list[Column], stubs: list[Column]) -> Bools:
    repeats = np.ones(len(values[0].cells), dtype=bool)
    for index, column in enumerate([*values, *stubs]):
        is_value = index < len(values)
        if column.typed or not repeats.any() or (is_value and not column.parts):
            return np.zeros_like(repeats)
        texts = column.parts if is_value else ("", *column.parts)
        repeats &= pc.is_in(column.cells, pa.array(texts)).to_numpy(zero_copy_only=False)
    return repeats


def _is_merged(column: Column, left: list[Column], right: list[Column], data: Bools) -> bool:
    """Say whether an empty cell means "as above"."""
    gaps = data & ~column.filled
    if not gaps.any() or not column.filled[: np.argmax(data) + 1].any() or not right:
        return False
    if any(other.filled[gaps].any() for other in left):
        return False
    if (column.filled[1:] & (column.codes[1:] == column.codes[:-1])).any():
        return False
    if column.filled[~data].any() and not column.filled[data].any():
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
