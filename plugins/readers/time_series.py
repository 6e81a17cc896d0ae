"""Downloads of the ONS, INSEE and ABS: a column for each series, under rows about it."""

from __future__ import annotations

import calendar
import contextlib
import datetime as dt
from typing import TYPE_CHECKING

from popbench import Reader

if TYPE_CHECKING:
    import pandas as pd

_FIRST_OF_MONTH = ("%Y-%m-%d", "%b-%Y", "%b-%y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y")


def _first_cells(head: list[list[str]]) -> set[str]:
    return {next(filter(None, row), "").lower() for row in head}


def _split(cells: pd.DataFrame) -> tuple[dict[str, list[str]], pd.DataFrame]:
    """Return the rows about the series by their first cell, and the dated rows."""
    cells = cells.loc[(cells != "").any(axis="columns"), (cells != "").any()]
    dated = cells.iloc[:, 0].str.contains(r"^\d|^\w{3}-\d+$")
    about = {row[0].lower(): list(row[1:]) for row in cells.loc[~dated].itertuples(index=False)}
    return about, cells.loc[dated]


def _long(dated: pd.DataFrame, labels: dict[str, list[str]]) -> pd.DataFrame:
    time, *series = dated.columns
    table = dated.melt(time, var_name="column", value_name="value", ignore_index=False)
    position = table.pop("column")
    for name, texts in labels.items():
        table[name] = position.map(dict(zip(series, texts, strict=True)))
    return table.rename(columns={time: "date"})


class Ons(Reader):
    name = "ONS time series"

    def matches(self, head: list[list[str]]) -> bool:
        return {"title", "cdid"} <= _first_cells(head)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        about, dated = _split(cells)
        roles = {"series": "cdid", "name": "title", "unit": "unit"}
        return _long(dated, {role: about[key] for role, key in roles.items() if key in about})


class Insee(Reader):
    """Each series is followed by a column of flags."""

    name = "INSEE time series"

    def matches(self, head: list[list[str]]) -> bool:
        return {"libellé", "idbank"} <= _first_cells(head)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        about, dated = _split(cells)
        table = _long(dated, {"series": about["idbank"], "name": about["libellé"]})
        return table.loc[table["series"].str.contains(r"^\d")]


class Abs(Reader):
    """Titles run like "Estimated Resident Population ;  Male ;  Victoria ;"."""

    name = "ABS time series"

    def matches(self, head: list[list[str]]) -> bool:
        return {"unit", "series type", "series id"} <= _first_cells(head)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        about, dated = _split(cells)
        titled = (row for row in about.values() if row[0].endswith(";"))
        headings = next(titled, next(iter(about.values())))
        titles = [[part.strip() for part in text.strip("; ").split(";")] for text in headings]
        labels = {
            "measure": [parts[0] for parts in titles],
            "sex": [parts[1] if len(parts) > 2 else "" for parts in titles],
            "age" if all(parts[-1][:1].isdigit() for parts in titles) else "region": [
                parts[-1] for parts in titles
            ],
            "unit": about["unit"],
        }
        if "data type" not in about:
            return _long(dated, labels)
        table = _long(dated, labels | {"closing": about["data type"]})
        closing = (table.pop("closing") == "STOCK_CLOSE").to_numpy()
        ends = table["date"].map({text: _month_end(text) for text in table["date"].unique()})
        return table.assign(date=table["date"].mask(closing, ends.to_numpy()))


def _month_end(text: str) -> str:
    """The ABS dates the number at the close of June as 1 June, shown as Jun-1981."""
    for form in _FIRST_OF_MONTH:
        with contextlib.suppress(ValueError):
            first = dt.datetime.strptime(text.removesuffix(" 00:00:00"), form)
            if first.day == 1:
                year = first.year - 100 * ("%y" in form and first.year > dt.date.today().year)
                return f"{year}-{first.month:02}-{calendar.monthrange(year, first.month)[1]}"
    return text
