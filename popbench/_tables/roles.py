"""Decide which columns hold time and population, and lay the table out one value to a row."""

from dataclasses import dataclass, field, replace

import numpy as np

from popbench._errors import InputError, listing
from popbench._tables import words
from popbench._tables.grid import Column, Grid, Ints, Mask, NoTable, find_column, text_column
from popbench._tables.meaning import (
    Rank,
    distinctive_labels,
    holds_periods,
    is_called,
    is_named_time,
    is_numeric,
    is_numeric_label,
    rank,
)
from popbench._tables.periods import MONTHS, cell_period, header_period
from popbench._tables.report import Report, quoted
from popbench._tables.source import MEASURES, Source
from popbench._tables.stubs import tidy_stubs
from popbench._tables.units import stated_unit
from popbench._tables.wide import choose_dated, dated_columns, refuse_second_header, stack

_OPTIONAL = ("series", "name", "parent", "aggregate", "origin", *MEASURES[1:])
_ALIASES = {
    "series": ("unique id",),
    "birth_rate": ("crude birth rate",),
    "death_rate": ("crude death rate",),
}
_HEADER = "header"
IN_HEADER = -1  # The position of a time column that was made from the headers.


@dataclass(frozen=True)
class Layout:
    """One value to a row. `times` agree on the year, and `labels` are all that is left."""

    rows: Ints
    times: list[Column]
    value: Column
    labels: list[Column]
    named: dict[str, Column] = field(default_factory=dict)

    @property
    def columns(self) -> list[Column]:
        return list(dict.fromkeys([*self.labels, *self.named.values(), *self.times, self.value]))

    def take(self, kept: Mask) -> "Layout":
        if kept.all():
            return self
        new = {column: column.take(kept) for column in self.columns}
        return Layout(
            self.rows[kept],
            [new[column] for column in self.times],
            new[self.value],
            [new[column] for column in self.labels],
            {role: new[column] for role, column in self.named.items()},
        )


def lay_out(body: Grid, source: Source, report: Report) -> Layout:
    body = _unfold_repeats(body)
    chosen = {
        role: find_column(body.columns, name, f"--column {role} (columns:)")
        for role, name in source.columns.items()
        if role != "population" and (role, name.lower()) != ("series", _HEADER)
    }
    free = [c for c in body.columns if c not in chosen.values() and c.filled.any()]
    named = _named_roles(free, chosen)
    free = [column for column in free if column not in named.values()]
    times = [chosen[role] for role in ("date", "year") if role in chosen]
    dated = [] if times else dated_columns(free)
    times = times or _time_columns(free, dated)
    if times:
        return _long(body, [c for c in free if c not in times], times, named, source, report)
    if dated:
        return _wide(body, free, dated, named, source, report)
    year = _year_of_title(body.titles)
    if year is None or not any(rank(column.name) >= Rank.VALUE for column in free):
        raise NoTable(
            f"no years or dates were found, in the header ({quoted(c.name for c in body.columns)}) "
            "or below it. Add them, or name their column with --column year=NAME (columns:)."
        )
    report.detected.append(f"the year {year} taken from the title")
    times = [text_column(("year",), [year] * len(body.rows))]
    return _long(body, free, times, named, source, report)


def _unfold_repeats(body: Grid) -> Grid:
    """Stack a table that is printed in strips side by side: Year, Population, Year, Population."""
    headers = [column.parts[-1:] for column in body.columns]
    width = len(set(headers))
    strips = len(headers) // max(width, 1)
    if width < 2 or strips < 2 or headers != headers[:width] * strips:
        return body
    if len({column.parts for column in body.columns}) > width or not any(
        map(is_named_time, body.columns[:width])
    ):
        return body
    columns = [stack(body.columns[first::width]) for first in range(width)]
    return replace(body, columns=columns, rows=np.tile(body.rows, strips))


def _named_roles(free: list[Column], chosen: dict[str, Column]) -> dict[str, Column]:
    named = {role: column for role, column in chosen.items() if role not in ("date", "year")}
    for role in _OPTIONAL:
        found = [c for c in free if is_called(c, words.fold(role), *_ALIASES.get(role, ()))]
        if role in named or len(found) != 1 or (role == "name" and "series" in chosen):
            continue
        if role in ("origin", *MEASURES) and not is_numeric(found[0]):
            continue
        if role == "series" and _lists_indicators(found[0], free):
            continue
        named[role] = found[0]
    return named


