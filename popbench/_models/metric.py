"""What a metric is, and the points that it scores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Points:
    """One model's forecasts beside the actual values, as flat arrays of persons."""

    actual: Floats
    forecast: Floats
    step: Floats
    """The mean absolute change between the series' training observations; NaN with only one."""
    intervals: Mapping[int, tuple[Floats, Floats]] = field(default_factory=dict)
    """Lower and upper limits under the keys 80 and 95; NaN where there are none."""

    def __len__(self) -> int:
        return len(self.actual)

    def select(self, rows: Ints | Bools) -> Points:
        return Points(
            self.actual[rows],
            self.forecast[rows],
            self.step[rows],
            {level: (low[rows], high[rows]) for level, (low, high) in self.intervals.items()},
        )


class Metric:
    """A measure of error. Implement `score`; the docstring's first line explains it on the page."""

    name: ClassVar[str]
    unit: ClassVar[str] = ""
    """"%", "persons", or "" for anything else."""
    best: ClassVar[float] = 0.0
    """The perfect score. Models rank by their distance from it, which skill calls the error."""
    needs_intervals: ClassVar[bool] = False
    average: ClassVar[Literal["mean", "median", "root_mean"] | None] = None
    """If the score is such an average of `pointwise`, say so: the bootstrap is then far faster."""

    def score(self, points: Points) -> float:
        """Return the score of these points, all of which are `usable`."""
        raise NotImplementedError(f"{type(self).__name__} must define score(points)")

    def usable(self, points: Points) -> Bools:
        """Mark the points on which the metric is defined. The others are counted as excluded."""
        return np.ones(len(points), dtype=bool)

    def pointwise(self, points: Points) -> Floats:
        """Return each point's part in the score. Only a metric that sets `average` needs this."""
        raise NotImplementedError(f"{type(self).__name__} must define pointwise(points)")
