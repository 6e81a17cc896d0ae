"""Series that are sparse, too regular, seasonal or hold a stray value."""

import numpy as np
import pandas as pd
import pytest
from tools import tidy, towns

import popbench

YEARS = np.arange(2000, 2025)
TOWN = (80_000 * np.exp(np.random.default_rng(5).normal(0.005, 0.001, 25).cumsum())).round()


def projected(data, model, to):
    """Return the forecasts by year, and the fit's message."""
    source, task = {"source": data, "basis": "count"}, {"kind": "projection", "to": to}
    result = popbench.run({"data": source, "models": [model], "tasks": [task], "peers": "none"})
    return result.forecasts.set_index("year"), result.fits["message"].fillna("").iloc[0]


def resort(until="2024-12-01"):
    dates = pd.date_range("2010-01-01", until, freq="MS")
    counts = 20_000 - 1200 * np.cos(np.pi * (dates.month - 1) / 6)
    return pd.DataFrame({"date": dates, "population": np.round(counts)})


@pytest.mark.parametrize("model", ["auto", "naive"])
@pytest.mark.parametrize("volatility", [0.005, 0.02])
def test_random_walks_seen_every_tenth_year_hold_one_year_ahead(model, volatility):
    steps = np.random.default_rng(6).normal(0, volatility, (500, 52))
    counts = (50_000 * np.exp(steps.cumsum(axis=1))).round()
    truth = tidy(range(1960, 2012), **{f"P{n:03}": row for n, row in enumerate(counts)})
    task = {"kind": "forecast", "origins": [2010], "horizon": 1, "truth": truth}
    experiment = {"data": truth[truth["year"] % 10 == 0], "models": [model], "tasks": [task]}
    board = popbench.run({**experiment, "metrics": ["coverage_80"]}).leaderboard
    assert 72 <= board.set_index("model").loc[model, "coverage_80"] <= 88


@pytest.mark.parametrize(
    ("model", "counts"),
    [
        ("naive", [412] * 25),
        ("auto", [412] * 25),
        ("linear", 8000 + 120 * np.arange(25)),
        ("exponential", np.round(8000 * 1.02 ** np.arange(25))),
    ],
)
def test_figures_that_were_filled_in_get_the_range_that_measured_ones_need(model, counts):
    rows, message = projected(tidy(YEARS, A=counts), model, 2034)
    # Ten years ahead, the best forecasts of counties and of countries miss by 5% on average.
    last = rows.loc[2034]
    assert last["lo_80"] < 0.95 * last["forecast"] < 1.05 * last["forecast"] < last["hi_80"]
    assert "carried forward or interpolated" in message


def test_an_ordinary_town_gets_no_note():
    assert projected(tidy(YEARS, A=TOWN), "linear", 2026)[1] == ""


@pytest.mark.parametrize("model", ["auto", "linear", "naive"])
@pytest.mark.parametrize(("year", "factor"), [(2023, 0.55), (2012, 10)])
def test_a_stray_value_is_named_and_changes_little(model, year, factor):
    clean = projected(tidy(YEARS, A=TOWN), model, 2034)[0].loc[2034]
    rows, message = projected(tidy(YEARS, A=TOWN * np.where(year == YEARS, factor, 1)), model, 2034)
    assert f"{year} (" in message
    assert "taken for a slip" in message
    assert rows.loc[2034, "forecast"] == pytest.approx(clean["forecast"], rel=0.01)
    assert TOWN[-1] / 2 < rows.loc[2034, "lo_95"] < rows.loc[2034, "hi_95"] < 2 * TOWN[-1]


def test_a_stray_last_value_is_kept_but_the_range_reaches_the_earlier_level():
    rows, message = projected(tidy(YEARS, A=[*TOWN[:-1], 49_500]), "naive", 2026)
    assert rows.loc[2025, "forecast"] == 49_500
    assert rows.loc[2025, "hi_80"] > TOWN[-2]
    assert "2024 (49,500) is far from" in message


def test_a_lasting_step_is_no_stray_value():
    rows, message = projected(tidy(YEARS, A=TOWN * np.where(YEARS < 2015, 1, 2)), "naive", 2026)
    assert rows.loc[2025, "forecast"] == 2 * TOWN[-1]
    assert "slip" not in message


def test_whether_a_value_is_stray_is_judged_from_the_past_alone():
    def forecasts(later):
        table = tidy(YEARS, A=[*TOWN[:20], 49_500, *later])
        task = {"kind": "forecast", "origins": [2020], "horizon": 3}
        experiment = {"data": table, "models": ["linear"], "tasks": [task]}
        rows = popbench.run({**experiment, "metrics": ["coverage_80"]}).forecasts
        return rows[["forecast", "lo_80", "hi_80"]]

    assert forecasts(TOWN[21:]).equals(forecasts([49_600, 49_900, 50_100, 50_200]))


@pytest.mark.parametrize("model", ["auto", "naive"])
@pytest.mark.parametrize("until", ["2024-12-01", "2024-03-01"])
def test_a_season_is_named_and_mid_year_gets_the_level_of_july(model, until):
    rows, message = projected(resort(until), model, 2026)
    assert rows.loc[2025, "forecast"] == pytest.approx(21_200, abs=5)
    assert "season" in message
    assert "July" in message


def test_monthly_noise_is_no_season():
    table = resort().assign(population=towns(1, range(180))["population"])
    assert "season" not in projected(table, "naive", 2026)[1]


@pytest.mark.parametrize("year", [2013, 2014, 2015])
def test_a_stray_value_does_not_widen_the_allowance_for_revision(year):
    def upper(counts):
        table = tidy(YEARS, A=counts)
        rows = popbench.project(table, 2034, model="linear", basis="estimate", peers="none")
        return rows["hi_95"].iloc[-1]

    assert upper(TOWN * np.where(year == YEARS, 10, 1)) == pytest.approx(upper(TOWN), rel=0.02)


def test_an_ensemble_gives_a_published_member_its_season_once():
    perfect = resort().query("date > '2022-12-31'")
    models = [
        {"forecasts": perfect, "origin": 2022, "label": "perfect"},
        {"model": "ensemble", "members": ["perfect"]},
    ]
    task = {"kind": "forecast", "origins": [2022], "horizon": 2}
    result = popbench.run({"data": resort(), "models": models, "tasks": [task]})
    assert result.leaderboard["mape"].tolist() == pytest.approx([0, 0], abs=1e-9)
