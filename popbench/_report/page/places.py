"""Each place's forecasts, ranges, ranking, parameters and ages, for the page's scripts to read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.ages import BROAD_AGES, cuts_a_band, regroup
from popbench._core.arrays import Floats, Ints
from popbench._models.outcome import LIMITS
from popbench._report.ages import groups
from popbench._report.areas import changes
from popbench._report.directory import positions
from popbench._report.page.packing import Block, Keyed, by_date, by_origin_and_date, distinct, pack
from popbench._report.page.totals import counts, populations
from popbench._report.task import Task
from popbench._scores.ranking import too_many

_POINT = ["model", "series", "origin", "origin_date", "year", "date"]
_OF_A_GROUP = ("forecast", "lo_80", "hi_80")
_MOST_PLACES_FOR_EVERY_YEAR = 100
_YEARS_APART = 5


def size(task: Task, ranged: list[str]) -> float:
    """Estimate how many numbers `blocks` holds for all the task's places."""
    points = len(task.rows("forecasts")) / max(len(task.models), 1)
    width = len(task.drawable) + 1 + len(LIMITS) * len(ranged)
    return points * width + 2 * len(task.rows("parameters"))


def blocks(task: Task, ranged: list[str], most: int) -> dict[str, Block]:
    """Return the blocks of the first `most` places."""
    places, models, width = task.directory, task.drawable, len(task.drawable)
    rows, place = _forecasts(task, most, ["forecast", "actual", "baseline", *LIMITS])
    keyed, model = by_origin_and_date(rows), positions(rows["model"], models)
    cells: list[tuple[Ints | int, Any]] = [(model, rows["forecast"]), (width, rows["actual"])]
    found = {"forecasts": pack(place, keyed, cells, width + 1)}
    if ranged:
        first = positions(rows["model"], ranged) * len(LIMITS)
        limits = ((first + index, rows[limit]) for index, limit in enumerate(LIMITS))
        found["ranges"] = pack(place, keyed, limits, len(ranged) * len(LIMITS))
    if task.places > 1 and task.ranked and models:
        area = np.s_[np.count_nonzero(place < places.totals) :]
        found["rankings"] = _rankings(rows.iloc[area], model[area], width, place[area])
    if len(task.rows("curves")):
        rows, place = places.located(most, task.rows("curves"))
        cells = [(positions(rows["model"], models), rows["population"])]
        found["curves"] = pack(place, by_origin_and_date(rows), cells, width)
    if task.places > 1:
        found |= _fits(task, most)
    if task.places > 1 and task.model:
        rows = changes(task).drop(columns="percent")
        place = rows.index.to_numpy()
        found["changes"] = Block(place, np.zeros_like(place), [0], rows.to_numpy())
    if task.variants and task.model:
        found["scenarios"] = _scenarios(task, most)
    if len(task.rows("yardstick")):
        block, incomplete = counts(places, most, task.rows("yardstick"), populations)
        found["yardstick"] = block.where(~np.isin(block.place, incomplete))
    return found


def _forecasts(
    task: Task, most: int, columns: Sequence[str], **values: object
) -> tuple[pd.DataFrame, Ints]:
    """Return the rows of the totals, and then of the areas."""
    totals = task.rows("aggregates", **values)
    if len(totals):
        totals = totals.assign(origin_date="", baseline=np.nan)[[*_POINT, *columns]]
    return task.directory.located(most, task.rows("forecasts", **values), totals)


def _rankings(rows: pd.DataFrame, model: Ints, width: int, place: Ints) -> Block:
    """Rank the models within each place by their mean miss, with those that often failed last."""
    actual, forecast = rows["actual"].to_numpy(), rows["forecast"].to_numpy()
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


