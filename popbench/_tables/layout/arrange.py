"""Lay a table out one value to a row, whichever way its times, places, sexes and ages run."""

from dataclasses import replace

import numpy as np

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, NoTable, find_column, text_column
from popbench._tables.cells.units import unit_by_row, unit_of_header, without_unit
from popbench._tables.layout import long
from popbench._tables.layout.breakdowns import is_urban_and_rural
from popbench._tables.layout.cohort_columns import Gathered, gather, with_age_headers
from popbench._tables.layout.column_inference import (
    Rank,
    distinctive_labels,
    holds_figures,
    is_named_time,
    is_numeric,
    names_variant,
    other_words,
    rank,
)
from popbench._tables.layout.namesakes import with_namesakes_apart
from popbench._tables.layout.outline import split_outline
from popbench._tables.layout.population_columns import place_names, population_columns
from popbench._tables.layout.printed import (
    headings_to_labels,
    label_blank_total,
    names_out_of_codes,
    with_block_headings,
)
from popbench._tables.layout.roles import IN_HEADER, Layout, roles_and_rest, time_columns
from popbench._tables.layout.stacking import Heading, stack, stacked
from popbench._tables.layout.stubs import tidy_stubs
from popbench._tables.layout.titles import date_of_titles
from popbench._tables.layout.wide import (
    choose_dated,
    dated_columns,
    melted_headers,
    refuse_second_header,
    undated_name,
)
from popbench._tables.report import Report, quoted
from popbench._tables.source import Source

_BY_COHORT = "by sex or age, see --by"
_VARIANT = "another variant, see --scenarios or --column"
_REASONS = {
    Rank.OTHER_MEASURE: "not a population",
    Rank.PART: "a part of the population",
}


def lay_out(body: Grid, source: Source, report: Report) -> Layout:
    body = _unfold_repeats(replace(body, columns=with_age_headers(body.columns)))
    if not {"series", "name", "age", "sex", "year", "date"} & set(source.columns):
        body = split_outline(headings_to_labels(with_block_headings(body)), report)
        body = with_namesakes_apart(body, report)
    body = label_blank_total(names_out_of_codes(body))
    named, free = roles_and_rest(body, source.columns)
    gathered = gather(free, source.by, source.columns.get("population"))
    free = gathered.columns
    times = [named.pop(role) for role in ("date", "year") if role in named]
    dated = [] if times else dated_columns(free)
    times = times or time_columns(free, dated, by_contents=source.year is None)
    if times:
        rest = replace(gathered, columns=[column for column in free if column not in times])
        return _long(body, rest, times, named, source, report)
    if dated:
        return _wide(body, gathered, dated, named, source, report)
    for column in free:
        if headers := melted_headers(column):
            return _melted(body, column, headers, source, report)
    year = f"{source.year:04}" if source.year else date_of_titles(body.titles, body.sheet)
    year = year or date_of_titles([body.columns[0].name], "")
    if year is None:
        raise NoTable(
            f"no years or dates were found, in the header ({quoted(c.name for c in body.columns)}) "
            "or below it. Give the table's year with --year YEAR (year:), or name the column of "
            "years with --column year=NAME (columns:)."
        )
    where = "--year" if source.year else "the title or the sheet's name"
    report.understood("dates", f"the year taken from {where}")
    times = [text_column(("year",), [year] * len(body.rows), len(body.columns))]
    return _long(body, gathered, times, named, source, report, once=True)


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
    options = source.model_copy(update={"columns": roles})
    layout = _long(rest, gather(free, source.by, None), times, named, options, report)
    labels = layout.times[0]  # Each still has all its words, the unit among them.
    unit = unit_by_row([unit_of_header([text]) for text in labels.distinct], labels.codes)
    return replace(layout, units={"population": unit}) if np.any(unit) else layout


def _unfold_repeats(body: Grid) -> Grid:
    """Stack a table that is printed in strips side by side: Year, Population, Year, Population."""
    headers = [column.parts for column in body.columns]
    width = len(set(headers))
    strips = len(headers) // max(width, 1)
    if width < 2 or strips < 2 or headers != headers[:width] * strips:
        return body
    if not any(is_named_time(c) or not is_numeric(c) for c in body.columns[:width]):
        return body
    columns = [stack(body.columns[first::width]) for first in range(width)]
    return replace(body, columns=columns, rows=np.tile(body.rows, strips))


