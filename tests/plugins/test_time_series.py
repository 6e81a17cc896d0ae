import subprocess
import sys

import numpy as np
import pytest
from one_series import outcome, table
from pytest import approx

Y = 1000.0 + np.cumsum([10, 12, 15, 11, 17, 19, 16, 22, 25, 21, 27, 30])
ESTIMATORS = {"arima": "AutoARIMA", "ets": "AutoETS"}


def direct(model, steps):
    models = pytest.importorskip("statsforecast.models")
    return getattr(models, ESTIMATORS[model])().forecast(y=Y, h=steps, level=[80, 95])


def back_test(model, years, later):
    data = table([*years, *later], [*Y[: len(years)], *np.full(len(later), 1300)])
    return outcome(model, data, {"kind": "forecast", "origins": [years[-1]], "horizon": 10})


@pytest.mark.parametrize("model", ESTIMATORS)
def test_forecasts_and_intervals_are_statsforecasts_own(model):
    right = direct(model, 10)
    fit = back_test(model, range(1999, 2011), [2011, 2013, 2020])
    for column, key in {"forecast": "mean", "lo_80": "lo-80", "hi_95": "hi-95"}.items():
        assert fit.rows[column].to_numpy() == approx(right[key][[0, 2, 9]])
    assert fit.message == ""


@pytest.mark.parametrize("model", ESTIMATORS)
def test_a_step_is_as_long_as_the_gap_and_dates_between_steps_are_said_to_be_interpolated(model):
    first, second = direct(model, 2)["mean"]
    fit = back_test(model, range(1955, 2011, 5), [2011, 2015, 2017, 2020])
    right = [0.8 * Y[-1] + 0.2 * first, first, 0.6 * first + 0.4 * second, second]
    assert fit.forecast.tolist() == approx(right)
    assert "steps of 5 years are interpolated" in fit.message


@pytest.mark.parametrize("model", ESTIMATORS)
@pytest.mark.parametrize(
    ("years", "reason"), [([1990, *range(2000, 2011)], "uneven"), ([2009, 2010], "at least")]
)
def test_uneven_or_short_series_are_declined(model, years, reason):
    pytest.importorskip("statsforecast")
    fit = back_test(model, years, [2011])
    assert fit.status == "skipped"
    assert reason in fit.message


def test_without_statsforecast_the_reason_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsforecast", None)
    fit = back_test("arima", range(1999, 2011), [2011])
    assert fit.status == "skipped"
    assert ".[statsforecast]" in fit.message


def test_loading_the_plugin_does_not_import_statsforecast():
    code = "import sys, popbench_plugins.time_series; sys.exit('statsforecast' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
