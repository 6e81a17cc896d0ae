"""The US Census Bureau's estimates files, whose summary level says what kind of area a row is."""

from __future__ import annotations

from typing import TYPE_CHECKING

from popbench import Reader

from ._header import below_header, column, has_header

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("SUMLEV", "STATE")
_STATE, _COUNTY = 40, 50


class UsCensus(Reader):
    name = "US Census Bureau"

    def matches(self, head: list[list[str]]) -> bool:
        return has_header(head, *_NAMES) and not has_header(head, "SUMLEV", "PLACE")

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        table = below_header(cells, *_NAMES).rename(columns=str.upper)
        table = table.loc[table["SUMLEV"].str.isdecimal()].copy()
        level, state = table["SUMLEV"].astype(int), table["STATE"].str.zfill(2)
        name = table[column(table, "CTYNAME", "NAME", "STNAME") or "STATE"]
        if "COUNTY" in table:
            table["series"] = state + table["COUNTY"].str.zfill(3)
            table["parent"] = (state + "000").where(level == _COUNTY, "")
        else:  # The nation, regions and divisions all have the state code 00.
            table["series"] = state.where(level == _STATE, name)
        table["aggregate"] = level < level.max()
        return table.drop(columns="NAME", errors="ignore").assign(name=name)
