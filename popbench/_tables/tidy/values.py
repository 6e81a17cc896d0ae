"""Parse a layout's times and figures, and refuse the cells that make no sense."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats
from popbench._core.errors import InputError
from popbench._core.notes import warning
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints
from popbench._tables.cells.kinds import Kind, kind_of
from popbench._tables.cells.numbers import Numbers, Style, parse_numbers
from popbench._tables.cells.periods import Period, header_period, known_period, settle
from popbench._tables.layout.column_inference import (
    holds_figures,
    is_called,
)
from popbench._tables.layout.roles import IN_HEADER, Layout
from popbench._tables.layout.stubs import last_where
from popbench._tables.layout.table_unit import Units
from popbench._tables.report import Report, more_like_it, quoted
from popbench._tables.source import DECIMAL_MARKS, RATES, UNITS, Source

UNDATED = np.iinfo(np.int64).min
_MOST_PERSONS = 1e11


def parse_times(layout: Layout, source: Source, report: Report) -> Ints:
    """Return each row's date as the number YYYYMMDD, with 0000 for a bare year."""
    stamps = [column_stamps(column, source, report) for column in layout.times]
    if len(stamps) == 1:
        return stamps[0]
    order = sorted(range(len(stamps)), key=lambda i: -_precision(stamps[i]))
    best, main = stamps[order[0]], layout.times[order[0]]
    for index in order[1:]:
        other, column = stamps[index], layout.times[index]
        differ = (best != UNDATED) & (other != UNDATED) & (best // 10_000 != other // 10_000)
        if differ.any():
            row = np.argmax(differ)
            raise InputError(
                f"row {layout.rows[row]} has {main.at(row)} under '{main.name}' but "
                f"{column.at(row)} under '{column.name}'. Correct it, or choose with "
                f"--column 'date={main.name}' (columns:)."
            )
        best = np.where(main.filled, best, other)
    return best


def iso_date(stamp: int) -> str:
    return (
        f"{stamp // 10_000:04}-{stamp // 100 % 100:02}-{stamp % 100:02}" if stamp % 10_000 else ""
    )


def decimal_years(stamps: Ints) -> Floats:
    """Take all months as 31 days long, which is close enough to compare spans."""
    years: Floats = stamps // 10_000 + (stamps // 100 % 100 - 1 + (stamps % 100 - 1) / 31) / 12
    return years


def _precision(stamps: Ints) -> int:
    dated = stamps[stamps != UNDATED]
    return len(dated) and 1 + int((dated % 10_000).any())


def column_stamps(column: Column, source: Source, report: Report) -> Ints:
    years = is_called(column, "year", "ds", "origin")

    def parse(text: str) -> Period | None:
        from_header = header_period(text) if column.position == IN_HEADER else None
        return from_header[0] if from_header else known_period(text, years=years)

    periods = [parse(text) for text in column.distinct]
    settled = settle(column.distinct, periods, source.dates, report.detected)
    stamps = [p.year * 10_000 + p.month * 100 + p.day if p else UNDATED for p in settled]
    return np.array(stamps, dtype=np.int64)[column.codes]


def rows_of_one_frequency(stamps: Ints, report: Report) -> Bools:
    """Where years are followed by their quarters or months, keep the years."""
    distinct = pd.unique(stamps)
    years = set((distinct[distinct % 10_000 == 0] // 10_000).tolist())
    finer = Counter((distinct[distinct % 10_000 != 0] // 10_000).tolist())
    if 2 * sum(count > 1 and year in years for year, count in finer.items()) <= len(finer):
        return np.ones(len(stamps), dtype=bool)
    report.left_out.append("the quarters or months, as the table also has whole years")
    return np.asarray(stamps % 10_000 == 0)


def without_rival_rows(layout: Layout, present: Bools, report: Report) -> Bools:
    """Leave out the figures under a year that has none itself, as "on the old borders" may be."""
    times = layout.times[0]
    if present.all() or times.position == IN_HEADER or times.typed:
        return present
    worded = times.holds(
        [kind_of(text) == Kind.TEXT and not text[0].isdigit() for text in times.distinct]
    )
    above = last_where(~worded)
    year = times.holds([kind_of(text) == Kind.PERIOD for text in times.distinct])
    if (under := worded & present & (year & ~present)[above]).any():
        years, labels = (
            quoted(dict.fromkeys(map(times.at, r)), 3)
            for r in (above[under], np.flatnonzero(under))
        )
        text = (
            f"{years} is ambiguous and was left out, as its figures stand under {labels}. "
            "To keep one, move it up beside its year and delete the other rows."
        )
        report.notes.append(warning("ambiguous_year", text))
    return present & ~under


def check_dated(layout: Layout, undated: Bools, report: Report) -> None:
    """Refuse a population without a date, unless its row only adds up the column."""
    for row in np.flatnonzero(undated):
        texts = [column.at(row) for column in [*layout.times, *layout.labels]]
        texts += [column.at(row) for column in layout.named.values()]
        if any(map(vocabulary.TOTAL.make_up, texts)) and not any(
            map(str.isdigit, "".join(texts[:1]))
        ):
            report.left_out.append(f"the sum in row {layout.rows[row]}")
            continue
        column = next((c for c in layout.times if c.filled[row]), layout.times[0])
        fault = f"'{column.at(row)}' is not a year or date" if column.at(row) else "it is empty"
        raise InputError(
            f"{layout.where(row)}, column '{column.name}': {fault}. "
            "Write one such as 2020 or 2020-07-01, or delete the row."
        )


@dataclass(frozen=True)
class Figures:
    """Reads columns of figures in the unit and number style of their table."""

    layout: Layout
    body: Grid
    source: Source
    report: Report

    def read(self, role: str) -> Numbers:
        column, unit = self.layout.measure(role), self._units.of(role)
        neighbours = [c for c in self.layout.labels if holds_figures(c)]
        style = Style(
            DECIMAL_MARKS[self.source.decimal],
            self.body.separator,
            [other for other in [*neighbours, self.layout.value] if other is not column],
            in_persons=role not in RATES and bool(np.all(unit == 1)),
        )
        numbers = parse_numbers(column, self.layout.rows, style)
        if numbers.remark and column is self.layout.value:
            self.report.detected.append(numbers.remark)
        return numbers.times(unit)

    def refuse_doubtful_unit(self, values: Floats, kept: Bools) -> None:
        """Persons come whole, unless a program worked them out and gave every digit."""
        layout, first = self.layout, values[kept][:10_000]
        if self.source.unit:
            return
        fault = "is far more people than live. Check it, and give its unit with --unit (unit:)."
        refuse_cells(layout, layout.value, (values > _MOST_PERSONS) & kept, fault)
        own_form = {"series", "name"} <= set(layout.named) or "origin" in layout.named
        fractions = first[first % 1 > 0] % 1
        halves = len(fractions) > 2 and (fractions == 0.5).all()  # The means of two counts.
        rounded = (first.round(6) == first).all() and not halves and not own_form
        small = np.median(first) < 1e5 and len(fractions) > 0.3 * len(first)
        unit = np.broadcast_to(self._units.of("population"), len(kept))
        if rounded and small and (unit[kept] == 1).all():
            fault = (
                "is not a whole number of persons, and the file states no unit. Give --unit "
                "thousands or --unit millions, or insist with --unit persons (unit:)."
            )
            refuse_cells(layout, layout.value, (values % 1 > 0) & kept, fault)

    def describe_unit(self, rows: Ints) -> str:
        unit = self._units.of("population")
        sizes = [unit] if isinstance(unit, float) else np.unique(unit[rows]).tolist()
        names = {persons: name for name, persons in UNITS.items()}
        if sizes == [1] and not self.source.unit:
            return "values taken as persons (see --unit)"
        return "values in " + " and ".join(names.get(s, f"units of {s:,g}") for s in sizes)

    @cached_property
    def _units(self) -> Units:
        return Units(self.layout, self.body, self.source)


def refuse_cells(layout: Layout, column: Column, wrong: Bools, fault: str) -> None:
    if wrong.any():
        row = np.argmax(wrong)
        header = layout.header(row) if column is layout.value else column.name
        more = more_like_it(wrong)
        raise InputError(
            f"{layout.where(row)}, column '{header}': {column.at(row)[:60]!r}{more} {fault}"
        )
