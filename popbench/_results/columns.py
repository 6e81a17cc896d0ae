"""The tables of a result: their columns, in order, and the type of each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

_METRICS = "*"
_SKILL = ("skill", "skill_lo", "skill_hi", "scored", "failed")
_FIT = ("task", "model", "series", "origin")
TABLES = {
    "leaderboard": (
        *("task", "model", "rank", _METRICS, *_SKILL),
        *("seconds", "excluded", "tied_with_leader"),
    ),
    "overall": ("kind", "model", "rank", *_SKILL, "tasks", "tied_with_leader"),
    "breakdown": ("task", "model", "by", "group", "points", _METRICS),
    "wins": ("task", "model", "rival", "win_rate", "windows"),
    "forecasts": (
        *(*_FIT, "year", "horizon", "forecast", "lo_80", "hi_80", "lo_95", "hi_95"),
        *("actual", "date", "baseline"),
    ),
    "fits": (*_FIT, "status", "message", "n", "rss", "aic", "bic", "aicc"),
    "parameters": (*_FIT, "parameter", "value", "stderr"),
    "observations": ("table", "series", "name", "parent", "year", "date", "population"),
    "curves": (*_FIT, "year", "date", "population"),
}
_TEXT = {"task", "model", "kind", "by", "group", "rival", "series", "date", "status", "message"}
_TEXT |= {"parameter", "table", "name", "parent"}
_WHOLE = {"scored", "failed", "excluded", "tasks", "points", "windows", "origin", "year", "n"}
_MAY_BE_EMPTY = {"rank": "Int64", "horizon": "Int64", "tied_with_leader": "boolean"}


def text_columns(table: str) -> set[str]:
    return _TEXT.intersection(TABLES[table])


def stacked(
    table: str, blocks: Iterable[Mapping[str, Any]], metrics: Sequence[str]
) -> pd.DataFrame:
    """Join blocks of rows. A lone value fills its block, and a missing column is empty."""
    blocks = list(blocks)
    sizes = [
        next((len(cells) for cells in block.values() if isinstance(cells, np.ndarray)), 1)
        for block in blocks
    ]
    ends = np.cumsum(sizes, dtype=int)
    columns = {}
    for name, dtype in _types(table, metrics).items():
        held = object if dtype == "str" else np.int64 if dtype == "int64" else float
        cells = np.empty(sum(sizes), dtype=held)
        for block, size, end in zip(blocks, sizes, ends, strict=True):
            cells[end - size : end] = block.get(name, "" if dtype == "str" else np.nan)
        columns[name] = _typed(cells, dtype)
    return pd.DataFrame(columns, copy=False)


def as_read(table: str, frame: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """Give a table from a CSV file the types that it had when it was written."""
    types = _types(table, metrics)
    cells = {n: frame[n] if t == "str" else frame[n].to_numpy(float) for n, t in types.items()}
    return pd.DataFrame({name: _typed(cells[name], types[name]) for name in types}, copy=False)


def _types(table: str, metrics: Sequence[str]) -> dict[str, str]:
    types: dict[str, str] = {}
    for name in TABLES[table]:
        if name == _METRICS:
            types |= dict.fromkeys(metrics, "float64")
        else:
            plain = "str" if name in _TEXT else "int64" if name in _WHOLE else "float64"
            types[name] = _MAY_BE_EMPTY.get(name, plain)
    return types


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
