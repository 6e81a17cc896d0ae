"""What the readers share: finding a header by the names in it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def has_names(row: Iterable[str], *names: str) -> bool:
    return {name.lower() for name in names} <= {cell.lower() for cell in row}


def has_header(head: list[list[str]], *names: str) -> bool:
    return any(has_names(row, *names) for row in head)


def below_header(cells: pd.DataFrame, *names: str) -> pd.DataFrame:
    """Return the rows under the header with these names, less notes of only a cell or two."""
    rows = cells.itertuples(index=False)
    position, header = next((i, row) for i, row in enumerate(rows) if has_names(row, *names))
    table = cells.iloc[position + 1 :].set_axis(list(header), axis="columns")
    return table.loc[(table != "").sum(axis="columns") > 2].copy()


def column(table: pd.DataFrame, *names: str) -> str | None:
    """Return the table's own spelling of the first of these columns that it has."""
    spelt = {name.lower(): name for name in table.columns}
    return next((spelt[name.lower()] for name in names if name.lower() in spelt), None)
