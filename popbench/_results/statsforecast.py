"""Forecasts to and from statsforecast's layout, which has a column for each model."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from popbench._core.errors import InputError, listing, nearest
from popbench._models.outcome import LIMITS

if TYPE_CHECKING:
    from popbench._results.result import ResultTables

_KEYS = ("unique_id", "ds", "cutoff", "y")
_LIMIT = re.compile(r".+-(lo|hi)-[\d.]+")


def to_statsforecast(result: ResultTables, task: str | None) -> pd.DataFrame:
    names = [about.name for about in result.record.tasks]
    rows = result.forecasts[result.forecasts["task"] == _chosen("task", task, names)]
    # Every model has the same points in the same order.
    models = {str(label): own for label, own in rows.groupby("model", sort=False, observed=True)}
    points = next(iter(models.values()))
    ds: Any = points["year"]
    cutoff: Any = points["origin"]
    if (points["date"] != "").any():
        date, day = points["date"].astype(str), points["origin_date"].astype(str)
        ds = pd.to_datetime(date.where(date != "", ds.astype(str) + "-07-01"))
        cutoff = pd.to_datetime(day.where(day != "", cutoff.astype(str) + "-12-31"))
    columns = dict(zip(_KEYS, (points["series"], ds, cutoff, points["actual"]), strict=True))
    for label, own in models.items():
        if label in _KEYS:
            raise InputError(f"the label '{label}' is one of statsforecast's columns. Change it.")
        columns[label] = own["forecast"]
        for limit in LIMITS:
            if own[limit].notna().any():
                columns[f"{label}-{limit.replace('_', '-')}"] = own[limit]
    return pd.DataFrame({name: cells.to_numpy() for name, cells in columns.items()})


def from_statsforecast(frame: pd.DataFrame, model: str | None = None) -> pd.DataFrame:
    """Turn one model's column of statsforecast's output into a table for `forecasts:`.

    `cutoff` becomes `origin`, and the 80% and 95% intervals come along. As for any model, a
    forecast below zero is raised to zero.

    Parameters
    ----------
    frame : DataFrame
        The output of statsforecast's `cross_validation` or `forecast`.
    model : str, optional
        The column to take, if there are several.

    Examples
    --------
    >>> table = popbench.from_statsforecast(cross_validation, "AutoETS")
    """
    frame = frame if "unique_id" in frame else frame.reset_index()
    if missing := [key for key in _KEYS[:2] if key not in frame]:
        raise InputError(
            f"the table has no column {listing(missing)}. Give statsforecast's output."
        )
    names = [str(name) for name in frame if name not in _KEYS and not _LIMIT.fullmatch(str(name))]
    model = _chosen("model", model, names)
    dated = not pd.api.types.is_numeric_dtype(frame["ds"])
    table: dict[str, Any] = {"series": frame["unique_id"].astype(str)}
    if dated:
        table["date"] = pd.to_datetime(frame["ds"]).dt.strftime("%Y-%m-%d")
    else:
        table["year"] = frame["ds"]
    if "cutoff" in frame:
        # As a bare year, a cutoff in October would pass for one in January.
        cutoff = frame["cutoff"]
        table["origin"] = pd.to_datetime(cutoff).dt.strftime("%Y-%m-%d") if dated else cutoff
    wanted = {"population": model} | {name: f"{model}-{name.replace('_', '-')}" for name in LIMITS}
    for name, column in wanted.items():
        if column in frame:
            table[name] = frame[column].astype(np.float64).clip(lower=0)
    return pd.DataFrame(table).reset_index(drop=True)


def _chosen(what: str, name: str | None, names: list[str]) -> str:
    if name is None and len(names) == 1:
        return names[0]
    if name is None:
        raise InputError(
            f"say which {what}, as in {what}='...'. Choose from: {listing(names, 30)}."
        )
    if name not in names:
        raise InputError(f"there is no {what} '{name}'. {nearest(name, names)}")
    return name
