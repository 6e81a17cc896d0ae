"""One of each thing that a plugin could offer."""

import numpy as np

from popbench import (
    Combination,
    Curve,
    FitFailed,
    Metric,
    Model,
    PanelModel,
    Prediction,
    Published,
    Reader,
    SkipSeries,
    hookimpl,
)


class Doubling(Curve):
    """A population that doubles at fixed intervals."""

    name = "doubling"
    needs_positive = True
    bounds = {"period": (1, np.inf)}

    def formula(self, t, p0, period):
        return p0 * 2 ** (t / period)

    def guess(self, t, y):
        return [{"p0": y[0], "period": period} for period in (15, 400)]


class LastStep(Model):
    """Repeats the last change. Its name is one that a later release may use."""

    name = "hamilton_perry"
    min_observations = 2

    def __init__(self, damping: float = 1.0):
        self.damping = damping

    def predict(self, history, years):
        if history.series == "Brill":
            raise SkipSeries("not for Brill")
        if history.population[-1] < 0:
            raise FitFailed("no people")
        slope = np.diff(history.population)[-1] / np.diff(history.year)[-1]
        path = history.population[-1] + self.damping * slope * (years - history.year[-1])
        return Prediction(path, {80: (0.9 * path, 1.1 * path)}, parameters={"slope": slope})


class Scaled(PanelModel):
    """Another model's forecast, times the growth of a published total."""

    name = "scaled"

    def __init__(self, inner: Model, totals: Published):
        self.inner, self.totals = inner, totals

    def predict_panel(self, panel, years):
        _, persons = self.totals.path("Brill")
        return self.inner.forecast(panel, years) * persons[-1] / persons[0]


class Highest(Combination):
    """The highest of its members' forecasts."""

    name = "highest"

    def merge(self, forecasts):
        return np.nanmax(forecasts, axis=0)


class WorstMiss(Metric):
    """The largest miss."""

    name = "worst_miss"
    unit = "persons"

    def score(self, points):
        return float(np.abs(points.forecast - points.actual).max())


class Register(Reader):
    name = "register"

    def matches(self, head):
        return head[0][0] == "REGISTER"

    def read(self, cells):
        return cells.iloc[1:].set_axis(["series", "year", "population"], axis=1)


@hookimpl
def popbench_models():
    return [Doubling, LastStep, Scaled, Highest]


@hookimpl
def popbench_metrics():
    return [WorstMiss]


@hookimpl
def popbench_readers():
    return [Register]
