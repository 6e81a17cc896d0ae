import numpy as np
import pytest
from one_series import DECADES, project
from pytest import approx
from scipy.optimize import curve_fit

from popbench import History, InputError
from popbench_plugins.ayinde_2019 import GompertzScheme, integrate

PAPER = {"k": 191_835_936, "p0": 50_238_569, "r": 0.0063}
T = np.arange(0, 31, 3)
NOISE = 1 + 0.003 * np.array([1, -1, 0, 2, -2, 1, 0, -1, 2, -1, 0])


def gompertz(t, k, p0, r):
    return k * np.exp(np.log(p0 / k) * np.exp(-r * t))


@pytest.mark.parametrize(
    "truth",
    [(9e5, 1e5, 0.06), (400, 1000, 0.05), (500, 1000, -0.03)],
    ids=["to a ceiling", "to a floor", "ever faster growth"],
)
def test_gompertz_agrees_with_scipy_started_at_the_truth(truth):
    y = gompertz(T, *truth) * NOISE
    values, covariance = curve_fit(gompertz, T, y, truth)
    fit = project("gompertz", 1980 + T, y)
    assert fit.value[["k", "p0", "r"]].tolist() == approx(values, rel=1e-4)
    assert fit.stderr[["k", "p0", "r"]].tolist() == approx(np.sqrt(np.diag(covariance)), rel=1e-2)
    assert ("k is not identified" in fit.message) == (truth[2] < 0)


@pytest.mark.parametrize("setting", [{"fix": {"k": 5000}}, {"bounds": {"k": [1000, 5000]}}])
def test_gompertz_honours_a_limit_on_k(setting):
    y = np.array([100, 200, 400, 800])
    (p0, r), _ = curve_fit(lambda t, *p: gompertz(t, 5000, *p), [0, 10, 20, 30], y, (100, 0.03))
    fit = project({"model": "gompertz", **setting}, DECADES, y)
    assert fit.value.to_dict() == approx({"k": 5000, "p0": p0, "r": r}, rel=1e-4)


@pytest.mark.parametrize(
    ("steps", "error"), [(5, -4.33e-5), (10, -5.53e-6), (20, -6.99e-7), (40, -8.79e-8)]
)
def test_the_scheme_is_of_third_order_on_the_papers_problem(steps, error):
    model = {"model": "gompertz_scheme", "steps": steps, "fix": PAPER}
    fit = project(model, [1965, 1970], [50_238_569, 56_131_844], ahead=45)
    assert fit.forecast[2015] / gompertz(50, **PAPER) - 1 == approx(error, rel=2e-3)


@pytest.mark.parametrize("truth", [(9e5, 1e5, 0.02), (900, 300, 0.9), (400, 1000, 0.05)])
def test_the_scheme_follows_the_curve_far_beyond_its_span(truth):
    fit = project("gompertz_scheme", 1980 + T, gompertz(T, *truth), ahead=150)
    assert fit.forecast.to_numpy() == approx(gompertz(np.arange(31, 181), *truth), rel=1e-4)


def test_the_scheme_follows_a_curve_that_grows_eightfold_in_one_step():
    # A run would take the first value for a stray one, so the model is called directly.
    truth, ahead = (900, 100, 0.9), np.arange(31.0, 181)
    found = GompertzScheme().predict(History("", 1980.0 + T, gompertz(T, *truth)), 1980 + ahead)
    assert found.population == approx(gompertz(ahead, *truth), rel=1e-4)


def test_the_scheme_at_one_date_does_not_depend_on_the_other_dates():
    history = History("A", 1980.5 + T, gompertz(T, 9e5, 1e5, 0.06))
    scheme = GompertzScheme(steps=5)
    alone = scheme.predict(history, np.array([2017.2])).population
    among = scheme.predict(history, np.array([2090.5, 2017.2, 2011.5])).population
    assert among[1] == approx(alone[0], rel=1e-13)


def test_steps_that_are_too_long_are_reported():
    fit = project({"model": "gompertz_scheme", "steps": 2}, 1980 + T, gompertz(T, 900, 100, 0.1))
    assert "raise steps" in fit.message


@pytest.mark.parametrize("option", [{"steps": 0}, {"span": 0}, {"beta": 0}, {"b": -1}])
def test_options_that_leave_the_scheme_undefined_are_refused(option):
    with pytest.raises(InputError, match="must"):
        project({"model": "gompertz_scheme", **option}, DECADES, [1, 2, 3, 4])


def test_the_stepper_is_exact_for_its_own_basis_functions():
    def derivatives(x, y):
        rising = np.exp(0.5 * x)
        return 0.5 * rising - np.sin(x), 0.25 * rising - np.cos(x), 0.125 * rising + np.sin(x)

    x = np.array([0, 0.3, 1])
    assert integrate(derivatives, 2, x, beta=0.5, b=3) == approx(np.exp(0.5 * x) + np.cos(x))


def test_the_stepper_solves_any_first_order_equation():
    def derivatives(x, y):
        return -(y**2), 2 * y**3, -6 * y**4

    x = np.linspace(0, 1, 101)
    assert integrate(derivatives, 1, x) == approx(1 / (1 + x), rel=1e-5)
