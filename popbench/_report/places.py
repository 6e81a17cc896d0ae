"""Each place's forecasts, ranges, ranking and parameters, for the charts and tables to read."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats, Ints
from popbench._models.outcome import LIMITS
from popbench._report.directory import Directory, populations
from popbench._report.packing import (
    Block,
    Keyed,
    by_origin_and_date,
    distinct,
    origin_label,
    pack,
)
from popbench._report.rows import Rows
from popbench._report.tasks import Task
from popbench._scores.ranking import too_many


def models_with_ranges(task: Task, models: list[str]) -> list[str]:
    of_model = task.rows("forecasts").split("model")
    return [model for model in models if not np.isnan(of_model(model)["lo_80"]).all()]


def values_per_place(task: Task, models: int, ranged: int) -> float:
    """Estimate how many numbers `place_blocks` holds for each place."""
    points = len(task.rows("forecasts")) / max(len(task.models), 1)
    values = points * (models + 1 + len(LIMITS) * ranged) + 2 * len(task.rows("parameters"))
    return values / max(task.places, 1)


def place_blocks(
    task: Task, models: list[str], ranged: list[str], places: Directory, most: int
) -> dict[str, Block]:
    """Return the blocks of the first `most` places."""
    rows, place = places.located(most, task.rows("forecasts"), task.rows("aggregates"))
    keyed, model, width = by_origin_and_date(rows), rows.positions("model", models), len(models)
    blocks = {
        "forecasts": pack(
            place, keyed, [(model, rows["forecast"]), (width, rows["actual"])], width + 1
        )
    }
    if ranged:
        first = rows.positions("model", ranged) * len(LIMITS)
        limits = ((first + index, rows[limit]) for index, limit in enumerate(LIMITS))
        blocks["ranges"] = pack(place, keyed, limits, len(ranged) * len(LIMITS))
    if task.places > 1 and task.ranked and models:
        area = place >= places.totals
        blocks["rankings"] = _rankings(rows.where(area), model[area], width, place[area])
    if len(task.rows("curves")):
        rows, place = places.located(most, task.rows("curves"))
        cells = [(rows.positions("model", models), rows["population"])]
        blocks["curves"] = pack(place, by_origin_and_date(rows), cells, width)
    if task.places > 1:
        blocks |= _fits(task, places, most)
    if task.variants and task.model:
        blocks["scenarios"] = _scenarios(task, places, most)
    if len(task.rows("yardstick")):
        blocks["yardstick"] = _yardstick(task, places, most)
    return blocks


def _rankings(rows: Rows, model: Ints, width: int, place: Ints) -> Block:
    """Rank the models within each place by MAPE, with those that often failed last."""
    actual, forecast = rows["actual"], rows["forecast"]
    scored, failed = ~np.isnan(actual) & (model >= 0), np.isnan(forecast)
    with np.errstate(all="ignore"):
        error = 100 * np.abs(np.where(failed, rows["baseline"], forecast) / actual - 1)
    defined = (actual != 0) & ~np.isnan(error)
    found, row = np.unique(place, return_inverse=True)
    cell = (row * width + model)[scored]

    def total(weights: np.ndarray[Any, Any]) -> Floats:
        sums = np.bincount(cell, weights[scored], len(found) * width)
        return sums.reshape(-1, width).astype(np.float64)

    points, failures = total(scored), total(failed)
    with np.errstate(all="ignore"):
        mean = total(np.where(defined, error, 0)) / total(defined)
    mean[failures == points] = np.nan
    # Rounding lets forecasts that differ only by arithmetic noise tie.
    order = pd.DataFrame(np.round(np.minimum(mean, 1e100), 6)).rank(axis=1, method="min")
    rank = (order + width * too_many(failures, points)).rank(axis=1, method="min")
    return Block(
        np.repeat(found, width),
        np.tile(np.arange(width), len(found)),
        list(range(width)),
        np.column_stack([column.ravel() for column in (rank.to_numpy(), mean, failures)]),
        in_persons=False,
    )


def _fits(task: Task, places: Directory, most: int) -> dict[str, Block]:
    def keyed(rows: Rows, *texts: str) -> Keyed:
        def describe(origin: float, day: str, *rest: str) -> tuple[str, ...]:
            return (origin_label(origin, day), *rest)

        return distinct(rows, ["origin"], ["origin_date", "model", *texts], describe)

    rows, place = places.located(most, task.rows("parameters"))
    numbers = [(0, rows["value"]), (1, rows["stderr"])]
    parameters = pack(place, keyed(rows, "parameter"), numbers, 2, in_persons=False)
    rows, place = places.located(most, task.rows("fits"))
    telling = (rows.positions("message", [""]) < 0) | ~np.isnan(rows["durbin_watson"])
    rows, place = rows.where(telling), place[telling]
    hundredths = [(0, np.rint(100 * rows["durbin_watson"]))]
    fits = pack(place, keyed(rows, "status", "message"), hundredths, 1, in_persons=False)
    return {"parameters": parameters, "fits": fits}


def _scenarios(task: Task, places: Directory, most: int) -> Block:
    def of_variants(table: str) -> Rows:
        rows = task.rows(table).where(slice(0))
        for variant in task.variants:
            rows = rows.joined(variant.rows(table).having("model", task.model))
        return rows

    rows, place = places.located(most, of_variants("forecasts"), of_variants("aggregates"))
    column = rows.positions("task", [variant.name for variant in task.variants])
    return pack(place, by_origin_and_date(rows), [(column, rows["forecast"])], len(task.variants))


def _yardstick(task: Task, places: Directory, most: int) -> Block:
    block, incomplete = places.counts(most, task.rows("yardstick"), populations)
    return block.where(~np.isin(block.place, incomplete))
