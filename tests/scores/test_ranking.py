import numpy as np
import pandas as pd
import pytest
from tools import board, forecast, given, tidy, towns

import popbench

approx = pytest.approx


def scored_on(**misses):
    """Places that go from 900 to 1,000, and models that miss each by the given persons."""
    codes = [f"P{n}" for n in range(len(next(iter(misses.values()))))]
    data = tidy([2000, 2001], **{code: [900, 1000] for code in codes})
    models = [
        given(label, 2000, [2001], **{c: [1000 + miss] for c, miss in zip(codes, by, strict=True)})
        for label, by in misses.items()
    ]
    return forecast(data, models, [2000], 1)


def test_one_series_and_one_origin_give_no_interval():
    row = board(forecast(towns(1), ["linear"], [2000], 10)).loc["linear"]
    assert np.isfinite(row["skill"])
    assert row[["skill_lo", "skill_hi", "tied_with_leader"]].isna().all()


@pytest.mark.parametrize(("horizon", "unit"), [(3, "origins"), (10, "origins"), (20, None)])
def test_one_series_resamples_origins_if_enough_do_not_overlap(horizon, unit):
    result = forecast(towns(1), ["linear"], list(range(1976, 2001, 3)), horizon)
    assert result.metadata["tasks"][0]["resampled"] == unit
    assert result.leaderboard["skill_lo"].notna().all() == bool(unit)


def test_the_skill_interval_agrees_with_the_standard_error_of_a_mean():
    misses = np.random.default_rng(1).uniform(0, 80, 400)
    row = board(scored_on(M=misses)).loc["M"]
    skill, margin = 1 - misses.mean() / 100, 1.96 * misses.std() / 100 / 20
    assert row["skill"] == approx(skill)
    assert [skill - row["skill_lo"], row["skill_hi"] - skill] == approx([margin] * 2, rel=0.15)


def test_more_years_of_the_same_series_do_not_narrow_the_interval():
    def width(years):
        series = {f"P{n}": [900, *[1000] * years] for n in range(30)}
        made = {f"P{n}": [1000 + 3 * n] * years for n in range(30)}
        model = given("M", 2000, range(2001, 2001 + years), **made)
        row = board(forecast(tidy(range(2000, 2001 + years), **series), [model], [2000], years))
        return (row["skill_hi"] - row["skill_lo"]).item()

    assert width(10) == approx(width(1))


def test_a_clear_gap_is_separated_and_noise_and_twins_are_not():
    best = np.random.default_rng(2).uniform(0, 20, 60)
    rows = board(scored_on(best=best, twin=best, like=best[::-1] + 0.1, poor=best[::-1] + 30))
    assert rows["rank"].to_dict() == {"best": 1, "twin": 1, "like": 3, "poor": 4}
    assert list(rows["tied_with_leader"]) == [True, True, True, False]


def test_one_exploding_forecast_does_not_hide_a_poor_model():
    rows = board(scored_on(good=np.full(60, 5), wild=[1e10, *[300] * 59]))
    assert not rows.loc["wild", "tied_with_leader"]


def test_a_steady_loser_is_separated_though_an_erratic_model_below_it_is_tied():
    best = np.full(30, 10.0)
    erratic = np.r_[np.full(28, 5.0), 200, 200]
    assert not board(scored_on(best=best, steady=best + 1)).loc["steady", "tied_with_leader"]
    rows = board(scored_on(best=best, steady=best + 1, erratic=erratic, poor=best * 20))
    assert rows["tied_with_leader"].to_dict() == {
        "best": True,
        "steady": False,
        "erratic": True,
        "poor": False,
    }


class Steady(popbench.Model):
    """Growth of 2% a year, with the first series' forecast multiplied."""

    name = "steady"

    def __init__(self, first: float = 1.0, rate: float = 1.02):
        self.first, self.rate = first, rate

    def predict(self, history, years):
        factor = self.first if history.series == "S0" else 1
        return factor * history.population[-1] * self.rate ** (years - history.year[-1])


class WorstMiss(popbench.Metric):
    name = "worst_miss"

    def score(self, points):
        return np.abs(points.forecast - points.actual).max()


