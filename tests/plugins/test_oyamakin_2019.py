import numpy as np
import pytest
from one_series import between, project
from pytest import approx
from scipy.optimize import curve_fit

CENSUSES = [1963, 1991]
COUNTS = [55_670_055, 88_992_220]
T = np.array([0, 3, 10, 14, 25, 30])


def hyperbolic(t, p0, r, theta):
    return p0 * np.exp(r * t) * (t + np.sqrt(t**2 + 1)) ** theta


def test_exponential_minimises_errors_in_persons_not_logarithms():
    y = np.array([50, 110, 150, 160, 330, 390])
    values, covariance = curve_fit(lambda t, p0, r: hyperbolic(t, p0, r, 0), T, y, (80, 0.05))
    fit = project("exponential", 1990 + T, y)
    assert fit.value[["p0", "r"]].tolist() == approx(values, rel=1e-5)
    assert fit.stderr[["p0", "r"]].tolist() == approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_geometric_reports_the_yearly_percentage():
    fit = project("geometric", [2000, 2001, 2002], [100, 500, 121], ahead=1)
    assert fit.value.to_dict() == approx({"p0": 100, "r": 0.1})
    assert fit.forecast[2003] == approx(133.1)


def test_geometric_joins_neighbouring_censuses():
    forecast = between("geometric", [2000, 2002, 2004], [100, 121, 484]).forecast
    assert forecast[[2001, 2003]].tolist() == approx([110, 242])


@pytest.mark.parametrize(
    ("theta", "percent"),
    [(0.1, 0.24), (0.5, -5.51), (0.9, -11.26), (-0.1, 3.11), (-0.5, 8.86), (-0.9, 14.62)],
)
def test_with_theta_fixed_two_censuses_give_the_papers_rate(theta, percent):
    fit = between({"model": "hyperbolic", "fix": {"theta": theta}}, CENSUSES, COUNTS)
    assert 100 * fit.value["r"] == approx(percent, abs=0.005)
    assert fit.value["p0"] == approx(COUNTS[0])


def test_with_theta_free_two_censuses_are_too_few():
    assert between("hyperbolic", CENSUSES, COUNTS).status == "skipped"


@pytest.mark.parametrize("fix", [{}, {"p0": 4e7}, {"r": -0.01}])
def test_hyperbolic_recovers_its_parameters(fix):
    fit = project({"model": "hyperbolic", "fix": fix}, 1990 + T, hyperbolic(T, 4e7, -0.01, 0.3))
    assert fit.value.to_dict() == approx({"p0": 4e7, "r": -0.01, "theta": 0.3})