def _lists_indicators(column: Column, free: list[Column]) -> bool:
    """Publishers use "Series" for what is measured, beside another column for the place."""
    if any(is_called(other, "population", "y") for other in free):
        return False
    return any(words.PLACE.within(other.name) for other in free) and any(
        words.POPULATION.within(text) for text in column.sample
    )


def _time_columns(free: list[Column], dated: list[Column]) -> list[Column]:
    if sum(any(map(cell_period, column.parts)) for column in dated) > 1:
        return []
    found = [column for column in free if is_named_time(column)]
    if len(dated) > 1 and not any(is_called(c, "year", "date", "time") for c in found):
        return []
    if not found and not any(rank(column.name) >= Rank.POPULATION for column in dated):
        found = [
            column
            for column in free
            if column not in dated and holds_periods(column)
            and (rank(column.name) < Rank.VALUE or not is_numeric(column))
            and not words.CODE.within(column.name) and not words.ANNOTATION.within(column.name)
        ]  # fmt: skip
    if not found and not dated:  # Let the parser say what is wrong with its cells.
        found = [column for column in free if is_called(column, "year", "date")]
    if len(found) == len(free) > 1 and not any(column.parts for column in found):
        return found[:1]
    return found


def _year_of_title(titles: list[str]) -> str | None:
    about = [title for title in titles if words.POPULATION.within(title)]
    found = {found[0] for found in map(header_period, about) if found}
    if len(found) != 1:
        return None
    period = found.pop()
    return str(period.year) if period.doubt else period.iso or str(period.year)


def _long(
    body: Grid,
    free: list[Column],
    times: list[Column],
    named: dict[str, Column],
    source: Source,
    report: Report,
) -> Layout:
    times = _with_month(times, free, named)
    free = [column for column in free if not _is_part_of_date(column)]
    figures = _figure_columns(free, named)
    texts = [column for column in free if column not in figures]
    if "population" in source.columns:
        values = [find_column(body.columns, source.columns["population"], "--column population")]
    else:
        values = _population_columns(figures, texts, named, source)
    others = [column for column in free if column not in values]
    if unused := [column.name for column in figures if column not in values]:
        report.left_out.append(f"the column{'s' * (len(unused) > 1)} {quoted(unused, 3)}")
    stubs = [column for column in [*texts, *named.values(), *times] if column not in values]
    rows, new, sections = tidy_stubs(body.rows, stubs, values, [*values, *others])
    times, labels = [new[c] for c in times], [*(new[c] for c in others), *sections]
    named = {role: new[column] for role, column in named.items()}
    values = [new[column] for column in values]
    if len(values) == 1 and source.columns.get("series", "").lower() != _HEADER:
        report.detected.append(f"time from '{times[0].name}', population from '{values[0].name}'")
        return Layout(rows, times, values[0], labels, named)
    report.detected.append(f"time from '{times[0].name}', a series in each column")
    again = np.tile(np.arange(len(rows)), len(values))
    which = np.repeat(np.arange(len(values)), len(rows))
    names = distinctive_labels([column.parts for column in values])
    return Layout(
        rows[again],
        [column.take(again) for column in times],
        replace(stack(values), parts=("population",)),
        [*(column.take(again) for column in labels), *_unit_column(values, which)],
        {"name": text_column((_HEADER,), names).take(which)},
    )


def _wide(
    body: Grid,
    free: list[Column],
    dated: list[Column],
    named: dict[str, Column],
    source: Source,
    report: Report,
) -> Layout:
    values, periods = choose_dated(dated, source.columns.get("population"), report)
    others = [column for column in free if column not in dated]
    named = {role: column for role, column in named.items() if role not in MEASURES}
    stubs = [*(c for c in others if not is_numeric(c) or is_numeric_label(c)), *named.values()]
    rows, new, sections = tidy_stubs(body.rows, stubs, values, [*values, *others])
    values = [new[column] for column in values]
    refuse_second_header(rows, values, [new[column] for column in stubs])
    again = np.repeat(np.arange(len(rows)), len(values))
    which = np.tile(np.arange(len(values)), len(rows))
    labels = [column.take(again) for column in [*(new[c] for c in others), *sections]]
    report.detected.append("time across the columns")
    return Layout(
        rows[again],
        [text_column(("year",), periods, IN_HEADER).take(which)],
        replace(stack(values).take(which * len(rows) + again), parts=("population",)),
        [*labels, *_unit_column(values, which)],
        {role: new[column].take(again) for role, column in named.items()},
    )


