"""A metric on all of a model's points, or on each group of them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import InputError
from popbench._core.spill import release, spilled
from popbench._core.tracebacks import describe, source_path
from popbench._models.metric import Metric, Points

_MOST_GROUPS_ONE_BY_ONE = 200


class Groups:
    """Points in groups numbered from 0. What is derived here serves every model and metric."""

    def __init__(self, number: Ints, count: int) -> None:
        (self.number,), self.count = spilled([number]), count
        self.sizes = np.bincount(number, minlength=count)
        self._last_subset: tuple[Bools, Groups] | None = None

    def among(self, keep: Bools) -> Groups:
        # Models mostly exclude the same points, such as those with nobody living there.
        if self._last_subset is None or not np.array_equal(self._last_subset[0], keep):
            self._last_subset = keep, Groups(self.number[keep], self.count)
        return self._last_subset[1]

    @property
    def small(self) -> Ints:
        """The numbers as short integers, which numpy sorts by radix, and so far faster."""
        return self.number.astype(np.min_scalar_type(self.count))

    @cached_property
    def members(self) -> list[Ints]:
        (order,) = spilled([np.argsort(self.small, kind="stable")])
        return np.split(order, np.cumsum(self.sizes)[:-1])


class Scored:
    """The points of one model on which one metric is defined."""

    def __init__(self, metric: Metric, points: Points) -> None:
        release()
        self.metric, self._points = metric, points
        with _blaming(metric):
            self.usable: Bools = np.asarray(metric.usable(points), dtype=bool).reshape(len(points))
        self._all_usable = bool(self.usable.all())

    def of_usable(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self._all_usable else values[self.usable]

    @cached_property
    def parts(self) -> Floats:
        """The values that the metric averages, one for each usable point."""
        if not (self.metric.average and self.usable.any()):
            return np.empty(0)
        points = self._points if self._all_usable else self._points.select(self.usable)
        with _blaming(self.metric):
            return np.asarray(self.metric.pointwise(points), float).reshape(len(points))

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.parts)

    @property
    def additive(self) -> bool:
        """Whether errors add up, and cannot cancel as those of a bias do."""
        metric = self.metric
        return metric.best == 0 and metric.average is not None and not (self.parts < 0).any()

    @cached_property
    def _rows(self) -> Ints:
        return np.flatnonzero(self.usable)

    def score(self, rows: Ints | None = None) -> float:
        """Score the usable points, or those at `rows` among them."""
        if self._all_usable:
            points = self._points if rows is None else self._points.select(rows)
        else:
            points = self._points.select(self.usable if rows is None else self._rows[rows])
        if not len(points):
            return np.nan
        with _blaming(self.metric):
            return float(self.metric.score(points))

    def error_on(self, keep: Bools) -> float:
        """Return the distance from a perfect score on some points. `keep` covers every point."""
        keep = self.of_usable(keep)
        if self.metric.average is None or not keep.any():
            score = self.score(np.flatnonzero(keep))
        elif self.metric.average == "median":
            score = _median(self.parts[keep])
        else:
            score = float(self.averaged(self.parts[keep].sum(), np.asarray(keep.sum())))
        return abs(score - self.metric.best)

    def by_group(self, groups: Groups) -> Floats:
        """Score each group. `groups` covers every point, usable or not."""
        if not self._all_usable:
            groups = groups.among(self.usable)
        sizes = groups.sizes
        if self.metric.average in ("mean", "root_mean"):
            return self.averaged(np.bincount(groups.number, self.parts, groups.count), sizes)
        if self.metric.average is None:
            return np.array([self.score(rows) for rows in groups.members])
        if groups.count <= _MOST_GROUPS_ONE_BY_ONE:
            return np.array([_median(self.parts[rows]) for rows in groups.members])
        by_group = np.argsort(groups.small[self.order], kind="stable")
        values = np.r_[self.parts[self.order[by_group]], np.nan]
        starts = np.cumsum(sizes) - sizes
        middle = (values[starts + (sizes - 1) // 2] + values[starts + sizes // 2]) / 2
        return np.where(sizes > 0, middle, np.nan)

    def averaged(self, sums: Floats | Ints, sizes: Floats | Ints) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = sums / sizes
            return np.sqrt(mean) if self.metric.average == "root_mean" else mean


def _median(values: Floats) -> float:
    """Reorder `values` to find their median. np.median partitions three times over."""
    if not len(values):
        return np.nan
    upper = len(values) // 2
    values.partition(upper)
    return float(values[upper] if len(values) % 2 else (values[:upper].max() + values[upper]) / 2)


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
