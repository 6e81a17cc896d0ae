"""Wild fits fail, a table has one answer, and a published forecast is judged on its own figures."""

import numpy as np
import pandas as pd
import pytest
from tools import board, forecast, given, tidy

import popbench


class Textbook(popbench.Curve):
    name = "textbook"

    def formula(self, t, p0, r, k):
        return k / (1 + (k / p0 - 1) * np.exp(-r * t))

    def guess(self, t, y):
        return {"p0": y[0], "r": 0.03, "k": 2 * y.max()}


@pytest.mark.parametrize("to", [2026, 2030, 2040])
@pytest.mark.parametrize(
    ("table", "town", "last"), [("collapse", "Harbour", 86750), ("trillion", "Milltown", 29534)]
)
def test_a_curve_that_collapses_is_a_failed_fit(inputs, projected, table, town, last, to):
    result, figures = projected(inputs / f"{table}.csv", to, "logistic")
    fit = result.fits.set_index("series").loc[town]
    own = np.array([figure for (name, _), figure in figures.items() if name == town])
    if fit["status"] == "ok":
        assert ((last / 2 < own) & (own < 2 * last)).all()
    else:
        assert "collapses" in fit["message"]
        assert np.isnan([*own, figures["Total", to]]).all()


def test_a_forecast_that_explodes_fails_and_gains_nothing(inputs):
    result = forecast(inputs / "mean.csv", ["naive", "gompertz"], [1991], 30)
    rows = board(result)
    assert rows["mape"].max() < 100
    assert (rows.loc["gompertz", "failed"], rows.loc["gompertz", "rank"]) == (3, 2)


@pytest.mark.parametrize(
    ("model", "counts", "expected"),
    [
        ("exponential", [8000, 4000, 2000, 1000], 1000 / 2**3),
        ("linear", [4000, 3000, 2000, 1000], 0),
        ("exponential", [1000, 2500, 6250, 15625], 15625 * 2.5**3),
    ],
)
def test_an_honest_steep_path_is_no_failure(projected, model, counts, expected):
    result, figures = projected(tidy([1990, 2000, 2010, 2020], A=counts), 2050, model)
    assert result.fits["status"].tolist() == ["ok"]
    assert figures["A", 2050] == pytest.approx(expected)


@pytest.mark.parametrize("model", ["richards", "logistic", Textbook])
def test_a_series_gets_the_same_fit_alone_as_in_a_table(inputs, projected, model):
    source = inputs / "lone.csv"
    sources = source, {"source": source, "series": "Ashby"}
    together, alone = (projected(data, 2025, model)[1] for data in sources)
    assert alone["Ashby", 2025] == pytest.approx(together["Ashby", 2025], rel=1e-6, nan_ok=True)


def run_years(inputs, **projection):
    tasks = [
        {"name": "test", "kind": "forecast", "train": [2000, 2012], "test": [2013, 2024]},
        {"name": "outlook", "kind": "projection", "to": 2036, **projection},
    ]
    models = ["naive", "linear", "linear_regression"]
    result = popbench.run({"data": inputs / "years.csv", "models": models, "tasks": tasks})
    advice = result.metadata["tasks"][1]["advice"]
    figures = result.forecasts.query("task == 'outlook' and year == 2036").set_index("model")
    errors = {row["model"]: row["own_error"] for row in advice["models"]}
    return figures.loc[advice["recommended"], "forecast"], errors


def test_a_projection_has_the_history_that_was_tested(inputs):
    assert run_years(inputs)[0] == pytest.approx(53_000, rel=0.02)


def test_a_projection_with_its_own_history_is_tested_with_that(inputs):
    # The town grew until 1995, so a line from 1970 misses its fall by far.
    assert run_years(inputs, history=60)[1]["linear"] > 5


def test_a_five_yearly_forecast_is_scored_on_its_own_dates():
    data = tidy(range(2000, 2021), A=np.arange(21) * 10.0 + 1000)
    theirs = given("office", 2010, [2015, 2020], A=[1150 * 1.01, 1200 * 1.03])
    rows = board(forecast(data, [theirs, "naive"], [2010], 10))
    assert rows[["scored", "failed"]].to_numpy().tolist() == [[2, 0], [2, 0]]
    assert rows.loc["office", "mape"] == pytest.approx(2)


def test_a_forecast_is_interpolated_where_it_shares_no_date_with_the_data():
    data = tidy([1991, 2001, 2011, 2021], A=[900, 1000, 1100, 1200])
    theirs = given("office", 2001, [2005, 2010, 2015], A=[1000, 1100, 1150])
    rows = forecast(data, [theirs], [2001], 20).forecasts
    assert rows[["year", "forecast"]].to_numpy().tolist() == [[2011, pytest.approx(1110)]]


def test_a_published_projection_has_every_year(projected):
    theirs = given("office", 2020, [2025, 2030], A=[1500, 1600])
    _, figures = projected(tidy([2010, 2020], A=[900, 1000]), 2030, theirs)
    assert [figures["A", year] for year in (2021, 2025, 2026)] == pytest.approx([1100, 1500, 1520])


def test_the_uns_projection_leads_on_its_own_dates(shared):
    theirs = {"forecasts": shared / "data/wpp2010_projections.csv", "origin": 2010, "label": "UN"}
    models = [theirs, "naive", {"model": "linear", "history": 10}]
    truth = shared / "data/wpp2024.csv"
    un = board(forecast(shared / "data/wpp2010_estimates.csv", models, [2010], 10, truth=truth))
    assert un.loc["UN", ["rank", "failed"]].tolist() == [1, 0]
    assert un.loc["UN", "mape"] == pytest.approx(7.09, abs=0.005)


@pytest.mark.parametrize("model", ["auto", "hamilton_perry"])
def test_coarser_age_groups_after_the_origin_change_no_forecast(inputs, model):
    base, regrouped = (
        forecast(inputs / name, [model], [2010], 10, by="age").forecasts
        for name in ("base_by_age.csv", "regrouped_later.csv")
    )
    pd.testing.assert_series_equal(base["forecast"], regrouped["forecast"])


def test_one_blank_year_does_not_change_the_basis_and_a_title_does(inputs, tmp_path):
    def width(source, **options):
        rows = popbench.project(source, 2030, peers="none", **options).query("year == 2025")
        return ((rows["hi_80"] - rows["lo_80"]) / rows["population"]).tolist()

    twin, other = width(inputs / "basis.csv")[:2]
    assert twin == pytest.approx(other, rel=0.1)
    titled = tmp_path / "titled.csv"
    titled.write_bytes(
        (inputs / "basis.csv")
        .read_bytes()
        .replace(b"Mid-year population estimates", b"Census counts")
    )
    assert width(titled) == width(inputs / "basis.csv", basis="count") != [twin, other]
