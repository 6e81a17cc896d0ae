"""A curve fitted to a whole panel, against lmfit on one series at a time."""

import math

import lmfit
import numpy as np
import pytest
from one_series import panel_of
from pytest import approx

from popbench import Curve, FitFailed, GrowthLaw
from popbench._models.guard import run_guarded
from popbench_plugins.ayinde_2019 import Gompertz
from popbench_plugins.kerry_2017 import Logistic
from popbench_plugins.opoku_sarkodie_2015 import DividedDifference
from popbench_plugins.oyamakin_2019 import Exponential, Hyperbolic
from popbench_plugins.saturating import ModifiedExponential, Richards


class Textbook(Curve):
    def formula(self, t, k, p0, r):
        return k * p0 / (p0 + (k - p0) * np.exp(-r * t))

    def guess(self, t, y):
        return {"k": 2 * y.max(), "p0": y[0], "r": 0.03}


def towns(count=8):
    """Noisy logistic curves of uneven length and spacing, from villages to countries."""
    random, series = np.random.default_rng(1), []
    for _ in range(count):
        t = np.cumsum(random.integers(2, 6, random.integers(10, 18))).astype(float)
        size = 10 ** random.uniform(2, 9)
        y = Textbook().formula(t, random.uniform(3, 6) * size, size, random.uniform(0.07, 0.1))
        series.append((1950 + t, y * random.normal(1, 0.003, len(t))))
    return series


def run(model, series, **settings):
    """Return the outcome ten years ahead, and the rows that were fitted alone."""
    vars(model).update(settings)
    panel, alone = panel_of(*series), []
    return run_guarded(model, panel, panel.year[:, -1:] + 10, alone.append), alone


@pytest.mark.parametrize("kind", [Textbook, Logistic])
@pytest.mark.parametrize("settings", [{}, {"fix": {"r": 0.08}}, {"bounds": {"r": (0.0, 0.085)}}])
def test_a_batch_gives_the_values_and_errors_of_plain_lmfit(kind, settings):
    outcome, alone = run(kind(), towns(), **settings)
    assert alone == []
    for row, (year, y) in enumerate(towns()):
        start = lmfit.create_params(k=1.2 * y[-1], p0=y[0], r=0.08)
        start["r"].set(vary="fix" not in settings, max=0.085 if "bounds" in settings else np.inf)
        right = lmfit.Model(Textbook().formula).fit(y, start, t=year - year[0])
        assert outcome.rss[row] == approx(right.chisqr, rel=1e-4)
        for name, parameter in right.params.items():
            assert outcome.parameters[name][row] == approx(parameter.value, rel=1e-4)
            if not settings:
                assert outcome.stderr[name][row] == approx(parameter.stderr, rel=1e-3)


@pytest.mark.parametrize(
    "kind",
    [Exponential, Hyperbolic, Logistic, Gompertz, DividedDifference, ModifiedExponential, Richards],
)
def test_a_result_does_not_depend_on_the_rest_of_the_batch(kind):
    decades = np.arange(1970.0, 2021, 10)
    odd = [(decades, [500.0] * 6), (decades, [900, 700, 620, 500, 470, 410])]
    series = [*towns(4), *odd]
    whole, alone = run(kind(), series)
    assert alone == []
    assert run(kind(), series[:2:-1])[0].forecast == approx(whole.forecast[:2:-1], rel=1e-7)
    for row, one in enumerate(series):
        single, alone = run(kind(), [one])
        assert alone == []
        assert single.forecast[0] == approx(whole.forecast[row], rel=1e-7)


@pytest.mark.parametrize(
    "formula",
    [
        lambda t, p0, r: p0 * np.array([math.exp(r * time) for time in t]),
        lambda t, p0, r: p0 * np.exp(r * t) if r < 9 else t,
        lambda t, p0, r: p0 * np.exp(np.max(r) * t),
    ],
    ids=["a loop", "a branch", "mixes the series"],
)
def test_a_formula_that_does_not_broadcast_is_fitted_one_series_at_a_time(formula):
    guess = {"guess": lambda _, t, y: {"p0": y[0], "r": np.log(y[-1] / y[0]) / t[-1]}}
    outcome, alone = run(
        type("Own", (Curve,), {"formula": staticmethod(formula), **guess})(), towns(4)
    )
    assert alone == [0, 1, 2, 3]
    assert outcome.forecast == approx(run(Exponential(), towns(4))[0].forecast, rel=1e-5)


