"""World Bank downloads, which list regions and income groups among the countries."""

from __future__ import annotations

from typing import TYPE_CHECKING

from popbench import Reader

from ._header import below_header, column, has_header, mark_totals

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("Country Name", "Country Code")
_GROUPS = """
    AFE AFW ARB CEB CSS EAP EAR EAS ECA ECS EMU EUU FCS HIC HPC IBD IBT IDA IDB IDX INX LAC LCN LDC
    LIC LMC LMY LTE MEA MIC MNA NAC NOC OEC OED OSS PRE PSS PST SAS SSA SSF SST TEA TEC TLA TMN TSA
    TSS UMC WLD
"""


class WorldBank(Reader):
    name = "World Bank"

    def matches(self, head: list[list[str]]) -> bool:
        return has_header(head, *_NAMES)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        table = below_header(cells, *_NAMES)
        codes = table[column(table, "Country Code")]
        mark_totals(table, codes.isin(_GROUPS.split()))
        return table
