"""Plugins with one mistake each. A comment marks the line that `popbench check` must point to."""

import ctypes
import math
import os

import numpy as np

from popbench import (
    CohortModel,
    Combination,
    Curve,
    Metric,
    Model,
    PanelModel,
    Prediction,
    Reader,
    hookimpl,
)


def line(history, years):
    year, y = history.year, history.population
    return y[-1] + (y[-1] - y[0]) / (year[-1] - year[0]) * (years - year[-1])


class TwoDates(Model):
    min_observations = 2

    def predict(self, history, years):
        return line(history, years)


class Straight(Curve):
    def formula(self, t, p0, slope):
        return p0 + slope * t

    def guess(self, t, y):
        return {"p0": y[0], "slope": 0.0}


class Segfault(TwoDates):
    name = "segfault"

    def predict(self, history, years):
        return ctypes.string_at(0)  # segfault


class Exits(TwoDates):
    name = "exits"

    def predict(self, history, years):
        os._exit(7)


class NoGuess(Curve):
    name = "no_guess"
    formula = Straight.formula


class Misspelt(TwoDates):
    name = "misspelt"
    need_positive = True


class UnknownKind(TwoDates):
    name = "unknown_kind"
    kinds = ("forcast",)


class UnknownColumn(TwoDates):
    name = "unknown_column"
    needs_columns = ("birthrate",)


class UnknownBound(Straight):
    name = "unknown_bound"
    bounds = {"slop": (0, 1)}


class NeedsOption(TwoDates):
    name = "needs_option"

    def __init__(self, pace: float):
        self.pace = pace


class Raises(TwoDates):
    name = "raises"

    def predict(self, history, years):
        return history.people  # raises


class NotFinite(Straight):
    name = "not_finite"

    def formula(self, t, p0, slope):  # not_finite
        return np.where(t > 35, np.nan, p0 + slope * t)


class WrongShape(TwoDates):
    name = "wrong_shape"

    def predict(self, history, years):  # wrong_shape
        return history.population


class ForgetsAStart(Straight):
    name = "forgets_a_start"

    def guess(self, t, y):  # forgets_a_start
        return {"p0": y[0]}


class OnlyForecasts(TwoDates):
    name = "only_forecasts"

    def predict(self, history, years):  # only_forecasts
        return np.where(years > history.year[-1], line(history, years), np.nan)


class Negative(TwoDates):
    name = "negative"

    def predict(self, history, years):  # negative
        return -line(history, years)


class UpsideDown(TwoDates):
    name = "upside_down"

    def predict(self, history, years):  # upside_down
        middle = line(history, years)
        return Prediction(middle, {80: (middle * 1.1, middle * 0.9)})


class Random(TwoDates):
    name = "random"

    def predict(self, history, years):  # random
        return line(history, years) * np.random.default_rng().normal(1, 1e-4)


class Remembers(TwoDates):
    name = "remembers"
    calls = 0

    def predict(self, history, years):  # remembers
        self.calls += 1
        return line(history, years) * (1 + self.calls / 1e4)


class Calendar(TwoDates):
    name = "calendar"

    def predict(self, history, years):  # calendar
        return line(history, years) * years / 2000


class Persons(TwoDates):
    name = "persons"

    def predict(self, history, years):  # persons
        return line(history, years) + 1000


class CountsRows(TwoDates):
    name = "counts_rows"

    def predict(self, history, years):  # counts_rows
        y = history.population
        return y[-1] + np.diff(y).mean() * np.maximum(years - history.year[-1], 0)


class CountsSteps(TwoDates):
    name = "counts_steps"

    def predict(self, history, years):  # counts_steps
        return line(history, history.year[-1] + np.arange(1, len(years) + 1))


class Flat(TwoDates):
    name = "flat"

    def predict(self, history, years):  # flat
        spread = np.ptp(history.population)
        return line(history, years) / spread * spread


class Shrinking(Straight):
    name = "shrinking"

    def guess(self, t, y):
        return {"p0": y[0], "slope": math.sqrt(y[-1] - y[0])}  # shrinking


class Short(TwoDates):
    name = "short"

    def predict(self, history, years):
        return line(history, years) + 0 * history.population[-3]  # short


