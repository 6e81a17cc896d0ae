"""The fitter, on formulas written as a stranger would write them."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import lsq_linear

from popbench import Curve, FitFailed, History, SkipSeries

T = np.arange(0.0, 41, 4)
NOISE = 1 + 0.01 * np.array([1, -1, 0, 2, -2, 1, 0, -1, 2, -1, 0])
DESIGN = np.column_stack([T**0, T, T**2])
BENDING = DESIGN @ [1.0, 0.03, 0.0004] * NOISE
VILLAGE_TO_CHINA = [80, 3e4, 1.4e9]


class Quadratic(Curve):
    def formula(self, t, p0, slope, bend):
        return p0 + slope * t + bend * t**2

    def guess(self, t, y):
        return {"p0": y[0], "slope": (y[-1] - y[0]) / t[-1], "bend": 0.0}


class Logistic(Curve):
    def formula(self, t, k, p0, r):
        return k * p0 / (p0 + (k - p0) * np.exp(-r * t))

    def guess(self, t, y):
        return {"k": 2 * y.max(), "p0": y[0], "r": 0.03}


class MidpointLogistic(Curve):
    def formula(self, t, k, midpoint, r):
        return k / (1 + np.exp(-r * (t - midpoint)))

    def guess(self, t, y):
        return {"k": 2 * y.max(), "midpoint": t[-1], "r": 0.03}


class Gompertz(Logistic):
    def formula(self, t, k, p0, r):
        return k * (p0 / k) ** np.exp(-r * t)


def curve(formula, start):
    return type("Own", (Curve,), {"formula": staticmethod(formula), "guess": lambda *_: start})


def fit(kind, y, t=T, first_year=1980.5, **settings):
    """Fit, and forecast ten years past the last observation."""
    model = kind()
    vars(model).update(settings)
    year = first_year + np.asarray(t, dtype=float)
    return model.predict(History("A", year, np.asarray(y, dtype=float)), year[-1:] + 10)


def values(mapping):
    return np.array(list(mapping.values()))


def standard_errors(jacobian, residual):
    variance = residual @ residual / (len(residual) - jacobian.shape[1])
    return np.sqrt(variance * (np.linalg.pinv(jacobian) ** 2).sum(axis=1))


@pytest.mark.parametrize("size", VILLAGE_TO_CHINA)
def test_a_quadratic_gets_the_values_and_errors_of_linear_algebra(size):
    y = size * BENDING
    right = np.linalg.lstsq(DESIGN, y, rcond=None)[0]
    found = fit(Quadratic, y)
    assert values(found.parameters) == approx(right, rel=1e-6)
    assert values(found.stderr) == approx(standard_errors(DESIGN, y - DESIGN @ right), rel=1e-5)
    assert found.population == approx([right @ [1, 50, 2500]], rel=1e-7)
    assert str(found.note) == ""


@pytest.mark.parametrize("size", VILLAGE_TO_CHINA)
@pytest.mark.parametrize("kind", [Logistic, Gompertz])
def test_a_textbook_formula_recovers_its_own_curve(kind, size):
    truth = [6 * size, size, 0.09]
    assert values(fit(kind, kind().formula(T, *truth)).parameters) == approx(truth, rel=1e-7)


@pytest.mark.parametrize("size", VILLAGE_TO_CHINA)
def test_a_logistics_standard_errors_follow_from_its_analytic_jacobian(size):
    y = Logistic().formula(T, 6 * size, size, 0.09) * NOISE
    found = fit(Logistic, y)
    k, p0, r = values(found.parameters)
    fade = np.exp(-r * T)
    by_log_value = np.column_stack([(1 - fade) / k, fade / p0, r * T * fade * (1 / p0 - 1 / k)])
    jacobian = found.fitted[:, None] ** 2 * by_log_value
    residual = y - found.fitted
    assert np.linalg.lstsq(jacobian, residual, rcond=None)[0] == approx(0, abs=1e-6)
    assert values(found.stderr) == approx(standard_errors(jacobian, residual) * [k, p0, r], 1e-4)


def test_the_certified_values_of_nists_rat42_are_met():
    # NIST's Statistical Reference Datasets, nonlinear regression: Rat42, from its first start.
    x = np.array([9, 14, 21, 28, 42, 57, 63, 70, 79])
    y = [8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08]
    kind = curve(
        lambda t, b1, b2, b3: b1 / (1 + np.exp(b2 - b3 * (t + 9))), {"b1": 100, "b2": 1, "b3": 0.1}
    )
    found = fit(kind, y, x)
    assert values(found.parameters) == approx([72.462237576, 2.6180768402, 0.067359200066], 1e-6)
    assert values(found.stderr) == approx([1.7340283401, 0.088295217536, 0.0034465663377], 1e-5)


@pytest.mark.parametrize("size", VILLAGE_TO_CHINA)
def test_a_guess_that_ignores_the_data_still_arrives(size):
    kind = curve(lambda t, p0, r: p0 * np.exp(r * t), {"p0": 1.0, "r": 0.0})
    assert values(fit(kind, size * np.exp(0.02 * T)).parameters) == approx([size, 0.02])


def test_calendar_years_never_reach_the_formula():
    y = Logistic().formula(T, 600, 100, 0.09) * NOISE
    early, late = (fit(Logistic, y, first_year=year) for year in (0.5, 2980.5))
    assert early.population == approx(late.population, rel=1e-9)


def test_a_fixed_parameter_is_held_uncounted_and_has_no_error():
    y = 1000 * BENDING
    right = np.linalg.lstsq(DESIGN[:, :2], y - 0.5 * T**2, rcond=None)[0]
    errors = standard_errors(DESIGN[:, :2], y - DESIGN @ [*right, 0.5])
    found = fit(Quadratic, y, fix={"bend": 0.5})
    assert values(found.parameters) == approx([*right, 0.5])
    assert values(found.stderr) == approx([*errors, np.nan], rel=1e-5, nan_ok=True)
    assert found.n_parameters == 2


def test_with_everything_fixed_the_formula_is_only_evaluated():
    found = fit(Quadratic, BENDING, fix={"p0": 1, "slope": 2, "bend": 3})
    assert found.population == approx([1 + 2 * 50 + 3 * 2500])


@pytest.mark.parametrize("bend", [(-1, 0.1), (0.9, 5), (0, np.inf), (-np.inf, 0), (0.3, 0.31)])
def test_bounds_give_the_constrained_optimum(bend):
    y = 1000 * BENDING
    limits = np.array([(-np.inf, np.inf), (-np.inf, np.inf), bend]).T
    right = lsq_linear(DESIGN, y, limits, method="bvls")
    found = fit(Quadratic, y, bounds={"bend": bend})
    assert values(found.parameters) == approx(right.x, rel=1e-6)
    held = bool(right.active_mask[2])
    assert (str(found.note) == "bend is at its bound") == held
    assert np.isnan(found.stderr["bend"]) == held


def test_a_start_on_a_bound_leaves_it():
    y = Logistic().formula(T, 600, 100, 0.09)
    found = fit(Logistic, y, bounds={"r": (0.03, 1.0), "k": (0.0, 2 * y.max())})
    assert values(found.parameters) == approx([600, 100, 0.09])


def test_a_trial_step_into_nan_does_not_end_the_search():
    tried = []

    def formula(t, p0, room):
        tried.append(room)
        return p0 + np.sqrt(room) * t

    found = fit(curve(formula, {"p0": 100.0, "room": 400.0}), 100 + 0.5 * T)
    assert min(tried) < 0
    assert values(found.parameters) == approx([100, 0.25])


@pytest.mark.parametrize("kind", [Logistic, MidpointLogistic, Gompertz])
@pytest.mark.parametrize("size", [100, *VILLAGE_TO_CHINA])
def test_a_capacity_that_runs_off_to_infinity_is_reported(kind, size):
    found = fit(kind, size * np.array([1, 2, 4, 8]), [0, 10, 20, 30])
    assert found.population == approx([16 * size], rel=0.01)
    assert "k is not identified" in str(found.note)
    assert np.isinf(found.stderr["k"])


def test_parameters_that_only_act_together_get_no_standard_errors():
    kind = curve(lambda t, a, b, slope: a + b + slope * t, {"a": 1.0, "b": 2.0, "slope": 0.0})
    found = fit(kind, 1000 * BENDING)
    assert np.isinf(values(found.stderr)).tolist() == [True, True, False]
    assert str(found.note) == "a is not identified by the data; b is not identified by the data"


@pytest.mark.parametrize(("t", "y"), [(T, DESIGN @ [90, 2, 0.1]), ([0, 5, 20], [100, 170, 180])])
def test_an_exact_fit_has_no_standard_errors(t, y):
    found = fit(Quadratic, y, t)
    assert found.fitted == approx(y)
    assert np.isnan(values(found.stderr)).all()


def test_the_best_of_several_starts_is_kept():
    starts = [{"pace": pace} for pace in (0.05, 0.52, 0.3)]
    kind = curve(lambda t, pace: 100 + 10 * np.sin(pace * t), starts)
    assert fit(kind, 100 + 10 * np.sin(0.5 * T)).parameters["pace"] == approx(0.5)


def test_a_search_that_cannot_move_is_a_failure_not_a_fit():
    kind = curve(lambda t, p0: np.floor(p0) + 0 * t, {"p0": 1.5})
    with pytest.raises(FitFailed, match="stalled far from the data"):
        fit(kind, 1000 * BENDING)


def test_a_search_that_never_settles_is_a_failure():
    noise = np.random.default_rng(0)
    kind = curve(lambda t, p0: p0 * noise.uniform(0.5, 1.5, len(t)), {"p0": 10.0})
    with pytest.raises(FitFailed, match="did not converge"):
        fit(kind, 1000 * BENDING)


@pytest.mark.parametrize(
    ("start", "reason"),
    [({"p0": -1.0}, "not finite at the starting values"), ({}, "no starting value for p0")],
)
def test_an_unusable_guess_is_named(start, reason):
    with pytest.raises(FitFailed, match=reason):
        fit(curve(lambda t, p0: np.log(p0) + t, start), BENDING)


def test_fewer_observations_than_free_parameters_is_a_skip():
    with pytest.raises(SkipSeries, match="at least 3 observations, and has 2"):
        fit(Quadratic, [100, 110], [0, 10])


def test_an_exception_inside_a_search_leaves_numpys_warnings_on():
    def formula(t, p0):
        if p0 > 1.1:
            raise KeyError("no luck")
        return p0 + t

    with pytest.raises(KeyError):
        fit(curve(formula, {"p0": 1.0}), 50 + T)
    with warnings.catch_warnings(action="error"), pytest.raises(RuntimeWarning):
        np.log(np.zeros(1))
    assert fit(Quadratic, 50 + T).population == approx([100])
