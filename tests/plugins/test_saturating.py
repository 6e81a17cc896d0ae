import numpy as np
import pytest
from one_series import DECADES, project
from pytest import approx
from scipy.optimize import curve_fit

T = np.array([0, 3, 8, 12, 15, 20, 24, 29, 32, 36, 40])
NOISE = 1 + 0.002 * np.array([1, -1, 0, 2, -2, 1, 0, -1, 2, -1, 0])


def modified_exponential(t, k, a, b):
    return k - a * b**t


def richards(t, k, p0, r, nu):
    return k / (1 + ((k / p0) ** nu - 1) * np.exp(-r * t)) ** (1 / nu)


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        (modified_exponential, (900, 800, 0.95)),
        (modified_exponential, (4e8, -6e8, 0.93)),
        (richards, (900, 100, 0.15, 2.0)),
        (richards, (1.4e9, 2e8, 0.1, 0.4)),
        (richards, (400, 1000, 0.06, 1.5)),
    ],
)
def test_values_and_errors_agree_with_scipy_started_at_the_truth(formula, truth):
    y = formula(T, *truth) * NOISE
    values, covariance = curve_fit(formula, T, y, truth, xtol=1e-13, ftol=1e-13)
    fit = project(formula.__name__, 1980 + T, y)
    assert fit.value.tolist() == approx(values, rel=1e-4)
    assert fit.stderr.tolist() == approx(np.sqrt(np.diag(covariance)), rel=1e-2)
    assert fit.forecast[2030] == approx(formula(50, *values), rel=1e-6)
    assert "not identified" not in fit.message


def test_modified_exponential_is_a_straight_line_where_k_is_infinite():
    fit = project("modified_exponential", DECADES, [0, 10, 20, 30])
    assert (fit.forecast[2030], fit.value["b"]) == approx((40, 1))
    assert fit.value[["k", "a"]].isna().all()
    assert "k is not identified" in fit.message


def test_modified_exponential_may_level_off_at_zero():
    fit = project("modified_exponential", DECADES, [800, 400, 200, 100])
    assert fit.value.tolist() == approx([0, -800, 0.5**0.1], abs=1e-6)
    assert "not identified" not in fit.message


def test_bounding_b_stops_the_modified_exponential_at_the_regression_line():
    y = [100, 200, 400, 800]
    assert project("modified_exponential", DECADES, y).forecast[2030] == approx(1600)
    fit = project({"model": "modified_exponential", "bounds": {"b": [0, 1]}}, DECADES, y)
    assert fit.forecast[2030] == approx(np.polyval(np.polyfit(DECADES, y, 1), 2030))


@pytest.mark.parametrize("setting", [{"fix": {"k": 850}}, {"bounds": {"k": [0, 850]}}])
@pytest.mark.parametrize(
    ("formula", "rest"), [(modified_exponential, (800, 0.95)), (richards, (100, 0.12, 2.0))]
)
def test_a_limit_on_k_is_honoured(formula, rest, setting):
    y = formula(T, 900, *rest)
    values, _ = curve_fit(lambda t, *others: formula(t, 850, *others), T, y, rest)
    fit = project({"model": formula.__name__, **setting}, 1980 + T, y)
    assert fit.value.tolist() == approx([850, *values], rel=1e-4)


@pytest.mark.parametrize(("nu", "twin"), [(1, "logistic"), (0, "gompertz")])
def test_richards_holds_the_logistic_and_the_gompertz_curve(nu, twin):
    y = richards(T, 900, 100, 0.1, 0.5) * NOISE
    fit, other = (project(m, 1980 + T, y) for m in ({"model": "richards", "fix": {"nu": nu}}, twin))
    assert fit.value[["k", "p0", "r"]].tolist() == approx(other.value.tolist(), rel=1e-6)


def test_richards_stops_at_the_exponential_when_growth_speeds_up():
    y = 1000 * np.exp(0.0008 * T**2)
    (p0, r), _ = curve_fit(lambda t, p0, r: p0 * np.exp(r * t), T, y, (800, 0.03))
    fit = project("richards", 1980 + T, y, ahead=80)
    assert fit.forecast[2100] == approx(p0 * np.exp(r * 120), rel=1e-4)
    assert "growth is not slowing" in fit.message


def test_richards_keeps_its_shape_finite_when_growth_stops_dead():
    fit = project("richards", 1980 + T, 100 * np.exp(0.05 * np.minimum(T, 24)))
    assert fit.forecast[2030] == approx(100 * np.exp(1.2), rel=0.02)
    assert "nu is at its bound" in fit.message
