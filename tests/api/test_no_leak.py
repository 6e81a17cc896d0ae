"""Nothing dated after the origin may reach a model."""

import numpy as np
import pandas as pd
import pytest
from tools import forecast, given, tidy, towns

import popbench
from popbench import CohortModel
from popbench._registry.registry import Registry

ORIGIN = 2000
MADE = ["model", "series", "year", "forecast", "lo_80", "hi_80", "lo_95", "hi_95"]
MODELS = {
    registration.cls.name: {"model": registration.cls.name}
    for registration in Registry.load().registrations("model")
    if "forecast" in registration.cls.kinds
    and not issubclass(registration.cls, CohortModel)
    and not registration.cls.name.endswith("cohort_component")
}
MODELS["ensemble"]["members"] = ["linear", "logistic"]


def with_flows(table):
    wobble = 1 + 0.1 * np.sin(table["year"])
    return table.assign(
        births=(0.03 * table["population"] * wobble).round(),
        deaths=(0.01 * table["population"]).round(),
        net_migration=(0.002 * table["population"] / wobble).round(),
    )


def with_another_future(table):
    """Change every later value and parent, drop a later year, and add a series that starts late."""
    table, later = table.copy(), table["year"] > ORIGIN
    table.loc[later, ["population", "births", "deaths", "net_migration"]] *= 3
    table.loc[later, "parent"] = "North"
    late = table[later & (table["series"] == "T000")].assign(series="A newcomer")
    return pd.concat([table[table["year"] != ORIGIN + 1], late])


@pytest.mark.parametrize("name", MODELS)
def test_changing_the_future_changes_no_forecast_or_interval(name):
    data = with_flows(towns(3, range(1985, 2006)))
    first, second = (
        forecast(table, [MODELS[name]], [ORIGIN], 4, metrics=["mape", "coverage_80"])
        .forecasts.query("year > @ORIGIN + 1")[MADE]
        .reset_index(drop=True)
        for table in (data, with_another_future(data))
    )
    if first["forecast"].isna().all() and name in ("arima", "ets"):
        pytest.skip("statsforecast is not installed")
    assert first[MADE[3:]].notna().any().all()
    # An integrator's steps depend on which years are asked for.
    integrated = name in ("allee", "logistic_migration", "theta_logistic")
    pd.testing.assert_frame_equal(first, second, rtol=1e-8 if integrated else 0, atol=0)


@pytest.mark.parametrize("name", ["hamilton_perry", "auto", "lin_exp"])
def test_changing_the_future_changes_no_forecast_by_age(name):
    ages = pd.DataFrame({"age": np.arange(0, 85, 5)})
    data = (
        towns(4).query("year % 5 == 0")[["series", "year", "population"]].merge(ages, how="cross")
    )
    data["population"] *= np.exp(-data["age"] / 60) / 8
    changed = data.assign(
        population=data["population"] * np.where(data["year"] > ORIGIN, 1 + data["age"] / 40, 1)
    )
    task = {"kind": "forecast", "origins": [ORIGIN], "horizon": 10}
    settings = {"models": [name], "tasks": [task], "metrics": ["age_error", "coverage_80"]}
    first, second = (
        popbench.run(settings, data={"source": table, "by": ["age"]}).cohorts[[*MADE, "age"]]
        for table in (data, changed)
    )
    assert first["forecast"].notna().all()
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_doubling_then_collapse_looks_the_same_from_before():
    first, second = (
        forecast(
            tidy([1990, 2000, 2010, 2020], A=[100, 200, 400, last]),
            list(MODELS.values()),
            [2010],
            10,
            metrics=["mape", "coverage_95"],
        ).forecasts[MADE]
        for last in (800, 1)
    )
    assert first.set_index("model").loc["exponential", "forecast"] == pytest.approx(800)
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_a_later_origin_in_the_same_run_changes_nothing():
    alone, together = (
        forecast(towns(), ["lin_exp", "variable_share"], origins, 5, metrics=["coverage_80"])
        .forecasts.query("origin == 1995")[MADE]
        .reset_index(drop=True)
        for origins in ([1995], [1995, 2005])
    )
    pd.testing.assert_frame_equal(alone, together, check_exact=True)


def test_forecasts_made_later_are_not_scored_at_an_earlier_origin():
    data = tidy([1990, 2000, 2010], A=[100, 110, 120])
    fits = forecast(data, [given("M", 2000, [2010], A=[120])], [1990, 2000], 20).fits
    assert list(fits["status"]) == ["skipped", "ok"]


def test_parent_totals_made_later_do_not_reach_an_earlier_origin():
    data = tidy([1990, 2000, 2010], A=[100, 110, 120], B=[50, 60, 70])
    totals = {"source": tidy([2010], All=[190]), "origin": 2005}
    result = forecast(data, [{"model": "constant_share", "parent_forecasts": totals}], [2000], 10)
    assert result.forecasts["forecast"].isna().all()
    assert "made by this origin" in result.fits["message"].iloc[0]


class CountsPublishedSeries(popbench.Combination):
    name = "counts_published_series"

    def __init__(self, table: popbench.Published):
        self.table = table

    def merge(self, forecasts):
        return forecasts[0] + len(self.table.series)


def test_a_table_made_later_does_not_reach_a_combination():
    data = tidy([1990, 2000, 2010, 2020], A=[100, 110, 120, 130])
    table = {"source": tidy([2020], A=[190]), "origin": 2005}
    model = {"model": CountsPublishedSeries, "members": ["naive"], "table": table}
    made = forecast(data, [model], [2000, 2010], 10).forecasts["forecast"]
    assert made.tolist() == [110, 120 + 1]
