"""Draws a report as a workbook that a planner can send on as it is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import xlsxwriter

from popbench._report.notes import sentences
from popbench._report.parts import Bars, Facts, Lines, Medium, Table, Text, flattened
from popbench._report.report import Report
from popbench._report.wording import as_plain, joined
from popbench._report.workbook.sheets import TEXT_WIDTH, Book, Column, columns_of
from popbench._report.workbook.summary import add_chart, add_summary
from popbench._results.result import ResultTables

_OPTIONS = {
    "constant_memory": True,
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "use_zip64": True,
}


def write_workbook(result: ResultTables, path: Path, models: Sequence[str] = ()) -> None:
    report = Report(result, Medium.WORKBOOK, models)
    try:
        with xlsxwriter.Workbook(str(path), _OPTIONS) as workbook:
            workbook.set_properties({"title": result.record.name[:255]})
            book = Book(workbook)
            add_summary(book, report)
            paragraphs = _add_sections(book, report)
            _add_text(book, paragraphs | {"Notes": sentences(result, "info")})
    except xlsxwriter.exceptions.FileCreateError as error:
        raise OSError(*error.args[0].args) from error


def _add_sections(book: Book, report: Report) -> dict[str, list[str]]:
    """Give tables and charts their sheets, and return the sentences under their headings."""
    sheets: dict[str, list[tuple[str, Table]]] = defaultdict(list)
    charts: list[tuple[str, Lines | Bars]] = []
    paragraphs: dict[str, list[str]] = defaultdict(list)
    for section in report.sections():
        for panel in section.panels:
            task = panel.task.name if panel.task else ""
            owner = f"{task}: " if task and len(report.tasks) > 1 else ""
            for part in flattened(panel.parts):
                if isinstance(part, Table):
                    sheets[part.sheet or section.label].append((task, part))
                elif isinstance(part, Text):
                    paragraphs[section.title].append(owner + part.text)
                elif isinstance(part, Facts):
                    said = (f"{term}: {text.rstrip('.')}." for term, text in part.items if text)
                    paragraphs[section.title].append(joined(*said))
                else:
                    charts.append((f"{section.label} - {part.name}", part))
    for name, tables in sheets.items():
        first = tables[0][1]
        is_shared = len(tables) > 1 or first.by_task
        columns = _stacked(tables) if is_shared else columns_of(first)
        frozen = first.heading + 1 + is_shared
        bold = set() if is_shared else set(first.leading)
        book.table_sheet(book.name(name), name if is_shared else first.title, columns, frozen, bold)
        notes = (note for _, table in tables for note in table.footnotes(""))
        paragraphs[f'The sheet "{book.name(name)}"'] += notes
    for name, chart in charts:
        add_chart(book, book.sheet(book.name(name, str(id(chart)))), 0, chart)
    return paragraphs


def _stacked(tables: list[tuple[str, Table]]) -> list[Column]:
    each = [{column.heading: column for column in columns_of(table)} for _, table in tables]
    styles = {heading: column.style for own in each for heading, column in own.items()}
    found = [Column("Test", [task for task, table in tables for _ in range(len(table))])]
    for heading in sorted(styles, key=lambda heading: heading == "Remarks"):
        cells = [
            cell
            for own, (_, table) in zip(each, tables, strict=True)
            for cell in (own[heading].cells if heading in own else [None] * len(table))
        ]
        found.append(Column(heading, cells, styles[heading]))
    return found


def _add_text(book: Book, paragraphs: dict[str, list[str]]) -> None:
    sheet = book.sheet("Method and notes")
    sheet.hide_gridlines(2)
    sheet.set_portrait()
    sheet.set_column(0, 0, TEXT_WIDTH)
    sheet.freeze_panes(1, 0)
    row = book.paragraphs(sheet, 0, ["Method, sources and notes"], bold=True, font_size=16)
    for heading, texts in paragraphs.items():
        if texts:
            row = book.paragraphs(sheet, row + 1, [heading], bold=True, font_size=12)
            row = book.paragraphs(sheet, row, map(as_plain, dict.fromkeys(texts)))