def _fits(task: Task, most: int) -> dict[str, Block]:
    def keyed(rows: pd.DataFrame, *texts: str) -> Keyed:
        def describe(origin: int, day: str, *rest: str) -> tuple[str, ...]:
            return (day or str(origin), *rest)

        return distinct(rows, ["origin", "origin_date", "model", *texts], describe)

    rows, place = task.directory.located(most, task.rows("parameters"))
    numbers = [(0, rows["value"]), (1, rows["stderr"])]
    parameters = pack(place, keyed(rows, "parameter"), numbers, 2, in_persons=False)
    rows, place = task.directory.located(most, task.rows("fits"))
    telling = ((rows["message"] != "") | rows["durbin_watson"].notna()).to_numpy()
    rows, place = rows[telling], place[telling]
    hundredths = [(0, np.rint(100 * rows["durbin_watson"]))]
    fits = pack(place, keyed(rows, "status", "message"), hundredths, 1, in_persons=False)
    return {"parameters": parameters, "fits": fits}


def _scenarios(task: Task, most: int) -> Block:
    each = [_forecasts(variant, most, ["forecast"], model=task.model) for variant in task.variants]
    columns = ["origin", "origin_date", "year", "date", "forecast"]
    rows = pd.concat([own[columns] for own, _ in each], ignore_index=True)
    place = np.concatenate([own for _, own in each])
    column = np.repeat(np.arange(len(each)), [len(own) for _, own in each])
    return pack(place, by_origin_and_date(rows), [(column, rows["forecast"])], len(each))


def size_by_age(task: Task) -> float:
    width = len(task.about.sexes) * len(task.about.ages) + len(BROAD_AGES) * len(_OF_A_GROUP)
    return task.places * len(_years_by_age(task)) * width


def age_blocks(task: Task, most: int) -> dict[str, Block]:
    """Return pyramids (sex by sex, from the youngest) and the broad groups with their ranges."""
    sexes, ages, years = task.about.sexes, task.about.ages, _years_by_age(task)

    def pyramids(rows: pd.DataFrame, place: Ints, column: str) -> Block:
        cell = positions(rows["sex"], sexes) * len(ages) + np.searchsorted(ages, rows["age"])
        return pack(place, by_date(rows), [(cell, rows[column])], len(sexes) * len(ages))

    def located(grouping: str) -> tuple[pd.DataFrame, Ints]:
        areas, totals = (groups(task, grouping, of_totals) for of_totals in (False, True))
        areas = areas[areas["year"].isin(years)]
        rows, place = task.directory.located(most, areas, totals)
        return rows.assign(date=""), place

    counted = task.rows("observed_cohorts")
    counted = counted[counted["year"] <= task.last_seen]
    seen = counts(task.directory, most, counted, partial(pyramids, column="population"))[0]
    # A projection is compared with the last count, and estimates between censuses with the first.
    ends = np.diff(seen.place, prepend=-1, append=-1) != 0
    found = {
        "counted": seen.where(ends[1:] if task.kind == "projection" else ends[:-1]),
        "pyramids": pyramids(*located("table"), "forecast"),
    }
    rows, place = located("broad")
    if len(rows):
        first = np.searchsorted(BROAD_AGES, rows["age"]) * len(_OF_A_GROUP)
        cells = ((first + index, rows[name]) for index, name in enumerate(_OF_A_GROUP))
        found["broad"] = pack(place, by_date(rows), cells, len(BROAD_AGES) * len(_OF_A_GROUP))
    # A count that was cut from a wider band is no count.
    if len(rows) and not cuts_a_band(ages, BROAD_AGES):
        by_age = seen.values.reshape(-1, len(sexes), len(ages)).sum(axis=1)
        found["broad_counted"] = seen._replace(values=regroup(by_age, ages, BROAD_AGES))
    return found


def _years_by_age(task: Task) -> Floats:
    years: Floats = np.sort(task.rows("forecasts")["year"].unique())
    if task.places <= _MOST_PLACES_FOR_EVERY_YEAR:
        return years
    return np.asarray(years[(years % _YEARS_APART == 0) | (years == years.max())])
