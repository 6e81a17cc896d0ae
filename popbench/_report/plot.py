"""Draws one place's chart as a Plotly figure, for a notebook."""

from __future__ import annotations

from html import escape

import numpy as np
import plotly.graph_objects as go

from popbench._core.errors import InputError, nearest
from popbench._report.charts import figures_chart, fit_chart
from popbench._report.parts import Lines, Medium
from popbench._report.report import Report
from popbench._report.task import Task
from popbench._results.result import ResultTables

_COLOURS = ["#0072b2", "#d55e00", "#008f69", "#bd5f98", "#b58000", "#3d9bd1"]
_BAND = "rgba(0, 114, 178, 0.15)"


def plot(result: ResultTables, series: str | None, task: str | None) -> go.Figure:
    report = Report(result, Medium.SUMMARY)
    tasks = {each.name: each for own in report.tasks for each in (own, *own.variants)}
    if task is not None and task not in tasks:
        raise InputError(f"there is no task '{task}'. {nearest(task, list(tasks))}")
    chosen = report.main if task is None else tasks[task]
    code, is_total = _place(chosen, series)
    if chosen.is_answer or is_total:
        models = [m for m in chosen.models_shown if m in (chosen.model, *chosen.own_models)]
        return _figure(figures_chart(chosen, code, is_total, models or chosen.models_shown))
    return _figure(fit_chart(chosen, code))


def _place(task: Task, series: str | None) -> tuple[str, bool]:
    """Find a place by its code, or else by its name. An area comes before a total."""
    if series is None:
        lead = task.lead if task.is_answer else None
        return (lead.series, lead.is_total) if lead else (task.series[0], False)
    places = task.directory
    totals = set(task.rows("aggregates")["series"].unique())
    asked = {False: set(task.series), True: totals}
    known = [(code, index < places.totals) for index, code in enumerate(places.codes)]
    for words in (places.codes, places.labels):
        named = (place for place, word in zip(known, words, strict=True) if word == str(series))
        if found := [(code, is_total) for code, is_total in named if code in asked[is_total]]:
            return found[-1]
    hint = nearest(str(series), [*task.series, *map(task.label, task.series)])
    raise InputError(f"the task '{task.name}' has no series '{series}'. {hint}")


def _figure(chart: Lines) -> go.Figure:
    """Plotly reads tags and entities in every label, so users' text is escaped."""
    figure = go.Figure()
    for level, (x, low, high) in chart.bands.items():
        outline = {"x": np.r_[x, x[::-1]].tolist(), "y": np.r_[high, low[::-1]].tolist()}
        look = {"fill": "toself", "fillcolor": _BAND, "mode": "none", "hoverinfo": "skip"}
        figure.add_scatter(**outline, **look, name=f"{level}% range")
    for index, line in enumerate(chart.lines):
        figure.add_scatter(
            x=line.x.tolist(),
            y=line.y.tolist(),
            name=escape(line.label, quote=False),
            mode="lines" if len(line.x) > 1 else "markers",
            line={"color": _COLOURS[index % len(_COLOURS)]},
        )
    for points, symbol in zip(chart.points, ("circle", "circle-open", "square-open"), strict=False):
        figure.add_scatter(
            x=points.x.tolist(),
            y=points.y.tolist(),
            name=escape(points.label, quote=False),
            mode="markers",
            marker={"color": "#1c2229", "symbol": symbol, "size": 5},
        )
    title = {"text": escape(chart.caption, quote=False), "font": {"size": 13}}
    figure.update_layout(title=title, xaxis_title=chart.x_axis, yaxis_title=chart.y_axis)
    return figure.update_layout(template="simple_white")
