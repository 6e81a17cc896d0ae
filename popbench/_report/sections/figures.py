"""The figures of a projection, or of estimates, by the chosen model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from popbench._report import areas
from popbench._report.ages import age_parts
from popbench._report.charts import basis, figures_chart, timed
from popbench._report.parts import (
    Column,
    Medium,
    Panel,
    Part,
    Section,
    Table,
    Text,
    View,
    range_column,
)
from popbench._report.provenance import without_folders
from popbench._report.report import Report
from popbench._report.sections.fits import MOST_PLACES_DRAWN, MOST_ROWS, place_column, time_column
from popbench._report.sections.models import failures
from popbench._report.sections.sources import design
from popbench._report.task import Task, as_text
from popbench._report.verdicts import verdict
from popbench._report.wording import PERCENT, count, joined, percent, short

_MOST_DATES = 40
_MOST_LISTED = 500
_UNADVISED = "This result recommends no model. Run the experiment again for a recommendation."


def sections(report: Report) -> Iterator[Section]:
    for key, kind in (("projection", "projection"), ("estimates", "intercensal")):
        tasks = [task for task in report.tasks if task.is_answer and task.kind == kind]
        if report.medium is Medium.PAPER:
            tasks = [each for task in tasks for each in (task, *task.variants)]
        panels = [Panel(t.key, _parts(report, t), t, t.key == report.summary_panel) for t in tasks]
        by = "area by area" if report.lead and report.lead.places > 1 else "year by year"
        order = 20 if report.lead else 48
        yield Section(key, key.capitalize(), f"The {key}, {by}", order, panels)


def _parts(report: Report, task: Task) -> Iterator[Part]:
    medium, outlook = report.medium, report.outlooks.get(task)
    if not (task.model and task.lead):
        is_unadvised = task.drawable and task.kind == "projection" and not task.about.advice
        yield Text(_UNADVISED if is_unadvised else verdict(task))
    elif medium is not Medium.SUMMARY:
        words = [outlook.headline] if outlook and task is not report.lead else []
        if outlook and words and medium is Medium.WORKBOOK:
            words += [*outlook.comparisons, outlook.assumptions, *outlook.cautions]
        yield Text(joined(*words, areas.growth_sentences(task)))
    if medium is Medium.PAGE:
        yield from design(task)
    if task.lead and medium is not Medium.WORKBOOK:
        if medium is Medium.PAGE and task.model:
            yield View("figures", [*_years(task), *([_places(task)] if task.places > 1 else [])])
        elif medium is not Medium.SUMMARY or not task.model:
            yield View("place")
            yield from _years(task)
        if medium is Medium.PAPER and task.kind == "projection":
            yield from _charts(task)
    if task.about.ages and task.model and task.lead and medium is not Medium.SUMMARY:
        yield from age_parts(task, task.lead, medium)
    yield from failures(task, medium)


def _years(task: Task) -> Iterator[Table]:
    """List the total and the largest places, in as many years as there is room for."""
    models = [task.model] if task.model and not task.chosen else task.drawable
    if not (models := list(filter(task.keeps, models))) or task.lead is None:
        return
    series = task.series[: max(MOST_ROWS // len(models), 1)]
    rows = task.rows("forecasts")
    rows = as_text(rows[rows["series"].isin(series) & rows["model"].isin(models)])
    rows = rows.assign(place=rows["series"].map({code: n for n, code in enumerate(series)}))
    labels = dict(enumerate(map(task.label, series)))
    if task.lead.is_total:
        total = task.figures(task.lead.series, is_total=True)
        shared = rows.columns.intersection(total.columns)
        rows = pd.concat([total[total["model"].isin(models)][shared].assign(place=-1), rows])
        labels[-1] = task.label(task.lead.series, is_total=True)
    rows = timed(rows.assign(order=rows["model"].map(models.index)))
    rows = rows.sort_values(["place", "order", "time"])
    last = rows["year"] == rows.groupby("place")["year"].transform("max")
    for step in (1, 5, 10, 50, math.inf):
        if len(shown := rows[last | (rows["year"] % step == 0)]) <= _MOST_DATES:
            break
    about, by = task.about, f" by {short(models[0])}" if len(models) == 1 else ""
    columns = [
        *place_column([labels[place] for place in shown["place"]]),
        *[Column("Model", list(shown["model"]), style="model")] * (not by),
        time_column(shown),
        Column("Population", numbers={"population": shown["forecast"]}, style="main"),
        *(range_column(shown, level) for level in (80, 95) if shown["lo_80"].notna().any()),
    ]
    control = without_folders(about.control or "", task.result.record)
    notes = [
        f"Scenario: {about.scenario}." if about.scenario else "",
        f"Controlled to {control}." if control else "",
        about.ranges or "",
        "forecasts.csv has the other places." if len(series) < task.places else "",
    ]
    verb = "projected" if task.kind == "projection" else "estimated"
    caption = f"Population of {task.subject(series)}, {verb}{by} from {basis(task, series)}."
    files = ["forecasts", *["aggregates"] * task.lead.is_total]
    name = "projection" if task.kind == "projection" else "estimates"
    yield Table(name, f"Population {verb}{by}: {task.name}", columns, notes, caption, files)


def _places(task: Task) -> Table:
    """For a reader without JavaScript, who cannot go down through the levels."""
    every = areas.changes(task)
    rows = every.head(_MOST_LISTED)
    start, end = (
        f"{rows[name].iloc[0]:.0f}" if rows[name].nunique(dropna=False) == 1 else otherwise
        for name, otherwise in (("first_year", "Start"), ("year", "End"))
    )
    signed = PERCENT._replace(screen=lambda change: percent(change, signed=True, decimals=1))
    columns = [
        Column("Place", [task.directory.labels[place] for place in rows.index]),
        Column(start, numbers={start: rows["first"]}),
        Column(end, numbers={end: rows["forecast"]}, style="main"),
        Column("Change", numbers={"change_percent": rows["percent"]}, format=signed),
        range_column(rows, 80),
    ]
    more = len(every) - len(rows)
    notes = [f"The result folder has {count(more, 'smaller place')} too."] if more else []
    return Table("places", f"Every place, by {task.model}", columns, notes, files=["forecasts"])


def _charts(task: Task) -> Iterator[Part]:
    lead = task.lead
    places = [(lead.series, True)] if lead and lead.is_total else []
    places += [(code, False) for code in task.series[:MOST_PLACES_DRAWN]]
    for code, is_total in places:
        chart = figures_chart(task, code, is_total, task.models_shown)
        number = "" if is_total or task.places == 1 else f"-{task.series.index(code) + 1}"
        if chart.lines:
            yield replace(chart, name=chart.name + number)
