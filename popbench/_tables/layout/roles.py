"""Decide which columns hold time and population, and lay the table out one value to a row."""

from dataclasses import dataclass, field, replace

import numpy as np

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints, Mask, NoTable, find_column, text_column
from popbench._tables.cells.periods import cell_period, header_period
from popbench._tables.cells.units import stated_unit
from popbench._tables.layout import long
from popbench._tables.layout.column_inference import (
    Rank,
    distinctive_labels,
    holds_periods,
    is_called,
    is_named_time,
    is_numeric,
    is_numeric_label,
    rank,
)
from popbench._tables.layout.stubs import tidy_stubs
from popbench._tables.layout.wide import (
    choose_dated,
    dated_columns,
    melted_headers,
    refuse_second_header,
    stack,
)
from popbench._tables.report import Report, quoted
from popbench._tables.source import MEASURES, Source

_OPTIONAL = ("series", "name", "parent", "aggregate", "origin", "origin_date", *MEASURES[1:])
_ALIASES = {
    "series": ("unique id",),
    "birth_rate": ("crude birth rate",),
    "death_rate": ("crude death rate",),
}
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
    named, free = roles_and_rest(body, source.columns)
    times = [named.pop(role) for role in ("date", "year") if role in named]
    dated = [] if times else dated_columns(free)
    times = times or time_columns(free, dated)
    if times:
        return _long(body, [c for c in free if c not in times], times, named, source, report)
    if dated:
        return _wide(body, free, dated, named, source, report)
    for column in free:
        if headers := melted_headers(column):
            return _melted(body, column, headers, source, report)
    year = _year_of_title(body.titles)
    if year is None or not any(rank(column.name) >= Rank.VALUE for column in free):
        raise NoTable(
            f"no years or dates were found, in the header ({quoted(c.name for c in body.columns)}) "
            "or below it. Add them, or name their column with --column year=NAME (columns:)."
        )
    report.detected.append(f"the year {year} taken from the title")
    times = [text_column(("year",), [year] * len(body.rows))]
    return _long(body, free, times, named, source, report)


def _melted(
    body: Grid, column: Column, headers: list[Column], source: Source, report: Report
) -> Layout:
    """Choose among labels such as POP_ESTIMATE_2020 and BIRTHS_2020, as if they were headers."""
    chosen, periods = choose_dated(headers, source.columns.get("population"))
    positions = np.full(len(column.distinct), -1)
    positions[[header.position for header in chosen]] = np.arange(len(chosen))
    which = positions[column.codes]
    kept = which >= 0
    if not kept.all():
        report.left_out.append(f"rows whose '{column.name}' is not {quoted(periods, 2)}")
    times = [text_column(column.parts, periods, IN_HEADER).take(which[kept])]
    rest = replace(body, columns=[c for c in body.columns if c is not column]).take(kept)
    roles = {role: name for role, name in source.columns.items() if role != "population"}
    named, free = roles_and_rest(rest, roles)
    free += _unit_column(chosen, which[kept])
    return _long(rest, free, times, named, source.model_copy(update={"columns": roles}), report)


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


def roles_and_rest(body: Grid, asked: dict[str, str]) -> tuple[dict[str, Column], list[Column]]:
    """Return the columns that the user or their own header gives a role, and the others."""
    chosen = {
        role: find_column(body.columns, name, f"--column {role} (columns:)")
        for role, name in asked.items()
        if role != "population" and (role, name.lower()) != ("series", long.HEADER)
    }
    free = [c for c in body.columns if c not in chosen.values() and c.filled.any()]
    named = dict(chosen)
    for role in _OPTIONAL:
        found = [c for c in free if is_called(c, vocabulary.fold(role), *_ALIASES.get(role, ()))]
        if role in named or len(found) != 1 or (role == "name" and "series" in chosen):
            continue
        if role == "origin" and not (is_numeric(found[0]) or holds_periods(found[0])):
            continue
        if role in MEASURES and not is_numeric(found[0]):
            continue
        if role == "series" and _lists_indicators(found[0], free):
            continue
        named[role] = found[0]
    return named, [column for column in free if column not in named.values()]


def _lists_indicators(column: Column, free: list[Column]) -> bool:
    """Publishers use "Series" for what is measured, beside another column for the place."""
    if any(is_called(other, "population", "y") for other in free):
        return False
    return any(vocabulary.PLACE.within(other.name) for other in free) and any(
        vocabulary.POPULATION.within(text) for text in column.sample
    )


