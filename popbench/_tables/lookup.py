"""Reads `--boundaries`: the look-up that says which areas' people went to which, and when."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.errors import InputError, listing, nearest
from popbench._core.names import match_key
from popbench._tables.cells.grid import find_column
from popbench._tables.cells.vocabulary import fold
from popbench._tables.rates import figures_in, grid_under, labels_in, period_of
from popbench._tables.source import Source

# Weights are often typed to two or three decimals.
_ROUNDING = 0.011


def load_lookup(
    source: Source, base: Path, names: Mapping[str, str], provenance: dict[str, Any]
) -> pd.DataFrame:
    """Return `row, from, to, year, weight`, under the table's codes. `names` is by those codes."""
    wanted = "the columns from, to and year, and if you know it weight"
    grid = grid_under("year", wanted, source, base, provenance)
    old, new, year = (
        find_column(grid.columns, name, "the look-up") for name in ("from", "to", "year")
    )
    coded = _coder(names)
    lookup = pd.DataFrame(
        {
            "row": grid.rows,
            "from": labels_in(old, grid, coded, "an area").astype(object),
            "to": labels_in(new, grid, coded, "an area").astype(object),
            "year": labels_in(year, grid, period_of, "a year")[:, 1].astype(int),
            "weight": np.nan,
        }
    )
    for column in (c for c in grid.columns if fold(c.name) in ("weight", "share")):
        lookup["weight"] = figures_in(column, [column], [], grid, source, blanks=True)
    return lookup.drop_duplicates(["from", "to", "year", "weight"])


def check_lookup(lookup: pd.DataFrame, names: Mapping[str, str], last_year: int) -> None:
    """Refuse an unknown code, weights that do not add up, or a circle."""
    created = lookup[lookup["from"] != lookup["to"]].groupby("to")["year"].min()
    ended = lookup[lookup["from"] != lookup["to"]].groupby("from")["year"].max()
    for row, old, new, year, weight in lookup.itertuples(index=False):
        # After the last count, an area can be new to the table, but only weights can size it.
        planned = year > last_year and weight >= 0
        for area, known in (
            (old, created.get(old, np.inf) <= year),
            (new, ended.get(new, -np.inf) >= year or planned),
        ):
            if area not in names and not known:
                hint = nearest(area, [*names, *names.values()])
                raise InputError(f"row {row}: the table has no area '{area}'. {hint}")
    if (twice := lookup.duplicated(["from", "to", "year"], keep=False)).any():
        raise InputError(f"{_rows(lookup[twice][:2])}: one move has two weights. Keep one.")
    by_change = lookup.groupby(["from", "year"])["weight"]
    given, size = by_change.transform("count"), by_change.transform("size")
    wrong = (given > 0) & ((given < size) | ((by_change.transform("sum") - 1).abs() > _ROUNDING))
    if (wrong := wrong | (lookup["weight"] < 0)).any():
        first = lookup[wrong].iloc[0]
        own = lookup[(lookup["from"] == first["from"]) & (lookup["year"] == first["year"])]
        raise InputError(
            f"{_rows(own)}: the weights of {first['from']} add up to {own['weight'].sum():g}. Give "
            "each of its rows a share, so that they add up to 1, with a row from the area to "
            "itself for those who stayed. Or leave all its weights empty."
        )
    _refuse_circle(lookup)


def _refuse_circle(lookup: pd.DataFrame) -> None:
    """Two areas that go on may exchange people. One that ends cannot come back."""
    stays = (lookup["from"] == lookup["to"]).groupby([lookup["from"], lookup["year"]])
    moves = lookup[~stays.transform("any") & ~(lookup["weight"] == 0)]
    try:
        TopologicalSorter(moves.groupby("from")["to"].agg(list).to_dict()).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        own = moves[moves["from"].isin(circle) & moves["to"].isin(circle)]
        raise InputError(
            f"{_rows(own)}: the changes run in a circle, {' to '.join(circle)}. Remove one, or "
            "give the later area a code of its own."
        ) from None


def _coder(names: Mapping[str, str]) -> Any:
    """Match a code, a name that one area has, or a code whose leading zeros a spreadsheet lost."""
    by_name = pd.Series(list(names), index=[match_key(name) for name in names.values()])
    bare = pd.Series(list(names), index=[code.lstrip("0") for code in names])
    known: dict[Any, str] = {
        **bare[~bare.index.duplicated(keep=False)].to_dict(),
        **by_name[~by_name.index.duplicated(keep=False)].to_dict(),
        **{match_key(code): code for code in names},
    }
    return lambda text: known.get(match_key(text), text) or None


def _rows(lookup: pd.DataFrame) -> str:
    return f"row{'s' * (len(lookup) > 1)} {listing(lookup['row'])}"
