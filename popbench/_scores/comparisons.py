"""Where each model does well: its errors by group, and its wins against each rival."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._scores.forecasts import TargetPoints
from popbench._scores.ranking import same
from popbench._scores.task_scores import TaskScores

Columns = dict[str, Any]

_SIZES = {
    "under 10,000": 0,
    "10,000 to 100,000": 1e4,
    "100,000 to 1 million": 1e5,
    "1 to 10 million": 1e6,
    "10 million or more": 1e7,
}
_GROWTH = {
    "below -1% a year": -np.inf,
    "-1% to 0%": -1,
    "0% to 1%": 0,
    "1% to 2%": 1,
    "2% to 3%": 2,
    "3% a year or more": 3,
}


def breakdown(task_scores: TaskScores) -> Iterator[Columns]:
    groupings = list(_groupings(task_scores.targets))
    for index, label in enumerate(task_scores.labels):
        for by, names, group in groupings:
            sizes = np.bincount(group, minlength=len(names) + 1)
            filled = np.flatnonzero(sizes[:-1])
            yield {
                "model": label,
                "by": by,
                "group": np.array(names, dtype=object)[filled],
                "points": sizes[filled],
                **{
                    name: scored[index].by_group(group, len(sizes))[filled]
                    for name, scored in task_scores.scored.items()
                },
            }


def wins(task_scores: TaskScores) -> Iterator[Columns]:
    """Compare on each series and origin, by the ranking metric if that is an average of points."""
    targets = task_scores.targets
    starts = (np.diff(targets.series_index) != 0) | (np.diff(targets.origin_time) != 0)
    window = np.r_[0, np.cumsum(starts)]
    count = int(window[-1]) + 1
    errors = np.empty((len(task_scores.labels), count))
    for index, (scored, points) in enumerate(
        zip(task_scores.ranking, task_scores.points, strict=True)
    ):
        if scored.metric.average:
            errors[index] = np.abs(scored.by_group(window, count) - scored.metric.best)
        else:
            errors[index] = np.bincount(window, np.abs(points.forecast - points.actual))
    labels = np.array(task_scores.labels, dtype=object)
    for index, label in enumerate(labels):
        rivals = np.arange(len(labels)) != index
        own, others = errors[index], errors[rivals]
        won = np.where(same(own, others), 0.5, own < others).sum(axis=1)
        met = (~np.isnan(own) & ~np.isnan(others)).sum(axis=1)
        rate = np.where(met > 0, won / np.maximum(met, 1), np.nan)
        yield {"model": label, "rival": labels[rivals], "win_rate": rate, "windows": met}


def _groupings(targets: TargetPoints) -> Iterator[tuple[str, list[str], Ints]]:
    """Yield each way to group the points. A point that fits no group gets the next number."""
    horizons = np.unique(targets.horizon[np.isfinite(targets.horizon)])
    yield "horizon", [str(int(h)) for h in horizons], np.searchsorted(horizons, targets.horizon)
    _, first, origin = np.unique(targets.origin_time, return_index=True, return_inverse=True)
    years = targets.origin[first]
    shared_year = len(set(years)) < len(years)
    days = targets.origin_date[first] if shared_year else [""] * len(years)
    yield "origin", [day or str(year) for day, year in zip(days, years, strict=True)], origin
    yield "size", list(_SIZES), _binned(targets.size, _SIZES)
    yield "growth", list(_GROWTH), _binned(targets.growth, _GROWTH)


def _binned(values: Floats, floors: dict[str, float]) -> Ints:
    bins = np.searchsorted(list(floors.values()), values, side="right") - 1
    return np.where(np.isnan(values), len(floors), bins)
