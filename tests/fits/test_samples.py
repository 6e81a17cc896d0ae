"""A sample thins what is scored, and leaves the work of a pooled model as it is."""

import numpy as np
import pandas as pd
from pytest import approx

import popbench


def areas(count):
    """Area i has 1,000 + i persons in 2000, and gains i a year."""
    number, year = np.repeat(np.arange(count), 13), np.tile(np.arange(13), count)
    codes = [f"A{i:04}" for i in number]
    return pd.DataFrame(
        {"series": codes, "year": 2000 + year, "population": 1000 + number * (1 + year)}
    )


def pooled(origins):
    class MeanOfAsked(popbench.PanelModel):
        name = "mean_of_asked"

        def predict_panel(self, panel, years):
            origins.append(int(panel.last_year.max()))
            forecast = np.full(years.shape, panel.last_population[np.isfinite(years[:, 0])].mean())
            return popbench.Prediction(forecast, dict.fromkeys((80, 95), (forecast, forecast + 1)))

    return MeanOfAsked


def test_a_pooled_forecast_is_the_same_with_and_without_a_sample():
    task = {"kind": "forecast", "origins": [2009], "horizon": 2}
    tasks = [task | {"name": "some", "sample": 3}, task | {"name": "all"}]
    result = popbench.run({"data": areas(41), "models": [pooled([])], "tasks": tasks})
    some = result.forecasts.query("task == 'some'")
    assert some["series"].unique().tolist() == ["A0000", "A0020", "A0040"]
    assert result.forecasts["forecast"].to_numpy() == approx(1000 + 20 * 10)


def test_project_fits_its_model_once_at_each_origin_of_a_large_table():
    origins = []
    popbench.project(areas(520), 2030, model=pooled(origins), jobs=1)
    assert len(origins) > 1
    assert len(origins) == len(set(origins))
