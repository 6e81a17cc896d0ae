"""Data for the page's charts that compare models over a whole task."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from popbench._core.ages import age_labels
from popbench._core.arrays import Floats
from popbench._report.directory import positions
from popbench._report.task import Task

Json = dict[str, Any]


def comparisons(task: Task) -> Json:
    """Return the data of each chart that has something to show, under the chart's name."""
    if task.kind not in ("forecast", "intercensal") or not task.ranked:
        return {}
    groupings = ["horizon", "origin", *(["size", "growth"] if task.places > 1 else [])]
    charts = {f"by-{by}": _breakdown(task, by) for by in groupings}
    charts |= {"by-age": _by_age(task), "wins": _wins(task), "coverage": _coverage(task)}
    return {name: data for name, data in charts.items() if data}


def _breakdown(task: Task, by: str) -> Json | None:
    rows, models = task.rows("breakdown", by=by), task.drawable
    group, groups = rows["group"].factorize()
    if len(groups) < 2:
        return None
    values, points = np.full((len(models) + 1, len(groups)), np.nan), np.zeros(len(groups))
    values[positions(rows["model"], models), group] = rows[task.metric.name]
    points[group] = rows["points"]
    return {"groups": groups.tolist(), "points": points.tolist(), "values": _lists(values[:-1])}


def _by_age(task: Task) -> Json | None:
    """Return 100 Σ|F − A| / ΣA at each age, with the sums over sexes, places and dates."""
    ages, rows = task.about.ages, task.rows("cohorts")
    if len(ages) < 2:
        return None
    miss = (rows["forecast"] - rows["actual"]).abs().to_numpy()
    model = positions(rows["model"], task.drawable)
    known, size = ~np.isnan(miss) & (model >= 0), len(task.drawable) * len(ages)
    cell = (model * len(ages) + np.searchsorted(ages, rows["age"]))[known]
    misses, actual = (np.bincount(cell, v[known], size) for v in (miss, rows["actual"].to_numpy()))
    values = (100 * misses / np.where(actual > 0, actual, np.nan)).reshape(-1, len(ages))
    return {"groups": age_labels(ages), "values": _lists(values)} if known.any() else None


def _wins(task: Task) -> Json | None:
    rows, models = task.rows("wins"), task.drawable
    if len(models) < 2 or not (rows["windows"] > 1).any():
        return None
    found = np.full((2, len(models) + 1, len(models) + 1), np.nan)
    pairs = positions(rows["model"], models), positions(rows["rival"], models)
    found[0][pairs], found[1][pairs] = rows["win_rate"], rows["p_adjusted"]
    return {"rates": _lists(found[0, :-1, :-1]), "chances": _lists(found[1, :-1, :-1])}


def _coverage(task: Task) -> Json | None:
    """Use the leaderboard's coverage where it has one, so that chart and table agree."""
    rows, models = task.rows("forecasts"), task.drawable
    model, shares = positions(rows["model"], models) + 1, np.full((len(models), 2), np.nan)
    for column, level in enumerate((80, 95)):
        low, high, actual = (rows[n].to_numpy() for n in (f"lo_{level}", f"hi_{level}", "actual"))
        held, tested = (
            np.bincount(model[marks], minlength=len(models) + 1)[1:]
            for marks in ((low <= actual) & (actual <= high), ~np.isnan(low + high + actual))
        )
        shares[:, column] = 100 * held / np.where(tested > 0, tested, np.nan)
        for metric in (m for m in task.result.record.metrics if m.coverage == level):
            scored = {row.model: row[metric.name] for row in task.standings}
            listed = np.array([scored[label] for label in models])
            shares[:, column] = np.where(np.isfinite(listed), listed, shares[:, column])
    return None if np.isnan(shares).all() else {"shares": _lists(shares)}


def _lists(matrix: Floats) -> list[list[float | None]]:
    return [
        [float(f"{value:.6g}") if math.isfinite(value) else None for value in row]
        for row in matrix.tolist()
    ]
