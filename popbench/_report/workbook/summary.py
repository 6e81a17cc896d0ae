"""The first sheet: the answer and its warnings, a chart, and the figures that the chart draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popbench._report.charts import figures_chart
from popbench._report.notes import sentences
from popbench._report.parts import Bars, Lines
from popbench._report.report import Report
from popbench._report.sections.every_place import delivering, models_of, persons_of, sheet_of
from popbench._report.wording import YEAR, as_plain
from popbench._report.workbook.sheets import Book, Column

_COLUMNS, _COLUMN_WIDTH = 7, 16
_CHART_ROWS = 21
_GREY = "#444444"
_COLOURS = ("#1F5FA8", "#C4610A", "#2E8540", "#8B3A9E", "#A8283C", "#6B6B00")
_WARNING = {"bg_color": "#FFF3CD"}


def add_summary(book: Book, report: Report) -> None:
    sheet, answer, tasks = book.sheet("Summary"), report.answer, delivering(report)
    sheet.hide_gridlines(2)
    sheet.set_portrait()
    sheet.freeze_panes(1, 0)
    row = book.paragraphs(sheet, 0, [report.record.name], _COLUMNS, bold=True, font_size=16)
    headline = as_plain(answer.headline)
    row = book.paragraphs(sheet, row, [headline], _COLUMNS, bold=True, font_size=12)
    warnings = (f"Warning: {text}" for text in sentences(report.result, "warning"))
    row = book.paragraphs(sheet, row, warnings, _COLUMNS, **_WARNING)
    row = book.paragraphs(sheet, row, map(as_plain, answer.points.values()), _COLUMNS) + 1
    if len(tasks) > 1:
        row = book.paragraphs(sheet, row, ["In this workbook"], _COLUMNS, bold=True)
        row = book.paragraphs(sheet, row, _contents(book, report), _COLUMNS) + 1
    task = report.lead or (None if answer.bars else next(iter(tasks), None))
    if task and (lead := task.lead):
        chart = figures_chart(task, lead.series, lead.is_total, models_of(task))
        lines, word = list(chart.lines), "Projection" if task.kind == "projection" else "Estimate"
        if task.model:
            lines[0] = replace(lines[0], label=word)
        caption = f"{chart.caption} Persons, {task.day()}. Observed figures keep their dates."
        chart = replace(chart, caption=caption, lines=lines, format=persons_of(task))
        add_chart(book, sheet, row, chart)
    elif answer.bars:
        add_chart(book, sheet, row, answer.bars)


def _contents(book: Book, report: Report) -> Iterator[str]:
    for task in delivering(report):
        outlook, sheet = report.outlooks.get(task), book.name(sheet_of(report, task))
        about = as_plain(outlook.headline) if outlook else task.design_in_full
        yield f'{task.name}: {about} See the sheet "{sheet}".'
    if tests := [task.name for task in report.tasks if not task.gives_figures]:
        yield f'{", ".join(tests)}: The models are compared on the sheet "Back-test".'


def add_chart(book: Book, sheet: Any, row: int, chart: Lines | Bars) -> None:
    """A workbook's chart draws cells, so its figures go beneath it."""
    sheet.set_column(0, 30, _COLUMN_WIDTH)
    top = book.paragraphs(sheet, row + _CHART_ROWS, [chart.caption], _COLUMNS, bold=True)
    if isinstance(chart, Lines):
        drawn = _lines(book, sheet, top, chart)
    else:
        drawn = _bars(book, sheet, top, chart)
    drawn.set_title({"none": True})
    drawn.set_size({"width": 790, "height": 400})
    sheet.insert_chart(row, 0, drawn, {"description": chart.caption})


def _lines(book: Book, sheet: Any, top: int, chart: Lines) -> Any:
    def by_year(x: Any, y: Any) -> pd.Series[float]:
        return pd.Series(y, np.floor(x + 0.5).astype(int)).groupby(level=0).last()

    each: list[tuple[str, pd.Series[float], dict[str, Any]]] = []
    for index, line in enumerate(chart.lines):
        look = {"color": _COLOURS[index % len(_COLOURS)], "width": 1.5 if index else 2.25}
        each.append((line.label, by_year(line.x, line.y), {"line": look}))
    if 80 in chart.bands:
        x, *limits = chart.bands[80]
        dashed = {"line": {"color": _COLOURS[0], "width": 1, "dash_type": "dash"}}
        ends = zip(("80% low", "80% high"), limits, strict=True)
        each[1:1] = [(label, by_year(x, y), dashed) for label, y in ends]
    for index, points in enumerate(chart.points):
        fill = {"color": _COLOURS[3] if index else _GREY}
        marker = {
            "type": ("circle", "diamond", "square")[index],
            "size": 4,
            "fill": fill,
            "border": fill,
        }
        dots = {"line": {"none": True}, "marker": marker}
        each.insert(len(each) if index else 0, (points.label, by_year(points.x, points.y), dots))
    frame = pd.concat([values for _, values, _ in each], axis=1, ignore_index=True).sort_index()
    columns = [Column(chart.x_axis, frame.index.tolist(), YEAR.excel)]
    columns += [Column(own[0], frame[n].tolist(), chart.format.excel) for n, own in enumerate(each)]
    last = book.table(sheet, top, columns) - 1
    drawn = book.workbook.add_chart({"type": "scatter", "subtype": "straight"})
    for place, (_, _, look) in enumerate(each, 1):
        drawn.add_series({"marker": {"type": "none"}, **look, **_cells(sheet, top, last, place)})
    years = {"min": int(frame.index.min()) // 5 * 5, "max": -(int(-frame.index.max()) // 5) * 5}
    drawn.set_x_axis({"num_format": YEAR.excel, **years})
    grid = {"visible": True, "line": {"color": "#E3E3E3"}}
    floor = {"min": 0} if frame.min().min() >= 0 else {}
    drawn.set_y_axis({"name": chart.y_axis, "major_gridlines": grid, **floor})
    drawn.show_blanks_as("span")
    drawn.set_legend({"position": "bottom"})
    return drawn


def _bars(book: Book, sheet: Any, top: int, chart: Bars) -> Any:
    heading = chart.axis + f" ({chart.format.unit})" * bool(chart.format.unit)
    columns = [Column("Model", chart.labels), Column(heading, chart.values, chart.format.excel)]
    last = book.table(sheet, top, columns) - 1
    drawn = book.workbook.add_chart({"type": "bar"})
    drawn.add_series({"fill": {"color": _COLOURS[0]}, **_cells(sheet, top, last, 1)})
    drawn.set_y_axis({"reverse": True})
    drawn.set_legend({"none": True})
    return drawn


def _cells(sheet: Any, top: int, last: int, column: int) -> dict[str, list[object]]:
    return {
        "name": [sheet.name, top, column],
        "categories": [sheet.name, top + 1, 0, last, 0],
        "values": [sheet.name, top + 1, column, last, column],
    }
