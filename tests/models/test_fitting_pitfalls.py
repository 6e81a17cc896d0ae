"""Small inputs on which curve fitting is known to go wrong."""

import numpy as np
import pandas as pd
import pytest
from one_series import DECADES, project, table
from pytest import approx

import popbench

DOUBLING = [100, 200, 400, 800]
SLOWING = np.array([2e7, 5e7, 1e8, 1.5e8, 1.8e8])
CURVES = [
    "exponential",
    "hyperbolic",
    "logistic",
    "gompertz",
    "gompertz_scheme",
    "divided_difference",
    "richards",
]
ON_LOGARITHMS = [*CURVES, "geometric", "malthus", "exponential_regression"]

PLUGIN = """
import numpy as np

from popbench import Model, hookimpl


class Fragile(Model):
    name = "fragile"

    def predict(self, history, years):
        if history.series == "B":
            {fault}
        return np.full(len(years), history.population[-1])


@hookimpl
def popbench_models():
    return [Fragile]
"""


@pytest.mark.parametrize("shift", [0, -1900, -500, 5])
def test_exponential_does_not_depend_on_the_calendar(shift):
    fit = project("exponential", np.add(DECADES, shift), DOUBLING)
    assert fit.value["r"] == approx(0.0693147, abs=1e-7)
    assert fit.forecast[2030 + shift] == approx(1600)


@pytest.mark.parametrize("unit", [1, 1e6])
def test_logistic_is_the_same_in_persons_and_in_millions(unit):
    fit = project("logistic", [1980, *DECADES], SLOWING / unit)
    assert fit.value["k"] == approx(2e8 / unit)
    assert fit.value["r"] == approx(0.1098612, abs=1e-7)
    assert fit.forecast[2030] == approx(192_857_143 / unit)
    assert "not identified" not in fit.message


@pytest.mark.parametrize("model", ["logistic", "gompertz", "richards"])
def test_a_capacity_is_not_identified_by_steady_doubling(model):
    fit = project(model, DECADES, DOUBLING)
    assert fit.status == "ok"
    assert fit.forecast[2030] == approx(1600, rel=1e-5)
    assert "k is not identified" in fit.message
    assert np.isnan([fit.value["k"], fit.stderr["k"]]).all()


@pytest.mark.parametrize(
    "model",
    [
        *ON_LOGARITHMS,
        "newton",
        "linear",
        "linear_regression",
        "modified_exponential",
        "lin_exp",
        "damped_trend",
    ],
)
def test_a_flat_series_stays_flat_with_no_standard_errors(model):
    fit = project(model, DECADES, [500] * 4)
    assert fit.status == "ok"
    assert fit.forecast.to_numpy() == approx(500)
    assert fit.stderr.isna().all()


def test_a_line_through_two_points_has_no_standard_error_or_aic():
    fit = project("linear", [2000, 2010], [100, 150])
    assert fit.forecast[2020] == approx(200)
    assert fit.stderr.isna().all()
    assert np.isnan([fit.aic, fit.bic]).all()


def test_linear_regression_gives_the_textbook_line_and_aic():
    fit = project("linear_regression", DECADES, [100, 130, 140, 170])
    assert fit.value.to_dict() == approx({"intercept": 102, "slope": 2.2})
    assert (fit.rss, fit.aic) == approx((80, 15.982929))


def test_linear_starts_from_zero():
    assert project("linear", DECADES, [0, 10, 20, 30]).forecast[2030] == approx(40)


@pytest.mark.parametrize("model", ON_LOGARITHMS)
def test_models_on_logarithms_decline_and_name_the_zero(model):
    fit = project(model, DECADES, [0, 10, 20, 30])
    assert fit.status == "skipped"
    assert "zero in 1990" in fit.message
    assert fit.forecast.isna().all()


def test_a_falling_line_is_floored_at_zero_and_says_so():
    fit = project("linear", [2000, 2010], [300, 100])
    assert fit.forecast[[2014, 2015, 2020]].tolist() == approx([20, 0, 0], abs=1e-9)
    assert "floored at zero" in fit.message


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("return np.full(len(years), np.nan)", "NaN"), ("raise KeyError('no luck')", "no luck")],
)
def test_a_plugin_that_fails_on_one_series_is_scored_on_the_others(tmp_path, fault, reason):
    plugin = tmp_path / "fragile.py"
    plugin.write_text(PLUGIN.format(fault=fault), encoding="utf-8")
    data = pd.concat(table(DECADES, DOUBLING, series) for series in "ABC")
    result = _holdout("fragile", data, plugins=[str(plugin)])
    fits = result.fits.set_index("series")
    assert fits["status"].to_dict() == {"A": "ok", "B": "failed", "C": "ok"}
    assert reason in fits.loc["B", "message"]
    assert result.leaderboard[["scored", "failed"]].to_numpy().tolist() == [[2, 1]]


def test_a_series_too_short_for_the_logistic_is_skipped_and_counted():
    long = table([1970, 1980, *DECADES], [7e6, *SLOWING], "A")
    result = _holdout("logistic", pd.concat([long, table([2010, 2020], [50, 60], "B")]))
    fits = result.fits.set_index("series")
    assert fits["status"].to_dict() == {"A": "ok", "B": "skipped"}
    assert "at least 3 observations" in fits.loc["B", "message"]
    assert result.leaderboard[["scored", "failed"]].to_numpy().tolist() == [[1, 1]]


def _holdout(model, data, **settings):
    task = {"name": "holdout", "kind": "forecast", "origins": [2010], "horizon": 10}
    return popbench.run({"data": data, "models": [model], "tasks": [task], **settings})
