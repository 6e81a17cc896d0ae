"""Tables with time down a column: which of the other columns hold the population."""

import re

import numpy as np

from popbench._core.errors import InputError, listing
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, NoTable, combined_codes, text_column
from popbench._tables.cells.periods import MONTHS, cell_period
from popbench._tables.layout.column_inference import (
    Rank,
    distinctive_labels,
    is_called,
    is_numeric,
    is_numeric_label,
    other_words,
    plain_total,
    rank,
)
from popbench._tables.report import quoted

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


def figure_columns(free: list[Column], time: Column) -> list[Column]:
    figures = [
        column
        for column in free
        if is_called(column, "population") or (is_numeric(column) and not is_numeric_label(column))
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


def population_columns(
    figures: list[Column], texts: list[Column], named: dict[str, Column]
) -> list[Column]:
    """Return the population column, or several if each holds another place."""
    labels = distinctive_labels([column.parts for column in figures])
    ranks = [rank(label) for label in labels]
    for index, column in enumerate(figures):
        if is_called(column, "population") and (len(figures) == 1 or not labels[index]):
            ranks[index] = Rank.EXACT
        elif len(figures) == 1:
            ranks[index] = max(map(rank, column.parts), default=Rank.UNKNOWN)
    best = max(ranks, default=Rank.OTHER_MEASURE)
    if best == Rank.OTHER_MEASURE:
        seen = f" ({quoted(column.name for column in figures)} does not sound like one)"
        raise NoTable(
            f"no column of populations was found{seen * bool(figures)}. "
            "Add one, or name it with --column population=NAME (columns:)."
        )
    placed = bool({"series", "name"} & set(named)) or any(map(_may_name_places, texts))
    places = [c for c, label in zip(figures, labels, strict=True) if _may_be_a_place(label)]
    several = len(places) > 1 and Rank.UNKNOWN in ranks and best <= Rank.VALUE
    if several and not placed and all(labels):
        wholes = [c for c, found in zip(figures, ranks, strict=True) if found == Rank.VALUE]
        return [column for column in figures if column in places or column in wholes]
    rivals = [index for index, found in enumerate(ranks) if found == best]
    winner = 0 if len(rivals) == 1 else plain_total([labels[index] for index in rivals])
    if winner is not None:
        return [figures[rivals[winner]]]
    headers = [figures[index].parts for index in rivals]
    uppers = [rank(label) for label in distinctive_labels(headers) if label]
    if not placed and min(map(len, headers)) > 1 and uppers == [Rank.UNKNOWN] * len(rivals):
        return [figures[index] for index in rivals]  # Each place spans its own total and parts.
    names = [figures[index].name for index in rivals]
    across = "" if placed else f", or read each as a series with --column series={HEADER}"
    raise InputError(
        f"the population could be in {listing(map(repr, names), 8)}. Choose "
        f"with --column 'population={names[0]}' (columns:){across}."
    )


def _may_name_places(column: Column) -> bool:
    if vocabulary.ANNOTATION.within(column.name) or vocabulary.BREAKDOWN.within(column.name):
        return False
    if vocabulary.TIME.within(column.name) or not column.filled.all():
        return False
    varies = 1 < len(column.distinct) < len(column.codes)
    return varies or vocabulary.PLACE.within(column.name)


def _may_be_a_place(label: str) -> bool:
    """Isle of Man and Lower Saxony are places, though they hold words for parts of a people."""
    if rank(label) > Rank.PART:
        return rank(label) == Rank.UNKNOWN
    if (
        vocabulary.MEASURE.within(label)
        or vocabulary.EVENT.within(label)
        or re.search(r"\d", label)
    ):
        return False
    return bool(other_words(label, vocabulary.SEX, vocabulary.PART, vocabulary.NOT_POPULATION))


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
