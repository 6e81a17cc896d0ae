"""Statistics Canada's full-table CSV, whose DGUID says which rows are the whole country."""

from __future__ import annotations

from typing import TYPE_CHECKING

from popbench import Reader

from ._header import below_header, has_header, mark_totals

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("REF_DATE", "GEO", "DGUID", "VALUE")
# These number the table's own cells, and say nothing of the place.
_BOOKKEEPING = ["VECTOR", "COORDINATE", "UOM_ID", "SCALAR_ID", "DECIMALS", "TERMINATED"]


class StatCan(Reader):
    name = "Statistics Canada"

    def matches(self, head: list[list[str]]) -> bool:
        return has_header(head, *_NAMES)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        table = below_header(cells, *_NAMES)
        table = table.rename(columns=lambda n: n.upper() if n.upper() in _NAMES else n)
        mark_totals(table, table["DGUID"].str.match(r"\d{4}A0000"))
        return table.loc[:, ~table.columns.str.upper().isin(_BOOKKEEPING)]
