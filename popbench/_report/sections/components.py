"""The births, deaths and migration behind a projection."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from popbench._report.charts import line
from popbench._report.outlook import lead_components
from popbench._report.parts import Column, Lines, Medium, Panel, Part, Section, Table, Text, where
from popbench._report.report import Report
from popbench._report.task import Task
from popbench._report.wording import PERSONS, YEAR, Format

FLOWS = {"births": "Births", "deaths": "Deaths", "net_migration": "Net migration"}
RATES = {
    "tfr": ("Total fertility", "Children per woman", Format.decimals(2)),
    "life_expectancy": ("Life expectancy", "Years, at birth", Format.decimals(1)),
}
BALANCE = (
    "The flows are those of the twelve months before each year's figure, so each year's change is "
    "births less deaths plus net migration."
)


def sections(report: Report) -> Iterator[Section]:
    panels = [
        Panel(f"{task.key}-components", _parts(report, task, rows), task)
        for task in report.tasks
        if task in report.outlooks
        and len(rows := lead_components(task, report.outlooks[task].lead))
    ]
    yield Section("components", "Births", "Births, deaths and migration", 25, panels)


def _parts(report: Report, task: Task, rows: pd.DataFrame) -> Iterator[Part]:
    outlook = report.outlooks[task]
    yield Text(outlook.assumptions)
    if report.medium is Medium.WORKBOOK:
        # every_place.py gives the figures.
        yield Text(BALANCE, "note")
        return
    of_what = f"of {outlook.place}, by {outlook.model}"
    known = rows.columns[rows.notna().any()]
    columns = [Column("Year", (), {"year": rows["year"]}, YEAR, style="rank")]
    flows = {name: title for name, title in FLOWS.items() if name in known}
    columns += [Column(title, (), {name: rows[name]}, PERSONS) for name, title in flows.items()]
    if flows:
        lines = [line(title, rows, name, "year") for name, title in flows.items()]
        yield Lines("flows", f"Births, deaths and migration {of_what}", "Year", "Persons", lines)
    for name, (title, unit, format) in RATES.items():
        if name in known:
            columns.append(Column(title, (), {name: rows[name]}, format))
            lines = [line(title, rows, name, "year")]
            yield Lines(name, f"{title} {of_what}", "Year", unit, lines, format=format)
    ends = rows["year"].min(), rows["year"].max()
    folded = where(len(rows) > 10 and year % 5 and year not in ends for year in rows["year"])
    title = f"Components of change {of_what}"
    yield Table("components", title, columns, [BALANCE], files=["components"], folded=folded)
