"""Reads a table of figures by age that are not populations, such as fertility or survival."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.errors import InputError, listing, nearest
from popbench._tables.cells.ages import OPEN, Band, age_band, band_of_date
from popbench._tables.cells.grid import Column, Grid, find_column
from popbench._tables.cells.numbers import Style, parse_numbers, split_number
from popbench._tables.cells.sexes import named_sex, sexes_of
from popbench._tables.cells.units import without_unit
from popbench._tables.cells.vocabulary import fold
from popbench._tables.decode.frames import as_plain_cells, grid_of_frame
from popbench._tables.layout.header import joined_lines, without_empty_lines
from popbench._tables.layout.roles import Layout
from popbench._tables.layout.table_unit import Units
from popbench._tables.load import open_source
from popbench._tables.sheets import sheets_to_try
from popbench._tables.source import DECIMAL_MARKS, Source
from popbench._tables.table import Table
from popbench._tables.tidy.select import rows_where, series_named

_HEADERS = {
    "age": ("age", "ages", "age group", "age of mother"),
    "sex": ("sex", "gender"),
    "year": ("year", "years", "period"),
    "series": ("series", "code", "place", "area", "name"),
    "name": ("name", "place", "area"),
    "origin": ("origin",),
}
_NEWBORN = Band(-1, 0)
_SEXES = ("female", "male", "both")
_PERIOD = re.compile(r"(\d{4})(?:\.0)?(?:\s*(?:[-–/]|to)\s*(\d{4}))?")
_SCHEDULE = ["series", "origin", "first", "last"]
_HEAD_ROWS = 20


def load_rates(source: Source, *, base: Path) -> Table:
    """Return a row for each series, origin, period (first, last), sex and age (age, end)."""
    provenance: dict[str, Any] = {"source": source.label}
    wanted = "the columns age and value, and if need be sex, year and series"
    try:
        frame = _complete(_rows(grid_under("age", wanted, source, base, provenance), source))
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from None
    provenance.setdefault("sha256", hashlib.sha256(frame.to_csv().encode()).hexdigest())
    return Table(frame, [], provenance)


def grid_under(
    role: str, wanted: str, source: Source, base: Path, provenance: dict[str, Any]
) -> Grid:
    """Return the rows below the line that names a column. `wanted` words the remedy."""
    sheets = open_source(source, base, provenance, [])
    chosen = list(sheets)
    if len(sheets) > 1 and source.sheet is not None:
        chosen = sheets_to_try(chosen, source.sheet)[0]
    if len(chosen) != 1:
        raise InputError(f"say which sheet holds these figures, with sheet:. {nearest('', chosen)}")
    content = sheets[chosen[0]]([])
    if isinstance(content, pd.DataFrame):
        content = as_plain_cells(grid_of_frame(content))
    grid = without_empty_lines(content)
    headers = {*_HEADERS[role], fold(source.columns.get(role, role))}
    for number, line in enumerate(grid.lines(0, _HEAD_ROWS)):
        if headers & set(map(fold, line)):
            columns = [replace(c, parts=(n,)) for c, n in zip(grid.columns, line, strict=True)]
            titles = [chosen[0], *joined_lines(grid.lines(0, number))]
            grid = replace(grid, columns=columns, titles=titles)
            grid = grid.take(np.arange(number + 1, len(grid.rows)))
            # A line with a single cell is a note under the table.
            filled = np.sum([column.filled for column in grid.columns], axis=0)
            if (filled > 1).any():
                stop = int(np.flatnonzero(filled > 1)[-1]) + 1
                notes = joined_lines(grid.lines(stop, len(grid.rows)))
                return replace(grid, footnotes=notes).take(np.arange(stop))
    raise InputError(f"there are no rows under a column named {role}. Give {wanted}.")


def _rows(grid: Grid, source: Source) -> pd.DataFrame:
    grid = grid.take(rows_where(grid.columns, source.where))
    chosen_by = [find_column(grid.columns, name, "where") for name in source.where]
    columns = [column for column in grid.columns if column not in chosen_by]
    roles: dict[str, Column] = {}
    for role, headers in _HEADERS.items():
        named = [c for header in headers for c in columns if fold(c.name) == header]
        named = [c for c in named if c not in roles.values()]
        if role in source.columns:
            named = [find_column(grid.columns, source.columns[role], "columns")]
        roles.update({role: named[0]} if named else {})
    labels = {
        "series": "",
        "name": "",
        "origin": np.nan,
        "first": np.nan,
        "last": np.nan,
        "sex": "both",
    }
    frame = pd.DataFrame({"row": grid.rows, **labels})
    frame[["age", "end"]] = labels_in(
        roles["age"], grid, _band, "an age group, such as 15-19 or 85+"
    )
    if "series" in roles:
        frame["series"] = labels_in(roles["series"], grid, lambda text: text or None, "a place")
    if "name" in roles:
        frame["name"] = labels_in(roles["name"], grid, str, "a place")
    if "sex" in roles:
        texts, names = roles["sex"].distinct, [c.name for c in [roles["sex"], *grid.columns]]
        sexes = dict(zip(texts, sexes_of(texts, headed=True, headers=names), strict=True))
        frame["sex"] = labels_in(
            roles["sex"], grid, lambda text: _sex(sexes[text]), "female or male"
        )
    if "year" in roles:
        frame[["first", "last"]] = labels_in(roles["year"], grid, period_of, "a year, or 2020-2025")
    if "origin" in roles:
        made = labels_in(
            roles["origin"], grid, lambda t: period_of(t) if t else (np.nan,) * 2, "a year"
        )
        frame["origin"] = made[:, 1]
    known = {header for headers in _HEADERS.values() for header in headers}
    figures = [c for c in columns if c not in roles.values() and fold(c.name) not in known]
    if source.year is not None and "year" not in roles:
        frame[["first", "last"]] = float(source.year)
    # A column of remarks has no number in it.
    figures = [c for c in figures if any(map(split_number, c.distinct))] or figures
    others = [c for c in grid.columns if c not in [*figures, *roles.values()]]
    parts = [
        frame.assign(**label, value=figures_in(column, figures, others, grid, source))
        for column, label in zip(figures, _figure_labels(figures, roles), strict=True)
    ]
    frame = pd.concat(parts, ignore_index=True)
    if not source.series:
        return frame
    codes, places = pd.factorize(frame["series"])
    first = frame.drop_duplicates("series")
    named_as = first["name"].where(first["name"] != "", first["series"]).tolist()
    return frame[series_named(places.tolist(), named_as, source.series)[codes]]


def _figure_labels(figures: list[Column], roles: dict[str, Column]) -> list[dict[str, Any]]:
    """Say what each column of figures stands for: a sex, a year, or all there is."""
    sexes = [_sex(named_sex(without_unit(column.name))) for column in figures]
    periods = [period_of(without_unit(column.name)) for column in figures]
    if figures and all(sexes) and "sex" not in roles:
        return [{"sex": sex} for sex in sexes]
    if figures and all(periods) and "year" not in roles:
        return [{"first": period[0], "last": period[1]} for period in periods if period]
    if len(figures) != 1:
        found = f"there are {listing(c.name for c in figures)}" if figures else "there is none"
        raise InputError(
            f"it needs one column of figures, or one for each sex or year, and {found}. The "
            "other columns are age, sex, year, series and origin."
        )
    return [{}]


def labels_in(column: Column, grid: Grid, read: Callable[[str], Any], what: str) -> Any:
    found = [read(text) for text in column.distinct]
    if (unread := column.holds([value is None for value in found])).any():
        row = int(unread.argmax())
        raise InputError(
            f"'{column.at(row)}' in row {grid.rows[row]}, under {column.name}, is not {what}. "
            "Correct the cell, or remove the row."
        )
    return np.array(found)[column.codes]


def figures_in(
    column: Column,
    figures: list[Column],
    others: list[Column],
    grid: Grid,
    source: Source,
    blanks: bool = False,
) -> Any:
    mark = DECIMAL_MARKS[source.decimal]
    style = Style(mark, grid.separator, [c for c in figures if c is not column], in_persons=False)
    unit = Units(Layout(grid.rows, [], column, others), grid, source).of("population")
    numbers = parse_numbers(column, grid.rows, style).times(unit)
    values = numbers.values
    if (lacking := numbers.unreadable if blanks else ~np.isfinite(values)).any():
        row = int(lacking.argmax())
        raise InputError(
            f"'{column.at(row)}' in row {grid.rows[row]}, under {column.name}, is not a number. "
            + ("Correct it, or leave the cell empty." if blanks else "Write 0 where there is none.")
        )
    return values


def _band(text: str) -> Band | None:
    if fold(text) in ("birth", "births", "newborn"):
        return _NEWBORN
    band = age_band(text) or band_of_date(text)
    return band if band and band.low >= 0 else None


def _sex(code: int | None) -> str | None:
    return None if code is None or code >= len(_SEXES) else _SEXES[code]


def period_of(text: str) -> tuple[float, float] | None:
    found = _PERIOD.fullmatch(text.strip())
    if not found or found[1] > (found[2] or found[1]):
        return None
    return float(found[1]), float(found[2] or found[1])


def _complete(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort the rows, and require that every schedule has each sex and age once."""
    if {"female", "male"} <= set(frame["sex"]):
        frame = frame[frame["sex"] != "both"]
    frame = frame.sort_values([*_SCHEDULE, "sex", "age"], kind="stable", ignore_index=True)
    frame["end_stated"] = frame["end"] > 0
    frame["end"] = frame["age"].map(_upper_bounds(frame))
    if (twice := frame.duplicated([*_SCHEDULE, "sex", "age"])).any():
        first, second = frame["row"].to_numpy()[twice.argmax() - 1 :][:2]
        raise InputError(
            f"rows {first} and {second} are for the same age. Remove one, or tell them apart in "
            "a column named sex, year or series."
        )
    cells = {(sex, age) for sex in frame["sex"].unique() for age in frame["age"].unique()}
    schedule = frame.groupby(_SCHEDULE, dropna=False, sort=False).ngroup()
    for number in np.flatnonzero(np.bincount(schedule) < len(cells))[:1]:
        rows = frame[schedule == number]
        sex, age = min(cells - set(zip(rows["sex"], rows["age"], strict=True)))
        raise InputError(
            f"the figures around row {rows['row'].min()} lack the age "
            f"{age if age >= 0 else 'birth'}{'' if sex == 'both' else f' for the sex {sex}'}, "
            "which the others have. Add it."
        )
    _refuse_overlapping_periods(frame.drop_duplicates(_SCHEDULE))
    return frame.drop(columns="row")