def test_a_formula_that_mixes_series_only_after_the_probe_is_still_caught():
    class Capped(Curve):
        def formula(self, t, p0, slope):
            return p0 + slope * t + (0 if np.all(slope < 50) else t**2)

        def guess(self, t, y):
            return {"p0": y[0], "slope": (y[-1] - y[0]) / t[-1]}

    t = np.arange(5.0)
    outcome, _ = run(
        Capped(), [(t, 100 + slope * t + (slope > 50) * t**2) for slope in (1, 2, 3, 90)]
    )
    assert outcome.parameters["slope"] == approx([1, 2, 3, 90])


def test_one_bad_series_fails_alone_with_its_own_reason():
    series = towns(4)

    class Picky(Textbook):
        def guess(self, t, y):
            if y[0] == series[2][1][0]:
                raise FitFailed("not this one")
            return super().guess(t, y)

    outcome, alone = run(Picky(), series)
    assert (alone, outcome.message[2]) == ([2], "not this one")
    assert np.isnan(outcome.parameters["k"]).tolist() == [False, False, True, False]
    assert np.isnan(outcome.forecast[:, 0]).tolist() == [False, False, True, False]


def test_a_subclass_of_a_built_in_curve_gets_one_series_in_its_guess():
    class Own(Exponential):
        def guess(self, t, y):
            return {"p0": float(y[0]), "r": math.log(y[-1] / y[0]) / t[-1]}

    outcome, alone = run(Own(), towns(4))
    assert alone == []
    assert outcome.forecast == approx(run(Exponential(), towns(4))[0].forecast, rel=1e-5)


class TextbookGompertz(Textbook):
    def formula(self, t, k, p0, r):
        return k * (p0 / k) ** np.exp(-r * t)


@pytest.mark.parametrize("kind", [Textbook, TextbookGompertz])
def test_a_best_fit_beyond_an_infinite_capacity_is_found_in_a_batch_and_alone(kind):
    t = np.arange(30.0)
    true = [(38_700, 39_900, -0.07), (2_280, 2_320, -0.09), (6_140, 5_470, -0.04)]
    true += [(149_100, 148_400, -0.1), (12_100, 12_860, -0.035), (2_330, 2_260, -0.06)]
    series = [(1981 + t, kind().formula(t, *values)) for values in true]
    outcomes = [run(kind(), some)[0] for some in (series, *([one] for one in series))]
    found = np.vstack([np.column_stack(list(each.parameters.values())) for each in outcomes])
    assert found == approx(np.array(true * 2), rel=1e-4)


def assert_unmoved_by(odd, kind):
    """The two searches can end in different minima, so a neighbour must not decide between them."""
    series = towns(3)
    usual = run(kind(), series)[0].forecast
    for count in (1, 3):
        outcome, alone = run(kind(), [odd, *series[:count]])
        assert set(alone) <= {0}
        assert outcome.forecast[1:] == approx(usual[:count], rel=1e-7)
    return outcome


def test_a_neighbour_that_is_skipped_leaves_a_series_in_the_batch():
    outcome = assert_unmoved_by(([2000.0], [50.0]), Textbook)
    assert "needs at least" in outcome.message[0]


def test_a_neighbour_on_which_the_model_raises_leaves_the_rest_in_the_batch():
    class Touchy(Textbook):
        def formula(self, t, k, p0, r):
            if np.any(p0 == 7):
                raise FitFailed("too few people")
            return super().formula(t, k, p0, r)

    class Careless(Textbook):
        def caution(self, values, stderr, y):
            return f"{1 / float(y[0] - 7):.0f}"

    hamlet = np.arange(6.0), [7.0, 9, 11, 12, 13, 13]
    assert assert_unmoved_by(hamlet, Touchy).message[0] == "too few people"
    assert "ZeroDivisionError" in assert_unmoved_by(hamlet, Careless).message[0]


def test_a_neighbour_too_stiff_for_the_batch_leaves_the_rest_in_it():
    class Verhulst(GrowthLaw):
        def rate(self, t, p, r, k):
            return r * p * (1 - p / k)

        def guess(self, t, y):
            return {"r": 500.0 if y[0] == 7 else 0.05, "k": 1.2 * y[-1]}

    hamlet = np.arange(6.0), [7.0, 9, 11, 12, 13, 13]
    assert_unmoved_by(hamlet, Verhulst)
