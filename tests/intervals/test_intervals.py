import numpy as np
import pandas as pd
import pytest
from tools import board, forecast, tidy, towns

import popbench

LIMITS = ["lo_95", "lo_80", "forecast", "hi_80", "hi_95"]


def projected(data, model="linear", to=2030):
    task = {"kind": "projection", "to": to}
    source = {"source": data, "basis": "count"}
    return popbench.run({"data": source, "models": [model], "tasks": [task], "peers": "none"})


def random_walks(volatility, seed=0):
    steps = np.random.default_rng(seed).normal(size=(len(volatility), 50)) * np.c_[volatility]
    counts = (50_000 * np.exp(steps.cumsum(axis=1))).round()
    return tidy(range(1961, 2011), **{f"P{n:03}": row for n, row in enumerate(counts)})


def test_intervals_hold_as_promised_on_random_walks():
    metrics = ["coverage_80", "coverage_95"]
    data = random_walks(np.tile([0.005, 0.02], 200))
    row = board(forecast(data, ["naive"], [2000], 10, metrics=metrics)).loc["naive"]
    assert list(row[metrics]) == pytest.approx([80, 95], abs=4)


def test_intervals_nest_and_widen_with_the_horizon():
    rows = projected(towns()).forecasts
    assert (np.diff(rows[LIMITS], axis=1) > 0).all()
    assert (rows["hi_80"] / rows["forecast"]).groupby(rows["series"]).is_monotonic_increasing.all()


def test_a_volatile_series_gets_a_wider_interval():
    rows = projected(random_walks(np.tile([0.005, 0.02], 50)), "naive", 2015).forecasts
    width = np.log(rows["hi_80"] / rows["forecast"])[rows["year"] == 2015].to_numpy()
    assert width[1::2].mean() > 2.5 * width[::2].mean()


def test_beyond_the_tested_horizons_the_rule_is_stated():
    result = projected(towns(years=[1990, 2000, 2010]), to=2050)
    rows = result.forecasts.query("series == 'T000'").set_index("year")
    width = np.log(rows["hi_80"] / rows["forecast"])
    assert width[2050] / width[2030] == pytest.approx(2, rel=0.02)
    assert "in proportion to the horizon" in result.fits["message"].iloc[0]


def test_with_nothing_to_calibrate_the_interval_is_empty_and_says_why():
    result = projected(tidy([2000, 2010], A=[100, 120]))
    assert result.forecasts["forecast"].notna().all()
    assert result.forecasts["lo_80"].isna().all()
    assert "no interval" in result.fits["message"].item()


class Counted(popbench.Model):
    name = "counted"
    calls = 0

    def predict(self, history, years):
        type(self).calls += 1
        return history.population[-1]


class Confident(Counted):
    def predict(self, history, years):
        last = super().predict(history, years)
        return popbench.Prediction(last, {80: (last - 1, last + 1), 95: (last - 2, last + 2)})


def test_calibration_runs_only_when_a_metric_needs_it():
    Counted.calls = 0
    assert forecast(towns(1), [Counted], [2000], 5).forecasts["lo_80"].isna().all()
    assert Counted.calls == 1
    rows = forecast(towns(1), [Counted], [2000], 5, metrics=["interval_score"]).forecasts
    assert rows["lo_80"].notna().all()


def test_a_models_own_intervals_are_kept_and_cost_no_back_tests():
    Confident.calls = 0
    rows = projected(towns(1), Confident).forecasts
    assert (rows["hi_95"] - rows["lo_80"] == 3).all()
    assert Confident.calls == 1


def test_empty_places_do_not_narrow_the_intervals_of_others():
    live = random_walks(np.full(20, 0.01))
    empty = tidy(range(1961, 2011), **{f"Z{n}": [0] * 50 for n in range(60)})
    alone, among = (projected(t, "naive").forecasts for t in (live, pd.concat([live, empty])))
    assert list(among["hi_80"][: len(alone)]) == pytest.approx(list(alone["hi_80"]))
