"""The table that `project` or `intercensal` prints, taken from the result's own tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from popbench._models.outcome import LIMITS
from popbench._results.columns import COMPONENTS
from popbench._results.result import ResultTables
from popbench._results.run_record import Printed, TaskRecord

FILES = {"project": "projection.csv", "intercensal": "estimates.csv"}


def printed_table(result: ResultTables) -> pd.DataFrame:
    """Totals, ages, days and scenarios appear only if the record says that they were asked for."""
    asked, first = result.record.printed, result.record.tasks[0]
    assert asked is not None
    tasks = [task for task in result.record.tasks if first.name in (task.name, task.variant_of)]
    seen = result.observations[result.observations["table"] == first.data]
    totals = result.hierarchy[result.hierarchy["level"] > 0]
    parts = []
    for task in tasks:
        parts.append(_rows(result, task, asked, _names(seen), aggregate=False))
        if asked.totals:
            parts.append(_rows(result, task, asked, _names(totals), aggregate=True))
    table = parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)
    table.attrs["summary"] = " ".join(result.record.summary)
    return table


def _names(rows: pd.DataFrame) -> dict[str, str]:
    rows = rows[["series", "name"]].drop_duplicates("series")
    return dict(zip(rows["series"], rows["name"], strict=True))


def _rows(
    result: ResultTables,
    task: TaskRecord,
    asked: Printed,
    names: Mapping[str, str],
    aggregate: bool,
) -> pd.DataFrame:
    if not asked.by:
        source = result.aggregates if aggregate else result.forecasts
    else:
        source = result.age_groups if aggregate or task.asked_ages else result.cohorts
    kept = source["task"] == task.name
    if source is result.age_groups:
        kept &= source["aggregate"] == aggregate
        kept &= source["grouping"] == ("asked" if task.asked_ages else "table")
    rows = np.flatnonzero(kept)
    position, codes = pd.factorize(source["series"].iloc[rows], sort=not aggregate)
    order = np.argsort(position, kind="stable")
    rows, position = rows[order], position[order]
    year = source["year"].to_numpy()[rows]
    columns: dict[str, Any] = {
        "series": codes.to_numpy(dtype=object)[position],
        "name": np.array([names[code] for code in codes], dtype=object)[position],
        "year": year,
    }
    if task.day:
        years, index = np.unique(year, return_inverse=True)
        columns["date"] = np.array([f"{y:04}-{task.day}" for y in years], dtype=object)[index]
    detail = {name: name for name in ("sex", "age") if name in asked.by}
    limits = {name: name for name in LIMITS if task.kind == "projection"}
    for name, column in (detail | {"population": "forecast"} | limits).items():
        columns[name] = source[column].iloc[rows].to_numpy()
    if asked.totals:
        columns["aggregate"] = np.full(len(rows), aggregate)
    if task.scenario is not None:
        columns["scenario"] = np.full(len(rows), task.scenario, dtype=object)
    table = pd.DataFrame(columns, copy=False)
    if not asked.components:
        return table
    flows = components_of(result.components[result.components["task"] == task.name], aggregate)
    return table.merge(flows[["series", "year", *COMPONENTS]], how="left", on=["series", "year"])


def components_of(rows: pd.DataFrame, totals: bool) -> pd.DataFrame:
    """A total may have the code of one of its areas. Its rows then follow the area's."""
    return rows.drop_duplicates(["model", "series", "year"], keep="last" if totals else "first")
