import numpy as np
import pandas as pd
import pytest
from pytest import approx

import popbench
from popbench._core.shipped import shipped_folder, world_csv

TABLES = sorted((shipped_folder() / "data").glob("*.csv"))
PAPERS_MODELS = {
    "divided_difference",
    "newton",
    "malthus",
    "logistic",
    "exponential_regression",
    "exponential",
    "geometric",
    "hyperbolic",
    "gompertz",
    "gompertz_scheme",
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("POPBENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        return {
            name: popbench.run(shipped_folder() / f"{name}.yaml") for name in ("nigeria", "ghana")
        }


def rows(frame, task, model=None):
    chosen = frame[frame["task"] == task]
    return chosen if model is None else chosen[chosen["model"] == model]


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.name)
def test_every_shipped_table_is_credited(path):
    assert len(path.with_suffix(".credit.txt").read_text(encoding="utf-8").split()) > 10


def test_the_world_table_has_216_countries_from_1960_to_2020():
    world = popbench.read_table("world")
    assert world["series"].nunique() == world["name"].nunique() == 216
    assert (world["year"].min(), world["year"].max()) == (1960, 2020)
    assert world.set_index(["series", "year"]).loc[("GHA", 1960), "population"] == 6_635_229


def test_ghanas_table_joins_the_world_table_to_the_papers_rates():
    ghana, rates = (
        pd.read_csv(shipped_folder() / "data" / f"{name}.csv", index_col="year")
        for name in ("ghana", "ghana_rates_2011_2022")
    )
    world = pd.read_csv(world_csv(), index_col="year")
    assert ghana["population"].equals(world.loc[world["series"] == "GHA", "population"])
    assert ghana.loc[2011:, rates.columns].equals(rates.loc[:2020])


@pytest.mark.parametrize("name", ["nigeria", "ghana"])
def test_every_listed_model_applies_and_fits(results, name):
    fits = results[name].fits
    assert fits.loc[fits["status"] != "ok", ["task", "model", "message"]].to_numpy().tolist() == []
    assert set(rows(fits, "holdout")["model"]) >= PAPERS_MODELS


def test_all_five_papers_are_ranked_for_nigeria_and_on_its_peers(results):
    models = PAPERS_MODELS | {"birth_death_migration"}
    board = rows(results["nigeria"].leaderboard, "holdout").dropna(subset="rank")
    advice = rows(results["nigeria"].advice, "outlook-2050").dropna(subset="peers_error")
    assert models <= set(board["model"]) & set(advice["model"])


@pytest.mark.parametrize("name", ["nigeria", "ghana"])
def test_rolling_origins_give_skill_an_interval(results, name):
    row = rows(results[name].leaderboard, "rolling", "exponential").iloc[0]
    assert 0 < row["skill_lo"] < row["skill"] < row["skill_hi"] < 1


@pytest.mark.parametrize("name", ["nigeria", "ghana"])
def test_no_task_trains_on_one_table_and_scores_on_another(results, name):
    assert all(task["truth"] in (None, task["data"]) for task in results[name].metadata["tasks"])


def test_only_the_1991_count_scores_nigerias_census_cases(results):
    nigeria = results["nigeria"]
    for task in ("census-case-1", "census-case-2"):
        assert rows(nigeria.leaderboard, task)["rank"].isna().all()
    row = rows(nigeria.leaderboard, "census-case-3", "geometric").iloc[0]
    estimate = 55_670_055 * (140_431_790 / 55_670_055) ** (28 / 43)
    assert (row["scored"], row["mape"]) == approx((1, 100 * (estimate / 88_992_220 - 1)))


def test_nigerias_annual_cases_are_scored_on_the_years_between(results):
    for task, years in {"case-1": 27, "case-2": 14, "case-3": 42}.items():
        board = rows(results["nigeria"].leaderboard, task)
        assert (board["scored"] == years).all()
        assert board["model"].str.startswith("hyperbolic").sum() == 6


def test_nigerias_in_sample_fit_is_the_papers(results):
    fit = rows(results["nigeria"].fits, "in-sample", "hyperbolic").iloc[0]
    # The paper works in millions, which shifts the AIC by n ln(1e12).
    assert fit["aic"] - 13 * np.log(1e12) == approx(-11.8755, abs=1e-4)


def test_ghanas_four_census_years_are_scored_on_2010(results):
    row = rows(results["ghana"].forecasts, "census-years", "newton").iloc[0]
    assert (row["year"], row["forecast"], row["actual"]) == approx((2010, 24_584_902, 24_262_901))


def test_ghanas_back_test_uses_the_rates_known_at_each_origin(results):
    found = rows(results["ghana"].parameters, "rates-rolling", "birth_death_migration")
    births = found[found["parameter"] == "birth_rate"].set_index("origin")["value"]
    assert births[2012] == approx((32.96 + 32.89) / 2000)
