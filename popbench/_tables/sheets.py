"""Read one sheet through the stages, and choose among the sheets of a workbook or zip."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from popbench._core.errors import InputError, PopbenchError, nearest
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Grid, NoTable
from popbench._tables.cells.units import stated_unit
from popbench._tables.decode.frames import as_plain_cells, grid_of_frame, is_raw_sheet
from popbench._tables.decode.unpack import Sheet
from popbench._tables.layout.header import find_table, without_empty_lines
from popbench._tables.reader import Reader
from popbench._tables.report import Report, quoted
from popbench._tables.source import Source
from popbench._tables.table import Table, counted

_READER_HEAD = 40
_MAIN_SHEETS = ("estimates", "total", "persons", "both sexes")


Tidied = dict[str, tuple[Table, Report]]
Tidy = Callable[[Grid, Source, Report], Tidied]


def read_sheets(
    sheets: dict[str, Sheet], source: Source, readers: Sequence[type[Reader]], tidy: Tidy
) -> Tidied:
    if list(sheets) == [""]:
        if source.sheet is not None:
            raise InputError("--sheet (sheet:) is for workbooks and zips. Leave it out.")
        return _read_sheet("", sheets[""], source, readers, tidy)
    tables: dict[str, Tidied | InputError] = {}
    absent: dict[str, InputError] = {}
    for group in _sheets_to_try(list(sheets), source.sheet):
        for name in group:
            try:
                tables[name] = _read_sheet(name, sheets[name], source, readers, tidy)
            except NoTable as error:
                absent[name] = error
            except InputError as error:
                tables[name] = error
        if tables:
            break
    if len(tables) > 1:
        raise InputError(
            f"there are tables in {quoted(tables, 12)}. "
            f"Choose with --sheet '{next(iter(tables))}' (sheet:)."
        )
    if not tables and not absent:
        raise InputError("the archive is empty. Download it again.")
    name, outcome = next(iter((tables or absent).items()))
    if isinstance(outcome, InputError):
        tried = f" The others hold no table either: {quoted(list(absent)[1:])}."
        raise InputError(f"in '{name}', {outcome}{tried * (not tables and len(absent) > 1)}")
    for _, report in outcome.values() if len(sheets) > 1 else ():
        report.detected.insert(0, f"'{name}' of {len(sheets)} sheets or files (see --sheet)")
    return outcome


def _sheets_to_try(names: list[str], wanted: str | None) -> list[list[str]]:
    """Group the sheets, from the most to the least likely to hold the table."""
    if wanted is None:
        about = [
            name for name in names if vocabulary.ABOUT_THE_DATA.within(PurePosixPath(name).name)
        ]
        main = [name for name in names if vocabulary.fold(name) in _MAIN_SHEETS]
        return [main, [name for name in names if name not in about + main], about]
    for form in (str, lambda name: PurePosixPath(name).name, lambda name: PurePosixPath(name).stem):
        if found := [name for name in names if form(name).strip().lower() == wanted.lower()]:
            return [found]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return [[names[int(wanted) - 1]]]
    raise InputError(f"--sheet (sheet:): there is no sheet '{wanted}'. {nearest(wanted, names)}")


def _read_sheet(
    name: str, sheet: Sheet, source: Source, readers: Sequence[type[Reader]], tidy: Tidy
) -> Tidied:
    report = Report()
    content = sheet(report.detected)
    headed = isinstance(content, pd.DataFrame) and not is_raw_sheet(content)
    grid = grid_of_frame(content) if isinstance(content, pd.DataFrame) else content
    if isinstance(content, pd.DataFrame) and not headed:
        grid = as_plain_cells(grid)
    head = [[" ".join(column.parts) for column in grid.columns]] * headed
    head += grid.lines(0, _READER_HEAD)
    if reader := _matching_reader(readers, head):
        body, source = _apply(reader, as_plain_cells(grid) if headed else grid, source, report)
    else:
        body = without_empty_lines(grid) if headed else find_table(grid)
    for lines, where in ((body.titles, "above"), (body.footnotes, "below")):
        if lines:
            report.left_out.append(f"{counted(len(lines), 'row')} {where} the table")
    if stated_unit(name, prose=True):
        body = replace(body, titles=[name, *body.titles])
    return tidy(body, source, report)


def _matching_reader(readers: Sequence[type[Reader]], head: list[list[str]]) -> Reader | None:
    """Ask the shipped readers last, so that a plugin can take over their layouts."""
    shipped_last = sorted(readers, key=_is_shipped)
    for reader in shipped_last:
        try:
            if (instance := reader()).matches([list(line) for line in head]):
                return instance
        except Exception as error:
            raise PopbenchError(f"The reader '{reader.name}' failed: {error!r}") from error
    return None


def _is_shipped(reader: type[Reader]) -> bool:
    return reader.__module__.startswith("popbench_plugins.")


def _apply(reader: Reader, grid: Grid, source: Source, report: Report) -> tuple[Grid, Source]:
    cells = pd.DataFrame(
        {
            index: np.array(column.distinct, dtype=object)[column.codes]
            for index, column in enumerate(grid.columns)
        },
        index=grid.rows,
    )
    try:
        table = reader.read(cells)
        defaults = Source.model_validate({"source": source.source, **reader.options(table)})
        numbered = pd.api.types.is_integer_dtype(table.index)
        body = grid_of_frame(table, table.index.to_numpy() if numbered else None)
    except InputError:
        raise
    except Exception as error:
        if _is_shipped(type(reader)):
            raise InputError(
                f"this looks like the {reader.name} layout, but its header has been changed. "
                "Download it again, or keep only the place, year and population."
            ) from error
        raise PopbenchError(f"The reader '{reader.name}' failed: {error!r}") from error
    report.detected.append(f"the {reader.name} layout")
    asked = set(map(vocabulary.fold, source.where))
    where = {
        name: kept for name, kept in defaults.where.items() if vocabulary.fold(name) not in asked
    }
    for name, kept in where.items():
        report.left_out.append(f"rows whose '{name}' is not {quoted(kept)} (see --where)")
    options = {
        "columns": defaults.columns | source.columns,
        "where": where | source.where,
        "unit": source.unit or defaults.unit,
        "dates": source.dates or defaults.dates,
        "decimal": source.decimal or defaults.decimal,
    }
    body = replace(without_empty_lines(body), separator=grid.separator)
    return body, source.model_copy(update=options)
