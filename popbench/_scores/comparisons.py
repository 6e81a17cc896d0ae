"""Where each model does well: its errors by group, and its wins against each rival."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._models.metric import Metric
from popbench._scores.forecasts import TargetPoints
from popbench._scores.groups import Groups
from popbench._scores.paired_test import Gaps
from popbench._scores.ranking import NO_ERROR, SAME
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
    # The last group of each grouping takes the points that fit no other, and is not reported.
    groupings = [
        (by, names, Groups(number, len(names) + 1))
        for by, names, number in _groupings(task_scores.targets)
    ]
    groups = [each for _, _, each in groupings]
    numbers = [each.number for each in groups]

    def by_group(metric: Metric) -> Floats:
        models = (task_scores.scored(metric, model) for model in range(len(task_scores.labels)))
        return np.array([np.concatenate(list(map(m.by_group, groups))) for m in models])

    scores = {
        metric.name: task_scores.cached(metric, partial(by_group, metric), *numbers)
        for metric in task_scores.metrics
    }
    sizes = [each.sizes for each in groups]
    starts = np.cumsum([0, *map(len, sizes)])
    for index, label in enumerate(task_scores.labels):
        for (by, names, _), size, start in zip(groupings, sizes, starts, strict=False):
            filled = np.flatnonzero(size[:-1])
            yield {
                "model": label,
                "by": by,
                "group": np.array(names, dtype=object)[filled],
                "points": size[filled],
                **{name: values[index, start + filled] for name, values in scores.items()},
            }


def wins(task_scores: TaskScores) -> Iterator[Columns]:
    """Compare on each series and origin, by the ranking metric if that is an average of points."""
    trial = task_scores.targets.trial
    trials = Groups(trial, int(trial[-1]) + 1)
    errors = [
        np.abs(scored.by_group(trials) - scored.metric.best)
        if scored.metric.average
        else np.bincount(trial, np.abs(points.forecast - points.actual)).astype(float)
        for scored, points in zip(task_scores.ranking, task_scores.points, strict=True)
    ]
    return pair_rows(task_scores.labels, errors, task_scores.gaps, task_scores.errors)


def pair_rows(
    labels: Sequence[str], by_window: Sequence[Floats], gaps: Gaps | None, errors: Floats
) -> Iterator[Columns]:
    """Yield each model's rows of `wins`. A draw counts as half a win."""
    beaten, met = np.zeros((2, len(labels), len(labels)), dtype=np.int64)
    known = [~np.isnan(each) for each in by_window]
    for model, own in enumerate(by_window):
        beyond_a_draw = own * (1 + SAME) + NO_ERROR
        beaten[model] = [np.count_nonzero(theirs > beyond_a_draw) for theirs in by_window]
        met[model] = [np.count_nonzero(known[model] & theirs) for theirs in known]
    with np.errstate(invalid="ignore"):
        columns = {"win_rate": (met + beaten - beaten.T) / 2 / met, "windows": met}
        columns |= gaps._asdict() if gaps else {"gap": np.subtract.outer(errors, errors)}
    for model, label in enumerate(labels):
        rivals = np.arange(len(labels)) != model
        yield {
            "model": label,
            "rival": np.array(labels, dtype=object)[rivals],
            **{name: values[model, rivals] for name, values in columns.items()},
        }


def _groupings(targets: TargetPoints) -> Iterator[tuple[str, list[str], Ints]]:
    """Yield each way to group the points. A point that fits no group gets the next number."""
    horizons = np.unique(targets.horizon[np.isfinite(targets.horizon)])
    yield "horizon", [str(int(h)) for h in horizons], np.searchsorted(horizons, targets.horizon)
    years = targets.origin[targets.origin_starts]
    shared_year = len(set(years)) < len(years)
    days = targets.origin_date[targets.origin_starts] if shared_year else [""] * len(years)
    names = [day or str(year) for day, year in zip(days, years, strict=True)]
    yield "origin", names, targets.origin_number
    yield "size", list(_SIZES), _binned(targets.size, _SIZES)
    yield "growth", list(_GROWTH), _binned(targets.growth, _GROWTH)


def _binned(values: Floats, floors: dict[str, float]) -> Ints:
    bins = np.searchsorted(list(floors.values()), values, side="right") - 1
    return np.where(np.isnan(values), len(floors), bins)
