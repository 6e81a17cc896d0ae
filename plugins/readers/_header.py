"""What the readers share: finding a header by the names in it, and adding columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FIGURE = re.compile(r"\W?\d[\d\s.,']*\w{0,9}")


def has_names(row: Iterable[str], *names: str) -> bool:
    return {name.lower() for name in names} <= {cell.lower() for cell in row}


def has_header(head: list[list[str]], *names: str) -> bool:
    return any(has_names(row, *names) for row in head)


def below_header(cells: pd.DataFrame, *names: str) -> pd.DataFrame:
    """Return the rows under the header with these names, less the notes."""
    return below(cells, lambda row: has_names(row, *names))


def below(cells: pd.DataFrame, is_header: Callable[[Iterable[str]], bool]) -> pd.DataFrame:
    """Return the rows under a header. A note has only a cell or two, and no figure."""
    rows = cells.itertuples(index=False)
    position, header = next((i, row) for i, row in enumerate(rows) if is_header(row))
    table = cells.iloc[position + 1 :].set_axis(list(header), axis="columns")
    kept = (table != "").sum(axis="columns").to_numpy() > 2
    kept[~kept] = [any(map(_FIGURE.fullmatch, row)) for row in table.loc[~kept].to_numpy()]
    return table.loc[kept].copy()


def supply(table: pd.DataFrame, name: str, texts: pd.Series[str]) -> None:
    """Add a column. Where the user has added one of that name, fill only its blanks."""
    if own := column(table, name):
        table[own] = table[own].mask(table[own] == "", texts)
    else:
        table[name] = texts


def mark_totals(table: pd.DataFrame, totals: pd.Series[bool], *, others: str = "") -> None:
    """With "false" for the `others`, popbench looks for no further totals among them."""
    supply(table, "aggregate", totals.map({True: "true", False: others}))


def column(table: pd.DataFrame, *names: str) -> str | None:
    """Return the table's own spelling of the first of these columns that it has."""
    spelt = {name.lower(): name for name in table.columns}
    return next((spelt[name.lower()] for name in names if name.lower() in spelt), None)