def time_columns(free: list[Column], dated: list[Column]) -> list[Column]:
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
            and not vocabulary.CODE.within(column.name)
            and not vocabulary.ANNOTATION.within(column.name)
        ]  # fmt: skip
    if not found and not dated:  # Headers such as DateCode, which are no first choice.
        found = [c for c in free if vocabulary.TIME.within(c.name) and holds_periods(c)]
    if not found and not dated:  # Let the parser say what is wrong with its cells.
        found = [column for column in free if is_called(column, "year", "date", "period")]
    if len(found) == len(free) > 1 and not any(column.parts for column in found):
        return found[:1]
    return found


def _year_of_title(titles: list[str]) -> str | None:
    stated = [title for title in titles if vocabulary.TIME.make_up(title.partition(":")[0])]
    about = stated or [title for title in titles if vocabulary.POPULATION.within(title)]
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
    month = named.pop("month", None)
    figures = long.figure_columns([c for c in free if not long.is_part_of_date(c)], times[0])
    texts = [column for column in free if column not in figures]
    across = source.columns.get("series", "").lower() == long.HEADER and bool(figures)
    seasons = long.seasons(figures)
    if "population" in source.columns:
        values = [find_column(body.columns, source.columns["population"], "--column population")]
    else:
        values = figures if across else seasons or long.population_columns(figures, texts, named)
    long.refuse_split_thousands(body, values[0])
    others = [column for column in free if column not in values]
    report.unused([column.name for column in figures if column not in values])
    stubs = [c for c in [*texts, *named.values(), *times, month] if c and c not in values]
    rows, new, sections = tidy_stubs(body, stubs, values, others, report, timed=times[0])
    labels = [*(new[column] for column in others), *sections]
    times = long.with_month([new[column] for column in times], labels, month and new[month])
    labels = [column for column in labels if not long.is_part_of_date(column)]
    named = {role: new[column] for role, column in named.items()}
    layout = Layout(rows, times, new[values[0]], labels, named)
    if len(values) == 1 and not across:
        report.detected.append(f"time from '{times[0].name}', population from '{values[0].name}'")
        return layout
    by_season = values is seasons
    each = "month or quarter" if by_season else "series"
    report.detected.append(f"time from '{times[0].name}', a {each} in each column")
    return _unpivot(layout, [new[column] for column in values], by_season=by_season)


def _unpivot(layout: Layout, values: list[Column], *, by_season: bool) -> Layout:
    """Stack columns that each hold a place, or else a month or quarter."""
    again = np.tile(np.arange(len(layout.rows)), len(values))
    which = np.repeat(np.arange(len(values)), len(layout.rows))
    times = [column.take(again) for column in layout.times]
    named = {role: c.take(again) for role, c in layout.named.items() if role not in MEASURES}
    if by_season:
        season = text_column(("month",), [column.parts[-1] for column in values])
        times = long.with_month(times, [], season.take(which))
    else:
        names = distinctive_labels([column.parts for column in values])
        named.pop("series", None)
        named["name"] = text_column((long.HEADER,), names).take(which)
    labels = [*(column.take(again) for column in layout.labels), *_unit_column(values, which)]
    value = replace(stack(values), parts=("value",))
    return Layout(layout.rows[again], times, value, labels, named)


def _wide(
    body: Grid,
    free: list[Column],
    dated: list[Column],
    named: dict[str, Column],
    source: Source,
    report: Report,
) -> Layout:
    values, periods = choose_dated(dated, source.columns.get("population"))
    others = [column for column in free if column not in dated]
    named = {role: column for role, column in named.items() if role not in MEASURES}
    stubs = [*(c for c in others if not is_numeric(c) or is_numeric_label(c)), *named.values()]
    report.unused([column.name for column in free if column not in {*values, *stubs}])
    rows, new, sections = tidy_stubs(body, stubs, values, others, report)
    values = [new[column] for column in values]
    refuse_second_header(rows, values, [new[column] for column in stubs])
    again = np.repeat(np.arange(len(rows)), len(values))
    which = np.tile(np.arange(len(values)), len(rows))
    labels = [column.take(again) for column in [*(new[c] for c in others), *sections]]
    report.detected.append("time across the columns")
    return Layout(
        rows[again],
        [text_column(("year",), periods, IN_HEADER).take(which)],
        replace(stack(values).take(which * len(rows) + again), parts=("value",)),
        [*labels, *_unit_column(values, which)],
        {role: new[column].take(again) for role, column in named.items()},
    )


def _unit_column(values: list[Column], which: Ints) -> list[Column]:
    """Keep the unit that each header states, once the columns are stacked."""
    stated = [next(filter(stated_unit, column.parts), "persons") for column in values]
    return [text_column(("unit",), stated).take(which)] if set(stated) != {"persons"} else []
