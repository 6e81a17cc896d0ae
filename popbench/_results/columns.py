"""The tables of a result: their columns, in order, and the type of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Texts
from popbench._core.categories import Coded, as_categories, code_type
from popbench._core.spill import spilled

Block = dict[str, Any]
"""Some rows of a table. Its values broadcast against each other, and a missing column is empty."""

_METRICS = "*"
_SKILL = ("skill", "skill_lo", "skill_hi", "scored", "failed")
_FIT = ("task", "model", "series", "origin")
_POINT = (*_FIT, "year", "horizon")
_FIGURES = ("forecast", "lo_80", "hi_80", "lo_95", "hi_95", "actual")
COMPONENTS = ("births", "deaths", "net_migration", "tfr", "life_expectancy")
REQUIRED = {
    "leaderboard": (
        *("task", "model", "rank", _METRICS, *_SKILL),
        *("seconds", "excluded", "tied_with_leader", "recommended"),
    ),
    "overall": ("kind", "model", "rank", *_SKILL, "tasks", "tied_with_leader"),
    "breakdown": ("task", "model", "by", "group", "points", _METRICS),
    "wins": (
        *("task", "model", "rival", "win_rate", "windows", "p_value"),
        *("gap", "gap_lo", "gap_hi", "p_adjusted"),
    ),
    "forecasts": (*_POINT, *_FIGURES, "date", "baseline", "origin_date"),
    "fits": (
        *(*_FIT, "status", "message", "n", "rss", "aic", "bic", "aicc"),
        *("origin_date", "durbin_watson"),
    ),
    "parameters": (*_FIT, "parameter", "value", "stderr", "origin_date"),
    "observations": ("table", "series", "name", "parent", "year", "date", "population", "recast"),
    "curves": (*_FIT, "year", "date", "population", "origin_date"),
}
OPTIONAL = {
    "advice": (
        *("task", "model", "rank", "error", "peers_error", "own_error"),
        *("peers_coverage_80", "tied_with_leader"),
    ),
    "components": (*_FIT, "year", *COMPONENTS),
    "peers": ("model", "horizon", "rank", _METRICS, "scored", "failed", "task", "peers_error"),
    "cohorts": (*_POINT, "sex", "age", *_FIGURES),
    "age_groups": (*_POINT, "sex", "age", *_FIGURES, "grouping", "aggregate"),
    "aggregates": (*_POINT, *_FIGURES, "date"),
    "hierarchy": ("task", "series", "name", "parent", "level"),
    "yardstick": ("task", "series", "year", "date", "population"),
    "notes": ("code", "severity", "task", "model", "series", "text"),
    "observed_cohorts": ("table", "series", "year", "date", "sex", "age", "population"),
}
"""These have a file only if they have rows."""

TABLES = REQUIRED | OPTIONAL
RESERVED_NAMES = {*TABLES["leaderboard"], *TABLES["breakdown"], "horizon", "peers_error"}
"""The columns that stand beside the metrics."""

_TEXT = {"task", "model", "kind", "by", "group", "rival", "series", "date", "status", "message"}
_TEXT |= {"parameter", "table", "name", "parent", "origin_date", "sex", "grouping"}
_TEXT |= {"code", "severity", "text"}
_WHOLE = {"scored", "failed", "excluded", "tasks", "points", "windows", "origin", "year", "n"}
_TYPES = dict.fromkeys(_TEXT, "str") | dict.fromkeys((*_WHOLE, "age", "level"), "int64")
_TYPES |= {"rank": "Int64", "horizon": "Int64", "tied_with_leader": "boolean"}
_TYPES |= {"recommended": "bool", "aggregate": "bool", "recast": "bool"}
_HELD_AS = {"str": object, "int64": np.int64, "bool": np.bool_}
_LONG = ("forecasts", "fits", "parameters", "observations")
_MOST_ROWS_IN_PLAIN_TYPES = 2_500_000


def text_columns(table: str) -> set[str]:
    return _TEXT.intersection(TABLES[table])


def column_names(columns: Sequence[str], metrics: Sequence[str]) -> list[str]:
    return [name for column in columns for name in (metrics if column == _METRICS else [column])]


def stacked(
    table: str, blocks: Iterable[Mapping[str, Any]] = (), metrics: Sequence[str] = ()
) -> pd.DataFrame:
    """Join the blocks. A table of millions of rows takes compact types."""
    blocks = list(blocks)
    shapes = [np.broadcast_shapes(*(getattr(v, "shape", ()) for v in b.values())) for b in blocks]
    ends = np.cumsum([0, *map(math.prod, shapes)]).tolist()
    columns = {}

    def filled(parts: Iterable[Any], dtype: Any) -> Any:
        cells = np.empty(ends[-1], dtype=dtype)
        for part, shape, start, end in zip(parts, shapes, ends, ends[1:], strict=False):
            spread = part.texts[part.codes] if isinstance(part, Coded) else part
            cells[start:end].reshape(shape)[...] = spread
        return cells

    compact = table in _LONG and ends[-1] > _MOST_ROWS_IN_PLAIN_TYPES
    for name, dtype in _types(table, metrics).items():
        parts = [block.get(name, _blank(dtype)) for block in blocks]
        if compact:
            columns[name] = _compact(parts, dtype, filled, ends[-1])
        else:
            columns[name] = _typed(filled(parts, _HELD_AS.get(dtype, float)), dtype)
    return pd.DataFrame(columns, copy=False)


def _compact(parts: list[Any], dtype: str, filled: Callable[..., Any], rows: int) -> Any:
    """Hold text as categories, whole numbers in 32 bits, and an empty column as one value."""
    if dtype == "str":
        coded = [part if isinstance(part, Coded) else _coded(part) for part in parts]
        lists = {id(each.texts): each.texts for each in coded}
        codes, texts = pd.factorize(np.concatenate(list(lists.values())), sort=True)
        ends = np.cumsum([len(own) for own in lists.values()])
        shared = dict(zip(lists, np.split(codes.astype(code_type(texts)), ends), strict=False))
        cells = filled((shared[id(each.texts)][each.codes] for each in coded), code_type(texts))
        return as_categories(cells, texts)
    if dtype == "Int64":
        whole = filled((np.nan_to_num(part) for part in parts), np.int32)
        whole, empty = spilled([whole, filled(map(np.isnan, parts), bool)])
        return pd.arrays.IntegerArray(whole, empty)
    if dtype == "float64" and all(np.isnan(part).all() for part in parts):
        return np.broadcast_to(np.nan, rows)
    return spilled([filled(parts, np.int32 if dtype == "int64" else dtype)])[0]


def _coded(part: Texts | str) -> Coded:
    texts = np.asarray(part, dtype=object)
    if not any(texts.strides):
        return Coded(np.array(texts.flat[:1] if texts.size else [""], dtype=object), np.array(0))
    codes, distinct = pd.factorize(texts.ravel())
    return Coded(distinct, codes.astype(code_type(distinct)).reshape(texts.shape))


def as_read(table: str, frame: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """Give a table from a file its types, and empty columns for those that its format lacked."""
    types, columns = _types(table, metrics), {}
    if list(frame) != list(types)[: max(len(frame.columns), 1)]:
        raise ValueError(f"these are not the columns of {table}")
    for name, dtype in types.items():
        if name in frame:
            cells = frame[name] if dtype == "str" else frame[name].to_numpy(float)
        else:
            cells = np.full(len(frame), _blank(dtype), dtype=_HELD_AS.get(dtype, float))
        columns[name] = _typed(cells, dtype)
    return pd.DataFrame(columns, copy=False)


def _blank(dtype: str) -> object:
    return {"str": "", "bool": False}.get(dtype, np.nan)


def _types(table: str, metrics: Sequence[str]) -> dict[str, str]:
    own = TABLES[table]
    return {
        name: _TYPES.get(name, "float64") if name in own else "float64"
        for name in column_names(own, metrics)
    }


def _typed(cells: Any, dtype: str) -> Any:
    if dtype == "str":
        return cells if len(cells) else pd.Series([""]).iloc[:0]
    if dtype in ("Int64", "boolean"):
        empty = np.isnan(cells)
        filled = np.where(empty, 0, cells)
        if dtype == "Int64":
            return pd.arrays.IntegerArray(filled.astype(np.int64), empty)
        return pd.arrays.BooleanArray(filled.astype(bool), empty)
    return cells.astype(dtype, copy=False)
