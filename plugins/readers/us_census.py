"""The US Census Bureau's estimates files, whose summary level says what kind of area a row is."""

from __future__ import annotations

from typing import TYPE_CHECKING

from popbench import InputError, Reader

from ._header import below_header, column, has_header, mark_totals, supply

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("SUMLEV", "STATE")
_STATE, _COUNTY, _PLACE = 40, 50, 162
_CODE_WIDTHS = {"COUNTY": 3, "COUSUB": 5, "PLACE": 5}


class UsCensus(Reader):
    name = "US Census Bureau"

    def matches(self, head: list[list[str]]) -> bool:
        return has_header(head, *_NAMES)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        table = below_header(cells, *_NAMES).rename(columns=str.upper)
        table = table.loc[table["SUMLEV"].str.isdecimal()].copy()
        if "YEAR" in table and table["YEAR"].str.fullmatch(r"\d\d?").all():
            raise InputError(
                "YEAR holds the Census Bureau's codes, whose dates differ from file to file. "
                "Replace them with the dates in its file layout, or download the totals file."
            )
        level, state = table["SUMLEV"].astype(int), table["STATE"].str.zfill(2)
        name = table[column(table, "CTYNAME", "NAME", "STNAME") or "STATE"]
        if "PLACE" in table:
            parts = (
                table[key].str.zfill(size) for key, size in _CODE_WIDTHS.items() if key in table
            )
            series = sum((part.where(part.str.strip("0") != "", "") for part in parts), state)
        elif "COUNTY" in table:
            series = state + table["COUNTY"].str.zfill(3)
            supply(table, "parent", (state + "000").where(level == _COUNTY, ""))
        else:  # The nation, regions and divisions all have the state code 00.
            series = state.where(level == _STATE, name)
        supply(table, "series", series)
        mark_totals(table, level < min(level.max(), _COUNTY), others="false")
        return table.drop(columns="NAME", errors="ignore").assign(name=name)

    def options(self, table: pd.DataFrame) -> dict[str, object]:
        """The file of towns lists each one again within its county and township."""
        levels = set(table["SUMLEV"])
        whole = sorted(level for level in levels if int(level) in (_STATE, _PLACE))
        overlapping = "PLACE" in table and _PLACE in map(int, levels) and levels != set(whole)
        return {"where": {"SUMLEV": whole}} if overlapping else {}
