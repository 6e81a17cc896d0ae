"""Eurostat's TSV, which packs every dimension into the first cell: freq,sex,geo\\TIME_PERIOD."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from popbench import Reader

from ._header import column, mark_totals

if TYPE_CHECKING:
    import pandas as pd

_PACKED = re.compile(r"\w+(?:,\w+)*\\(?:time(?:_period)?|geo)", re.IGNORECASE)
_GROUPS = r"(?:EU|EA|EEA)(?:\d.*|_.*)?|EFTA"
_OF_RESIDENTS = {"freq", "unit", "sex", "age", "geo", "time", "time_period"}
_OF_RESIDENTS |= {"citizen", "c_birth", "projection"}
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


def on_new_year(
    periods: pd.Series[str], indicators: pd.Series[str] | None = None
) -> pd.Series[str]:
    """Date the years to 1 January: all of them, or those of the indicators counted on that day."""
    dated = periods.str.replace(r"^(\d{4})(?:\.0)?$", r"\1-01-01", regex=True)
    if indicators is None:
        return dated
    return periods.mask(_of_new_year(indicators), dated)


def _of_new_year(indicators: pd.Series[str]) -> pd.Series[bool]:
    return indicators.fillna("").str.contains(r"^[FM]?JAN\b|^Population on 1 January", case=False)


def _counts_residents(labels: pd.DataFrame, packed: str) -> bool:
    """The file does not name its table, but only those of 1 January have just these dimensions."""
    names, unit = set(re.split(r"[,\\]", packed.lower())), column(labels, "unit")
    counted = unit is not None and labels[unit].isin(["NR", "PER"]).all()
    return bool(counted) and {"sex", "age"} <= names <= _OF_RESIDENTS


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
        joined: pd.DataFrame = labels.join(table.drop(columns=packed))
        if geo := column(labels, "geo"):
            mark_totals(joined, labels[geo].fillna("").str.fullmatch(_GROUPS))
        indicator = column(labels, "indic_de")
        if indicator:
            joined["indicator"] = indicator_names(joined[indicator])
        elif not _counts_residents(labels, packed):
            return joined
        indicators = joined[indicator] if indicator else None
        if time := column(labels, "time", "time_period"):
            return joined.assign(**{time: on_new_year(joined[time], indicators)})
        years = [name for name in joined.columns if re.fullmatch(r"\d{4}", name)]
        if indicators is None or _of_new_year(indicators).all() or not years:
            return joined.rename(columns={year: f"{year}-01-01" for year in years})
        # Each indicator has its own day, so each row needs its own date.
        rest = [name for name in joined.columns if name and name not in years]
        long = joined.melt(rest, years, var_name="time", ignore_index=False)
        long["time"] = on_new_year(long["time"], long[indicator])
        return long

    def options(self, table: pd.DataFrame) -> dict[str, object]:
        indicator = column(table, "indic_de")
        codes = set(table[indicator]) if indicator else set()
        return {"where": {indicator: ["JAN"]}} if "JAN" in codes and len(codes) > 1 else {}
