"""The first sheet: the answer and its warnings, a chart, and the figures that the chart draws."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from popbench._report.boards import leading_task
from popbench._report.notes import sentences
from popbench._report.outlook import day_words
from popbench._report.wording import as_plain
from popbench._report.workbook.method import backtest_rows
from popbench._report.workbook.sheets import YEAR, Book, Column
from popbench._report.workbook.subject import Subject
from popbench._results.result import ResultTables

_SHEET = "Summary"
_COLUMNS, _COLUMN_WIDTH = 7, 16
_CHART_ROWS = 21
_MOST_BARS = 12
_BLUE, _GREY = "#1F5FA8", "#444444"
_WARNING = {"bg_color": "#FFF3CD"}
_OTHER_COLOURS = ("#C4610A", "#2E8540", "#8B3A9E", "#A8283C", "#6B6B00")


def add_summary(book: Book, result: ResultTables, subjects: Sequence[Subject]) -> None:
    subject = subjects[0] if subjects else None
    sheet = book.sheet(_SHEET)
    sheet.hide_gridlines(2)
    sheet.set_portrait()
    sheet.set_column(0, 30, _COLUMN_WIDTH)
    title = str(result.metadata["name"])
    row = book.paragraphs(sheet, 0, [title], _COLUMNS, bold=True, font_size=16)
    sheet.freeze_panes(1, 0)
    lead, *rest = _answer(result, subject)
    row = book.paragraphs(sheet, row, [as_plain(lead)], _COLUMNS, bold=True, font_size=12)
    warnings = (f"Warning: {text}" for text in sentences(result, "warning"))
    row = book.paragraphs(sheet, row, warnings, _COLUMNS, **_WARNING)
    row = book.paragraphs(sheet, row, map(as_plain, filter(None, rest)), _COLUMNS) + 1
    if len(subjects) > 1:
        row = book.paragraphs(sheet, row, ["In this workbook"], _COLUMNS, bold=True)
        row = book.paragraphs(sheet, row, _contents(book, result, subjects), _COLUMNS) + 1
    if subject is None:
        _add_leaders(book, sheet, row, result)
        return
    place, lines = _lines(subject)
    caption = (
        f"{place}: persons, {day_words(subject.task, None)}. Observed figures keep their dates."
    )
    top = book.paragraphs(sheet, row + _CHART_ROWS, [caption], _COLUMNS, bold=True)
    columns = [Column("Year", lines.index.tolist(), YEAR)]
    columns += [Column(str(name), lines[name].tolist(), subject.persons) for name in lines]
    book.table(sheet, top, columns)
    sheet.insert_chart(row, 0, _chart(book, lines, top), {"description": "Population by year"})


def _contents(book: Book, result: ResultTables, subjects: Sequence[Subject]) -> Iterator[str]:
    for subject in subjects:
        answer = as_plain(_answer(result, subject)[0])
        sheet = book.name(subject.title, subject.label)
        yield f'{subject.label}: {answer} See the sheet "{sheet}".'
    if tests := list(dict.fromkeys(backtest_rows(result, subjects)["task"])):
        yield f'{", ".join(tests)}: The models are compared on the sheet "Back-test".'


def _answer(result: ResultTables, subject: Subject | None) -> list[str]:
    if subject and (outlook := subject.outlook):
        evidence = f"{outlook.why} {outlook.own_winner}".strip()
        return [outlook.headline, *outlook.comparisons, evidence, " ".join(outlook.cautions)]
    meta = result.metadata
    if subject:
        years = subject.figures()["year"]
        span = f"for each year from {years.min()} to {years.max()}"
        if subject.task["kind"] == "projection":
            return [f"Projections {span}, by {', '.join(subject.models)}.", meta["description"]]
        return [f"Estimates {span}, between censuses.", *meta["summary"][:1]]
    return [meta["description"] or "Models compared on years that they did not see."]


def _lines(subject: Subject) -> tuple[str, pd.DataFrame]:
    """Return the name of the leading place, and its figures with a column for each line."""
    figures, places = subject.figures(), subject.places
    lead = subject.lead
    series, aggregate = (lead.series, lead.is_total) if lead else (figures["series"].iloc[0], False)

    def own(rows: pd.DataFrame) -> pd.DataFrame:
        chosen: pd.Series[bool] = (rows["series"] == series) & (rows["aggregate"] == aggregate)
        return rows[chosen].set_index("year")

    seen = subject.history(series, aggregate).drop_duplicates("year", keep="last")
    lines, rows = {"Observed": seen.set_index("year")["population"]}, own(figures)
    if len(subject.models) > 1:
        lines |= {f"By {m}": rows.loc[rows["model"] == m, "forecast"] for m in subject.models}
    else:
        lines["Projection" if subject.task["kind"] == "projection" else "Estimate"] = rows[
            "forecast"
        ]
        lines |= {"80% low": rows["lo_80"], "80% high": rows["hi_80"]}
    for variant in subject.variants[1:]:
        lines[f"Scenario: {variant['scenario']}"] = own(subject.figures(variant))["forecast"]
    if subject.task["yardstick"] and not aggregate:
        theirs = subject.result.yardstick
        theirs = theirs[(theirs["task"] == subject.task["name"]) & (theirs["series"] == series)]
        by_year = theirs.drop_duplicates("year").set_index("year")["population"]
        lines[subject.task["yardstick"]["label"]] = by_year
    name = places.loc[(places["series"] == series) & (places["aggregate"] == aggregate), "name"]
    return str(name.iloc[0]), pd.DataFrame(lines).dropna(axis=1, how="all").sort_index()


def _chart(book: Book, lines: pd.DataFrame, top: int) -> Any:
    chart = book.workbook.add_chart({"type": "scatter", "subtype": "straight"})
    others = 0
    for place, name in enumerate(lines, 1):
        line: dict[str, Any] = {"color": _BLUE, "width": 2.25}
        marker: dict[str, Any] = {"type": "none"}
        if name == "Observed":
            line = {"none": True} if "Estimate" in lines else {"color": _GREY, "width": 1.5}
            fill = {"color": _GREY}
            marker = {"type": "circle", "size": 4, "fill": fill, "border": fill}
        elif str(name).startswith("80%"):
            line = {"color": _BLUE, "width": 1, "dash_type": "dash"}
        elif name not in ("Projection", "Estimate"):
            line = {"color": _OTHER_COLOURS[others % len(_OTHER_COLOURS)], "width": 1.5}
            others += 1
        known = lines[name].notna().to_numpy().nonzero()[0] + top + 1
        first, last = int(known[0]), int(known[-1])
        chart.add_series(
            {
                "name": [_SHEET, top, place],
                "categories": [_SHEET, first, 0, last, 0],
                "values": [_SHEET, first, place, last, place],
                "line": line,
                "marker": marker,
            }
        )
    years = {"min": int(lines.index.min()) // 5 * 5, "max": -(int(-lines.index.max()) // 5) * 5}
    chart.set_x_axis({"num_format": YEAR, **years})
    grid = {"visible": True, "line": {"color": "#E3E3E3"}}
    chart.set_y_axis({"name": "Persons", "num_format": "#,##0", "min": 0, "major_gridlines": grid})
    chart.show_blanks_as("span")
    chart.set_title({"none": True})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 790, "height": 400})
    return chart


def _add_leaders(book: Book, sheet: Any, row: int, result: ResultTables) -> None:
    """With no figures to deliver, the answer is the main leaderboard."""
    task, metric = leading_task(result), result.metadata["metrics"][0]
    rows = result.leaderboard[result.leaderboard["task"] == task["name"]].dropna(subset="rank")
    if rows.empty:
        return
    top = book.paragraphs(sheet, row + _CHART_ROWS, [task["name"]], _COLUMNS, bold=True)
    heading = f"{metric['name']} ({metric['unit']})" if metric["unit"] else metric["name"]
    scores = Column(heading, rows[metric["name"]].tolist(), "#,##0.00")
    end = book.table(sheet, top, [Column("Model", rows["model"].tolist()), scores])
    chart, last = book.workbook.add_chart({"type": "bar"}), min(end - 1, top + _MOST_BARS)
    chart.add_series(
        {
            "name": [_SHEET, top, 1],
            "categories": [_SHEET, top + 1, 0, last, 0],
            "values": [_SHEET, top + 1, 1, last, 1],
            "fill": {"color": _BLUE},
        }
    )
    chart.set_y_axis({"reverse": True})
    chart.set_legend({"none": True})
    chart.set_size({"width": 790, "height": 400})
    sheet.insert_chart(row, 0, chart, {"description": "The error of each model"})
