"""The flat CSV of Destatis GENESIS, which names each dimension in a column beside it."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from popbench import Reader

from ._header import below_header, column, has_header

if TYPE_CHECKING:
    import pandas as pd

_LANGUAGES = (("Statistik_Code", "Zeit"), ("statistics_code", "time"))
_DIMENSION = re.compile(r"(\d+)_(?:merkmal|variable)_label", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"\d+_|statisti(?:k|cs)_|zeit_|time_|.+_q$", re.IGNORECASE)


class Genesis(Reader):
    name = "Destatis GENESIS"

    def matches(self, head: list[list[str]]) -> bool:
        return any(has_header(head, *names) for names in _LANGUAGES)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        head = cells.head(40).to_numpy().tolist()
        table = below_header(cells, *next(n for n in _LANGUAGES if has_header(head, *n)))
        plain = table.loc[:, [not _BOOKKEEPING.match(name) for name in table.columns]].copy()
        for found in filter(None, map(_DIMENSION.fullmatch, table.columns)):
            title = next(iter(table[found[0]]), "")
            for part, name in (("label", title), ("code", f"{title} code")):
                spellings = (
                    f"{found[1]}_{w}_{part}" for w in ("Auspraegung", "variable_attribute")
                )
                if spelt := column(table, *spellings):
                    plain[name] = table[spelt]
        return plain
