"""Each place's data, forecasts, ranking and parameters, as far as they fit in the page."""

from __future__ import annotations

import calendar
import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Ints
from popbench._report.packing import Block, distinct, pack
from popbench._report.tasks import Task, floats, positions
from popbench._scores.ranking import MOST_FAILED

BUDGET = 9_000_000
"""Bytes of detail. With the chart library and the tables, the page stays under 15 MB."""
_LIMITS = ("lo_80", "hi_80", "lo_95", "hi_95")


@dataclass(frozen=True)
class Directory:
    """The places of one table, largest first."""

    frame: pd.DataFrame
    """Has `series`, `name`, `label` (unlike any other), `parent`, `latest` and `latest_year`."""
    observed: Block

    def locate(self, rows: pd.DataFrame) -> Ints:
        return positions(rows["series"], self.frame["series"].tolist())


@dataclass(frozen=True)
class Detail:
    tables: dict[str, Any]
    tasks: dict[str, Any]
    limits: list[str]
    """Sentences on what was left out."""


def directory(observations: pd.DataFrame) -> Directory:
    keyed = distinct(observations, ["year", "date"], _moment)
    codes = observations["series"].cat.codes.to_numpy()
    last = pd.Series(keyed[0]).groupby(codes).idxmax().to_numpy(dtype=np.int64)
    latest = observations.iloc[last].sort_values("population", ascending=False, kind="stable")
    series, name, parent = (latest[key].astype(object) for key in ("series", "name", "parent"))
    name = name.where(name != "", series)
    label = name.where(~name.duplicated(keep=False) | (parent == ""), name + ", " + parent)
    label = label.where(~label.duplicated(keep=False), label + " (" + series + ")")
    frame = pd.DataFrame(
        {
            "series": series,
            "name": name,
            "label": label,
            "parent": parent,
            "latest": latest["population"],
            "latest_year": latest["year"],
        }
    ).reset_index(drop=True)
    place = positions(observations["series"], series.tolist())
    population = floats(observations, "population")
    exact = len(observations) <= 50_000
    return Directory(frame, pack(place, len(frame), keyed, [(0, population)], 1, exact=exact))


def embed_detail(
    tasks: list[Task], models: dict[str, list[str]], directories: dict[str, Directory]
) -> Detail:
    """Embed everything if it fits; else only the leaders' ranges; else only the largest places."""
    most = max((len(places.frame) for places in directories.values()), default=0)
    sizes = np.zeros(most + 1)
    for places in directories.values():
        text = (places.frame["series"] + places.frame["label"]).map(_embedded_length)
        sizes += places.observed.sizes(most)
        sizes[1:] += np.cumsum(np.pad(text.to_numpy(dtype=float), (0, most - len(text))))
    blocks, ranged, limits = {}, {}, []
    for task in tasks:
        blocks[task.key] = _blocks(task, models[task.key], directories[task.about["data"]])
        sizes += sum(block.sizes(most) for block in blocks[task.key].values())
        having = set(task.forecasts["model"][task.forecasts["lo_80"].notna()].unique())
        ranged[task.key] = [model for model in models[task.key] if model in having]
    range_bytes = sum(
        len(blocks[task.key]["forecasts"].values)
        * blocks[task.key]["forecasts"].values.itemsize
        * len(_LIMITS)
        * len(ranged[task.key])
        for task in tasks
    )
    if sizes[-1] + range_bytes * 4 / 3 > BUDGET and any(len(r) > 1 for r in ranged.values()):
        ranged = {key: labels[:1] for key, labels in ranged.items()}
        limits.append("To keep the page small, ranges are drawn for the leading model only.")
    for task in tasks:
        if ranged[task.key]:
            block = _ranges(task, ranged[task.key], directories[task.about["data"]])
            blocks[task.key]["ranges"] = block
            sizes += block.sizes(most)
    kept = max(int(np.searchsorted(sizes, BUDGET, side="right")) - 1, 1)
    if kept < most:
        limits.append(
            f"To keep the page small, only the {kept:,} largest of {most:,} places can be looked "
            "up here. Leaderboards use every place, and the result folder holds them all."
        )
    return Detail(
        {
            name: {
                "codes": places.frame["series"].head(kept).tolist(),
                "labels": places.frame["label"].head(kept).tolist(),
                "observed": places.observed.embed(kept),
            }
            for name, places in directories.items()
        },
        {
            key: {
                "ranged": [models[key].index(model) for model in ranged[key]],
                **{name: block.embed(kept) for name, block in own.items()},
            }
            for key, own in blocks.items()
        },
        limits,
    )