def _refuse_overlapping_periods(schedules: pd.DataFrame) -> None:
    """Periods may share a bound, as 2020-2025 and 2025-2030 do, but no more."""
    before = schedules.groupby(["series", "origin"], dropna=False)[["row", "last"]].shift()
    for at in schedules.index[schedules["first"] < before["last"]][:1]:
        raise InputError(
            f"the years in rows {before['row'][at]:.0f} and {schedules['row'][at]} overlap. Give "
            "each year one figure."
        )


def _upper_bounds(frame: pd.DataFrame) -> dict[int, float]:
    """A bare age runs up to the next one, and the last is as wide as the one before it."""
    bands = sorted({Band(*pair) for pair in zip(frame["age"], frame["end"], strict=True)})
    for band, following in pairwise(bands):
        if band != _NEWBORN and (band.high not in (0, following.low) or band.low == following.low):
            fault = "leave a gap" if 0 < band.high < following.low else "overlap"
            raise InputError(
                f"the ages {band} and {following} {fault}. Give every age once, in the same "
                "groups throughout."
            )
    lows = [band.low for band in bands]
    end = bands[-1].high or lows[-1] + (lows[-1] - lows[-2] if len(lows) > 1 else 1)
    return dict(zip(lows, [*lows[1:], np.inf if end == OPEN else end], strict=True))
