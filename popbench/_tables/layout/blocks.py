"""Split a sheet into the blocks that each have a header, and keep those of one table."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.cohort_labels import split_cohorts
from popbench._tables.cells.grid import Column, Grid, Ints, NoTable, stack, text_column
from popbench._tables.cells.kinds import Kind, kind_of
from popbench._tables.cells.periods import header_period
from popbench._tables.cells.units import unit_of_note
from popbench._tables.layout.column_inference import is_numeric, is_numeric_label
from popbench._tables.layout.evidence import rough_numbers
from popbench._tables.layout.header import find_table, names_a_column
from popbench._tables.layout.headings import split_date
from popbench._tables.layout.roles import ABOVE, IN_HEADER
from popbench._tables.layout.titles import date_of_titles
from popbench._tables.layout.wording import names_other_measure
from popbench._tables.report import Report, quoted

_CONTINUED = vocabulary.words("continued")
_NUMBER = r"^\W?\d[\d\s.,'’]*[a-z*]?$"


def find_blocks(body: Grid, report: Report) -> list[Grid]:
    """Blocks under the same header come back as one, with their headings in `above`."""
    figures = [c for c in body.columns[1:] if c.parts and is_numeric(c) and not is_numeric_label(c)]
    if not figures or not (starts := _later_starts(body, figures)):
        return [body]
    blocks = _split(body, starts, report)
    width = figures[0].position
    headings = _headings(blocks, width)
    kept = [(blocks[0], headings[0])]
    for block, heading in zip(blocks[1:], headings[1:], strict=True):
        other = heading != kept[-1][1] and _breaks_off(block, kept[-1][0], width)
        if _is_same_table(block, body, width) and not (other or names_other_measure(heading)):
            kept.append((block, heading))
        else:
            what = heading or block.columns[0].name
            report.left_out.append(f"another table, from row {block.rows[0]} ({quoted([what])})")
    blocks, alike = [block for block, _ in kept], defaultdict(list)
    stubs = {
        c.position: c.parts
        for c in blocks[0].columns
        if c.position < width or (c.sample and not is_numeric(c))
    }
    for at, block in enumerate(blocks):
        alike[tuple((c.position, stubs.get(c.position, c.parts)) for c in block.columns)].append(at)
    # Blocks under different headers only carry one another on, whatever stands between them.
    above = _heading_columns([text for _, text in kept]) if len(alike) < len(kept) else []
    units = [next(filter(unit_of_note, block.titles), "") for block in blocks]
    if any(units[1:]):
        above.append(text_column(("unit",), [text or units[0] for text in units], ABOVE))
    return [_stacked(body, blocks, own, above, dict(header)) for header, own in alike.items()]


def _split(body: Grid, starts: list[int], report: Report) -> list[Grid]:
    bare = replace(body, columns=[replace(column, parts=()) for column in body.columns])
    blocks = [body.take(np.arange(starts[0]))]
    for start, stop in zip(starts, [*starts[1:], len(body.rows)], strict=True):
        try:
            block = find_table(bare.take(np.arange(start, stop)))
        except NoTable:
            report.left_out.append(f"a header with no figures, from row {body.rows[start]}")
            continue
        if not any(column.parts for column in block.columns):
            raise InputError(
                f"row {body.rows[start]} starts a second table. Give it a sheet of its own."
            )
        blocks.append(_under_known_header(block, body))
    return blocks


def _later_starts(body: Grid, figures: list[Column]) -> list[int]:
    """Return the first row of each run of rows without figures that holds a header."""
    dated = any(header_period(part) for column in figures for part in column.parts)
    if not dated and not figures[0].typed and pc.all(pc.ascii_is_decimal(figures[0].cells)).as_py():
        return []
    rows: Ints = np.arange(len(body.rows))
    for column in figures:
        rows = _without_numbers(column, rows, dated=dated)
    starts: list[int] = []
    start = last = -2
    for row, line in zip(rows.tolist(), body.take(rows).lines(0, len(rows)), strict=True):
        cells = dict(zip(body.columns, line, strict=True))
        over = {column: text for column in figures if (text := cells.pop(column))}
        header = over and row and _is_header(over, cells, body.rows[row - 1 : row + 1])
        if header or (over and all(kind_of(t) == Kind.TEXT for t in over.values())) or not over:
            start, last = start if row == last + 1 else row, row
            if header and start > 0 and start not in starts[-1:]:
                starts.append(start)
    return starts


def _without_numbers(column: Column, rows: Ints, *, dated: bool) -> Ints:
    if column.typed:
        return rows[~column.filled[rows]]
    cells = column.cells if len(rows) == len(column.cells) else column.cells.take(rows)
    numbers = np.array(pc.ascii_is_decimal(cells))
    if len(rest := np.flatnonzero(~numbers)):
        numbers[rest] = np.array(pc.match_substring_regex(cells.take(rest), _NUMBER))
    if dated:
        numbers &= ~np.array(
            pc.match_substring_regex(cells, r"^(\d\d?\.\d\d?\.)?(1[5-9]|2[01])\d\d\D?$")
        )
    return np.compress(~numbers, rows)


def _is_header(over: dict[Column, str], stubs: dict[Column, str], rows: Ints) -> bool:
    """`over` has the row's cells over the figures, and `rows` its number and that of the last."""
    kinds = {kind_of(text) for text in over.values()}
    if Kind.NUMBER in kinds or kinds == {Kind.BLANK}:
        return False
    named = [
        _CONTINUED.removed_from(text) in map(vocabulary.fold, column.parts)
        for column, text in stubs.items()
        if text
    ]
    cornered = any(named) or not (named or any(column.parts for column in stubs))
    after_gap = rows[1] - rows[0] > 1
    if all(text in column.parts for column, text in over.items()):
        return cornered or not named or Kind.TEXT in kinds or len(over) > 2 or after_gap
    if kinds != {Kind.PERIOD}:
        return any(named) or (after_gap and len(set(over.values())) > 1)
    # The people of a village may number 1991, 2001 and 2011.
    if not cornered and after_gap and len(over) > 2:
        raise InputError(
            f"row {rows[1]} may start a second table, with other years. If it does, repeat the "
            "header's first cell there. If it holds populations, delete the empty row above it."
        )
    return cornered and bool(stubs) and (any(named) or after_gap or len(over) > 2)


