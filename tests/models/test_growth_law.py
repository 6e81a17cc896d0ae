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


def with_wave(t, start, length, r=0.01, persons=5000):
    """The solution for steady growth from 50,000, with people arriving evenly over a span."""
    since = np.clip(t - start, 0, length)
    arrived = persons / length * np.expm1(r * since) / r
    return 50_000 * np.exp(r * t) + arrived * np.exp(r * (t - start - since))


@pytest.mark.parametrize("plain", [False, True], ids=["numpy", "plain python"])
@pytest.mark.parametrize(("start", "length"), [(50, 1), (47.3, 0.1), (55, 1 / 365), (13.1, 0.05)])
def test_a_short_wave_of_migrants_is_never_stepped_over(start, length, plain):
    def rate(t, p, r):
        inside = start <= t < start + length if plain else (t >= start) & (t < start + length)
        return r * p + 5000 / length * inside

    y = with_wave(T, start, length)
    found = run(law(rate, r=0.02), *[y] * (1 if plain else 2), ahead=(5, 20))
    assert found.forecast[0] == approx(with_wave(np.array([45, 60]), start, length), rel=1e-6)


def test_a_narrow_smooth_wave_on_a_trend_is_counted():
    def rate(t, p, m):
        return m * t + 5000 * np.exp(-(((t - 51.37) / 0.01) ** 2)) / (0.01 * np.sqrt(np.pi))

    found = run(law(rate, m=1.0), 1000 + 2 * T**2, ahead=(20,))
    assert found.forecast[0] == approx([1000 + 2 * 60**2 + 5000], rel=1e-6)


def test_a_table_of_moves_need_not_reach_past_the_last_date():
    moves = np.full(50, 100.0)
    table = law(lambda t, p, r: r * p + moves[np.asarray(t).astype(int)], r=0.02)
    found = run(table, *[60_000 * np.exp(0.01 * T) - 10_000] * 2)
    assert found.forecast[0] == approx([60_000 * np.exp(0.5) - 10_000], rel=1e-6)


def test_moves_may_change_every_month():
    moves = np.random.default_rng(0).uniform(0, 900, 12 * 30)
    monthly = law(lambda t, p: moves[int(12 * t)])
    assert monthly.formula(np.array([30.0]), p0=1000.0) == approx([1000 + moves.sum() / 12])


def test_a_batch_follows_yearly_moves_as_far_as_each_row_reaches():
    moves = np.where(np.arange(40) == 30, 5000.0, 0.0)
    table = law(lambda t, p, r: r * p + moves[np.asarray(t).astype(int)])
    t = np.array([T, np.minimum(T, 31)])
    paths = table.formula(t, p0=np.full((2, 1), 50_000.0), r=np.full((2, 1), 0.01))
    assert paths == approx(with_wave(t, 30, 1), rel=1e-5)


def test_a_law_that_ignores_time_is_solved_in_long_steps():
    calls = []

    def rate(t, p, r):
        calls.append(np.size(p))
        return r * p

    assert law(rate).formula(np.array([100.0]), p0=1.0, r=0.01) == approx([np.e])
    assert sum(calls) < 200
