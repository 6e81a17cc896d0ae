"""A workbook that a planner can send on as it is."""

from __future__ import annotations

from pathlib import Path

import xlsxwriter

from popbench._report.workbook import figures, method, summary
from popbench._report.workbook.sheets import Book
from popbench._report.workbook.subject import Subject
from popbench._results.result import ResultTables

_OPTIONS = {
    "constant_memory": True,
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "use_zip64": True,
}


def write_workbook(result: ResultTables, path: Path) -> None:
    subjects = Subject.all_of(result)
    try:
        with xlsxwriter.Workbook(str(path), _OPTIONS) as workbook:
            workbook.set_properties({"title": str(result.metadata["name"])[:255]})
            book = Book(workbook)
            summary.add_summary(book, result, subjects)
            for subject in subjects:
                figures.add_figures(book, subject)
            method.add_backtests(book, result, subjects)
            method.add_warnings(book, result)
            method.add_method(book, result, subjects)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise OSError(*error.args[0].args) from error