def _under_known_header(block: Grid, first: Grid) -> Grid:
    """A new page may repeat only the header's last line."""
    known = {column.position: column.parts for column in first.columns}
    if not all(set(column.parts) <= set(known[column.position]) for column in block.columns):
        return block
    return replace(block, columns=[replace(c, parts=known[c.position]) for c in block.columns])


def _corner(block: Grid, width: int) -> list[str]:
    return [
        " ".join(column.parts)
        for column in block.columns
        if column.position < width and column.sample
    ]


def _is_same_table(block: Grid, first: Grid, width: int) -> bool:
    """The header's first cells may differ as headings do, but not as "Age" and "Region" do."""
    own, firsts = _corner(block, width), _corner(first, width)
    other = [
        text
        for text in own
        if text and _CONTINUED.removed_from(text) not in map(vocabulary.fold, firsts)
    ]
    return len(own) == len(firsts) and not any(
        names_a_column(text) or vocabulary.BREAKDOWN.within(text) for text in other
    )


def _breaks_off(block: Grid, last: Grid, width: int) -> bool:
    """Say whether figures for other years are far from any in the block before."""
    own, before = (
        {c.parts: c for c in b.columns if c.position >= width and split_date(c.parts)}
        for b in (block, last)
    )
    if not own or not before or own.keys() & before.keys() or any(map(unit_of_note, block.titles)):
        return False
    new, old = ([np.nansum(rough_numbers(c)) for c in each.values()] for each in (own, before))
    return bool(min(new) > 3 * max(old) or 3 * max(new) < min(old))


def _headings(blocks: list[Grid], width: int) -> list[str]:
    """Return what sets each block apart. One with nothing of its own carries the last one on."""
    titled = (
        all(block.titles for block in blocks)
        and len({b.titles[-1] for b in blocks[1:]}) == len(blocks) - 1
    )
    said = [[*block.titles, *([] if titled else _corner(block, width))] for block in blocks]
    shared, found = set.intersection(*map(set, said)), [""]
    for lines in said:
        own = [
            line.rpartition(":")[2].strip()
            for line in lines
            if line not in shared
            and not (_CONTINUED.within(line) or vocabulary.NOTE_OPENING.starts(line))
        ]
        found.append(own[-1] if own else found[-1])
    return found[1:]


def _heading_columns(texts: list[str]) -> list[Column]:
    """Split the blocks' headings into the year, sex, age and whatever else differs among them."""
    dates = [header_period(text) for text in texts]
    years = [(date[0].iso or str(date[0].year)) if date else "" for date in dates]
    cohorts = split_cohorts(
        [(d[1] if d and all(dates) else t,) for d, t in zip(dates, texts, strict=True)]
    )
    found = {
        "year": years if all(dates) else [],
        "sex": [cohort.sex_label for cohort in cohorts],
        "age": [cohort.age or "total" for cohort in cohorts],
    }
    found = {name: cells for name, cells in found.items() if len(set(cells)) > 1}
    if len(set(zip(*found.values(), strict=True))) < len(set(texts)) > 1:
        found["heading"] = [" ".join(cohort.rest) for cohort in cohorts] if found else texts
    return [
        text_column((n,), cells, IN_HEADER if n == "year" else ABOVE) for n, cells in found.items()
    ]


def _stacked(
    first: Grid,
    blocks: list[Grid],
    chosen: list[int],
    above: list[Column],
    header: dict[int, tuple[str, ...]],
) -> Grid:
    own = [blocks[at] for at in chosen]
    columns = [stack(each) for each in zip(*(block.columns for block in own), strict=True)]
    which = np.repeat(chosen, [len(block.rows) for block in own])
    headings = {text for column in above for text in column.distinct if not unit_of_note(text)}
    titles = first.titles
    if chosen[0] and date_of_titles(own[0].titles, ""):
        titles = [re.sub(r"\d{4}", "", title) for title in titles]  # They date the first block.
    return replace(
        first,
        columns=[replace(c, parts=header[c.position]) for c in columns],
        rows=np.concatenate([block.rows for block in own]),
        titles=[t for t in dict.fromkeys([*titles, *own[0].titles]) if t not in headings],
        above=[column.take(which) for column in above],
    )