def _unit_column(values: list[Column], which: Ints) -> list[Column]:
    """Keep the unit that each header states, once the columns are stacked."""
    stated = [next(filter(stated_unit, column.parts), "") for column in values]
    return [text_column(("unit",), stated).take(which)] if any(stated) else []


def _is_part_of_date(column: Column) -> bool:
    return words.MONTH_OR_QUARTER.make_up(column.name) or words.DAY.make_up(column.name)


def _with_month(times: list[Column], free: list[Column], named: dict[str, Column]) -> list[Column]:
    """Join a year column to the month or quarter, and the day, that stand beside it."""
    month = named.pop("month", None) or next(
        (column for column in free if words.MONTH_OR_QUARTER.make_up(column.name)), None
    )
    if month is None or len(times) > 1 or not is_numeric(times[0]):
        return times
    day = next((column for column in free if words.DAY.make_up(column.name)), None)
    quarterly = words.fold(month.name).startswith(("q", "t"))

    def joined(row: int) -> str:
        year, part = times[0].distinct[times[0].codes[row]], month.distinct[month.codes[row]]
        part = str(MONTHS.get(words.fold(part), part))
        if not part.isdigit():
            return f"{year} {part}"
        return f"{year} Q{part}" if quarterly else f"{year}-{part}-{day.at(row) if day else 1}"

    cells = [joined(row) for row in range(len(month.codes))]
    return [text_column((f"{times[0].name} and {month.name}",), cells, times[0].position)]


def _figure_columns(free: list[Column], named: dict[str, Column]) -> list[Column]:
    figures = [
        column
        for column in free
        if is_called(column, "population") or (is_numeric(column) and not is_numeric_label(column))
    ]
    labelled = len(figures) < len(free) or bool(named)

    def is_identifier(column: Column) -> bool:
        if rank(column.name) != Rank.UNKNOWN or len(figures) == 1:
            return False
        if not all(text.isdigit() for text in column.sample):
            return False
        if not column.parts and column.position == 0:  # The row numbers that pandas and R write.
            return True
        repeats = 2 * len(column.distinct) <= len(column.codes) and column.filled.all()
        return bool(repeats) and (labelled or len(column.distinct) > 1)

    return [column for column in figures if not is_identifier(column)] or figures


def _population_columns(
    figures: list[Column], texts: list[Column], named: dict[str, Column], source: Source
) -> list[Column]:
    """Return the population column, or several if each holds another place."""
    if figures and source.columns.get("series", "").lower() == _HEADER:
        return figures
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
    placed = bool({"series", "name"} & set(named)) or any(
        words.PLACE.within(column.name) or 1 < len(column.distinct) < len(column.codes)
        for column in texts
        if not words.ANNOTATION.within(column.name) and column.filled.all()
    )
    unknown = ranks.count(Rank.UNKNOWN)
    if not placed and unknown > 1 and (best <= Rank.VALUE or unknown > 2 * ranks.count(best) + 1):
        if best < Rank.EXACT and all(labels):
            mostly_places = unknown > 0.6 * len(ranks)
            return [
                column
                for column, label, found in zip(figures, labels, ranks, strict=True)
                if found >= Rank.UNKNOWN or (mostly_places and not words.MEASURE.within(label))
            ]
    candidates = [column for column, found in zip(figures, ranks, strict=True) if found == best]
    if len(candidates) == 1:
        return candidates
    across = "" if placed else f", or read each as a series with --column series={_HEADER}"
    raise InputError(
        f"the population could be in {listing((repr(c.name) for c in candidates), 8)}. Choose "
        f"with --column 'population={candidates[0].name}' (columns:){across}."
    )
