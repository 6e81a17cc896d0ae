import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from tools import forecast, tidy

import popbench


def spied(data, task, **settings):
    """Return the result, and the years that the model was shown for each series."""
    shown = {}

    class Spy(popbench.Model):
        name = "spy"

        def predict(self, history, years):
            shown[history.series] = [int(year) for year in history.year]
            return np.ones(len(years))

    return popbench.run(
        {"data": data, "models": [{"model": Spy, **settings}], "tasks": [task]}
    ), shown


year_sets = st.lists(st.integers(1960, 1990), min_size=2, max_size=12, unique=True)
panels = st.dictionaries(st.sampled_from("ABC"), year_sets, min_size=1)


def table_of(panel):
    rows = [(code, year, 1000 + year) for code, years in panel.items() for year in years]
    return pd.DataFrame(rows, columns=["series", "year", "population"])


@given(panels, st.integers(1965, 1985), st.integers(1, 15), st.integers(3, 40))
def test_a_model_sees_its_history_and_is_scored_within_the_horizon(panel, origin, horizon, history):
    seen = {c: sorted(y for y in ys if origin - history <= y <= origin) for c, ys in panel.items()}
    scored = sorted(
        [code, year]
        for code, years in panel.items()
        for year in years
        if seen[code] and origin < year <= origin + horizon
    )
    assume(scored)
    task = {"kind": "forecast", "origins": [origin], "horizon": horizon, "history": history}
    result, shown = spied(table_of(panel), task)
    assert result.forecasts[["series", "year"]].values.tolist() == scored
    assert shown == {code: seen[code] for code, _ in scored}
    assert (result.forecasts["actual"] == 1000 + result.forecasts["year"]).all()


@given(year_sets, st.data())
def test_an_intercensal_model_sees_only_the_censuses(years, data):
    censuses = sorted(data.draw(st.sets(st.sampled_from(years), min_size=2)))
    between = sorted(y for y in years if censuses[0] < y < censuses[-1] and y not in censuses)
    assume(between)
    result, shown = spied(table_of({"A": years}), {"kind": "intercensal", "censuses": censuses})
    assert shown == {"A": censuses}
    assert list(result.forecasts["year"]) == between


def test_a_models_own_history_includes_both_ends():
    task = {"kind": "forecast", "train": [1960, 1980], "test": [1985, 1986]}
    result, shown = spied(table_of({"A": range(1950, 1990)}), task, history=10)
    assert shown == {"A": list(range(1970, 1981))}
    assert list(result.forecasts["horizon"]) == [5, 6]


def test_a_range_of_years_includes_every_date_in_its_first_and_last_year():
    dates = ["1989-12-31", "1990-01-01", "2000-12-31", "2001-01-01", "2002-12-31", "2003-01-01"]
    data = pd.DataFrame({"series": "A", "date": dates, "population": range(100, 106)})
    result, shown = spied(data, {"kind": "forecast", "train": [1990, 2000], "test": [2001, 2002]})
    assert shown == {"A": [1990, 2000]}
    assert list(result.forecasts["date"]) == dates[3:5]


def test_linear_joins_neighbouring_censuses():
    data = tidy([1990, 1995, 2000, 2005, 2010], A=[100, 1, 200, 1, 220])
    task = {"kind": "intercensal", "censuses": [1990, 2000, 2010]}
    rows = popbench.run({"data": data, "models": ["linear"], "tasks": [task]}).forecasts
    assert list(rows["forecast"]) == pytest.approx([150, 210])


def test_a_projection_covers_every_year_after_each_series_own_last():
    data = tidy([2000, 2005, 2010], A=[100, 110, 120], B=[10, 20, None])
    task = {"kind": "projection", "to": 2012}
    result = popbench.run({"data": data, "models": ["linear"], "tasks": [task]})
    years = result.forecasts.groupby("series")["year"].agg(list).to_dict()
    assert years == {"A": [2011, 2012], "B": list(range(2006, 2013))}
    assert result.leaderboard["rank"].isna().all()


def test_totals_and_values_dated_in_the_future_are_left_out_and_said(capsys):
    data = tidy([2000, 2010, 2400], A=[1, 2, 3], B=[5, 6, 7], All=[6, 8, 10])
    data = data.query("series == 'All' or year < 2400")
    result = forecast(data.assign(aggregate=data["series"] == "All"), ["naive"], [2000], 450)
    assert result.forecasts[["series", "year"]].values.tolist() == [["A", 2010], ["B", 2010]]
    assert "future" in capsys.readouterr().err
