"""From the table's rows to one record for each place and date, and each sex and age asked for."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats
from popbench._core.errors import InputError
from popbench._core.notes import warning
from popbench._tables.cells.grid import Column, Ints, combined_codes
from popbench._tables.cells.numbers import NEARLY
from popbench._tables.cells.sexes import SEX_LABELS, SPARE_DIGITS, Sex
from popbench._tables.layout.breakdowns import NEITHER, Breakdowns
from popbench._tables.layout.roles import Layout
from popbench._tables.report import Report, more_like_it, quoted
from popbench._tables.source import FLOWS
from popbench._tables.table import counted
from popbench._tables.tidy.age_codes import settle_ages
from popbench._tables.tidy.cohorts import reduce_cohorts
from popbench._tables.tidy.places import Places
from popbench._tables.tidy.pyramids import Rows
from popbench._tables.tidy.select import refuse_conflict
from popbench._tables.tidy.values import iso_date

_COUNTS = ("population", *FLOWS)
_NO_SUM = "cannot be added up"


class NoBreakdown(InputError):
    """The table is not by the sex or age that was asked for, so another sheet may be."""


@dataclass(frozen=True)
class Records:
    """Sorted by place and date. `rows` has a row of the layout for each record."""

    rows: Ints
    measures: dict[str, Floats]
    sexes: list[str] = field(default_factory=list)
    ages: list[int] = field(default_factory=list)

    @property
    def groups(self) -> int:
        return max(len(self.sexes), 1) * max(len(self.ages), 1)

    @property
    def totals(self) -> Floats:
        """The population of each place and date."""
        persons = self.measures["population"]
        return persons if self.groups == 1 else persons.reshape(-1, self.groups).sum(axis=1)


@dataclass(frozen=True)
class Keyed:
    """A layout whose rows are numbered by place and date in `key`, in the order of the output."""

    layout: Layout
    places: Places
    stamps: Ints
    key: Ints
    breakdowns: Breakdowns | None
    added: list[Column]  # Breakdowns such as urban and rural, whose parts are to be added up.

    @property
    def cohort_key(self) -> Ints:
        if (found := self.breakdowns) is None:
            return self.key
        sex, age = (ordered_key(self.key, found.sex + 1), found.age + 1)
        return ordered_key(sex, age)

    @property
    def full_key(self) -> Ints:
        return reduce(ordered_key, [column.codes for column in self.added], self.cohort_key)

    def describe(self, row: int) -> str:
        date = iso_date(self.stamps[row]) or self.stamps[row] // 10_000
        return f"{quoted([self.places.names[self.places.codes[row]]])} in {date}"

    def series(self, rows: Ints) -> list[str]:
        return [self.places.series[code] for code in np.unique(self.places.codes[rows])]


def ordered_key(major: Ints, minor: Ints) -> Ints:
    return major.astype(np.int64) * (int(minor.max()) + 1) + minor


def settle_spare_digits(keyed: Keyed, values: Floats, report: Report) -> Keyed:
    """Tell by its size whether a sex coded 0 or 9 is the total, or persons of unknown sex."""
    found = keyed.breakdowns
    if not found or not (column := found.sex_column) or not {"1", "2"} <= set(column.distinct):
        return keyed
    for at, text in enumerate(column.distinct):
        if text not in SPARE_DIGITS or not (own := column.codes == at).any():
            continue
        if (so_far := found.sex[own.argmax()]) not in SPARE_DIGITS.values():  # By a legend.
            continue
        if not (is_total := bool(own[values.argmax()])):
            groups = ordered_key(keyed.key, found.age + 1)
            beside = np.isin(found.sex, (Sex.FEMALE, Sex.MALE)) & np.isin(groups, groups[own])
            if not beside.any():
                continue
            is_total = bool(np.nansum(values[own]) > np.nansum(values[beside]) / 2)
        meaning = Sex.BOTH if is_total else Sex.UNKNOWN
        if so_far != meaning:
            found = replace(found, sex=np.where(own, np.int8(meaning), found.sex))
        report.understood("groups", f"the sex {text} taken as {SEX_LABELS[meaning]}")
    return replace(keyed, breakdowns=found)


def rows_of_groups(breakdowns: Breakdowns, report: Report) -> Bools:
    """Leave out rows such as "Median age" or "Sex ratio"."""
    kept = np.ones(len(breakdowns.sex), dtype=bool)
    for column, codes, kind in (
        (breakdowns.sex_column, breakdowns.sex, "a sex"),
        (breakdowns.age_column, breakdowns.age, "an age group"),
    ):
        if column and (other := codes == NEITHER).any():
            texts = [column.distinct[index] for index in np.unique(column.codes[other])]
            report.left_out.append(f"rows whose '{column.name}' is not {kind} ({quoted(texts, 3)})")
            kept &= ~other
    return kept


def make_records(
    keyed: Keyed, measures: dict[str, Floats], kept: Bools, by: Collection[str], report: Report
) -> Records:
    key = keyed.full_key
    order: Ints = np.argsort(key, kind="stable")
    order = order if kept.all() else order[kept[order]]
    order = _without_repeats(keyed, key, measures["population"], order, report)
    if keyed.added:
        order = _with_all_parts(keyed, measures["population"], order, report)
    measures = {role: values[order] for role, values in measures.items()}
    if keyed.added:
        order, measures = _added_up(keyed, order, measures, report)
    if (found := keyed.breakdowns) is None:
        return Records(order, measures)
    starts = np.append(True, np.diff(keyed.key[order]) != 0)
    first = order[starts]
    # Rates and limits cannot be added, so count the rows that go into each record.
    single = [role for role in measures if role not in _COUNTS]
    rows = Rows(
        np.cumsum(starts) - 1,
        found.sex[order],
        found.age[order],
        np.array([*measures.values(), *[np.ones(len(order))] * bool(single)]),
        found.bands,
        np.unique(keyed.stamps[first], return_inverse=True)[1],
        lambda unit: keyed.describe(first[unit]),
        lambda units: keyed.series(first[units]),
    )
    tidy = found.age_column is not None and found.age_column.name == "age"
    cohorts = reduce_cohorts(settle_ages(rows, by, tidy=tidy), by, report)
    measures = {
        role: values.ravel() for role, values in zip(measures, cohorts.values, strict=False)
    }
    if single and (cohorts.values[-1] != 1).any():
        report.unused(single, _NO_SUM)
        measures = {role: values for role, values in measures.items() if role not in single}
    records = Records(first[cohorts.complete], measures, cohorts.sexes, cohorts.ages)
    return replace(records, rows=np.repeat(records.rows, records.groups))


def _with_all_parts(keyed: Keyed, values: Floats, order: Ints, report: Report) -> Ints:
    """Leave out each date of a place that lacks a part in which it has people at other dates."""
    found = keyed.breakdowns
    group = [keyed.places.codes, *([found.sex + 1, found.age + 1] if found else [])]
    rows = pd.DataFrame(
        {
            "group": combined_codes(group)[order],
            "part": combined_codes([column.codes for column in keyed.added])[order],
            "date": keyed.key[order],
            "persons": values[order],
        }
    )
    rows["least"] = rows.groupby(["group", "part"])["persons"].transform("min")
    usual = rows.drop_duplicates(["group", "part"]).groupby("group")["least"].sum()
    lacking = rows.groupby(["date", "group"])["least"].sum().rsub(usual, level="group")
    share = lacking.groupby("date").sum() / rows.groupby("date")["persons"].sum()
    short = rows["date"].isin(share.index[share > NEARLY]).to_numpy()
    if short.any():
        fault = (
            f"{keyed.describe(order[short][0])}{more_like_it((share > NEARLY).to_numpy())} lacks a "
            f"part under {quoted(column.name for column in keyed.added)} that it has at other dates"
        )
        if short.all():
            raise InputError(f"{fault}. Add the row, with 0 if there was nobody.")
        text = f"{fault}, so it has no figure there. Add the row, with 0 if there was nobody."
        report.notes.append(warning("missing_part", text, keyed.series(order[short])))
    return np.compress(~short, order)


def _added_up(
    keyed: Keyed, order: Ints, measures: dict[str, Floats], report: Report
) -> tuple[Ints, dict[str, Floats]]:
    starts = np.flatnonzero(np.append(True, np.diff(keyed.cohort_key[order]) != 0))
    names = quoted(column.name for column in keyed.added)
    report.understood("groups", f"the parts under {names} added up")
    report.unused([role for role in measures if role not in _COUNTS], _NO_SUM)
    return order[starts], {
        role: np.add.reduceat(values, starts)
        for role, values in measures.items()
        if role in _COUNTS
    }


def refuse_absent_breakdowns(breakdowns: Breakdowns | None, by: Collection[str]) -> None:
    for role in by:
        if breakdowns is None or getattr(breakdowns, f"{role}_column") is None:
            raise NoBreakdown(
                f"--by {role} (by:): the table is not by {role}. Download one that is, or name "
                f"its column with --column {role}=NAME (columns:)."
            )


def _without_repeats(keyed: Keyed, key: Ints, values: Floats, order: Ints, report: Report) -> Ints:
    ordered = key[order]
    again = ordered[1:] == ordered[:-1]
    if not again.any():
        return order
    differs = again & (np.diff(values[order]) != 0)
    if differs.any():
        clash = np.zeros(len(key), dtype=bool)
        clash[order] = np.isin(key[order], key[order][1:][differs])
        raise refuse_conflict(keyed.layout, key, clash, keyed.describe(int(np.argmax(clash))))
    report.left_out.append(counted(int(again.sum()), "exact repeat"))
    return np.compress(np.concatenate([[True], ~again]), order)
