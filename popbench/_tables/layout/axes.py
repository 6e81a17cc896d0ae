"""Find where time runs, and which columns hold figures."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, NoTable, combined_codes, text_column
from popbench._tables.cells.limits import MOST_COLUMNS
from popbench._tables.cells.numbers import is_missing
from popbench._tables.cells.periods import cell_period, months
from popbench._tables.layout.breakdowns import holds_ages
from popbench._tables.layout.column_inference import (
    holds_periods,
    is_called,
    is_named_time,
    is_numeric,
    is_numeric_label,
    is_serial,
)
from popbench._tables.layout.headings import Heading, read_headings, split_date
from popbench._tables.layout.roles import IN_HEADER, roles_and_rest
from popbench._tables.layout.titles import date_of_titles
from popbench._tables.layout.wording import Rank, names_population, rank
from popbench._tables.report import quoted
from popbench._tables.source import Source

_QUARTER = vocabulary.words("quarter")
_NAMED, _BY_CONTENTS = 5, 3


class NoYear(NoTable):
    pass


class Axes(NamedTuple):
    """With no `times`, time runs across the headings. `free` are the columns with no role yet."""

    times: list[Column]
    headings: list[Heading]
    named: dict[str, Column]
    free: list[Column]
    said: str


def find_axes(body: Grid, source: Source) -> Axes:
    named, free = roles_and_rest(body, source.columns)
    free += body.above
    times = [named.pop(role) for role in ("date", "year") if role in named]
    headed = list(filter(_may_be_dated, free)) if any(split_date(c.parts) for c in free) else []
    dated = [heading for heading in read_headings(headed, dated=True) if heading.period]
    times = times or _time_columns(free, dated, by_contents=source.year is None)
    if dated and not times:
        return Axes([], dated, named, free, "time across the columns")
    times = times or [column for column in free if dated_labels(column)][:1]
    if times:
        said = f"time from '{times[0].name}'"
    else:
        year = f"{source.year:04}" if source.year else date_of_titles(body.titles, body.sheet)
        if not (year := year or date_of_titles([body.columns[0].name], "")):
            raise NoYear(
                "no years or dates were found, in the header "
                f"({quoted(c.name for c in body.columns)}) or below it. Give the table's year with "
                "--year YEAR (year:), or name the column of years with --column year=NAME "
                "(columns:)."
            )
        said = f"the year taken from {'--year' if source.year else 'the title or the sheet name'}"
        times = [text_column(("year",), [year] * len(body.rows), IN_HEADER)]
    free = [column for column in free if column not in times]
    return Axes(times, read_headings(_figures(free, times[0]), dated=False), named, free, said)


def _may_be_dated(column: Column) -> bool:
    """Under a plain year, mistyped numbers are refused later and not passed over."""
    if not column.parts or vocabulary.CODE.within(column.name):
        return False
    if not split_date(column.parts):  # An age group shows that the dates beside it are groups too.
        return bool(re.search(r"\d", column.parts[-1]))
    mistyped = cell_period(column.parts[-1]) and any(re.search(r"\d", t) for t in column.sample)
    return is_numeric(column) or all(map(is_missing, column.sample)) or bool(mistyped)


def _time_columns(free: list[Column], dated: list[Heading], *, by_contents: bool) -> list[Column]:
    """Return the columns of dates, unless the headers give better evidence of holding time."""
    if sum(cell_period(heading.when) is not None for heading in dated) > 1:
        return []
    counted = any(rank(heading.column.name) >= Rank.POPULATION for heading in dated)
    across = 6 if len(dated) > 1 else 4 if counted else 2.5 * len(dated)
    headed = {heading.column for heading in dated}

    def score(column: Column) -> int:
        if column.position == IN_HEADER or is_named_time(column):
            return 7 if is_called(column, "year", "date", "time") else _NAMED
        if column in headed or not holds_periods(column):
            return int(is_called(column, "year", "date", "period"))  # Let the parser say why not.
        counts = rank(column.name) >= Rank.VALUE and is_numeric(column)
        other = vocabulary.CODE.within(column.name) or vocabulary.ANNOTATION.within(column.name)
        if by_contents and not counts and not other:
            return _BY_CONTENTS
        return 2 * vocabulary.TIME.within(column.name)

    scores = [score(column) for column in free]
    if (best := max(scores, default=0)) <= across:
        return []
    found = [column for column, own in zip(free, scores, strict=True) if own >= min(best, _NAMED)]
    # Counts from 1,700 to 2,400 look like years. Of two columns, either could be the counts.
    if best == _BY_CONTENTS and (len(free) > 2 or not any(column.parts for column in found)):
        found[1:] = [c for c in found[1:] if not is_numeric(c) or c.sample == found[0].sample]
    return found


def dated_labels(column: Column) -> list[Heading]:
    """Read labels such as POP_ESTIMATE_2020 as the headers of columns with no cells."""
    if column.typed or is_numeric(column) or len(column.distinct) > MOST_COLUMNS:
        return []
    nothing = pa.array([], pa.string())
    headers = [Column((text,), nothing, index) for index, text in enumerate(column.distinct)]
    dated = [c for c in headers if split_date(c.parts) and not vocabulary.CODE.within(c.name)]
    people = any(rank(header.name) >= Rank.POPULATION for header in dated)
    return read_headings(dated, dated=True) if people and 2 * len(dated) > len(headers) else []


def _figures(free: list[Column], time: Column) -> list[Column]:
    """A label comes back at each date, and a count does not, whatever its header says."""
    numeric = [
        column
        for column in free
        if not is_part_of_date(column)
        and (is_numeric(column) or is_called(column, "population") or _is_withheld(column))
        and not (vocabulary.AGE_HEADER.starts(column.name) and holds_ages(column))
    ]
    figures = [c for c in numeric if is_called(c, "population") or not is_numeric_label(c)]
    if not any(rank(c.name) > Rank.VALUE and names_population(c.name) for c in free):
        plain = set(figures)
        more = [c for c in numeric if c in plain or _varies_as_a_count(c, time, len(free))]
        # Beside a single column called "Value", district numbers that do not repeat are labels.
        if len(more) != 2 or all(rank(column.name) < Rank.VALUE for column in more):
            figures = more
    return [column for column in figures if not _identifies(column, time)] or figures


def _is_withheld(column: Column) -> bool:
    """A sex or an age group may have nobody anywhere, and still belongs with the others."""
    return rank(column.name) == Rank.PART and all(map(is_missing, column.sample))


def _varies_as_a_count(column: Column, time: Column, width: int) -> bool:
    unique = len(time.distinct) == len(time.codes)
    coded = vocabulary.CODE.within(column.name) and not (unique and width > 4)
    if coded or vocabulary.TIME.within(column.name) or (len(time.distinct) < 2 and not unique):
        return False
    if is_serial(column) or is_called(column, "series") or holds_ages(column):
        return False
    padded = any(re.fullmatch(r"0\d+", text) for text in column.sample)
    varied = len(column.distinct) > 0.6 * column.filled.sum() and max(map(len, column.sample)) > 1
    return varied and not padded


def _identifies(column: Column, time: Column) -> bool:
    if rank(column.name) != Rank.UNKNOWN or not all(map(str.isdigit, column.sample)):
        return False
    if not column.parts and column.position == 0:  # The row numbers that pandas and R write.
        return True
    # Where no date repeats there is nothing to identify, and a steady column is a village.
    repeats = 2 * len(column.distinct) <= len(column.codes) > len(time.distinct)
    return repeats and bool(column.filled.all())


def is_part_of_date(column: Column) -> bool:
    return vocabulary.MONTH_OR_QUARTER.make_up(column.name) or vocabulary.DAY.make_up(column.name)


def with_month(times: list[Column], free: list[Column], month: Column | None) -> list[Column]:
    """Join a year column to the month or quarter, and the day, that stand beside it."""
    beside = [c for c in [*free, *times] if vocabulary.MONTH_OR_QUARTER.make_up(c.name)]
    month = month or next(iter(beside), None)
    years = [column for column in times if column is not month]
    if month is None or len(years) != 1 or not is_numeric(years[0]):
        return times
    if all(map(cell_period, month.sample)):
        return [month, *years]
    day = next((column for column in free if vocabulary.DAY.make_up(column.name)), None)

    def joined(row: int) -> str:
        year, part = years[0].at(row), month.at(row)
        part = str(months().get(vocabulary.fold(part), part))
        if not part.strip("0"):
            return year
        if not part.isdigit():
            return f"{year} {part}"
        if _QUARTER.within(month.name):
            return f"{year} Q{part}"
        return f"{year}-{part}-{day.at(row) if day else 1}"

    dates = combined_codes([column.codes for column in (years[0], month, day) if column])
    cells = [joined(row) for row in np.unique(dates, return_index=True)[1]]
    return [text_column((f"{years[0].name} and {month.name}",), cells).take(dates)]
