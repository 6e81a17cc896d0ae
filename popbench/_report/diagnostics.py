"""Data for the charts that compare models over a whole task."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from popbench._report.ages import errors_by_age
from popbench._report.directory import Directory
from popbench._report.past_errors import ranges_held
from popbench._report.tasks import Task
from popbench._report.verdicts import Ranking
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
    if by_age := errors_by_age(task, models):
        charts["age"] = by_age | {"values": _lists(by_age["values"])}
    charts |= {"wins": _wins(task, models), "coverage": _coverage(task, models)}
    return {name: data for name, data in charts.items() if data}


def fit_against_forecast(
    tasks: list[Task], ranking: Ranking | None, directories: dict[str, Directory]
) -> FitAgainstForecast | None:
    if ranking is None or ranking.main.kind != "forecast":
        return None
    main = ranking.main

    def names(task: Task) -> set[str]:
        places = directories[task.key]
        return set(places.labels[places.totals :])

    unseen = {row.model: float(row.rank or 0) for row in ranking.rows}
    fits = [t for t in tasks if t.kind == "fit" and names(t) == names(main)]
    fit = max(fits, key=lambda task: len(task.ranked), default=None)
    if fit is not None and fit.ranked:
        seen = {row.model: float(row.rank or 0) for row in fit.ranked}
        table = "" if fit.about["data"] == main.about["data"] else ", which uses another table"
        source = f"In sample: the ranking of “{fit.name}”{table}."
    else:
        seen = _training_error(main, directories[main.key])
        source = (
            "In sample: each model's typical miss on its training years, relative to the size of "
            "the place. Models that pass through every point are left out."
        )
    both = sorted(seen.keys() & unseen.keys())
    fitted, tested = _ranks(seen, both), _ranks(unseen, both)
    if len(both) < _FEWEST_TO_COMPARE or 1 in (max(fitted.values()), max(tested.values())):
        return None
    rows = sorted(((model, fitted[model], tested[model]) for model in both), key=lambda r: r[1:])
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
    tests = series_of([f"“{task.name}”" for task in ranking.tasks])
    note = f"{source} Out of sample: {tests}. Only models that have both are ranked."
    return FitAgainstForecast(verdict, note, rows)


def _training_error(task: Task, places: Directory) -> dict[str, float]:
    fits = task.rows("fits")
    fits = fits.where((fits["n"] > 0) & ~np.isnan(fits["rss"])).having("status", "ok")
    fits, place = places.located(len(places), fits)
    size = places.latest[place]
    misses = np.sqrt(fits["rss"] / fits["n"]) / np.where(size > 0, size, np.nan)
    (codes, models), errors = fits.coded("model"), {}
    for code, model in enumerate(models):
        own = misses[(codes == code) & ~np.isnan(misses)]
        if len(own) and (typical := np.median(own)) > 1e-9:
            errors[model] = float(f"{typical:.6g}")
    return errors


def _breakdown(task: Task, by: str, models: list[str]) -> dict[str, Any] | None:
    rows = task.rows("breakdown").having("by", by)
    group, groups = rows.coded("group")
    if len(groups) < 2:
        return None
    values, points = np.full((len(models) + 1, len(groups)), np.nan), np.zeros(len(groups))
    values[rows.positions("model", models), group] = rows[task.measures[0].name]
    points[group] = np.nan_to_num(rows["points"])
    return {"groups": groups, "points": points.tolist(), "values": _lists(values[:-1])}


def _wins(task: Task, models: list[str]) -> dict[str, Any] | None:
    rows = task.rows("wins")
    if len(models) < 2 or not (rows["windows"] > 1).any():
        return None
    found = np.full((2, len(models) + 1, len(models) + 1), np.nan)
    pairs = rows.positions("model", models), rows.positions("rival", models)
    found[0][pairs], found[1][pairs] = rows["win_rate"], rows["p_value"]
    return {"rates": _lists(found[0, :-1, :-1]), "chances": _lists(found[1, :-1, :-1])}


def _coverage(task: Task, models: list[str]) -> dict[str, Any] | None:
    """Use the leaderboard's coverage where it has one, so that chart and table agree."""
    of_model, shares = task.rows("forecasts").split("model"), np.full((len(models), 2), np.nan)
    for index, model in enumerate(models):
        rows, standing = of_model(model), task.standing(model)
        for column, level in enumerate((80, 95)):
            if standing and math.isfinite(standing[f"coverage_{level}"]):
                shares[index, column] = standing[f"coverage_{level}"]
                continue
            held, tested = ranges_held(rows, level)
            shares[index, column] = 100 * held / tested if tested else np.nan
    return None if np.isnan(shares).all() else {"shares": _lists(shares)}


def _ranks(errors: dict[str, float], models: list[str]) -> dict[str, int]:
    """Models that tie share the best of their ranks."""
    return {own: 1 + sum(errors[other] < errors[own] for other in models) for own in models}


def _lists(matrix: np.ndarray[Any, Any]) -> list[list[float | None]]:
    return [
        [float(f"{value:.6g}") if math.isfinite(value) else None for value in row]
        for row in matrix.tolist()
    ]