class Zero(Straight):
    name = "zero"

    def guess(self, t, y):
        return {"p0": math.exp(math.log(y[0])), "slope": 0.0}  # zero


class Padding(PanelModel):
    name = "padding"

    def predict_panel(self, panel, years):  # padding
        return panel.population.mean(axis=1, keepdims=True)


class Scribbles(TwoDates):
    name = "scribbles"

    def predict(self, history, years):
        history.population[:-1] *= 1.01  # scribbles
        return line(history, years)


class ScribblingCurve(Straight):
    name = "scribbling_curve"

    def guess(self, t, y):
        y /= 1000  # scribbling_curve
        return {"p0": y[0], "slope": 0.0}


class ScribblingPanel(PanelModel):
    name = "scribbling_panel"

    def predict_panel(self, panel, years):
        years -= panel.last_year[:, None]  # scribbling_panel
        return panel.last_population[:, None]


class SortsInPlace(Combination):
    name = "sorts_in_place"

    def merge(self, forecasts):
        forecasts.sort(axis=0)  # sorts_in_place
        return forecasts[0]


class WrongAxis(Combination):
    name = "wrong_axis"

    def merge(self, forecasts):  # wrong_axis
        return forecasts.mean(axis=-1)


class Redundant(Straight):
    name = "redundant"

    def formula(self, t, p0, births, deaths):  # redundant
        return p0 + (births - deaths) * t

    def guess(self, t, y):
        return {"p0": y[0], "births": y[0] / 20, "deaths": y[0] / 50}


class Misreported(Straight):
    name = "misreported"
    fitted_as = Straight

    def from_fitted(self, values):  # misreported
        return {"p0": values["p0"], "slope": values["slope"] / 2}


class Hashes(TwoDates):
    name = "hashes"

    def predict(self, history, years):  # hashes
        return line(history, years) * (1 + hash(history.series) % 997 / 1e6)


class DividesByZero(Metric):
    name = "divides_by_zero"

    def score(self, points):  # divides_by_zero
        return np.mean(np.abs(points.forecast / points.actual - 1))


class HigherIsBetter(Metric):
    name = "higher_is_better"

    def score(self, points):  # higher_is_better
        return 100 * np.mean(np.isclose(points.forecast, points.actual, rtol=0.15))


class NotAMean(Metric):
    name = "not_a_mean"
    average = "mean"

    def score(self, points):
        return self.pointwise(points).max()

    def pointwise(self, points):  # not_a_mean
        return np.abs(points.forecast - points.actual)


class Greedy(Reader):
    name = "greedy"

    def matches(self, head):  # greedy
        return True

    def read(self, cells):
        return cells


def same_ratios(now, years, past):
    survivors = now.aged(years) * past[-1].ratios_since(past[-2])
    return survivors + now.children(years, survivors)


class NoChildren(CohortModel):
    name = "no_children"

    def step(self, now, years, past):  # no_children
        return now.aged(years)


class NeverAges(CohortModel):
    name = "never_ages"

    def step(self, now, years, past):  # never_ages
        return now.persons * 1.01**years


class CountsGroups(CohortModel):
    name = "counts_groups"

    def step(self, now, years, past):  # counts_groups
        persons = same_ratios(now, years, past)
        persons[..., 0] = 0.03 * years * now.persons[..., 3:10].sum(axis=-1)
        return persons


class NeedsTwoSexes(CohortModel):
    name = "needs_two_sexes"

    def step(self, now, years, past):
        persons = same_ratios(now, years, past)
        persons[:, 1] *= 0.99  # needs_two_sexes
        return persons


class ScribblingStep(CohortModel):
    name = "scribbling_step"

    def step(self, now, years, past):
        now.persons[..., -1] *= 0.5  # scribbling_step
        return same_ratios(now, years, past)


def _named(base):
    classes = [c for c in globals().values() if isinstance(c, type) and issubclass(c, base)]
    return [cls for cls in classes if "name" in vars(cls)]


@hookimpl
def popbench_models():
    return _named(Model)


@hookimpl
def popbench_metrics():
    return _named(Metric)


@hookimpl
def popbench_readers():
    return _named(Reader)
