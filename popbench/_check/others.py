"""Checks of metrics and readers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from popbench._check.finding import Fault, NotChecked, place
from popbench._core.arrays import Floats
from popbench._models.metric import Metric, Points
from popbench._tables.reader import Reader

_ACTUAL = np.array([0.0, 120.0, 4500.0, 9e4, 2e6, 7e7])
_POINTS = Points(
    actual=_ACTUAL,
    forecast=_ACTUAL * np.array([1.0, 1.3, 0.9, 1.02, 1.1, 0.75]) + 3,
    step=_ACTUAL / 50 + 1,
    intervals={80: (_ACTUAL * 0.9, _ACTUAL * 1.2), 95: (_ACTUAL * 0.7, _ACTUAL * 1.4)},
    cohort_error=0.4 * _ACTUAL + 3,
)
_AVERAGES: dict[str, Callable[[Floats], float]] = {
    "mean": np.mean,
    "median": np.median,
    "root_mean": lambda parts: np.sqrt(np.mean(parts)),
}
_OTHER_LAYOUTS = (
    [["series", "year", "population"], ["A", "1990", "100"], ["A", "2000", "130"]],
    [["A title"], [], ["1990", "100"]],
)


def score(cls: type[Metric]) -> None:
    metric = cls()
    with np.errstate(all="ignore"):
        found = metric.score(_usable(metric, _POINTS))
        exact = replace(_POINTS, forecast=_ACTUAL, cohort_error=0 * _ACTUAL)
        perfect = metric.score(_usable(metric, exact))
    if not np.isfinite(found):
        raise Fault(
            f"its score is {found} when an actual value is zero. Mend {place(cls, 'score')}, or "
            "leave such points out with usable()."
        )
    if not metric.needs_intervals and abs(perfect - metric.best) > abs(found - metric.best):
        raise Fault(
            f"perfect forecasts score {perfect:g}, and would rank below poor ones. Declare "
            f"best = {perfect:g}, or mend {place(cls, 'score')}."
        )


def average(cls: type[Metric]) -> None:
    metric = cls()
    if metric.average is None:
        raise NotChecked("it declares no average")
    points = _usable(metric, _POINTS)
    if metric.average not in _AVERAGES:
        raise Fault(f"average is {metric.average!r}. Choose from: {', '.join(_AVERAGES)}.")
    if not np.isclose(_AVERAGES[metric.average](metric.pointwise(points)), metric.score(points)):
        raise Fault(
            f"its score is not the {metric.average} of {place(cls, 'pointwise')}, so the interval "
            "on its skill would be wrong. Make the two agree, or remove `average`."
        )


def layout(cls: type[Reader]) -> None:
    for name in ("matches", "read"):
        if getattr(cls, name) is getattr(Reader, name):
            raise Fault(f"{cls.__name__} is a Reader, so add the method {name}() to it.")
    if any(cls().matches([list(row) for row in head]) for head in _OTHER_LAYOUTS):
        raise Fault(
            f"it claims tables of other layouts. Make {place(cls, 'matches')} look for something "
            "that only this publisher writes."
        )


def _usable(metric: Metric, points: Points) -> Points:
    return points.select(metric.usable(points))
