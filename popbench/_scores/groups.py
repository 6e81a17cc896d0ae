"""A metric on all of a model's points, or on each group of them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import InputError
from popbench._core.tracebacks import describe, source_path
from popbench._models.metric import Metric, Points


class Scored:
    """The points of one model on which one metric is defined."""

    def __init__(self, metric: Metric, points: Points) -> None:
        self.metric = metric
        with _blaming(metric):
            self.usable: Bools = np.asarray(metric.usable(points), dtype=bool).reshape(len(points))
            self.points = points if self.usable.all() else points.select(self.usable)
            self.parts = np.empty(0)
            if metric.average and len(self.points):
                self.parts = np.asarray(metric.pointwise(self.points), float).reshape(-1)

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.parts)

    def score(self, rows: Ints | None = None) -> float:
        points = self.points if rows is None else self.points.select(rows)
        if not len(points):
            return np.nan
        with _blaming(self.metric):
            return float(self.metric.score(points))

    def by_group(self, group: Ints, count: int) -> Floats:
        """Score each of the groups 0 to count - 1. `group` covers every point, usable or not."""
        group = group[self.usable]
        sizes = np.bincount(group, minlength=count)
        if self.metric.average in ("mean", "root_mean"):
            return self.averaged(np.bincount(group, self.parts, minlength=count), sizes)
        if self.metric.average is None:
            members = np.split(np.argsort(group, kind="stable"), np.cumsum(sizes)[:-1])
            return np.array([self.score(rows) for rows in members])
        # numpy sorts short integers by radix, far faster than it sorts on two keys.
        small = group.astype(np.min_scalar_type(count))[self.order]
        values = np.r_[self.parts[self.order[np.argsort(small, kind="stable")]], np.nan]
        starts = np.cumsum(sizes) - sizes
        middle = (values[starts + (sizes - 1) // 2] + values[starts + sizes // 2]) / 2
        return np.where(sizes > 0, middle, np.nan)

    def averaged(self, sums: Floats | Ints, sizes: Floats | Ints) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = sums / sizes
            return np.sqrt(mean) if self.metric.average == "root_mean" else mean


@contextmanager
def _blaming(metric: Metric) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        cause = describe(error, source_path(type(metric)))
        raise InputError(
            f"the metric '{metric.name}' raised {cause}. Mend it, or remove it from metrics."
        ) from error
