import numpy as np
import pandas as pd
import pytest
from one_series import DECADES, between, project, table
from pytest import approx
from scipy.optimize import curve_fit
from scipy.stats import linregress

import popbench

T = np.arange(0, 41, 4)
NOISE = 1 + 0.004 * np.array([1, -1, 0, 2, -2, 1, 0, -1, 2, -1, 0])


def logistic(t, k, p0, r):
    return k / (1 + (k / p0 - 1) * np.exp(-r * t))


def test_malthus_passes_through_the_first_and_last_observation():
    fit = project("malthus", [1973, 1980, 1983], [54_226_000, 1, 71_948_300], ahead=53)
    assert fit.value["lambda"] == approx(0.0282787, abs=1e-7)
    assert fit.forecast[2036] == approx(322_054_400, abs=100)


def test_malthus_joins_neighbouring_censuses_and_reports_no_single_rate():
    fit = between("malthus", [1990, 2000, 2020], [100, 400, 100])
    assert fit.forecast[[1995, 2010]].tolist() == approx([200, 200])
    assert fit.value.isna().all()


def test_exponential_regression_is_least_squares_on_logarithms():
    t, y = np.array([0, 7, 20, 24]), np.array([100, 140, 190, 260])
    line = linregress(t, np.log(y))
    fit = project("exponential_regression", 1990 + t, y)
    assert fit.value.to_dict() == approx({"p0": np.exp(line.intercept), "r": line.slope})
    assert fit.stderr["r"] == approx(line.stderr)
    assert fit.rss == approx(np.sum((np.exp(line.intercept + line.slope * t) - y) ** 2))


@pytest.mark.parametrize("model", ["malthus", "exponential_regression"])
def test_each_series_of_a_ragged_panel_gets_its_own_curve(model):
    data = pd.concat([table(DECADES, [1, 2, 4, 8], "A"), table([2015, 2020], [900, 300], "B")])
    task = {"name": "ahead", "kind": "projection", "to": 2030}
    rows = popbench.run({"data": data, "models": [model], "tasks": [task]}).forecasts
    assert rows[rows["year"] == 2030]["forecast"].tolist() == approx([16, 300 / 9])


@pytest.mark.parametrize(
    "truth",
    [(9e5, 1e5, 0.08), (400, 1000, 0.05), (1000, 980, -0.08)],
    ids=["to a ceiling", "to a floor", "ever faster decline"],
)
def test_logistic_agrees_with_scipy_started_at_the_truth(truth):
    y = logistic(T, *truth) * NOISE
    values, covariance = curve_fit(logistic, T, y, truth)
    fit = project("logistic", 1980 + T, y)
    assert fit.value[["k", "p0", "r"]].tolist() == approx(values, rel=1e-4)
    assert fit.stderr[["k", "p0", "r"]].tolist() == approx(np.sqrt(np.diag(covariance)), rel=1e-2)
    assert ("no floor" in fit.message) == (truth[2] < 0)


def test_logistic_stops_at_the_exponential_when_growth_speeds_up():
    y = 1000 * np.exp(0.0008 * T**2)
    (p0, r), _ = curve_fit(lambda t, p0, r: p0 * np.exp(r * t), T, y, (800, 0.03))
    fit = project("logistic", 1980 + T, y, ahead=50)
    assert fit.forecast[2070] == approx(p0 * np.exp(r * 90), rel=1e-4)
    assert "k is not identified: growth is not slowing" in fit.message
    assert np.isnan(fit.value["k"])


def test_a_capacity_swamped_by_its_standard_error_is_flagged():
    fit = project("logistic", 1980 + T, logistic(T, 2e5, 1000, 0.02) * NOISE)
    assert fit.stderr["k"] > fit.value["k"] > 0
    assert "k is not identified: its standard error is larger than its value" in fit.message


@pytest.mark.parametrize("setting", [{"fix": {"k": 2000}}, {"bounds": {"k": [1000, 2000]}}])
def test_logistic_honours_a_limit_on_k(setting):
    y = np.array([100, 200, 400, 800])
    (p0, r), _ = curve_fit(lambda t, *p: logistic(t, 2000, *p), [0, 10, 20, 30], y, (100, 0.08))
    fit = project({"model": "logistic", **setting}, DECADES, y)
    assert fit.value.to_dict() == approx({"k": 2000, "p0": p0, "r": r}, rel=1e-4)
    assert "not identified" not in fit.message


def test_with_r_fixed_two_censuses_determine_the_logistic():
    y = logistic(np.array([0, 20]), 900, 100, 0.1)
    fit = project({"model": "logistic", "fix": {"r": 0.1}}, [2000, 2020], y)
    assert fit.value["k"] == approx(900)
