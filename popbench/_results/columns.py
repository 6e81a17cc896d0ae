"""The tables of a result: their columns, in order, and the type of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Texts
from popbench._core.categories import Coded, as_categories, code_type
from popbench._core.spill import LEAST_BYTES, spilled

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
_TYPES = dict.fromkeys(_TEXT, "str") | dict.fromkeys((*_WHOLE, "age", "level"), "int32")
_TYPES |= {"rank": "Int32", "horizon": "Int32", "tied_with_leader": "boolean"}
_TYPES |= {"recommended": "bool", "aggregate": "bool", "recast": "bool"}
_LONG = ("forecasts", "fits", "parameters", "observations")
"""These can have tens of millions of rows, and then hold their text as categories."""
_MOST_ROWS_OF_PLAIN_TEXT = 2_500_000
_BLANK = {"str": "", "category": "", "bool": False}


def text_columns(table: str) -> set[str]:
    return _TEXT.intersection(TABLES[table])


def stacked(
    table: str, blocks: Iterable[Mapping[str, Any]] = (), metrics: Sequence[str] = ()
) -> pd.DataFrame:
    """Join the blocks into the table, with its columns and their types."""
    blocks = list(blocks)
    shapes = [np.broadcast_shapes(*(getattr(v, "shape", ()) for v in b.values())) for b in blocks]
    blocks = [block for block, shape in zip(blocks, shapes, strict=True) if math.prod(shape)]
    shapes = list(filter(math.prod, shapes))
    compact = table in _LONG and sum(map(math.prod, shapes)) > _MOST_ROWS_OF_PLAIN_TEXT
    columns = {
        name: _column(
            [block.get(name, _BLANK.get(dtype, np.nan)) for block in blocks], shapes, dtype
        )
        for name, dtype in _types(table, metrics, compact).items()
    }
    return pd.DataFrame(columns, copy=False)


def as_read(table: str, frame: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """Give a table from a file its types, and empty columns for those that its format lacked."""
    if list(frame) != list(_types(table, metrics))[: max(len(frame.columns), 1)]:
        raise ValueError(f"these are not the columns of {table}")
    texts = text_columns(table)
    block = {str(name): frame[name].to_numpy(object if name in texts else float) for name in frame}
    return stacked(table, [block], metrics)


def _types(table: str, metrics: Sequence[str], compact: bool = False) -> dict[str, str]:
    types: dict[str, str] = {}
    for name in TABLES[table]:
        dtype = "category" if compact and name in _TEXT else _TYPES.get(name, "float64")
        types |= dict.fromkeys(metrics if name == _METRICS else [name], dtype)
    return types


def _column(parts: list[Any], shapes: list[tuple[int, ...]], dtype: str) -> Any:
    ends = np.cumsum([0, *map(math.prod, shapes)]).tolist()

    def filled(parts: Iterable[Any], dtype: Any) -> Any:
        cells = np.empty(ends[-1], dtype=dtype)
        for part, shape, start, end in zip(parts, shapes, ends, ends[1:], strict=False):
            spread = part.texts[part.codes] if isinstance(part, Coded) else part
            cells[start:end].reshape(shape)[...] = spread
        return cells

    if dtype == "str":
        return filled(parts, object) if parts else pd.Series([""]).iloc[:0]
    if dtype == "category":
        return _categories([p if isinstance(p, Coded) else _coded(p) for p in parts], filled)
    if dtype in ("Int32", "boolean"):
        parts = [np.asarray(part, dtype=float) for part in parts]
        known = filled(map(np.nan_to_num, parts), np.int32 if dtype == "Int32" else bool)
        known, empty = spilled([known, filled(map(np.isnan, parts), bool)])
        masked = pd.arrays.IntegerArray if dtype == "Int32" else pd.arrays.BooleanArray
        return masked(known, empty)
    is_large = dtype == "float64" and 8 * ends[-1] >= LEAST_BYTES
    if is_large and all(np.isnan(part).all() for part in parts):
        return np.broadcast_to(np.nan, ends[-1])
    return spilled([filled(parts, dtype)])[0]


def _categories(parts: list[Coded], filled: Callable[..., Any]) -> pd.Categorical:
    """Keep only the texts that occur, so that a table equals the one read back from its file."""
    lists = {id(part.texts): part.texts for part in parts}
    used = {key: np.zeros(len(texts), dtype=bool) for key, texts in lists.items()}
    for part in parts:
        used[id(part.texts)][part.codes] = True
    every = np.concatenate([np.empty(0, object), *(lists[key][used[key]] for key in lists)])
    texts = pd.Index(pd.unique(every), dtype=object).sort_values()
    kind = code_type(texts)
    codes = {key: texts.get_indexer(own).astype(kind) for key, own in lists.items()}
    cells = filled((codes[id(part.texts)][part.codes] for part in parts), kind)
    return as_categories(cells, texts.to_numpy())


def _coded(part: Texts | str) -> Coded:
    texts = np.asarray(part, dtype=object)
    if not any(texts.strides):
        return Coded(np.array(texts.flat[:1] if texts.size else [""], dtype=object), np.array(0))
    codes, distinct = pd.factorize(texts.ravel())
    return Coded(distinct, codes.astype(code_type(distinct)).reshape(texts.shape))
