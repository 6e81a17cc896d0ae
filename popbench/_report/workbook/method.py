"""The sheets that say how far to trust the figures: back-tests, method, sources and notes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from popbench._report.notes import sentences
from popbench._report.outlook import day_words
from popbench._report.provenance import source_name, without_folders
from popbench._report.wording import Measure, as_plain
from popbench._report.workbook.sheets import PERCENT, TEXT, TEXT_WIDTH, Book, Column, columns_of
from popbench._report.workbook.subject import Subject
from popbench._results.result import ResultTables

_FEW_WARNINGS, _MOST_WARNINGS = 3, 100_000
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


def backtest_rows(result: ResultTables, subjects: Sequence[Subject]) -> pd.DataFrame:
    """Return the ranked models, and every model of a task that no other sheet shows."""
    board = result.leaderboard
    shown = [task["name"] for each in subjects for task in (each.task, *each.variants)]
    ranked = board["rank"].notna()
    rows: pd.DataFrame = board[ranked | ~board["task"].isin([*shown, *board["task"][ranked]])]
    return rows


def add_backtests(book: Book, result: ResultTables, subjects: Sequence[Subject]) -> None:
    rows = backtest_rows(result, subjects)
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
    for subject in subjects:
        if not (subject.outlook and (peers := subject.task["advice"]["peers"])):
            continue
        models = pd.DataFrame(subject.task["advice"]["models"])
        heading = f"Error on {peers['places']:,} other places, {peers['horizon']} years ahead (%)"
        styles = {
            "model": ("Model", TEXT),
            "peers_error": (heading, "#,##0.0"),
            "own_error": ("Error on this table (%)", "#,##0.0"),
            "unstable": ("On other places it often", TEXT),
        }
        ranks = Column("Rank", range(1, len(models) + 1), "0")
        name, caption = book.name("Other places", subject.label), "Back-test on other places"
        book.table_sheet(name, caption, [ranks, *columns_of(models, styles)], 2)


def add_warnings(book: Book, result: ResultTables) -> None:
    """List the warnings by area, where the first sheet lets a few stand for many."""
    rows = result.notes[result.notes["severity"] == "warning"]
    rows = rows.drop_duplicates(["model", "series", "text"]).head(_MOST_WARNINGS)
    if len(rows) > max(len(sentences(result, "warning")), _FEW_WARNINGS):
        names = dict(zip(result.observations["series"], result.observations["name"], strict=True))
        tables = result.metadata["tables"]
        columns = [
            Column("Area", [names.get(code, code) for code in rows["series"]]),
            Column("Model", rows["model"].tolist()),
            Column("Warning", [without_folders(text, tables) for text in rows["text"]]),
        ]
        book.table_sheet("Warnings", "Warnings", columns, 1)


def add_method(book: Book, result: ResultTables, subjects: Sequence[Subject]) -> None:
    sheet = book.sheet("Method and notes")
    sheet.hide_gridlines(2)
    sheet.set_portrait()
    sheet.set_column(0, 0, TEXT_WIDTH)
    sheet.freeze_panes(1, 0)
    row = book.paragraphs(sheet, 0, ["Method, sources and notes"], bold=True, font_size=16)
    sections = {
        "Method": _method(result, subjects),
        "Sources": _sources(result),
        "Notes": _notes(result, subjects),
    }
    for heading, paragraphs in sections.items():
        if texts := list(dict.fromkeys(filter(None, paragraphs))):
            row = book.paragraphs(sheet, row + 1, [heading], bold=True, font_size=12)
            row = book.paragraphs(sheet, row, texts)


def _method(result: ResultTables, subjects: Sequence[Subject]) -> Iterator[str]:
    meta = result.metadata
    for label in [label for subject in subjects for label in subject.models] or meta["models"]:
        model = meta["models"][label]
        options = ", ".join(f"{name} = {value}" for name, value in model["options"].items())
        parts = model["summary"], options and f"Options: {options}.", model["citation"]
        yield f"The model {label}: {' '.join(filter(None, parts))}"
    for subject in subjects:
        task, owner = subject.task, f"{subject.label}: " if subject.label else ""
        day = day_words(task, None)
        yield f"{owner}Figures are persons, {day}. The data end in {subject.last_seen}."
        yield f"{owner}The estimates meet each census count on its day." * task["closure"]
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


def _notes(result: ResultTables, subjects: Sequence[Subject]) -> Iterator[str]:
    meta = result.metadata
    # The first sheet has the warnings, and the answer with which a projection's summary begins.
    summary = meta["summary"][1:] if subjects and subjects[0].outlook else meta["summary"]
    warnings = sentences(result, "warning")
    yield from (without_folders(text, meta["tables"]) for text in summary if text not in warnings)
    for subject in subjects[1:]:
        if outlook := subject.outlook:
            words = *outlook.comparisons, outlook.why, outlook.own_winner, *outlook.cautions
            yield as_plain(" ".join(filter(None, (f"{subject.label}:", *words))))
    yield from sentences(result, "info")
