"""The measures of error. scikit-learn computes every one that it has."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from popbench import Metric, Points, hookimpl

from ._lines import Bools, Floats


def _sklearn(function: str, actual: Floats, forecast: Floats, **options: Any) -> float:
    # Imported late: it takes seconds, and a worker that only fits never needs it.
    from sklearn import metrics

    return float(getattr(metrics, function)(actual, forecast, **options))


def _relative(function: str, points: Points, scale: Floats) -> float:
    return _sklearn(function, points.actual / scale, points.forecast / scale)


def _miss(points: Points) -> Floats:
    return np.abs(points.forecast - points.actual)


class _Percentage(Metric):
    unit = "%"

    def usable(self, points: Points) -> Bools:
        return points.actual > 0

    def pointwise(self, points: Points) -> Floats:
        return 100 * _miss(points) / points.actual


class Mape(_Percentage):
    """Mean absolute percentage error: the average miss, as a share of the actual population."""

    name = "mape"
    title = "Average error"
    abbreviation = "MAPE"
    average = "mean"

    def score(self, points: Points) -> float:
        return 100 * _sklearn("mean_absolute_percentage_error", points.actual, points.forecast)


class Medape(_Percentage):
    """Median absolute percentage error: half of the forecasts miss by less than this."""

    name = "medape"
    title = "Median error"
    abbreviation = "MedAPE"
    average = "median"

    def score(self, points: Points) -> float:
        return 100 * _relative("median_absolute_error", points, points.actual)


class MaxApe(_Percentage):
    """The largest absolute percentage error: the single worst miss."""

    name = "max_ape"
    title = "Worst error"
    abbreviation = "Max APE"

    def score(self, points: Points) -> float:
        return 100 * _relative("max_error", points, points.actual)


class _Mean(Metric):
    """The mean of `pointwise`, for the measures that scikit-learn lacks."""

    average = "mean"

    def score(self, points: Points) -> float:
        return float(np.mean(self.pointwise(points)))


class Malpe(_Mean, _Percentage):
    """Bias, or mean algebraic percentage error: above zero, the forecasts run too high."""

    name = "malpe"
    title = "Bias"
    abbreviation = "MALPE"
    signed = True

    def pointwise(self, points: Points) -> Floats:
        return 100 * (points.forecast - points.actual) / points.actual


class Smape(_Mean):
    """Symmetric percentage error: the average miss, over the mean of forecast and actual."""

    name = "smape"
    title = "Symmetric error"
    abbreviation = "sMAPE"
    unit = "%"

    def pointwise(self, points: Points) -> Floats:
        total = points.actual + points.forecast
        return 200 * _miss(points) / np.where(total > 0, total, 1.0)


class Mae(Metric):
    """Mean absolute error: the average miss in persons, so large places count most."""

    name = "mae"
    title = "Average miss"
    abbreviation = "MAE"
    unit = "persons"
    average = "mean"

    def score(self, points: Points) -> float:
        return _sklearn("mean_absolute_error", points.actual, points.forecast)

    def pointwise(self, points: Points) -> Floats:
        return _miss(points)


class _Squared(Metric):
    def pointwise(self, points: Points) -> Floats:
        return _miss(points) ** 2


class Mse(_Squared):
    """Mean squared error, in persons squared: large misses count far more than small ones."""

    name = "mse"
    title = "Squared miss"
    abbreviation = "MSE"
    average = "mean"

    def score(self, points: Points) -> float:
        return _sklearn("mean_squared_error", points.actual, points.forecast)


class Rmse(_Squared):
    """Root mean squared error: a typical miss in persons, with large misses counting more."""

    name = "rmse"
    title = "Typical miss"
    abbreviation = "RMSE"
    unit = "persons"
    average = "root_mean"

    def score(self, points: Points) -> float:
        return _sklearn("root_mean_squared_error", points.actual, points.forecast)


class R2(Metric):
    """The share of variance explained: 1 is perfect. Across places it mostly reflects size."""

    name = "r2"
    title = "Variance explained"
    abbreviation = "R²"
    best = 1.0

    def score(self, points: Points) -> float:
        if np.ptp(points.actual) == 0:
            return np.nan
        return _sklearn("r2_score", points.actual, points.forecast)


class Mase(Metric):
    """Mean absolute scaled error: the average miss, in typical steps of the training years."""

    name = "mase"
    title = "Scaled error"
    abbreviation = "MASE"
    average = "mean"

    def usable(self, points: Points) -> Bools:
        return points.step > 0

    def score(self, points: Points) -> float:
        return _relative("mean_absolute_error", points, points.step)

    def pointwise(self, points: Points) -> Floats:
        return _miss(points) / points.step


class AgeError(Metric):
    """Error by age and sex: the groups' misses added up, as a share of the actual population."""

    name = "age_error"
    title = "Error by age"
    abbreviation = "Age error"
    by_age = True
    unit = "%"
    average = "mean"

    def usable(self, points: Points) -> Bools:
        return np.isfinite(self.pointwise(points))

    def score(self, points: Points) -> float:
        return _sklearn("mean_absolute_error", np.zeros(len(points)), self.pointwise(points))

    def pointwise(self, points: Points) -> Floats:
        if points.cohort_error is None:
            return np.full(len(points), np.nan)
        return 100 * points.cohort_error / np.where(points.actual > 0, points.actual, np.nan)


class _OfInterval(_Mean):
    unit = "%"
    needs_intervals = True
    level: ClassVar[int] = 80

    def usable(self, points: Points) -> Bools:
        low, high = points.intervals[self.level]
        return np.isfinite(low) & np.isfinite(high)


class Coverage80(_OfInterval):
    """How often the actual value fell inside the 80% interval. The aim is 80%."""

    name = "coverage_80"
    title = "Inside 80% range"
    abbreviation = "80% cover"
    best = 80.0

    def pointwise(self, points: Points) -> Floats:
        low, high = points.intervals[self.level]
        rounding = 1e-9 * points.actual
        inside = (low <= points.actual + rounding) & (points.actual - rounding <= high)
        return np.where(inside, 100.0, 0.0)


class Coverage95(Coverage80):
    """How often the actual value fell inside the 95% interval. The aim is 95%."""

    name = "coverage_95"
    title = "Inside 95% range"
    abbreviation = "95% cover"
    best = 95.0
    level = 95


class IntervalScore(_OfInterval):
    """The 80% interval's width plus ten times any miss outside it, as a share of the actual."""

    name = "interval_score"
    title = "Interval score"

    def usable(self, points: Points) -> Bools:
        return super().usable(points) & (points.actual > 0)

    def pointwise(self, points: Points) -> Floats:
        low, high = points.intervals[self.level]
        outside: Floats = np.maximum(low - points.actual, 0) + np.maximum(points.actual - high, 0)
        return 100 * (high - low + 2 / (1 - self.level / 100) * outside) / points.actual


@hookimpl
def popbench_metrics() -> list[type[Metric]]:
    errors = [Mape, Medape, Malpe, Smape, Mae, Mse, Rmse, R2, Mase, MaxApe, AgeError]
    return [*errors, Coverage80, Coverage95, IntervalScore]
