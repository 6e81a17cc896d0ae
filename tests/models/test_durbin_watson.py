"""The Durbin-Watson statistic of a fit, and the caution that it raises."""

import numpy as np
from one_series import panel_of
from pytest import approx

from popbench._models.guard import run_guarded
from popbench_plugins.baselines import LinearRegression

CAUTION = "the residuals are autocorrelated, so the standard errors are too small"


def regress(years, *series):
    panel = panel_of(*((years[-len(y) :], y) for y in series))
    return run_guarded(LinearRegression(), panel, panel.year[:, -1:] + 10)


def test_the_statistic_is_the_squared_changes_of_the_residuals_over_their_squares():
    # The residuals are -2, 6, -6 and 2. The second series is exact, and padded.
    outcome = regress([1990, 2000, 2010, 2020], [100, 130, 140, 170], [10, 20, 30])
    assert outcome.durbin_watson == approx([(64 + 144 + 64) / 80, np.nan], nan_ok=True)
    assert outcome.message.tolist() == ["", ""]


def test_a_line_through_a_curve_is_cautioned_and_independent_noise_seldom_is():
    t = np.arange(30.0)
    noisy = 1000 + 10 * t + np.random.default_rng(0).normal(0, 5, (400, 30))
    outcome = regress(1990 + t, 1000 + t**2, *noisy)
    assert outcome.message[0] == CAUTION
    assert 0.01 < np.mean(outcome.message[1:] == CAUTION) < 0.07
