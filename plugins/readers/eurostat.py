"""Eurostat's TSV, which packs every dimension into the first cell: freq,sex,geo\\TIME_PERIOD."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from popbench import Reader

from ._header import column

if TYPE_CHECKING:
    import pandas as pd

_PACKED = re.compile(r"\w+(?:,\w+)*\\(?:time(?:_period)?|geo)", re.IGNORECASE)
_GROUPS = r"(?:EU|EA|EEA)(?:\d.*|_.*)?|EFTA"
_INDICATORS = {
    "JAN": "Population on 1 January",
    "FJAN": "Population on 1 January - females",
    "MJAN": "Population on 1 January - males",
    "AVG": "Average population",
    "FAVG": "Average population - females",
    "MAVG": "Average population - males",
}


def indicator_names(codes: pd.Series[str]) -> pd.Series[str]:
    return codes.map(_INDICATORS).fillna(codes)


def on_new_year(periods: pd.Series[str]) -> pd.Series[str]:
    return periods.str.replace(r"^(\d{4})(?:\.0)?$", r"\1-01-01", regex=True)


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
        indicator = column(labels, "indic_de")
        if indicator is None:
            return joined
        joined["indicator"] = indicator_names(joined[indicator])
        first = joined[indicator].fillna("").str.fullmatch("[FM]?JAN")
        if time := column(labels, "time", "time_period"):
            return joined.assign(**{time: joined[time].mask(first, on_new_year(joined[time]))})
        years = [name for name in joined.columns if re.fullmatch(r"\d{4}", name)]
        if first.all() or not years:
            return joined.rename(columns={year: f"{year}-01-01" for year in years})
        # Each indicator has its own day, so each row needs its own date.
        rest = [name for name in joined.columns if name and name not in years]
        long = joined.melt(rest, years, var_name="time", ignore_index=False)
        first = long[indicator].fillna("").str.fullmatch("[FM]?JAN")
        long["time"] = long["time"].mask(first.to_numpy(), on_new_year(long["time"]).to_numpy())
        return long

    def options(self, table: pd.DataFrame) -> dict[str, object]:
        indicator = column(table, "indic_de")
        codes = set(table[indicator]) if indicator else set()
        return {"where": {indicator: ["JAN"]}} if "JAN" in codes and len(codes) > 1 else {}
