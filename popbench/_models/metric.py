"""What a metric is, and the points that it scores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, take


@dataclass(frozen=True)
class Points:
    """One model's forecasts beside the actual values, with one item per series, origin and date.

    Parameters
    ----------
    actual, forecast : array of float
        Persons.
    step : array of float
        The mean absolute change between the series' training observations; NaN with only one.
    intervals : mapping of int to (array, array)
        Lower and upper limits under the keys 80 and 95; NaN where there are none.
    cohort_error : array of float, optional
        The absolute errors of the age and sex groups, added up, in persons. None where the task
        has no age or sex, and NaN where the actual groups are unknown.
    quantiles : array of float, optional
        For a model with simulated paths, a row for each point: the middles of equal shares of its
        draws, in rising order. NaN where it has none.

    Examples
    --------
    >>> points = Points(np.array([100.0, 0.0]), np.array([110.0, 1.0]), np.array([5.0, 5.0]))
    >>> len(points.select(points.actual > 0))
    1
    """

    actual: Floats
    forecast: Floats
    step: Floats
    intervals: Mapping[int, tuple[Floats, Floats]] = field(default_factory=dict)
    cohort_error: Floats | None = None
    quantiles: Floats | None = None

    def __len__(self) -> int:
        return len(self.actual)

    def select(self, rows: Ints | Bools) -> Points:
        """Return the points that `rows` picks, by position or by a mask."""
        return Points(
            self.actual[rows],
            self.forecast[rows],
            self.step[rows],
            {n: (take(low, rows), take(high, rows)) for n, (low, high) in self.intervals.items()},
            None if self.cohort_error is None else self.cohort_error[rows],
            None if self.quantiles is None else self.quantiles[rows],
        )


class Metric:
    """A measure of error. Implement `score`; the docstring's first line explains it on the page.

    Attributes
    ----------
    name : str
        What an experiment's `metrics` calls it.
    title, abbreviation : str, optional
        What the page calls it in plain words, and what a paper's tables call it.
    signed : bool
        Whether its sign matters, as that of a bias does, and so is always shown.
    unit : str
        "%", "persons", or "" for anything else.
    best : float
        The perfect score. Models rank by their distance from it, which skill calls the error.
    needs_intervals : bool
        Whether it reads `Points.intervals`, so that popbench must calibrate them.
    by_age : bool
        Whether it reads `Points.cohort_error`. If it ranks, advice is by age and sex too.
    average : {"mean", "median", "root_mean"}, optional
        If the score is such an average of `pointwise`, say so: the bootstrap is then far faster.

    Examples
    --------
    >>> class WorstMiss(Metric):
    ...     "The largest miss, in persons."
    ...
    ...     name = "worst_miss"
    ...     unit = "persons"
    ...
    ...     def score(self, points):
    ...         return abs(points.forecast - points.actual).max()
    """

    name: ClassVar[str]
    title: ClassVar[str] = ""
    abbreviation: ClassVar[str] = ""
    signed: ClassVar[bool] = False
    unit: ClassVar[str] = ""
    best: ClassVar[float] = 0.0
    needs_intervals: ClassVar[bool] = False
    by_age: ClassVar[bool] = False
    average: ClassVar[Literal["mean", "median", "root_mean"] | None] = None

    def score(self, points: Points) -> float:
        """Return the score of these points, all of which are `usable`."""
        raise NotImplementedError(f"{type(self).__name__} must define score(points)")

    def usable(self, points: Points) -> Bools:
        """Mark the points on which the metric is defined. The others are counted as excluded."""
        return np.ones(len(points), dtype=bool)

    def pointwise(self, points: Points) -> Floats:
        """Return each point's part in the score. Only a metric that sets `average` needs this."""
        raise NotImplementedError(f"{type(self).__name__} must define pointwise(points)")
