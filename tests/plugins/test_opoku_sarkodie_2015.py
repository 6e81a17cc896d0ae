import numpy as np
import pytest
from one_series import between, outcome, project, table
from pytest import approx

from popbench_plugins.opoku_sarkodie_2015 import divided_differences

CENSUS_YEARS = [1960, 1970, 1984, 2000]
GHANA = [6_652_516, 8_597_133, 12_311_805, 18_825_034]
T = np.arange(0, 31, 5)


def test_the_table_uses_the_years_and_not_their_gaps():
    _, first, second, third = divided_differences(CENSUS_YEARS, GHANA, 3)
    assert first == approx([194_461.7, 265_333.71, 407_076.81])
    assert second == approx([2953.0006, 4724.7699])
    assert third == approx([44.294234])


def test_newton_extends_the_cubic_through_four_uneven_censuses():
    fit = project("newton", CENSUS_YEARS, GHANA)
    assert fit.forecast[2010] == approx(24_584_902, abs=1)
    assert np.isnan(fit.aic)


@pytest.mark.parametrize("points", [2, 3, 5])
def test_newton_forecasts_from_the_last_points_only(points):
    y = np.array([900, 100, 700, 130, 150, 180, 230])
    source = {"source": table(1980 + T, y), "strays": "keep"}
    fit = outcome({"model": "newton", "points": points}, source, {"kind": "projection", "to": 2012})
    polynomial = np.polyfit(T[-points:], y[-points:], points - 1)
    assert fit.forecast[2012] == approx(np.polyval(polynomial, 32))


def test_newton_interpolates_from_the_censuses_around_each_date():
    y = np.array([100, 120, 150, 190, 900, 300, 2000])
    forecast = between("newton", (1980 + T).tolist(), y).forecast
    assert forecast[1982] == approx(np.polyval(np.polyfit(T[:4], y[:4], 3), 2))
    assert forecast[1992] == approx(np.polyval(np.polyfit(T[1:5], y[1:5], 3), 12))


def test_newton_warns_that_its_perfect_fit_proves_nothing():
    fit = outcome("newton", table(CENSUS_YEARS, GHANA), {"kind": "fit", "train": [1960, 2000]})
    assert fit.rss == 0
    assert "every observation" in fit.message


def test_newton_declines_a_single_observation():
    assert project({"model": "newton", "history": 5}, [1990, 2000], [90, 100]).status == "skipped"


@pytest.mark.parametrize(
    "setting", [{}, {"fix": {"d": 0.04}}, {"fix": {"T": -0.3}}, {"fix": {"G": 5000}}]
)
def test_divided_difference_recovers_its_parameters(setting):
    y = 5000 / (np.exp(-0.04 * T) + 0.3)
    fit = project({"model": "divided_difference", **setting}, 1980 + T, y)
    assert fit.value.to_dict() == approx({"G": 5000, "d": 0.04, "T": -0.3}, rel=1e-5)
    assert fit.message == ""


@pytest.mark.parametrize("setting", [{}, {"fix": {"T": 0.5}}])
def test_a_forecast_past_the_pole_is_a_failure(setting):
    # exp(-0.02 t) = 0.5 at t = 34.7.
    y = 500 / (np.exp(-0.02 * T) - 0.5)
    fit = project({"model": "divided_difference", **setting}, 1980 + T, y)
    assert fit.status == "failed"
    assert "pole" in fit.message
    # Just before the pole the curve has already exploded.
    assert fit.forecast.loc[2014:].isna().all()


def test_bounding_t_below_zero_removes_the_pole():
    y = 500 / (np.exp(-0.02 * T) - 0.5)
    fit = project({"model": "divided_difference", "bounds": {"T": [-1, 0]}}, 1980 + T, y)
    assert fit.status == "ok"
    assert fit.forecast[2020] == approx(project("exponential", 1980 + T, y).forecast[2020], 1e-4)
