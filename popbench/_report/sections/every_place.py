"""Every place's figures in every year, for which only a workbook has room."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from popbench._adjust.rounding import parts_per_unit
from popbench._core.ages import age_labels
from popbench._report.notes import place_names, sentences
from popbench._report.parts import Column, Medium, Panel, Section, Table, where
from popbench._report.provenance import without_folders
from popbench._report.report import Report
from popbench._report.sections.components import FLOWS, RATES
from popbench._report.task import Task, as_text
from popbench._report.wording import PERSONS, Format
from popbench._results.printed import components_of

_LIMITS = {"lo_80": "80% low", "hi_80": "80% high", "lo_95": "95% low", "hi_95": "95% high"}
_MOST_RANGES_OF_EVERY_GROUP = 100_000
_FEW_WARNINGS, _MOST_WARNINGS = 3, 100_000


def sections(report: Report) -> Iterator[Section]:
    if report.medium is Medium.WORKBOOK:
        panels = [Panel(task.key, _tables(report, task), task) for task in delivering(report)]
        yield Section("every-place", "Figures", "Figures", 0, panels)
        yield Section("warnings", "Warnings", "Warnings", 80, [Panel("", _warnings(report))])


def delivering(report: Report) -> list[Task]:
    """Return the tasks that give figures, starting with those that have an answer."""
    others = (task for task in report.tasks if task.gives_figures and task not in report.outlooks)
    return [*report.outlooks, *sorted(others, key=lambda task: task.kind != "projection")]


def sheet_of(report: Report, task: Task, title: str = "") -> str:
    title = title or ("Projection" if task.kind == "projection" else "Estimates")
    return f"{title} - {task.name}" if len(delivering(report)) > 1 else title


def models_of(task: Task) -> list[str]:
    return [task.model] if task.model else list(filter(task.keeps, task.about.models))


def persons_of(task: Task) -> Format:
    """Whole persons, unless the table is in a larger unit."""
    in_larger_unit = parts_per_unit(task.rows("observations")["population"].to_numpy()) > 1
    return PERSONS._replace(excel="#,##0.0000") if in_larger_unit else PERSONS


def _tables(report: Report, task: Task) -> Iterator[Table]:
    places, persons, about = _tree(task), persons_of(task), task.about

    def own(table: str, of: Task = task) -> pd.DataFrame:
        rows = of.rows(table)
        return as_text(rows[rows["model"].isin(models_of(task))])

    def figures(of: Task) -> pd.DataFrame:
        areas, totals = own("forecasts", of), own("aggregates", of)
        return _stacked([areas.assign(aggregate=False), totals.assign(aggregate=True)])

    def by_year(
        title: str, rows: pd.DataFrame, more: Mapping[str, str] = {}, format: Format = persons
    ) -> Iterator[Table]:
        if len(rows):
            columns, totals = _by_year(places, rows, more, format)
            caption, sheet = f"{title or 'Persons'}, {task.day()}", sheet_of(report, task, title)
            heading = sum(not column.numbers for column in columns) - 1
            yield Table(title, caption, columns, sheet=sheet, heading=heading, leading=totals)

    rows = figures(task)
    yield from by_year("", rows)
    yield from by_year("Ranges", _melted(rows, _LIMITS), {"figure": "Limit"})
    if about.ages:
        groups = own("age_groups")
        shown = groups[groups["grouping"] == ("asked" if about.asked_ages else "table")]
        if not about.asked_ages:
            shown = _stacked([own("cohorts").assign(aggregate=False), shown])
        yield from by_year("By age and sex", shown)
        if len(shown) > _MOST_RANGES_OF_EVERY_GROUP and not about.asked_ages:
            shown = groups[groups["grouping"] == "broad"]
        yield from by_year("Ranges by age and sex", _melted(shown, _LIMITS), {"figure": "Limit"})
    if about.scenario:
        parts = [figures(t).assign(scenario=t.about.scenario) for t in (task, *task.variants)]
        yield from by_year("Scenarios", _stacked(parts), {"scenario": "Scenario"})
    if len(rows := own("components")):
        codes = places.groupby("aggregate")["series"]
        parts = [
            components_of(rows[rows["series"].isin(series)], bool(total)).assign(aggregate=total)
            for total, series in codes
        ]
        rows, rates = _stacked(parts), {name: title for name, (title, *_) in RATES.items()}
        yield from by_year("Flows", _melted(rows, FLOWS), {"figure": "Flow"})
        rows = _melted(rows, rates).dropna(subset="forecast")
        yield from by_year("Rates", rows, {"figure": "Rate"}, Format.decimals(2))


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _melted(rows: pd.DataFrame, titles: Mapping[str, str]) -> pd.DataFrame:
    """Give each of these columns rows of its own, in which `figure` has its title."""
    parts = [
        rows.assign(forecast=rows[name], figure=title)
        for name, title in titles.items()
        if rows[name].notna().any()
    ]
    return _stacked(parts or [rows.iloc[:0].assign(forecast=np.nan)])


def _tree(task: Task) -> pd.DataFrame:
    """Return every area and total, each total followed by what it contains."""
    tree = task.rows("hierarchy")
    if tree.empty:
        tree = task.rows("observations").drop_duplicates("series", keep="last").assign(level=0)
    tree = as_text(tree[["series", "name", "parent"]]).assign(aggregate=tree["level"] > 0)
    totals = tree[tree["aggregate"]]
    above = dict(zip(totals["series"], totals["parent"], strict=True))

    def path(code: str, parent: str) -> tuple[str, ...]:
        return (*path(parent, above[parent]), code) if parent in above else (code,)

    paths = [path(*pair) for pair in zip(tree["series"], tree["parent"], strict=True)]
    names = dict(zip(totals["series"], totals["name"], strict=True))
    tree = tree.assign(within=[names.get(parent, parent) for parent in tree["parent"]])
    return tree.iloc[sorted(range(len(tree)), key=paths.__getitem__)]


def _by_year(
    places: pd.DataFrame, rows: pd.DataFrame, more: Mapping[str, str], format: Format
) -> tuple[list[Column], list[int]]:
    """Lay out a row for each place and kind of figure. Also return the rows that are totals."""
    labels = {"model": "Model"} if rows["model"].nunique() > 1 else {}
    labels |= {"sex": "Sex"} if "sex" in rows and (rows["sex"] != "both").any() else {}
    labels |= {"age": "Age"} if "age" in rows and rows["age"].nunique() > 1 else {}
    labels |= more
    index = pd.MultiIndex.from_frame(places[["series", "aggregate"]])
    place = index.get_indexer(pd.MultiIndex.from_frame(rows[["series", "aggregate"]]))
    # Each label keeps the order in which it first comes, not the alphabet's.
    codes, values = zip(*(pd.factorize(rows[key]) for key in ("year", *labels)), strict=True)
    keys = pd.MultiIndex.from_arrays([place, *codes[1:], rows["year"]])
    wide = pd.Series(rows["forecast"].to_numpy(), keys).unstack()
    own = places.iloc[wide.index.get_level_values(0)]
    series, names, within = (own[name].tolist() for name in ("series", "name", "within"))
    columns = [*[Column("Code", series)] * (series != names), Column("Area", names)]
    columns += [Column("Within", within)] * (len(set(within)) > 2)
    for level, (key, heading) in enumerate(labels.items(), 1):
        words = [str(value) for value in values[level]]
        if key == "age":
            ages = sorted(values[level])
            words = [age_labels(ages)[ages.index(age)] for age in values[level]]
        columns.append(Column(heading, [words[n] for n in wide.index.get_level_values(level)]))
    columns += [Column(str(year), (), {str(year): wide[year]}, format) for year in wide.columns]
    return columns, where(own["aggregate"])


def _warnings(report: Report) -> Iterator[Table]:
    """List the warnings by area, where the first sheet lets a few stand for many."""
    result = report.result
    rows = result.notes[result.notes["severity"] == "warning"]
    rows = rows.drop_duplicates(["model", "series", "text"]).head(_MOST_WARNINGS)
    if len(rows) > max(len(sentences(result, "warning")), _FEW_WARNINGS):
        names = place_names(result)
        columns = [
            Column("Area", [names.get(code, code) for code in rows["series"]]),
            Column("Model", rows["model"].tolist()),
            Column("Warning", [without_folders(text, report.record) for text in rows["text"]]),
        ]
        yield Table("warnings", "Warnings", columns)