def place_rankings(task: Task, models: list[str], place: Ints, places: int) -> Block:
    """Rank the models within each place by MAPE, treating failures as the leaderboard does."""
    rows, width = task.forecasts, len(models)
    model = positions(rows["model"], models)
    actual, forecast = floats(rows, "actual"), floats(rows, "forecast")
    scored = ~np.isnan(actual) & (place >= 0) & (model >= 0)
    failed = np.isnan(forecast)
    with np.errstate(all="ignore"):
        error = 100 * np.abs(np.where(failed, floats(rows, "baseline"), forecast) / actual - 1)
    defined = (actual != 0) & ~np.isnan(error)
    cell = (place * width + model)[scored]

    def total(weights: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
        return np.bincount(cell, weights[scored], places * width).reshape(places, width)

    points, failures = total(scored), total(failed)
    with np.errstate(all="ignore"):
        mean = total(np.where(defined, error, 0)) / total(defined)
    mean[failures == points] = np.nan
    # Rounding lets forecasts that differ only by arithmetic noise tie.
    order = pd.DataFrame(np.round(np.minimum(mean, 1e100), 6)).rank(axis=1, method="min")
    rank = (order + width * (failures > MOST_FAILED * points)).rank(axis=1, method="min")
    columns = (rank.to_numpy(), mean, failures)
    return pack(
        np.repeat(np.arange(places), width),
        places,
        (np.tile(np.arange(width), places), list(range(width))),
        [(index, column.ravel()) for index, column in enumerate(columns)],
        len(columns),
    )


def _blocks(task: Task, models: list[str], places: Directory) -> dict[str, Block]:
    count, width = len(places.frame), len(models)
    rows, curves = task.forecasts, task.curves
    place = places.locate(rows)
    blocks = {
        "forecasts": pack(
            place,
            count,
            distinct(rows, ["origin", "year", "date"], _point),
            [
                (positions(rows["model"], models), floats(rows, "forecast")),
                (width, floats(rows, "actual")),
            ],
            width + 1,
            exact=task.kind == "projection" or len(rows) <= 50_000,
        ),
        "curves": pack(
            places.locate(curves),
            count,
            distinct(curves, ["origin", "year", "date"], _point),
            [(positions(curves["model"], models), floats(curves, "population"))],
            width,
        ),
    }
    if task.places > 1:
        estimates, remarks = task.parameters, task.fits[task.fits["message"] != ""]
        numbers = [floats(estimates, "value"), floats(estimates, "stderr")]
        blocks["parameters"] = pack(
            places.locate(estimates),
            count,
            distinct(estimates, ["origin", "model", "parameter"], _labelled),
            list(enumerate(numbers)),
            2,
            exact=any((np.abs(column) > 1e38).any() for column in numbers),
        )
        keyed = distinct(remarks, ["origin", "model", "status", "message"], _labelled)
        blocks["remarks"] = pack(places.locate(remarks), count, keyed, [], 0)
        if task.ranked and models:
            blocks["rankings"] = place_rankings(task, models, place, count)
    return blocks


def _ranges(task: Task, models: list[str], places: Directory) -> Block:
    rows = task.forecasts[task.forecasts["model"].isin(models)]
    first = positions(rows["model"], models) * len(_LIMITS)
    return pack(
        places.locate(rows),
        len(places.frame),
        distinct(rows, ["origin", "year", "date"], _point),
        [(first + index, floats(rows, limit)) for index, limit in enumerate(_LIMITS)],
        len(models) * len(_LIMITS),
        exact=task.kind == "projection",
    )


def _moment(year: float, day: str) -> tuple[float, int, str]:
    """Place a date on an axis whose whole numbers are mid-years."""
    if not day:
        return year, int(year), ""
    passed = date.fromisoformat(day).timetuple().tm_yday - 1
    return round(year - 0.5 + passed / (365 + calendar.isleap(int(year))), 4), int(year), day


def _point(origin: float, year: float, day: str) -> tuple[Any, ...]:
    return _labelled(origin, *_moment(year, day))


def _labelled(origin: float, *rest: Any) -> tuple[Any, ...]:
    return (0 if math.isnan(origin) else int(origin), *rest)


def _embedded_length(text: str) -> int:
    return len(text.encode("utf-8", "replace")) + 5 * text.count("<") + 8
