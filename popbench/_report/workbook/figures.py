"""The sheets of figures: areas by years, their ranges, the age groups and the scenarios."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from popbench._core.ages import age_labels
from popbench._report.outlook import day_words
from popbench._report.workbook.sheets import Book, Column
from popbench._report.workbook.subject import Subject

_LIMITS = {"lo_80": "80% low", "hi_80": "80% high", "lo_95": "95% low", "hi_95": "95% high"}
_MOST_RANGES_OF_EVERY_GROUP = 100_000


def add_figures(book: Book, subject: Subject) -> None:
    task, result, rows = subject.task, subject.result, subject.figures()
    _add(book, subject, subject.title, rows)
    _add_ranges(book, subject, "Ranges", rows)
    if task["ages"]:
        groups = subject.rows(result.age_groups)
        shown = groups[groups["grouping"] == ("asked" if task["asked_ages"] else "table")]
        if not task["asked_ages"]:
            cohorts = subject.rows(result.cohorts).assign(aggregate=False)
            shown = pd.concat([cohorts, shown], ignore_index=True) if len(shown) else cohorts
        _add(book, subject, "By age and sex", shown)
        if len(shown) > _MOST_RANGES_OF_EVERY_GROUP and not task["asked_ages"]:
            shown = groups[groups["grouping"] == "broad"]
        _add_ranges(book, subject, "Ranges by age and sex", shown)
    if subject.variants:
        parts = [subject.figures(t).assign(scenario=t["scenario"]) for t in subject.variants]
        _add(
            book,
            subject,
            "Scenarios",
            pd.concat(parts, ignore_index=True),
            {"scenario": "Scenario"},
        )


def _add_ranges(book: Book, subject: Subject, name: str, rows: pd.DataFrame) -> None:
    parts = [
        rows.assign(forecast=rows[limit], limit=words)
        for limit, words in _LIMITS.items()
        if rows[limit].notna().any()
    ]
    if parts:
        _add(book, subject, name, pd.concat(parts, ignore_index=True), {"limit": "Limit"})


def _add(
    book: Book, subject: Subject, name: str, rows: pd.DataFrame, more: Mapping[str, str] = {}
) -> None:
    """Write a row for each place and kind of figure, and a column for each year."""
    labels = {"model": "Model"} if len(subject.models) > 1 else {}
    labels |= {"sex": "Sex"} if "sex" in rows and (rows["sex"] != "both").any() else {}
    labels |= {"age": "Age"} if "age" in rows and rows["age"].nunique() > 1 else {}
    labels |= more
    places = subject.places
    index = pd.MultiIndex.from_frame(places[["series", "aggregate"]])
    place = index.get_indexer(pd.MultiIndex.from_frame(rows[["series", "aggregate"]]))
    # Each label keeps the order in which it first comes, not the alphabet's.
    codes, values = zip(*(pd.factorize(rows[key]) for key in ("year", *labels)), strict=True)
    keys = pd.MultiIndex.from_arrays([place, *codes[1:], rows["year"]])
    wide = pd.Series(rows["forecast"].to_numpy(), keys).unstack()
    own = places.iloc[wide.index.get_level_values(0)]
    columns = _place_columns(own)
    frozen = len(columns)
    for level, (key, heading) in enumerate(labels.items(), 1):
        words = [str(value) for value in values[level]]
        if key == "age":
            ages = sorted(values[level])
            words = [age_labels(ages)[ages.index(age)] for age in values[level]]
        columns.append(
            Column(heading, [words[code] for code in wide.index.get_level_values(level)])
        )
    columns += [Column(int(year), wide[year].tolist(), subject.persons) for year in wide.columns]
    caption = f"Persons, {day_words(subject.task, None)}"
    caption += f": {subject.label}" if subject.label else ""
    name = book.name(name, subject.label)
    book.table_sheet(name, caption, columns, frozen + len(labels), own["aggregate"].tolist())


def _place_columns(places: pd.DataFrame) -> list[Column]:
    codes: Sequence[str] = places["series"].tolist()
    names: Sequence[str] = places["name"].tolist()
    columns = [Column("Area", names)]
    if codes != names:
        columns.insert(0, Column("Code", codes))
    if places["within"].nunique() > 2:
        columns.append(Column("Within", places["within"].tolist()))
    return columns
