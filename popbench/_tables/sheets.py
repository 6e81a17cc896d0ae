"""Read one sheet through the stages, and choose among the sheets of a workbook or zip."""

import contextlib
import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from popbench._core.errors import InputError, PopbenchError, nearest
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Grid, NoTable
from popbench._tables.cells.periods import header_period
from popbench._tables.cells.units import stated_unit
from popbench._tables.decode.frames import as_plain_cells, grid_of_frame, is_raw_sheet
from popbench._tables.decode.unpack import Sheet
from popbench._tables.layout.axes import NoYear
from popbench._tables.layout.blocks import find_blocks
from popbench._tables.layout.header import find_table, without_empty_lines
from popbench._tables.layout.margins import refuse_short_rows
from popbench._tables.layout.reader_margins import with_margins
from popbench._tables.layout.wording import Rank, rank
from popbench._tables.reader import Reader
from popbench._tables.report import Report, quoted
from popbench._tables.sheet_sets import plain_choice, set_by_place, set_by_title, sets_by_name
from popbench._tables.source import Source
from popbench._tables.table import Table, counted, span
from popbench._tables.tidy.records import NoBreakdown

_READER_HEAD = 40
_MAIN_SHEETS = vocabulary.terms("main_sheet")


Tidied = dict[str, tuple[Table, Report]]
Tidy = Callable[[Sequence[Grid], Source, Report], Tidied]


class _Opened(NamedTuple):
    blocks: list[Grid]
    source: Source
    report: Report


def read_sheets(
    sheets: dict[str, Sheet], source: Source, readers: Sequence[type[Reader]], tidy: Tidy
) -> Tidied:
    @cache
    def opened(name: str) -> _Opened:
        return _open_sheet(name, sheets[name], source, readers)

    def read(names: list[str]) -> Tidied:
        _, options, report = opened(names[0])
        if len({opened(name).source.unit for name in names}) > 1:
            raise InputError("the publishers of these tables count in different units.")
        report = report.copy()
        report.left_out += [text for name in names[1:] for text in opened(name).report.left_out]
        if len(sheets) > 1:
            chosen = quoted(names, 3)
            report.detected.insert(0, f"{chosen} of {len(sheets)} sheets or files (see --sheet)")
        return tidy([block for name in names for block in opened(name).blocks], options, report)

    if list(sheets) == [""]:
        if source.sheet is not None:
            raise InputError("--sheet (sheet:) is for workbooks and zips. Leave it out.")
        return read([""])
    groups = sheets_to_try(list(sheets), source.sheet)
    if names := _one_set(list(sheets), groups, source):
        try:
            return read(names)
        except InputError as error:
            together = f" This is from reading {quoted(names, 3)} as one table: see --sheet."
            error.args = (f"{error}{together * (len(names) > 1)}",)
            raise
    tables: dict[str, Tidied] = {}
    faults: dict[str, InputError] = {}
    for group in groups:
        for name in group:
            try:
                tables[name] = read([name])
            except InputError as error:
                faults[name] = error
        if found := [name for name in group if not isinstance(faults.get(name), NoTable)]:
            break
    if len(found) == 1 and tables:
        return tables[found[0]]
    frames = {name: next(iter(each.values()))[0].frame for name, each in tables.items()}
    bodies = []
    for name in found:
        with contextlib.suppress(InputError):
            bodies.append(opened(name).blocks[0])
    if len(bodies) > 1:
        faulty = [name for name in faults if not isinstance(faults[name], NoBreakdown)]
        names = set_by_title(bodies, source.by) or set_by_place(bodies, frames)
        with contextlib.suppress(InputError):
            if names := names or plain_choice(bodies, frames, faulty):
                return read(names)
    if not tables:
        raise _telling_fault(faults)
    ways = [
        f"--sheet {shlex.quote(name)} reads {frame['series'].nunique():,} series, "
        f"{span(frame['year'])}"
        for name, frame in list(frames.items())[:12]
    ]
    raise InputError(
        f"there are tables in {quoted(found, 12)}. Choose one (sheet:): {'; '.join(ways)}."
    )


def _telling_fault(faults: dict[str, InputError]) -> InputError:
    """A table with a fault, or that lacks only its year, says more than a sheet of notes does."""
    if not faults:
        return InputError("the archive is empty. Download it again.")
    name = min(
        faults, key=lambda n: (isinstance(faults[n], NoTable), not isinstance(faults[n], NoYear))
    )
    others = f" No table could be read in {quoted(n for n in faults if n != name)} either."
    faults[name].args = (f"in '{name}', {faults[name]}{others * (len(faults) > 1)}",)
    return faults[name]


def _one_set(names: list[str], groups: list[list[str]], source: Source) -> list[str]:
    """Return the sheets that make one table, if nothing else in the workbook rivals them."""
    sets = sets_by_name(names, source.by)
    if source.sheet is not None:
        chosen = groups[0][0]
        if "sex" not in source.by or header_period(chosen):
            return []
        return next((each for each in sets if chosen in each), [])
    main, others, _ = groups
    if len(sets) != 1 or (main and not set(main) <= set(sets[0])):
        return []
    siblings = {name for each in sets_by_name(names, ["sex"]) for name in each}
    rest = [name for name in others if name not in siblings and rank(name) > Rank.OTHER_MEASURE]
    return sets[0] if len(rest) < len(siblings) or "sex" in source.by else []


def sheets_to_try(names: list[str], wanted: str | None) -> list[list[str]]:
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


def _open_sheet(
    name: str, sheet: Sheet, source: Source, readers: Sequence[type[Reader]]
) -> _Opened:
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
        if lines and not headed and not reader:
            report.left_out.append(f"{counted(len(lines), 'row')} {where} the table")
    if stated_unit(name, prose=True):
        body = replace(body, titles=[name, *body.titles])
    body = replace(body, sheet=name)
    blocks = [body] if headed or reader else find_blocks(body, report)
    for block in [] if reader else blocks:
        refuse_short_rows(grid, block, name)
    return _Opened(blocks, source, report)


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
    body = with_margins(without_empty_lines(body), grid, numbered, report)
    body = replace(body, separator=grid.separator)
    return body, source.model_copy(update=options)
