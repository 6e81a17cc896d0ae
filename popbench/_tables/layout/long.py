"""Tables with time down a column."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, combined_codes, text_column
from popbench._tables.cells.periods import MONTHS, cell_period
from popbench._tables.layout.breakdowns import holds_ages
from popbench._tables.layout.column_inference import (
    Rank,
    holds_figures,
    is_called,
    is_numeric,
    is_numeric_label,
    is_serial,
    names_population,
    rank,
)

HEADER = "header"  # With --column series=header, each column of figures is a series.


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
    quarterly = vocabulary.fold(month.name).startswith(("q", "t"))

    def joined(row: int) -> str:
        year, part = years[0].at(row), month.at(row)
        part = str(MONTHS.get(vocabulary.fold(part), part))
        if not part.strip("0"):
            return year
        if not part.isdigit():
            return f"{year} {part}"
        return f"{year} Q{part}" if quarterly else f"{year}-{part}-{day.at(row) if day else 1}"

    dates = combined_codes([column.codes for column in (years[0], month, day) if column])
    cells = [joined(row) for row in np.unique(dates, return_index=True)[1]]
    return [text_column((f"{years[0].name} and {month.name}",), cells).take(dates)]


def seasons(figures: list[Column]) -> list[Column]:
    """Return the columns that are headed by a month or quarter, if that is the table's layout."""
    found = [
        column
        for column in figures
        if column.parts
        and (
            vocabulary.fold(column.parts[-1]) in MONTHS
            or re.fullmatch("[QT][1-4]", column.parts[-1])
        )
    ]
    return found if len(found) > max(len(figures) / 2, 1) else []


def _lists_ages(column: Column) -> bool:
    return vocabulary.AGE_HEADER.starts(column.name) and holds_ages(column)


def figure_columns(free: list[Column], time: Column) -> list[Column]:
    figures = [
        column
        for column in free
        if is_called(column, "population") or (holds_figures(column) and not _lists_ages(column))
    ]

    def is_identifier(column: Column) -> bool:
        if rank(column.name) != Rank.UNKNOWN or not all(map(str.isdigit, column.sample)):
            return False
        if not column.parts and column.position == 0:  # The row numbers that pandas and R write.
            return True
        # Where no date repeats there is nothing to identify, and a steady column is a village.
        repeats = 2 * len(column.distinct) <= len(column.codes) > len(time.distinct)
        return repeats and bool(column.filled.all())

    return [column for column in figures if not is_identifier(column)] or figures


def with_counts_marked(
    free: list[Column], time: Column, totals: Collection[Column]
) -> list[Column]:
    """Mark the columns such as "Ward 2" that the table shows to hold figures.

    A label comes back at each date, and a count does not.
    """
    unique = len(time.distinct) == len(time.codes)
    if (len(time.distinct) < 2 and not unique) or any(
        rank(column.name) > Rank.VALUE and names_population(column.name) for column in free
    ):
        return free

    def counts(column: Column) -> bool:
        if column in totals or not is_numeric(column) or not is_numeric_label(column):
            return False
        kinds = (
            (vocabulary.TIME,) if unique and len(free) > 4 else (vocabulary.CODE, vocabulary.TIME)
        )
        if any(kind.within(column.name) for kind in kinds) or is_serial(column):
            return False
        if is_called(column, "series") or is_part_of_date(column) or holds_ages(column):
            return False
        padded = any(re.fullmatch(r"0\d+", text) for text in column.sample)
        return not padded and len(set(column.sample)) > 0.6 * len(column.sample) and varied(column)

    def varied(column: Column) -> bool:
        return len(column.distinct) > 0.6 * column.filled.sum() and max(map(len, column.sample)) > 1

    marked = [replace(column, counts=True) if counts(column) else column for column in free]
    figures = [column for column in marked if holds_figures(column)]
    # Beside a single column called "Value", district numbers that happen not to repeat are labels.
    return (
        free if len(figures) == 2 and any(rank(c.name) >= Rank.VALUE for c in figures) else marked
    )


def refuse_split_thousands(body: Grid, value: Column) -> None:
    """Refuse 12,345 without quotation marks, where the 345 has run into a column of notes."""
    after = next((c for c in body.columns if c.position == value.position + 1), None)
    if body.separator != "," or after is None or not vocabulary.ANNOTATION.within(after.name):
        return
    groups = bool(after.sample) and all(re.fullmatch(r"\d{3}", text) for text in after.sample)
    if groups and all(len(text) <= 3 for text in value.sample):
        row = np.argmax(after.filled)
        raise InputError(
            f"row {body.rows[row]} has {value.at(row)},{after.at(row)}, which its comma splits "
            f"between '{value.name}' and '{after.name}'. Put quotation marks around such numbers."
        )
