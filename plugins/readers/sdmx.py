"""SDMX-CSV, as Eurostat, the OECD, the ABS, Istat and others write it.

A dimension comes as its codes, as "code: label" in one cell, or as a column of codes followed by
a column of labels.
"""

from __future__ import annotations

import re
from collections.abc import Callable

import pandas as pd

from popbench import Reader

from ._header import below
from .eurostat import indicator_names, on_new_year

_VALUE = "OBS_VALUE"
_MARKS = {"TIME_PERIOD", "DATAFLOW", "STRUCTURE_ID"}
_KEY_COLUMNS = ("SERIES_KEY", "OBS_KEY")  # These repeat the dimensions.
_ENVELOPE = r"STRUCTURE(?:\W+|_NAME)?|ACTION"
_ATTRIBUTES = r"OBS_\w+|UNIT_MULT|DECIMALS|CONF_STATUS|COMMENT\w*|(?:LAST_)?UPDATED?|VALID_\w+"
_OMITTED = ("", "~")
_NEW_YEAR_FLOWS = r"ESTAT:(?:\w*JAN|MIGR_POP|PROJ_\d)"
_PLACE = r"REF_AREA|GEO|GEO_PICT|REGION|AREA_\w+|\w+_GEO_\d+|(?:ASGS|LGA)_\d+"
_QUARTER_ENDS = {"1": "03-31", "2": "06-30", "3": "09-30", "4": "12-31"}
_SEXES = {"1": "Male", "M": "Male", "2": "Female", "F": "Female"}
_SEXES |= dict.fromkeys(["0", "3", "9", "99", "T", "TOT", "TOTAL"], "Both sexes")
_INDICATORS = ("INDIC_DE", "DATA_TYPE")
_PERSONS = "PS|PERS?|PERSONS?|PSNS|NR|NB|NUM|NUMBER"
_SCALED = "(?i)THS|THOU|000|MLN|MIO|MILL"  # The population may then be in this unit instead.


def _identifier(text: str) -> str:
    return text.partition(":")[0].strip().upper().replace(" ", "_")


def _find(table: pd.DataFrame, pattern: str) -> str | None:
    return next((name for name in table.columns if re.fullmatch(pattern, _identifier(name))), None)


class Sdmx(Reader):
    name = "SDMX-CSV"

    def matches(self, head: list[list[str]]) -> bool:
        rows = [set(map(_identifier, row)) for row in head]
        return any(_VALUE in row and row & _MARKS for row in rows)

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        table = below(cells, lambda row: _VALUE in map(_identifier, row))
        table = table.loc[:, ~table.columns.duplicated()]
        table = table.rename(columns={"UNIT_MULTIPLIER": "UNIT_MULT"})
        table = table.drop(columns=[n for n in table.columns if _identifier(n) in _KEY_COLUMNS])
        if time := _find(table, "TIME_PERIOD"):
            table[time] = table[time].map({text: _period(text) for text in table[time].unique()})
            table = _observations(table, time)
        for pattern, spell in ((r"SEX(?:_\w+)?", _sex), (r"AGE(?:_\w+)?", _age)):
            if name := _find(table, pattern):
                table = _with_labels(table, name, spell)
        _date_to_the_day(table)
        if (name := _find(table, "INDIC_DE")) and not _has_labels(table, name):
            table["indicator"] = indicator_names(table[name])
        if title := _find(table, "STRUCTURE_NAME"):
            table.attrs["titles"] = table[title].unique().tolist()[:1]
        return table

    def options(self, table: pd.DataFrame) -> dict[str, object]:
        """Codes without labels do not show which rows are the whole population."""
        wanted = {"|".join(_INDICATORS): "JAN"}
        if _flow(table).startswith("ABS:ERP_Q"):
            wanted["MEASURE"] = "1"
        if _flow(table).startswith("IT1:"):
            wanted["MARITAL_STATUS"] = "99"
        where = {
            name: codes
            for pattern, code in wanted.items()
            if (name := _find(table, pattern)) and not _has_labels(table, name)
            if (codes := _one_of_several(table[name], code))
        }
        unit = _find(table, "UNIT_MEASURE|UNIT")
        if unit and (codes := _one_of_several(table[unit], _PERSONS)):
            scaled = table[unit].drop_duplicates().str.contains(_SCALED).any()
            where |= {} if scaled else {unit: codes}
        roles = {"population": _find(table, _VALUE)}
        if (place := _find(table, _PLACE)) and ":" not in place and _has_labels(table, place):
            labels = table.columns[table.columns.tolist().index(place) + 1 :][:1]
            if len(labels) and not labels[0].isupper():
                roles |= {"series": place, "name": labels[0]}
        return {"columns": roles, "where": where}


def _period(text: str) -> str:
    """Drop a label, and give a range such as 2018-01-01/P1Y its calendar year or its first day."""
    text = text.partition(": ")[0]
    if span := re.fullmatch(r"(\d{4})(-\d\d-\d\d)[^/]*/P(\w+)", text):
        return span[1] if span[2] == "-01-01" and span[3] in ("1Y", "12M") else span[1] + span[2]
    return text