def _long(
    body: Grid,
    gathered: Gathered,
    times: list[Column],
    named: dict[str, Column],
    source: Source,
    report: Report,
    *,
    once: bool = False,
) -> Layout:
    month = named.pop("month", None)
    free = long.with_counts_marked(gathered.columns, times[0], gathered.parts)
    figures = long.figure_columns([c for c in free if not long.is_part_of_date(c)], times[0])
    texts = without(free, figures)
    across = source.columns.get("series", "").lower() == long.HEADER and bool(figures)
    seasons = long.seasons(figures)
    if wanted := source.columns.get("population"):
        made = [column for column in free if column.name == wanted]
        pool = made if len(made) == 1 else body.columns
        found = find_column(pool, wanted, "--column population")
        values = [
            next((c for c in free if c.cells is found.cells and c.parts == found.parts), found)
        ]
    else:
        values = figures if across else seasons
        values = values or population_columns(figures, texts, named, times[0])
    long.refuse_split_thousands(body, values[0])
    others = without(free, values)
    _note_unused(without(figures, values), values, gathered, report)
    parts = [gathered.expand(column) for column in values]
    read = [column for own in parts for column, _ in own]
    stubs = without([c for c in [*texts, *named.values(), month] if c] + times * (not once), values)
    rows, new, sections = tidy_stubs(body, stubs, read, [*others, *times], report, timed=times[0])
    labels = [*(new[column] for column in others), *sections]
    times = long.with_month([new[column] for column in times], labels, month and new[month])
    labels = [column for column in labels if not long.is_part_of_date(column)]
    named = {role: new[column] for role, column in named.items()}
    layout = Layout(rows, times, new[read[0]], labels, named)
    if not once:
        report.understood("dates", f"time from '{times[0].name}'")
    facets: list[dict[str, str]] = [{}]
    if values is seasons:
        report.understood("dates", "a month or quarter in each column")
        facets = [{"season": column.parts[-1]} for column in values]
    elif not across and is_urban_and_rural(names := distinctive_labels([c.parts for c in values])):
        facets = [{"residence": name} for name in names]
    elif len(values) > 1 or across:
        report.understood("places", "a series in each column")
        facets = [{"place": name} for name in place_names(values, trim=not across)]
        layout = replace(layout, labels=[c for c in labels if not holds_figures(c)])
    else:
        report.understood("measure", f"population from {quoted((c.name for c in read), 3)}")
        if len(read) == 1:
            return layout
    headings = [
        Heading(new[column], cohort, **facet)
        for own, facet in zip(parts, facets, strict=True)
        for column, cohort in own
    ]
    return stacked(layout, headings, report)


def _wide(
    body: Grid,
    gathered: Gathered,
    dated: list[Column],
    named: dict[str, Column],
    source: Source,
    report: Report,
) -> Layout:
    values, periods = choose_dated(dated, source.columns.get("population"))
    others = without(gathered.columns, dated)
    stubs = [*(column for column in others if not holds_figures(column)), *named.values()]
    _note_unused(without(gathered.columns, [*values, *stubs]), values, gathered, report)
    headings = [
        Heading(column, cohort, period)
        for total, period in zip(values, periods, strict=True)
        for column, cohort in gathered.expand(total)
    ]
    read = [heading.column for heading in headings]
    rows, new, sections = tidy_stubs(body, stubs, read, others, report)
    headings = [heading._replace(column=new[heading.column]) for heading in headings]
    refuse_second_header(rows, [new[c] for c in read], [new[column] for column in stubs])
    report.understood("dates", "time across the columns")
    if words := [*dict.fromkeys(filter(None, map(undated_name, values)))]:
        report.understood("measure", f"population from {quoted(words, 3)}")
    labels = [*(new[column] for column in others), *sections]
    named = {role: new[column] for role, column in named.items()}
    return stacked(Layout(rows, [], headings[0].column, labels, named), headings, report)


def without(columns: list[Column], others: list[Column]) -> list[Column]:
    excluded = set(others)
    return [column for column in columns if column not in excluded]


def _note_unused(
    unused: list[Column], values: list[Column], gathered: Gathered, report: Report
) -> None:
    """Name every column of figures that is not read, with the reason."""
    reasons: dict[str, list[str]] = {_BY_COHORT: []}
    for column in values:
        reasons[_BY_COHORT] += [undated_name(c) or c.name for c in gathered.spare.get(column, [])]
    for total in unused:
        reason = _REASONS.get(rank(total.name), "not chosen, see --column")
        if _is_variant(total, values[0]):
            reason = _VARIANT
        own = [*(column for column, _ in gathered.expand(total)), *gathered.spare.get(total, [])]
        reasons.setdefault(reason, []).extend(undated_name(c) or c.name for c in own)
    for reason, names in reasons.items():
        report.unused(names, reason)


def _is_variant(column: Column, chosen: Column) -> bool:
    """Low is a variant anywhere, but Low fertility only beside a variant such as Medium."""
    name = without_unit(undated_name(column) or column.name)
    if not names_variant(name) or vocabulary.SEX.within(name) or "%" in column.name:
        return False
    bare = not other_words(name, vocabulary.VARIANT_NAME, vocabulary.PROJECTED)
    return bare or names_variant(chosen.name)
