"""The CSV of the ONS's Nomis API, which gives each dimension a number, a name, a code and more."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from popbench import Reader

from ._header import below_header, column, has_header

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("GEOGRAPHY_NAME", "OBS_VALUE")
_BOOKKEEPING = re.compile(r"\w+_(?:TYPE|TYPECODE|SORTORDER)|RECORD_\w+|URN", re.IGNORECASE)


class Nomis(Reader):
    name = "Nomis"

    def matches(self, head: list[list[str]]) -> bool:
        return has_header(head, *_NAMES)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        table = below_header(cells, *_NAMES)
        stems = [name[:-5] for name in table.columns if name.upper().endswith("_NAME")]
        numbers = {column(table, stem + end) for stem in stems for end in ("", "_CODE")}
        numbers -= {column(table, "GEOGRAPHY_CODE"), column(table, "DATE")}
        # The kind of area stays, to choose among several with --where.
        spare = {name for name in table.columns if _BOOKKEEPING.fullmatch(name)}
        spare -= {column(table, "GEOGRAPHY_TYPE")}
        return table.loc[:, ~table.columns.isin(numbers | spare)]

    def options(self, table: pd.DataFrame) -> dict[str, object]:
        roles = {"series": "GEOGRAPHY_CODE", "name": "GEOGRAPHY_NAME", "population": "OBS_VALUE"}
        measures = column(table, "MEASURES_NAME")
        several = measures is not None and {"Value"} < set(table[measures])
        return {
            "columns": {role: column(table, n) for role, n in roles.items() if column(table, n)},
            "where": {measures: ["Value"]} if several else {},
        }
