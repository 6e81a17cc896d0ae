"""Data for the charts that compare models over a whole task."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popbench._report.answer import Evidence
from popbench._report.places import Directory
from popbench._report.tasks import Task, floats, positions, rows_of
from popbench._report.wording import named, ordinal, series_of

_FEWEST_TO_COMPARE = 3


@dataclass(frozen=True)
class FitAgainstForecast:
    verdict: str
    note: str
    rows: list[tuple[str, int, int]]
    """Each model with its rank in sample and out of sample."""


def comparisons(task: Task, models: list[str]) -> dict[str, Any]:
    """Return the data of each chart that has something to show, under the chart's name."""
    if task.kind not in ("forecast", "intercensal") or not task.ranked:
        return {}
    groupings = ["horizon", "origin", *(["size", "growth"] if task.places > 1 else [])]
    charts = {by: _breakdown(task, by, models) for by in groupings}
    charts |= {"wins": _wins(task, models), "coverage": _coverage(task, models)}
    return {name: data for name, data in charts.items() if data}


def fit_against_forecast(
    tasks: list[Task], evidence: Evidence | None, directories: dict[str, Directory]
) -> FitAgainstForecast | None:
    if evidence is None or evidence.main.kind != "forecast":
        return None
    main = evidence.main

    def names(task: Task) -> set[str]:
        return set(directories[task.about["data"]].frame["name"])

    unseen = {row.model: float(row.rank or 0) for row in evidence.rows}
    fits = [t for t in tasks if t.kind == "fit" and names(t) == names(main)]
    fit = max(fits, key=lambda task: len(task.ranked), default=None)
    if fit is not None and fit.ranked:
        seen = {row.model: float(row.rank or 0) for row in fit.ranked}
        table = "" if fit.about["data"] == main.about["data"] else ", which uses another table"
        source = f"In sample: the ranking of “{fit.name}”{table}."
    else:
        seen = _training_error(main, directories[main.about["data"]])
        source = (
            "In sample: each model's typical miss on its training years, relative to the size of "
            "the place. Models that pass through every point are left out."
        )
    both = pd.DataFrame({"seen": pd.Series(seen, dtype=float), "unseen": pd.Series(unseen)})
    ranks = both.dropna().rank(method="min").astype(int).sort_values(["seen", "unseen"])
    if len(ranks) < _FEWEST_TO_COMPARE or ranks.nunique().min() < 2:
        return None
    rows = [(str(model), int(seen), int(unseen)) for model, seen, unseen in ranks.itertuples()]
    closest, best = rows[0], min(rows, key=lambda row: row[2])
    fitter, forecaster = named(closest[0]), named(best[0])
    the = "One of the closest fits" if rows[1][1] == 1 else "The closest fit"
    verdict = f"{the}, {fitter}, also forecast best of these {len(rows)} models."
    if closest[2] != 1:
        a = "One of the best" if sum(row[2] == 1 for row in rows) > 1 else "The best"
        verdict = (
            f"{the}, {fitter}, came {ordinal(closest[2])} of {len(rows)} on unseen "
            f"years. {a} at forecasting, {forecaster}, was {ordinal(best[1])} for fit."
        )
    tests = series_of([f"“{task.name}”" for task in evidence.tasks])
    note = f"{source} Out of sample: {tests}. Only models that have both are ranked."
    return FitAgainstForecast(verdict, note, rows)


def _training_error(task: Task, places: Directory) -> dict[str, float]:
    fits = task.fits[(task.fits["status"] == "ok") & (task.fits["n"] > 0)]
    size = places.frame["latest"].to_numpy(dtype=float)[places.locate(fits)]
    with np.errstate(all="ignore"):
        miss = np.sqrt(floats(fits, "rss") / floats(fits, "n")) / np.where(size > 0, size, np.nan)
    medians = pd.Series(miss, index=fits.index).groupby(fits["model"], observed=True).median()
    return {str(model): float(f"{value:.6g}") for model, value in medians.items() if value > 1e-9}


def _breakdown(task: Task, by: str, models: list[str]) -> dict[str, Any] | None:
    rows, metric = rows_of(task.breakdown, "by", by), task.measures[0].name
    groups = list(dict.fromkeys(rows["group"]))
    if len(groups) < 2 or metric not in rows:
        return None
    values = np.full((len(models) + 1, len(groups)), np.nan)
    values[positions(rows["model"], models), positions(rows["group"], groups)] = rows[metric]
    points = dict(zip(rows["group"], rows["points"].fillna(0), strict=True))
    return {"groups": groups, "points": [points[g] for g in groups], "values": _lists(values[:-1])}


def _wins(task: Task, models: list[str]) -> dict[str, Any] | None:
    rows = task.wins
    if len(models) < 2 or not (rows["windows"] > 1).any():
        return None
    rates = np.full((len(models) + 1, len(models) + 1), np.nan)
    rates[positions(rows["model"], models), positions(rows["rival"], models)] = rows["win_rate"]
    return {"rates": _lists(rates[:-1, :-1])}


def _coverage(task: Task, models: list[str]) -> dict[str, Any] | None:
    """Use the leaderboard's coverage where it has one, so that chart and table agree."""
    rows = task.forecasts
    actual, model = floats(rows, "actual"), positions(rows["model"], models)
    shares = np.full((len(models), 2), np.nan)
    for column, level in enumerate((80, 95)):
        low, high = floats(rows, f"lo_{level}"), floats(rows, f"hi_{level}")
        known = ~np.isnan(low) & ~np.isnan(high) & ~np.isnan(actual) & (model >= 0)
        inside = np.bincount(model[known & (low <= actual) & (actual <= high)], None, len(models))
        with np.errstate(invalid="ignore"):
            shares[:, column] = 100 * inside / np.bincount(model[known], None, len(models))
        for row in task.ranked:
            if row.model in models and math.isfinite(row[f"coverage_{level}"]):
                shares[models.index(row.model), column] = row[f"coverage_{level}"]
    return None if np.isnan(shares).all() else {"shares": _lists(shares)}


def _lists(matrix: np.ndarray[Any, Any]) -> list[list[float | None]]:
    return [
        [float(f"{value:.6g}") if math.isfinite(value) else None for value in row]
        for row in matrix.tolist()
    ]
