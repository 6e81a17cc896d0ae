"""The sheets that say how far to trust the figures: back-tests, method, sources and notes."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from popbench._report.outlook import day_words
from popbench._report.provenance import source_name, without_folders
from popbench._report.wording import Measure
from popbench._report.workbook.sheets import PERCENT, TEXT, TEXT_WIDTH, Book, Column, columns_of
from popbench._report.workbook.subject import Subject
from popbench._results.result import ResultTables

_RANGES = (
    "An 80% range should hold the true figure four times in five, and a 95% range nineteen times "
    "in twenty. Neither allows for events unlike any in the past."
)
_TOTALS = (
    "Each total is the sum of its areas. Its range is narrower than the sum of their limits, "
    "because their errors move together but not in step."
)
_BACKTEST = (
    "A back-test hides some years from each model, and compares its figures with what happened. "
    "The error is the gap, as a percentage of the true figure."
)


def add_backtests(book: Book, result: ResultTables, subject: Subject | None) -> None:
    rows = result.leaderboard[result.leaderboard["rank"].notna()]
    if len(rows):
        tied = rows["tied_with_leader"].map({True: "yes", False: "no"})
        styles = {"task": ("Test", TEXT), "model": ("Model", TEXT), "rank": ("Rank", "0")}
        for metric in result.metadata["metrics"]:
            measure = Measure(metric["name"], unit=metric["unit"])
            heading = f"{measure.title} ({measure.unit})" if measure.unit else measure.title
            styles[measure.name] = heading, "#,##0" if measure.unit == "persons" else "#,##0.00"
        styles["skill"] = "Less error than the baseline", PERCENT
        styles["tied"] = "As good as the leader, within chance", TEXT
        styles |= {"scored": ("Figures made", "#,##0"), "failed": ("Figures failed", "#,##0")}
        book.table_sheet("Back-test", "Back-test", columns_of(rows.assign(tied=tied), styles), 2)
    if subject and subject.outlook and (peers := subject.task["advice"]["peers"]):
        models = pd.DataFrame(subject.task["advice"]["models"])
        heading = f"Error on {peers['places']:,} other places, {peers['horizon']} years ahead (%)"
        styles = {
            "model": ("Model", TEXT),
            "peers_error": (heading, "#,##0.0"),
            "own_error": ("Error on this table (%)", "#,##0.0"),
            "unstable": ("On other places it often", TEXT),
        }
        ranks = Column("Rank", range(1, len(models) + 1), "0")
        caption = "Back-test on other places"
        book.table_sheet("Other places", caption, [ranks, *columns_of(models, styles)], 2)


def add_method(book: Book, result: ResultTables, subject: Subject | None) -> None:
    sheet = book.sheet("Method and notes")
    sheet.hide_gridlines(2)
    sheet.set_portrait()
    sheet.set_column(0, 0, TEXT_WIDTH)
    sheet.freeze_panes(1, 0)
    row = book.paragraphs(sheet, 0, ["Method, sources and notes"], bold=True, font_size=16)
    sections = {
        "Method": _method(result, subject),
        "Sources": _sources(result),
        "Notes": _notes(result, subject),
    }
    for heading, paragraphs in sections.items():
        if texts := list(dict.fromkeys(filter(None, paragraphs))):
            row = book.paragraphs(sheet, row + 1, [heading], bold=True, font_size=12)
            row = book.paragraphs(sheet, row, texts)


def _method(result: ResultTables, subject: Subject | None) -> Iterator[str]:
    meta = result.metadata
    for label in subject.models if subject else meta["models"]:
        model = meta["models"][label]
        options = ", ".join(f"{name} = {value}" for name, value in model["options"].items())
        parts = model["summary"], options and f"Options: {options}.", model["citation"]
        yield f"The model {label}: {' '.join(filter(None, parts))}"
    if subject:
        task = subject.task
        yield f"Figures are persons, {day_words(task, None)}. The data end in {subject.last_seen}."
        yield "The estimates meet each census count on its day." * task["closure"]
        if subject.figures()["lo_80"].notna().any():
            yield f"{_RANGES} {task['ranges'] or ''}".strip()
            yield _TOTALS * bool(len(subject.rows(result.aggregates)))
    yield _BACKTEST * bool(result.leaderboard["rank"].notna().any())
    yield f"Made by popbench {meta['versions'].get('popbench', '')} on {meta['created'][:10]}."


def _sources(result: ResultTables) -> Iterator[str]:
    for key, table in result.metadata["tables"].items():
        name = source_name(table)
        edition = f"Edition of {table['edition']}." if table.get("edition") else ""
        parts = f"{key.partition('-')[0].capitalize()}: {name}.", table.get("credit"), edition
        yield " ".join(filter(None, parts))


def _notes(result: ResultTables, subject: Subject | None) -> Iterator[str]:
    meta = result.metadata
    notes = list(meta["summary"])
    if subject and subject.outlook:
        notes = notes[1:]
    notes += [
        note for task in ([subject.task] if subject else meta["tasks"]) for note in task["notes"]
    ]
    notes += [n for key, t in meta["tables"].items() if key != "peers" for n in t["notes"]]
    return (without_folders(note, meta["tables"]) for note in notes)
