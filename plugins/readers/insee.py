"""INSEE's census files, whose columns are named like P20_POP, the population of 2020."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from popbench import Reader

from ._header import below

if TYPE_CHECKING:
    import pandas as pd

_DATED = re.compile(r"^[PD](\d\d)_(?=[A-Z]{3})")
_FIRST_CENSUS = "62"


def _is_header(row: Iterable[str]) -> bool:
    return any(map(_DATED.match, row))


def _with_year(name: str) -> str:
    return _DATED.sub(lambda found: f"{19 if found[1] >= _FIRST_CENSUS else 20}{found[1]} ", name)


class InseeCensus(Reader):
    name = "INSEE census"

    def matches(self, head: list[list[str]]) -> bool:
        # A sheet that explains the variables lists them one to a row.
        return sum(map(_is_header, head)) == 1

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        return below(cells, _is_header).rename(columns=_with_year)
