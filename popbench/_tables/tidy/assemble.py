"""From columns under their headers to the tidy form."""

import contextlib
import hashlib
from calendar import month_name
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.arrays import Bools, Floats, Texts
from popbench._core.categories import as_categories, code_type
from popbench._core.errors import InputError
from popbench._core.notes import Note, warning
from popbench._core.spill import spill, spilled
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints, NoTable
from popbench._tables.layout.breakdowns import find_breakdowns, words_ages
from popbench._tables.layout.roles import Layout
from popbench._tables.layout.unpivot import lay_out
from popbench._tables.report import Report, quoted
from popbench._tables.source import INTERVALS, MEASURES, Source
from popbench._tables.table import Table, counted, in_the_future, span
from popbench._tables.tidy.jumps import describe_jumps, describe_stray_groups
from popbench._tables.tidy.non_places import real_places
from popbench._tables.tidy.origins import read_origins, refuse_crossed_limits
from popbench._tables.tidy.places import Places, find_places, parents_by_row, with_name_settled
from popbench._tables.tidy.projections import without_projections
from popbench._tables.tidy.records import (
    Keyed,
    Records,
    make_records,
    ordered_key,
    refuse_absent_breakdowns,
    rows_of_groups,
    settle_spare_digits,
)
from popbench._tables.tidy.select import (
    parts_to_add,
    rows_for_everyone,
    rows_where,
    series_named,
    split_where,
    unexplained_figures,
)
from popbench._tables.tidy.statements import Statements
from popbench._tables.tidy.totals import MID_YEAR, Totals, find_totals
from popbench._tables.tidy.values import (
    UNDATED,
    Figures,
    check_dated,
    iso_date,
    parse_times,
    refuse_cells,
    rows_of_one_frequency,
    without_rival_rows,
)

_MOST_PERSONS = 1e15
_NOT_A_NUMBER = "is not a number. Correct it, or leave the cell empty."
_TRUTH = dict.fromkeys(vocabulary.terms("true"), True)
_TRUTH |= dict.fromkeys(vocabulary.terms("false"), False)