@pytest.mark.parametrize("metric", ["mape", "rmse", "malpe", WorstMiss])
def test_a_twin_that_fails_where_the_other_is_wrong_ranks_no_higher(metric):
    data = tidy(range(2000, 2011), **{f"S{n}": 1000 * 1.02 ** np.arange(11) for n in range(10)})
    models = [
        {"model": Steady, "first": 3.0, "label": "wrong"},
        {"model": Steady, "first": np.inf, "label": "fails"},
        {"model": Steady, "rate": 1.005, "label": "slow"},
    ]
    tasks = [
        {"name": name, "kind": "forecast", "origins": [origin], "horizon": 5}
        for name, origin in (("early", 2003), ("late", 2005))
    ]
    result = popbench.run({"data": data, "models": models, "tasks": tasks, "metrics": [metric]})
    for rows in (result.leaderboard.query("task == 'late'"), result.overall):
        assert rows[["model", "rank"]].values.tolist() == [["slow", 1], ["wrong", 2], ["fails", 2]]
        assert rows["tied_with_leader"].iloc[1] == rows["tied_with_leader"].iloc[2]


def test_a_rivals_wild_forecast_does_not_sink_a_better_model_that_failed_there():
    codes = [f"P{n}" for n in range(10)]
    data = tidy([2000, 2001], **{code: [990, 1000] for code in codes})
    good = given("good", 2000, [2001], **{code: [1001] for code in codes[1:]})
    wild = given("wild", 2000, [2001], P0=[1e9], **{code: [1005] for code in codes[1:]})
    rows = board(forecast(data, [good, wild, "naive"], [2000], 1))
    assert list(rows.index) == ["good", "naive", "wild"]


def test_three_trials_are_too_few_to_test():
    data = tidy(range(1970, 2021, 10), A=[12100, 13900, 15200, 17400, 18100, 20300])
    result = forecast(data, ["naive", "linear"], [1990, 2000, 2010], 10)
    assert result.leaderboard[["skill_lo", "tied_with_leader"]].isna().all(axis=None)


def test_wins_count_windows_and_a_tie_counts_half():
    wins = scored_on(A=[1, 1, 5, 9], B=[2, 2, 5, 3]).wins.set_index("model")
    assert wins["win_rate"].to_dict() == {"A": 0.625, "B": 0.375}
    assert set(wins["windows"]) == {4}


def test_overall_is_the_geometric_mean_over_models_that_ran_everywhere():
    tasks = [
        {"name": "near", "kind": "forecast", "origins": [2000], "horizon": 2},
        {"name": "far", "kind": "forecast", "origins": [1990], "horizon": 20, "models": ["linear"]},
        {"name": "in-sample", "kind": "fit"},
    ]
    result = popbench.run({"data": towns(), "models": ["linear", "geometric"], "tasks": tasks})
    skills = result.leaderboard.query("model == 'linear' and task != 'in-sample'")["skill"]
    (row,) = result.overall.to_dict("records")
    assert (row["kind"], row["model"], row["tasks"]) == ("forecast", "linear", 2)
    assert row["skill"] == approx(1 - np.sqrt((1 - skills).prod()))
    assert row["skill_lo"] < row["skill"] < row["skill_hi"]


def test_the_breakdown_matches_grouping_the_forecasts():
    data = towns(20)
    result = forecast(data, ["linear"], [1990, 2000], 5)
    counts = data.set_index(["series", "year"])["population"]
    rows = result.forecasts.assign(ape=lambda f: 100 * (f["forecast"] / f["actual"] - 1).abs())
    size, earlier = (
        counts[pd.MultiIndex.from_arrays([rows["series"], rows["origin"] - back])].to_numpy()
        for back in (0, 10)
    )
    found = result.breakdown.set_index(["by", "group"])["mape"]
    for by in ("horizon", "origin"):
        assert list(found[by]) == approx(list(rows.groupby(by)["ape"].mean()))
    assert found["size", "under 10,000"] == approx(rows["ape"][size < 10_000].mean())
    slow = (size >= earlier) & (size < earlier * np.exp(0.1))
    assert found["growth", "0% to 1%"] == approx(rows["ape"][slow].mean())
