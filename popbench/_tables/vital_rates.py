"""Reads `--rates`: fertility, life expectancy, flows and any other figures, by place and year."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.errors import InputError, listing
from popbench._core.names import ONLY_SERIES
from popbench._tables.cells.grid import Grid
from popbench._tables.cells.numbers import split_number
from popbench._tables.cells.units import without_unit
from popbench._tables.cells.vocabulary import fold
from popbench._tables.rates import figures_in, grid_under, labels_in, period_of
from popbench._tables.source import Source
from popbench._tables.table import Table
from popbench._tables.tidy.select import rows_where

KEYS = ("series", "name", "variant", "year", "known")
"""`year` is a decimal year, the middle of a period. `known` is the period's last year."""

_LABELS = {
    "year": ("year", "years", "period"),
    "series": ("series", "code", "place", "area", "name"),
    "name": ("name", "place", "area"),
    "variant": ("variant", "scenario"),
}
_NOT_FIGURES = ("parent", "population", "date", "aggregate")
_SYNONYMS = {"total_fertility": "tfr", "total_fertility_rate": "tfr", "e0": "life_expectancy"}
_POSSIBLE = {
    "tfr": (0, 12, "births for each woman"),
    **dict.fromkeys(
        ("life_expectancy", "life_expectancy_female", "life_expectancy_male"), (5, 120, "years")
    ),
    **dict.fromkeys(("births", "deaths"), (0, np.inf, "persons a year")),
}


def load_vital_rates(source: Source, *, base: Path) -> Table:
    """Return the columns `KEYS`, and one for each kind of figure. A blank is NaN."""
    provenance: dict[str, Any] = {"source": source.label}
    try:
        wanted = "the columns year and tfr, life_expectancy or net_migration, and if need be series"
        frame = _rows(grid_under("year", wanted, source, base, provenance), source)
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from None
    if "sha256" not in provenance:
        provenance["sha256"] = hashlib.sha256(frame.to_csv().encode()).hexdigest()
    return Table(frame, [], provenance)


def _rows(grid: Grid, source: Source) -> pd.DataFrame:
    grid = grid.take(rows_where(grid.columns, source.where))
    columns, labels = list(grid.columns), {}
    for role, headers in _LABELS.items():
        headers = (fold(source.columns[role]),) if role in source.columns else headers
        if named := [c for header in headers for c in columns if fold(c.name) == header]:
            labels[role] = named[0]
            columns.remove(named[0])
    first, last = labels_in(labels["year"], grid, period_of, "a year, or 2020-2025").T
    frame = pd.DataFrame({"series": ONLY_SERIES, "variant": "", "year": (first + last + 1) / 2})
    for role in labels.keys() - {"year"}:
        frame[role] = np.array(labels[role].distinct, dtype=object)[labels[role].codes]
    frame = frame.assign(name=frame.get("name", frame["series"]), known=last)[list(KEYS)]
    figures = [c for c in columns if fold(c.name) not in _NOT_FIGURES]
    figures = [c for c in figures if any(map(split_number, c.distinct))]
    for column in figures:
        name = fold(without_unit(column.name)).replace(" ", "_")
        name = _SYNONYMS.get(name, name)
        if name in frame:
            raise InputError(f"two columns hold {name}. Remove one.")
        frame[name] = values = figures_in(column, figures, [], grid, source, blanks=True)
        low, high, unit = _POSSIBLE.get(name, (-np.inf, np.inf, ""))
        if (wrong := (values < low) | (values > high)).any():
            row = int(wrong.argmax())
            raise InputError(
                f"'{column.at(row)}' in row {grid.rows[row]}, under {column.name}, is impossible. "
                f"Give {unit}."
            )
    if not figures:
        raise InputError("there is no column of figures. Add tfr, life_expectancy or another.")
    if (twice := frame.duplicated(["series", "variant", "year"], keep=False).to_numpy()).any():
        raise InputError(
            f"rows {listing(grid.rows[twice], 2)} are for the same place and year. Keep one, or "
            "tell them apart in a column named series or variant."
        )
    return frame
