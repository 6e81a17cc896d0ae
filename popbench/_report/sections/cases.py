"""One table of cases by models, as papers on estimates between censuses print it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd

from popbench._report.parts import Column, Panel, Section, Table, where
from popbench._report.report import Report
from popbench._report.wording import PERCENT, YEAR, Format, percent, significant, span
from popbench._results.cases import cases_table


def sections(report: Report) -> Iterator[Section]:
    rows = cases_table(report.result)
    rows = rows[[report.main.keeps(model) for model in rows["model"]]]
    if len(rows):
        panel = Panel("cases-table", _table(report, rows))
        yield Section("cases", "Cases", "The cases side by side", 46, [panel])


def _table(report: Report, rows: pd.DataFrame) -> Iterator[Table]:
    def numbers(title: str, name: str, format: Format) -> Column:
        return Column(title, numbers={name: rows[name]}, format=format)

    tasks = {task.name: task for task in report.tasks}
    seen = {
        name: span(*task.about.train[0]) + ", every date"
        if task.kind == "fit"
        else ", ".join(map(str, task.censuses)) + " (estimates)" * (not task.saw_counts)
        for name, task in tasks.items()
        if name in set(rows["task"])
    }
    columns = [
        Column("Case", list(rows["task"])),
        Column("Fitted to", [seen[name] for name in rows["task"]]),
        Column("Model", list(rows["model"]), style="model"),
        numbers(
            "Growth rate", "growth_rate", PERCENT._replace(screen=partial(percent, decimals=2))
        ),
        numbers("Year", "year", YEAR),
        Column("Estimate", numbers={"estimate": rows["estimate"]}),
        Column("Actual", numbers={"actual": rows["actual"]}),
        numbers(
            "MSE", "mse", Format.plain(partial(significant, digits=3, plain_below=1e6), "0.00E+0")
        ),
        numbers("AIC", "aic", Format.decimals(1)),
        numbers("BIC", "bic", Format.decimals(1)),
    ]
    notes = [
        "The growth rate is the model's parameter r, in percent a year.",
        "The estimate is for the year nearest the middle of the case that has an actual figure, "
        "or else for the middle year.",
        "MSE is the mean squared miss in persons, over the dates that a case did not see, or in "
        "sample for a fit to every date.",
        "AIC and BIC need more dates than parameters, so a curve through two censuses has none.",
    ]
    # The short form keeps the models that have a growth rate to compare.
    is_own = rows["model"].isin(report.main.own_models)
    folded = where(rows["growth_rate"].isna() & ~is_own) if rows["growth_rate"].count() else []
    caption = "Each model's growth rate, estimate and error in each case."
    yield Table(
        "cases", "Cases by models", columns, notes, caption, ["cases"], heading=2, folded=folded
    )
