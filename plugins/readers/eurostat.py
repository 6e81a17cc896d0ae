"""Eurostat's TSV, which packs every dimension into the first cell: freq,sex,geo\\TIME_PERIOD."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from popbench import Reader

from ._header import column

if TYPE_CHECKING:
    import pandas as pd

_PACKED = re.compile(r"\w+(?:,\w+)*\\(?:time(?:_period)?|geo)", re.IGNORECASE)
# FX is France without its overseas departments, and DE_TOT is Germany with the former GDR.
_GROUPS = r"(?:EU|EA|EEA)(?:\d.*|_.*)?|EFTA|FX|DE_TOT"


class Eurostat(Reader):
    name = "Eurostat"

    def matches(self, head: list[list[str]]) -> bool:
        return any(_PACKED.fullmatch(cell) for row in head for cell in row)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        position, header, packed = next(
            (position, row, cell)
            for position, row in enumerate(cells.itertuples(index=False))
            for cell in row
            if _PACKED.fullmatch(cell)
        )
        table = cells.iloc[position + 1 :].set_axis(list(header), axis="columns")
        names = packed.split("\\")[0].split(",")
        labels = table[packed].str.split(",", n=len(names) - 1, expand=True)
        labels = labels.reindex(columns=range(len(names))).set_axis(names, axis="columns")
        if geo := column(labels, "geo"):
            groups = labels[geo].fillna("").str.fullmatch(_GROUPS)
            labels["aggregate"] = groups.map({True: "true", False: ""})
        joined: pd.DataFrame = labels.join(table.drop(columns=packed))
        return joined