def make_tidy(
    bodies: Sequence[Grid], source: Source, report: Report, *, projections: bool = True
) -> Table:
    """Read a table from one sheet, or from several that each hold a year or a sex of it."""
    layout, body = lay_out(bodies, source, report), bodies[0]
    where, summed = split_where(layout, source.where)
    if where:
        layout = with_name_settled(layout).take(rows_where(layout.columns, where))
    if not projections:
        layout = without_projections(layout, body.footnotes, report)
    layout, stamps, values, unreadable = _dated_values(layout, body, source, report)
    # A table can have twenty million rows, so what is kept for each is small, and is let go early.
    which, days = pd.factorize(stamps)
    which, stamps = which.astype(np.min_scalar_type(-len(days))), stamps.astype(np.int32)
    _refuse_other_year(source, set((days // 10_000).tolist()))
    instants, positions = np.unique(
        np.where(days % 10_000 == 0, days + MID_YEAR, days), return_inverse=True
    )
    when, stamps, values = spilled([positions.astype(np.int32)[which], stamps, values])
    origins = read_origins(layout, source, report)
    moment = when if origins is None else ordered_key(when, pd.factorize(origins, sort=True)[0])
    added = parts_to_add(layout, summed, where, values)
    layout = replace(layout, labels=[column for column in layout.labels if column not in added])
    places = find_places(layout, moment, body.footnotes, report)
    places = spill(replace(places, codes=places.codes.astype(np.int32)))
    ranks = _sorted(places.series)[0]
    labels = [column for column in layout.labels if column not in places.columns]
    headers = [*(column.name for column in body.columns), *body.titles]
    breakdowns = find_breakdowns(labels, layout.named, source.by, headers)
    refuse_absent_breakdowns(breakdowns, source.by)
    report.has_ages |= bool(breakdowns and breakdowns.age_column) or any(map(words_ages, labels))
    keyed = Keyed(
        layout, places, stamps, ordered_key(ranks[places.codes], moment), breakdowns, added
    )
    keyed = settle_spare_digits(keyed, values, report)
    breakdowns = keyed.breakdowns
    spill(keyed)

    everyone = np.ones(len(values), dtype=bool)
    if breakdowns:
        everyone = rows_of_groups(breakdowns, report)
    others = breakdowns.unrelated(labels) if breakdowns else labels
    report.unused(unexplained_figures(others, places.codes), "taken as labels, see --column")
    everyone = rows_for_everyone(others, keyed.full_key, values, everyone, report)
    kept = everyone
    if source.series:
        kept = kept & series_named(places.series, places.names, source.series)[places.codes]
    else:
        kept = kept & real_places(places, values, when, report)[places.codes]
    if not kept.any():
        raise NoTable("the chosen series have no total. Choose their rows with --where (where:).")
    said = Statements.of(
        layout, others, body, np.flatnonzero(kept), int((kept * (when + 1)).argmax())
    )
    if not source.unit and "population" not in source.columns:
        said.refuse_other_measure()
    refuse_cells(layout, layout.value, unreadable & kept, _NOT_A_NUMBER)
    _check_possible(layout, values, kept)
    figures = Figures(layout, body, source, report)
    if not projections:  # A model may well give fractions of persons.
        figures.refuse_doubtful_unit(values, kept)
    measures = {"population": values}
    for role in MEASURES:
        if column := layout.named.get(role):
            numbers = figures.read(role)
            refuse_cells(layout, column, numbers.unreadable & kept, _NOT_A_NUMBER)
            measures[role] = numbers.values
    refuse_crossed_limits(
        {r: measures[r][kept] for r in INTERVALS if r in measures}, layout.rows[kept]
    )
    records = make_records(keyed, measures, kept, source.by, report)
    records = spill(replace(records, rows=records.rows.astype(np.int32)))
    whole_table = _whole_table(keyed, values, everyone, records, source)
    del keyed, values, measures
    totals = _totals(layout, places, when, instants, *whole_table)
    del whole_table
    marked = totals.marked if totals.marked.any() or "aggregate" in layout.named else None
    report.sources["totals"] = totals.detected
    report.notes += totals.notes

    order = records.rows
    report.understood("unit", figures.describe_unit(order))
    if not (days % 10_000).any() and (day := said.day()):
        report.understood(
            "dates", f"the day {day % 100} {month_name[day // 100]}, as the file says"
        )
        days, stamps = days + day, stamps + day
    frame = _frame(layout, places, records, days, which, marked, origins)
    # The notes are about places and dates, whatever groups each has.
    order, overall = order[:: records.groups], frame
    if records.groups > 1:
        overall = frame.iloc[:: records.groups].assign(population=records.totals)
        overall = overall.reset_index(drop=True)
    codes = places.codes[order]
    starts = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
    report.summary = _summary(overall, starts, records)
    if isinstance(source.source, pd.DataFrame):
        report.checksum = _checksum(frame, starts * records.groups, stamps[records.rows])
    report.notes += said.of_one_group(source.where)
    if said.indicators:
        report.understood("measure", f"for {quoted(said.indicators, 2)}")
    parents = {}
    if "parent" in frame:
        last = overall.iloc[np.append(starts[1:], len(overall)) - 1]
        report.notes += _orphans(last)
        pairs = zip(last["series"].tolist(), last["parent"].tolist(), strict=True)
        parents = places.upper_parents | {code: up for code, up in pairs if up not in ("", code)}
    if origins is None:
        dates = instants.astype(np.int32)[when[order]]
        report.notes += describe_jumps(overall, codes, dates)
        report.notes += describe_stray_groups(overall, records, codes, dates)
    above = {part: total for total, parts in totals.members.items() for part in parts}
    basis, projected = said.basis(set((days // 10_000).tolist())), said.all_projected()
    return Table(
        frame,
        parents=above | parents,
        members=totals.members,
        basis=basis,
        projected=projected,
        has_ages=report.has_ages,
    )


def _refuse_other_year(source: Source, years: set[int]) -> None:
    if source.year is not None and years != {source.year}:
        raise InputError(
            f"--year (year:) dates a table that names no year, but this one has its own "
            f"({min(years)}{f' to {max(years)}' * (len(years) > 1)}). Leave --year out."
        )


def _whole_table(
    keyed: Keyed, values: Floats, everyone: Bools, records: Records, source: Source
) -> tuple[Ints, Floats]:
    """Return a row and the population for every place and date, even those not asked for."""
    if source.series and keyed.breakdowns is None:
        return np.flatnonzero(everyone), values[everyone]
    if source.series:
        with contextlib.suppress(InputError):  # A fault in another series does not matter.
            records = make_records(keyed, {"population": values}, everyone, [], Report())
    return records.rows[:: records.groups], records.totals


def _frame(
    layout: Layout,
    places: Places,
    records: Records,
    days: Ints,
    which: Ints,
    totals: Bools | None,
    origins: Ints | None,
) -> pd.DataFrame:
    order = records.rows
    codes, which = places.codes[order], which[order]
    columns: dict[str, Any] = {
        "series": _spread(places.series, codes),
        "name": _spread(places.names, codes),
        "year": (days // 10_000)[which],
        "date": _spread([iso_date(day) for day in days.tolist()], which),
    }
    if records.sexes:
        sexes = np.repeat(np.arange(len(records.sexes)), max(len(records.ages), 1))
        columns["sex"] = _spread(records.sexes, np.tile(sexes, len(order) // len(sexes)))
    if records.ages:
        columns["age"] = np.tile(records.ages, len(order) // len(records.ages))
    columns["population"] = records.measures["population"]
    columns["population"] += 0.0  # No minus sign before a zero.
    if "parent" in layout.named:
        columns["parent"] = _spread(*parents_by_row(layout.named["parent"], order, codes))
    elif places.parents is not None:
        columns["parent"] = _spread(places.parents, codes)
    if totals is not None:
        columns["aggregate"] = totals[codes]
    if origins is not None:
        columns["origin"] = origins[order] // 10_000
    columns |= {role: values for role, values in records.measures.items() if role not in columns}
    if origins is not None and (origins[order] % 10_000).any():
        which, days = pd.factorize(origins[order])
        columns["origin_date"] = _spread([iso_date(day) for day in days.tolist()], which)
    return pd.DataFrame(spill(columns), copy=False)


def _dated_values(
    layout: Layout, body: Grid, source: Source, report: Report
) -> tuple[Layout, Ints, Floats, Bools]:
    """Drop the rows without a population, and read the dates of the rest."""
    numbers = Figures(layout, body, source, report).read("population")
    present = ~np.isnan(numbers.values) | numbers.unreadable
    if not present.any():
        raise NoTable(f"'{layout.value.name}' has no values. Check that the export finished.")
    if missing := int((~present & layout.times[0].filled).sum()):
        report.left_out.append(counted(missing, "missing value"))
    present = without_rival_rows(layout, present, report)
    layout = layout.take(present)
    stamps = parse_times(layout, source, report)
    dated = stamps != UNDATED
    check_dated(layout, ~dated, report)
    if not dated.any():
        raise NoTable("no population has a year or date beside it. Add them.")
    if source.until is not None and (later := dated & (stamps // 10_000 > source.until)).any():
        if not (dated := dated & ~later).any():
            raise InputError(
                f"--until (until:) is {source.until}, but the first figures are for "
                f"{stamps[later].min() // 10_000}. Give the last year that was observed."
            )
        report.left_out.append(f"{counted(int(later.sum()), 'value')} after {source.until}")
    dated[dated] = rows_of_one_frequency(stamps[dated], report)
    if present.all() and dated.all():
        return layout, stamps, numbers.values, numbers.unreadable
    present[present] = dated
    return layout.take(dated), stamps[dated], numbers.values[present], numbers.unreadable[present]


def _totals(
    layout: Layout, places: Places, when: Ints, instants: Ints, rows: Ints, values: Floats
) -> Totals:
    stated = np.full(len(places.series), -1)
    if column := layout.named.get("aggregate"):
        given = rows[column.filled[rows]]
        stated[places.codes[given]] = _stated_totals(layout, column)[given]
    counted_places = replace(places, codes=places.codes[rows])
    return find_totals(counted_places, when[rows], instants, values, stated)


def _stated_totals(layout: Layout, column: Column) -> Bools:
    answers = [_TRUTH.get(vocabulary.fold(text)) if text else False for text in column.distinct]
    wrong = column.holds([answer is None for answer in answers])
    refuse_cells(layout, column, wrong, "is neither true nor false. Write one of those.")
    return column.holds([bool(answer) for answer in answers])


def _check_possible(layout: Layout, values: Floats, kept: Bools) -> None:
    for wrong, fault in (
        (values < 0, "is negative, which no population is. Correct it, or leave the cell empty."),
        (values > _MOST_PERSONS, "is more people than ever lived. Check it, and --unit (unit:)."),
    ):
        refuse_cells(layout, layout.value, wrong & kept, fault)


def _sorted(texts: list[str]) -> tuple[Ints, Texts]:
    """Return each text's position among the distinct ones, and those in order."""
    ranks = pc.rank(pa.array(texts, pa.string()), tiebreaker="dense").to_numpy().astype(int) - 1
    distinct = np.empty(ranks.max() + 1, dtype=object)
    distinct[ranks] = texts
    return ranks, distinct


def _spread(texts: list[str], codes: Ints) -> Any:
    ranks, distinct = _sorted(texts)
    return as_categories(ranks.astype(code_type(distinct))[codes], distinct)


def _checksum(frame: pd.DataFrame, starts: Ints, stamps: Ints) -> str:
    digest = hashlib.sha256(starts.astype(np.int64).tobytes() + stamps.astype(np.int32).tobytes())
    for name, column in frame.items():
        digest.update(str(name).encode())
        if name in ("series", "name", "parent"):
            labels = column if name == "parent" else column.iloc[starts]
            digest.update("\0".join(labels.tolist()).encode())
        elif name in ("sex", "origin_date"):
            digest.update("\0".join(column.tolist()).encode())
        elif name not in ("year", "date"):
            digest.update(column.to_numpy().tobytes())
    return digest.hexdigest()


def _summary(frame: pd.DataFrame, starts: Ints, records: Records) -> dict[str, str]:
    facts = {"places": f"{len(starts):,} series"}
    dates = [counted(len(frame), "value"), span(frame["year"])]
    if len(starts) == len(frame):
        dates.append("one date for each series")
    if future := int(in_the_future(frame).sum()):
        dates.append(f"{future:,} dated in the future (projections)")
    facts["dates"] = ", ".join(dates)
    groups = [" and ".join(f"{sex}s" for sex in records.sexes)] * bool(records.sexes)
    if records.ages:
        groups.append(f"{counted(len(records.ages), 'age group')} to {records.ages[-1]}+")
    if groups:
        facts["groups"] = ", ".join(groups)
    if "aggregate" in frame and frame["aggregate"].any():
        names = frame["name"].iloc[starts[frame["aggregate"].to_numpy()[starts]]]
        facts["places"] += f" ({counted(len(starts) - len(names), 'place')})"
        facts["totals"] = f"{len(names):,} marked as aggregate ({quoted(names, 6)})"
    return facts


def _orphans(last_rows: pd.DataFrame) -> list[Note]:
    """Share methods and control totals treat the areas with no parent as a group apart."""
    orphan = last_rows["parent"] == ""
    if orphan.all() or not orphan.any():
        return []
    orphan &= ~last_rows["series"].isin(last_rows["parent"])
    if "aggregate" in last_rows:
        orphan &= ~last_rows["aggregate"]
    names = quoted(last_rows.loc[orphan, "name"], 3)
    text = f"Other series have a parent, but not {names}: fill it in if need be."
    return [warning("no_parent", text, last_rows.loc[orphan, "series"])] * bool(orphan.any())
