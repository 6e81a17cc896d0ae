"""An upper limit on the capacity holds as a ceiling on the population."""

import numpy as np
import pytest
from one_series import DECADES, project
from pytest import approx

import popbench

CURVES = ["logistic", "gompertz", "richards", "modified_exponential", "theta_logistic"]
T = np.arange(0, 41, 5)


@pytest.fixture(scope="module")
def result():
    models = [
        {"model": model, "label": f"{model} {low}", "bounds": {"k": [low, high]}}
        for model, lows, high in [("gompertz", (0, 2e8), 4e8), ("logistic", (None, 0), 5e7)]
        for low in lows
    ]
    data, tasks = (
        {"source": "world", "series": ["NGA", "GHA"]},
        [{"kind": "projection", "to": 2100}],
    )
    return popbench.run({"data": data, "models": models, "tasks": tasks, "peers": "none"}, jobs=1)


def test_a_ceiling_above_the_data_holds_whatever_its_lower_bound(result):
    last = result.forecasts.query("year == 2100").set_index(["model", "series"])["forecast"]
    assert last["gompertz 0"].to_dict() == approx({"NGA": 343e6, "GHA": 105e6}, rel=0.005)
    assert last["gompertz 200000000.0"].to_dict() == approx(last["gompertz 0"].to_dict())
    assert [last[f"logistic {low}", "GHA"] for low in (None, 0)] == approx([48.7e6] * 2, rel=0.002)


def test_a_ceiling_below_the_data_is_a_failed_fit_that_says_so(result):
    fits = result.fits.query("series == 'NGA' and model.str.startswith('logistic')")
    assert fits["status"].tolist() == ["failed"] * 2
    assert fits["message"].str.startswith("the ceiling of 50,000,000 on k is below the data").all()


@pytest.mark.parametrize("model", CURVES)
@pytest.mark.parametrize("limit", [{"bounds": {"k": [None, 5000]}}, {"fix": {"k": 5000}}])
def test_growth_that_speeds_up_stays_under_its_ceiling(model, limit):
    fit = project({"model": model, **limit}, 1980 + T, 1000 * np.exp(0.0008 * T**2), ahead=200)
    assert fit.status == "ok"
    assert 4500 < fit.forecast.max() <= 5000 * (1 + 1e-9)


@pytest.mark.parametrize("limit", [{"bounds": {"k": [300, 500]}}, {"fix": {"k": 400}}])
def test_for_a_falling_population_a_capacity_can_be_a_floor(limit):
    y = 400 / (1 - 0.6 * np.exp(-0.05 * T))
    fit = project({"model": "logistic", **limit}, 1980 + T, y)
    assert fit.value.to_dict() == approx({"k": 400, "p0": 1000, "r": 0.05})


def test_a_falling_population_above_a_plain_ceiling_is_told_how_to_ask_for_a_floor():
    fit = project({"model": "logistic", "bounds": {"k": [0, 500]}}, DECADES, [900, 700, 620, 580])
    assert fit.status == "failed"
    assert "lower bound above zero to make it a floor" in fit.message


def test_counts_may_scatter_around_a_fixed_capacity():
    fit = project({"model": "logistic", "fix": {"k": 900}}, DECADES, [300, 850, 905, 898])
    assert fit.forecast[2030] == approx(900, rel=1e-4)
