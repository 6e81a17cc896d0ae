"""Rates and covariates reach a model up to the origin, and components balance."""

import numpy as np
import pandas as pd
import pytest
from tools import forecast, tidy

import popbench

DATA = tidy([2000, 2010, 2020], Ash=[1000, 1100, 1200], Bay=[500, 520, 540])
RATES = pd.DataFrame(
    {"series": "Ash", "year": [2000, 2010, 2020, 2030], "TFR": [3.0, 2.5, 2.0, 1.5], "gdp": 7}
)


class LastRate(popbench.Model):
    name = "last_rate"

    def __init__(self, rate: str = "tfr"):
        self.rate = rate

    def predict(self, history, years):
        own = history.rates.get(self.rate, np.full(1, np.nan))
        seen = {"rate": own[-1], "year": history.rate_year[-1]}
        return popbench.Prediction(history.population[-1], parameters=seen)


class LastColumn(popbench.Model):
    name = "last_column"
    needs_columns = ["gdp"]

    def predict(self, history, years):
        return popbench.Prediction(
            history.population[-1], parameters={"gdp": history.columns["gdp"][-1]}
        )


class Flows(popbench.Model):
    """Births and deaths that are no whole numbers, and a fixed number of migrants."""

    name = "flows"
    follows_assumptions = True

    def __init__(self, migrants: popbench.Course = popbench.Course.of(0)):  # noqa: B008
        self.migrants = migrants

    def predict(self, history, years):
        migrants = self.migrants.at(years)
        people = history.population[-1] + np.cumsum(20.4 - 10.1 + migrants)
        flows = {"births": 20.4, "deaths": 10.1, "net_migration": migrants, "tfr": 2.1}
        return popbench.Prediction(people, components=flows)


def seen(result, series="Ash"):
    rows = result.parameters[result.parameters["series"] == series]
    return dict(zip(rows["parameter"], rows["value"], strict=True))


def test_a_back_test_sees_rates_up_to_its_origin_and_a_projection_the_assumptions(projected):
    source = {"source": DATA, "rates": RATES}
    assert seen(forecast(source, [LastRate], [2010], 10)) == {"rate": 2.5, "year": 2010.5}
    result, _ = projected(source, 2025, LastRate)
    assert seen(result) == {"rate": 1.5, "year": 2030.5}
    assert np.isnan(seen(result, "Bay")["rate"])


def test_rates_for_a_period_are_not_known_until_it_ends():
    rates = pd.DataFrame({"Period": ["2000-2005", "2007-2012"], "Total fertility": [3.0, 2.0]})
    result = forecast({"source": DATA, "rates": rates}, [LastRate], [2010], 10)
    assert seen(result) == seen(result, "Bay") == {"rate": 3.0, "year": 2003.0}


def test_each_variant_of_the_rates_is_a_scenario(projected):
    later = pd.DataFrame({"year": 2030, "variant": ["Low", "Medium", "High"], "tfr": [1, 2, 3]})
    rates = pd.concat([pd.DataFrame({"year": [2020], "variant": "Estimates", "tfr": 2.2}), later])
    result, _ = projected({"source": DATA, "rates": rates}, 2025, LastRate, scenarios=True)
    rows = result.parameters.query("series == 'Ash' and parameter == 'rate'")
    expected = {"projection": 2, "projection (Low)": 1, "projection (High)": 3}
    assert dict(zip(rows["task"], rows["value"], strict=True)) == expected


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (RATES.assign(TFR=250), "'250' in row 1, under TFR, is impossible"),
        (RATES.assign(series="Elm"), r"none of its places \(Elm\)"),
        (RATES.assign(year=2000), "are for the same place and year"),
        (pd.DataFrame({"year": [2020], "births": [30]}), "births must be given for each place"),
        (RATES.drop(columns="year"), "no rows under a column named year"),
    ],
)
def test_bad_rates_are_refused(projected, rates, message):
    with pytest.raises(popbench.InputError, match=message):
        projected({"source": DATA, "rates": rates}, 2025, "naive")


@pytest.mark.parametrize("where", ["table", "rates"])
def test_any_column_is_a_covariate_cut_at_the_origin(where):
    table = DATA.assign(gdp=[-1.5, 2.5, 99, 4, 5, 99])
    rates = table.drop(columns="population")
    source = table if where == "table" else {"source": DATA, "rates": rates}
    result = forecast(source, [LastColumn], [2010], 10)
    assert (seen(result), seen(result, "Bay")) == ({"gdp": 2.5}, {"gdp": 5})


def test_a_model_is_skipped_without_its_column():
    fits = forecast(DATA, [LastColumn], [2010], 10).fits
    assert set(fits["message"]) == {"needs values of gdp"}


@pytest.mark.parametrize("control", [None, tidy([2030], Total=[2100])])
def test_components_balance_in_whole_persons_for_areas_and_totals(projected, control):
    model = {"model": Flows, "migrants": {2021: 0, 2031: 10}}
    result, figures = projected(DATA, 2030, model, whole_persons=True, control=control)
    figures |= {("Ash", 2020): 1200, ("Bay", 2020): 540, ("Total", 2020): 1740}
    assert len(result.components) == 30
    for row in result.components.itertuples():
        change = figures[row.series, row.year] - figures[row.series, row.year - 1]
        assert change == row.births - row.deaths + row.net_migration
    if control is None:
        assert result.components.query("series == 'Ash'")["net_migration"].tolist() == [*range(10)]


def test_a_changed_file_that_a_plugin_depends_on_calls_for_a_new_fit(tmp_path):
    (tmp_path / "outside.py").write_text(
        "from pathlib import Path\nimport popbench\n"
        "class Outside(popbench.Model):\n"
        "    name, depends_on = 'outside', ['figure.txt']\n"
        "    def predict(self, history, years):\n"
        "        return float(Path(__file__).with_name('figure.txt').read_text())\n"
        "@popbench.hookimpl\ndef popbench_models():\n    return [Outside]\n",
        encoding="utf-8",
    )
    for figure in (900, 950):
        (tmp_path / "figure.txt").write_text(str(figure), encoding="utf-8")
        result = forecast(DATA, ["outside"], [2010], 10, plugins=[tmp_path / "outside.py"])
        assert set(result.forecasts["forecast"]) == {figure}
