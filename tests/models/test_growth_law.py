"""Differential equations, against their closed forms."""

import math

import numpy as np
import pytest
from one_series import panel_of, project
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

import popbench
from popbench import GrowthLaw
from popbench._models.guard import run_guarded
from popbench._models.outcome import FAILED, OK
from popbench_plugins.kerry_2017 import Logistic

T = np.arange(0.0, 41, 4)
NOISE = 1 + 0.002 * np.array([1, -1, 0, 2, -2, 1, 0, -1, 2, -1, 0])


class Theta(GrowthLaw):
    name = "theta"
    needs_positive = True

    def rate(self, t, p, r, k, theta):
        return r * p * (1 - (p / k) ** theta)

    def guess(self, t, y):
        return {"r": 0.03, "k": 3 * y[-1], "theta": 1.0}


def solution(t, p0, r, k, theta):
    return k / (1 + ((k / p0) ** theta - 1) * np.exp(-r * theta * t)) ** (1 / theta)


def law(rate, **start):
    return type("Own", (GrowthLaw,), {"rate": staticmethod(rate), "guess": lambda *_: start})()


def run(model, *counts, ahead=(10,), **settings):
    vars(model).update(settings)
    panel = panel_of(*((1980 + T, y) for y in counts))
    return run_guarded(model, panel, panel.year[:, -1:] + ahead)


@pytest.mark.parametrize("together", [1, 2], ids=["alone", "in a batch"])
def test_values_and_errors_agree_with_a_fit_of_the_closed_form(together):
    truth = 1e6, 0.08, 7e6, 2.0
    y = solution(T, *truth) * NOISE
    values, covariance = curve_fit(solution, T, y, truth, xtol=1e-13, ftol=1e-13)
    found = run(Theta(), *[y] * together)
    assert list(found.parameters) == ["p0", "r", "k", "theta"]
    assert [v[0] for v in found.parameters.values()] == approx(values, rel=1e-4)
    assert [v[0] for v in found.stderr.values()] == approx(np.sqrt(np.diag(covariance)), rel=1e-2)
    assert found.forecast[0] == approx([solution(50, *values)], rel=1e-5)


@pytest.mark.parametrize("alone", [True, False])
def test_with_theta_fixed_at_one_it_is_the_logistic_even_where_growth_speeds_up(alone):
    world = popbench.read_table("world")
    series = [
        (rows["year"].to_numpy(float), rows["population"].to_numpy(float))
        for code in ("NGA", "GHA", "KOR")
        for rows in [world[world["series"] == code]]
    ] + [(T, 1000 * np.exp(0.0008 * T**2))]
    fixed = Theta()
    fixed.fix = {"theta": 1.0}
    for panel in [panel_of(one) for one in series] if alone else [panel_of(*series)]:
        years = panel.year[:, -1:] + np.array([1, 30])
        assert fixed.forecast(panel, years) == approx(Logistic().forecast(panel, years), rel=1e-3)


def test_fix_and_bounds_reach_the_starting_population():
    y = solution(T, 100, 0.08, 700, 1) * NOISE
    assert run(Theta(), y, fix={"p0": 90.0, "theta": 1.0}).parameters["p0"] == [90]
    held = run(Theta(), y, fix={"theta": 1.0}, bounds={"p0": (105.0, 200.0)})
    assert held.message[0].startswith("p0 is at its bound")


def test_a_rate_may_depend_on_time_and_use_plain_python():
    fading = law(lambda t, p, r, fade: r * p * math.exp(-fade * t), r=0.01, fade=0.01)
    y = 500 * np.exp(0.04 / 0.03 * (1 - np.exp(-0.03 * T)))
    found = run(fading, y, 2 * y)
    assert [v[1] for v in found.parameters.values()] == approx([1000, 0.04, 0.03], rel=1e-6)


def test_a_population_that_dies_out_stays_at_zero():
    leaving = law(lambda t, p, m: m + 0 * np.log(p), m=-1.0)
    found = run(leaving, 1000 - 20 * T, ahead=(5, 15, 300))
    assert found.status == [OK]
    assert found.forecast[0].tolist() == [approx(100), 0, 0]


def test_a_place_may_start_empty():
    found = run(law(lambda t, p, m, r: m + r * p, m=5.0, r=0.0), 400 * np.expm1(0.02 * T))
    assert found.forecast[0] == approx([400 * np.expm1(1)], rel=1e-5)


def test_a_blow_up_is_a_named_failure_that_keeps_the_earlier_dates():
    found = run(law(lambda t, p, a: a * p**2, a=1e-6), 1000 / (1 - T / 60), ahead=(10, 30))
    assert found.status == [FAILED]
    assert found.forecast[0] == approx([6000, np.nan], rel=1e-6, nan_ok=True)
    assert "grows without limit in a finite time" in found.message[0]


def test_a_stiff_equation_is_solved():
    follows = law(lambda t, p, slope: 1e6 * (1000 + slope * t - p), slope=1.0)
    found = run(follows, 1000 + 7 * T, 1000 + 9 * T)
    assert found.forecast[:, 0] == approx([1350, 1450], rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "reason"),
    [
        (lambda t, p, a: a * p * np.sin(1e7 * t), "too stiff to integrate"),
        (lambda t, p, a: a * p**3, "grows without limit"),
        (lambda t, p, a: np.sqrt(-a * a * p), "rate() is not a number"),
        (lambda t, p, a: None, "is a `return` missing?"),
    ],
)
def test_an_equation_that_cannot_be_integrated_fails_by_name(rate, reason):
    found = run(law(rate, a=5.0), 1000 + 7 * T)
    assert found.status == [FAILED]
    assert reason in found.message[0]


@pytest.mark.parametrize(
    ("model", "rate", "truth"),
    [
        ("theta_logistic", Theta().rate, {"r": 0.08, "k": 7000, "theta": 2}),
        (
            "allee",
            lambda t, p, r, k, a: r * p * (1 - p / k) * (1 - a / p),
            {"r": 0.15, "k": 7000, "a": 600},
        ),
        (
            "allee",
            lambda t, p, r, k, a: r * p * (1 - p / k) * (1 - a / p),
            {"r": 0.06, "k": 2500, "a": 1100},
        ),
        (
            "logistic_migration",
            lambda t, p, r, k, m: r * p * (1 - p / k) + m,
            {"r": 0.1, "k": 7000, "m": -30},
        ),
    ],
)
def test_each_shipped_law_recovers_its_own_curve(model, rate, truth):
    path = solve_ivp(rate, (0, 40), [1000.0], t_eval=T, args=tuple(truth.values()), rtol=1e-12)
    fit = project(model, (1980 + T).astype(int), path.y[0], ahead=1)
    assert fit.value.to_dict() == approx({"p0": 1000, **truth}, rel=1e-3)