def _observations(table: pd.DataFrame, time: str) -> pd.DataFrame:
    """Play the rows in order, as a later one may merge into, replace or delete earlier ones.

    A row that omits some dimensions gives attributes to, or deletes, all that match the rest.
    """
    value, action = _find(table, _VALUE), _find(table, "ACTION")
    actions = table[action].str[:1] if action else table[time].str[:0]
    given, deleting = ~table.isin(_OMITTED), actions == "D"
    partial = deleting | (~given[time] & ~given[value])
    if partial.all() or not (action or partial.any()):
        return table.loc[~deleting].copy()
    complete = given.loc[~deleting & given[time] & given[value]].all()
    keys, components = _keys_and_components(table, complete)
    repeated = table.loc[~partial].duplicated(keys, keep="last")
    # Where a dimension's column was deleted, every key is repeated. That is left to be refused.
    revised = bool(repeated.any() and (repeated.mean() < 0.5 or actions.nunique() > 1))
    if not revised and not partial.any():
        return table
    kept = table.loc[repeated.index[~(repeated & revised)]].copy()
    wiping = deleting & ~given[components].any(axis="columns")
    for name in components:
        replacing = (actions == "R") & ~partial & bool(name == value)
        setters = table[keys].loc[(given[name] | wiping | replacing) & (partial | revised)]
        latest = _latest_match(kept[keys], setters)
        later = latest[(latest > latest.index) | ((latest >= 0) & (kept[name] == ""))]
        kept.loc[later.index, name] = table[name].mask(deleting, "").loc[later].to_numpy()
    return kept.loc[kept[value] != ""].copy()


def _keys_and_components(
    table: pd.DataFrame, complete: pd.Series[bool]
) -> tuple[list[str], list[str]]:
    """The file does not say which columns are dimensions, but every observation fills those."""
    keys, components, labelled = [], [], False
    for name in table.columns:
        attribute = re.fullmatch(_ATTRIBUTES, _identifier(name)) is not None
        if attribute or labelled or not complete[name]:
            components.append(name)
        elif not re.fullmatch(_ENVELOPE, _identifier(name)):
            keys.append(name)
        labelled = attribute and not labelled and _find(table, "STRUCTURE_NAME") is not None
    return keys, components


def _latest_match(keys: pd.DataFrame, rows: pd.DataFrame) -> pd.Series[int]:
    """For each key, give the number of the last of `rows` that agrees wherever it is filled."""
    latest = pd.Series(-1, index=keys.index)
    filled = ~rows.isin(_OMITTED)
    for _, alike in filled.groupby(list(filled.columns)):
        named = filled.columns[alike.iloc[0].to_numpy()]
        stated = map(tuple, rows.loc[alike.index, named].to_numpy())
        last = dict(zip(stated, alike.index, strict=True))
        found = [last.get(tuple(key), -1) for key in keys[named].to_numpy()]
        latest = latest.clip(lower=pd.Series(found, keys.index))
    return latest


def _one_of_several(cells: pd.Series[str], pattern: str) -> list[str]:
    texts = cells.unique().tolist()
    found = [text for text in texts if re.fullmatch(pattern, _identifier(text))]
    return found if len(found) == 1 < len(texts) else []


def _flow(table: pd.DataFrame) -> str:
    name = _find(table, "DATAFLOW|STRUCTURE_ID")
    return str(next(iter(table[name]), "")).upper() if name else ""


def _has_labels(table: pd.DataFrame, name: str) -> bool:
    """Only a file that names its structure has labels in columns of their own."""
    return ":" in name or bool(_find(table, "STRUCTURE_NAME"))


def _with_labels(table: pd.DataFrame, name: str, spell: Callable[[str], str]) -> pd.DataFrame:
    """Put the codes last, so that the labels are read, and make labels if there are none."""
    codes = table[name].unique().tolist()
    labels = {code: spell(code) for code in codes}
    if not _has_labels(table, name) and list(labels.values()) != codes:
        table[f"{name} label"] = table[name].map(labels)
    return table.loc[:, [*(other for other in table.columns if other != name), name]].copy()


def _sex(code: str) -> str:
    plain = code in ("M", "F", "T", "_T")
    return code if plain else _SEXES.get(code.removeprefix("SEX").lstrip("_"), code)


def _age(code: str) -> str:
    """The ABS writes 5-9 as A59 and 10-14 as A10, and the ILO puts its scheme before each code."""
    code = re.sub(r"^AGE_\w*?_(?=Y|TOTAL)", "", code)
    if re.fullmatch(r"A(?:04|59)", code):
        return f"{code[1]}-{code[2]}"
    if re.fullmatch(r"A\d[05]", code):
        return f"{code[1:]}-{int(code[1:]) + 4}"
    return {"TT": "Total", "TOTALALLAGES": "Total", "8599": "85+"}.get(code, code)


def _date_to_the_day(table: pd.DataFrame) -> None:
    """Give the day that the publisher counts on, where the period alone would suggest another."""
    time, flow = _find(table, "TIME_PERIOD"), _flow(table)
    if time is None:
        return
    before = table[time]
    if flow.startswith("ABS:ERP"):
        table[time] = before.str.replace(
            r"^(\d{4})-Q([1-4])$", lambda found: f"{found[1]}-{_QUARTER_ENDS[found[2]]}", regex=True
        )
    elif indicator := _find(table, "|".join(_INDICATORS)):
        table[time] = on_new_year(before, table[indicator])
    elif re.match(_NEW_YEAR_FLOWS, flow):
        table[time] = on_new_year(before)
