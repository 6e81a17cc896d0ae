"""Median and mean absolute percentage errors ten years ahead, as published with the test data."""

import pandas as pd
import pytest
from tools import forecast

LAST_TEN = [{"model": name, "history": 10, "label": name} for name in ("linear", "lin_exp")]


def ten_years_ahead(result, model):
    rows = result.forecasts.query("horizon == 10 and model == @model")
    errors = 100 * (rows["forecast"] / rows["actual"] - 1).abs()
    return errors.count(), round(errors.median(), 2), round(errors.mean(), 2)


def test_world(shared):
    result = forecast(
        shared / "data/wpp2024.csv", ["naive", *LAST_TEN], [1980, 1990, 2000, 2010], 10
    )
    assert ten_years_ahead(result, "naive") == (944, 13.61, 15.11)
    assert ten_years_ahead(result, "linear") == (944, 4.28, 6.76)
    row = result.breakdown.query("model == 'linear' and by == 'horizon' and group == '10'")
    assert row[["medape", "mape"]].values.tolist() == [pytest.approx([4.28, 6.76], abs=0.005)]


def test_counties(shared):
    path = shared / "data/us_counties.csv"
    years = pd.read_csv(path, dtype=str)["series"].value_counts()
    data = {"source": path, "series": list(years.index[years == 55])}
    result = forecast(data, ["naive", *LAST_TEN], [1990, 2000, 2010], 10)
    assert ten_years_ahead(result, "naive") == (9267, 6.56, 8.73)
    assert ten_years_ahead(result, "lin_exp") == (9267, 5.82, 7.44)


def test_real_time(shared):
    files = shared / "data"
    un = {"forecasts": files / "wpp2010_projections.csv", "origin": 2010, "label": "UN"}
    truth = files / "wpp2024.csv"
    result = forecast(files / "wpp2010_estimates.csv", [un, *LAST_TEN], [2010], 10, truth=truth)
    assert ten_years_ahead(result, "UN") == (193, 4.98, 7.91)
    assert ten_years_ahead(result, "linear") == (193, 5.78, 8.93)
