"""The UN's World Population Prospects, in CSV files and workbooks. Both count in thousands."""

from __future__ import annotations

from typing import TYPE_CHECKING

from popbench import Reader

from ._header import below_header, column, has_header, mark_totals

if TYPE_CHECKING:
    import pandas as pd

_CSV = ("LocID", "Location", "Variant", "Time")
_AREA = "Region, subregion, country or area *"
_MID_YEAR = ("PopTotal", "TPopulation1July", "Total Population, as of 1 July (thousands)")
_FIRST_GROUP = 900


class WorldPopulationProspects(Reader):
    name = "UN World Population Prospects"

    def matches(self, head: list[list[str]]) -> bool:
        return has_header(head, *_CSV) or has_header(head, "Variant", _AREA)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        in_csv = has_header(cells.head(40).to_numpy().tolist(), *_CSV)
        table = below_header(cells, *_CSV) if in_csv else below_header(cells, "Variant", _AREA)
        if code := column(table, "LocID", "Location code", "Country code"):
            groups = [t for t in table[code].unique() if t.isdecimal() and int(t) >= _FIRST_GROUP]
            mark_totals(table, table[code].isin(groups), others="false")
        return table

    def options(self, table: pd.DataFrame) -> dict[str, object]:
        roles = {
            "series": column(table, "LocID", "Location code", "Country code"),
            "name": column(table, "Location", _AREA),
            "year": column(table, "Time", "Year"),
            "population": column(table, *_MID_YEAR),
            "births": column(table, "Births", "Births (thousands)"),
            "deaths": column(table, "Deaths", "Total Deaths (thousands)"),
            "net_migration": column(table, "NetMigrations", "Net Number of Migrants (thousands)"),
        }
        variants = set(table[column(table, "Variant")])
        central = sorted(variants & {"Estimates", "Medium"})
        return {
            "columns": {role: name for role, name in roles.items() if name},
            "where": {"Variant": central} if central and variants != set(central) else {},
            "unit": "thousands",
        }
