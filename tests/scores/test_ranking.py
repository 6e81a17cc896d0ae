import numpy as np
import pandas as pd
import pytest
from tools import board, forecast, given, tidy, towns

import popbench
from popbench._scores.bootstrap import Resampling
from popbench._scores.groups import Scored
from popbench._scores.ranking import separated
from popbench_plugins.metrics import Mape, MaxApe, Medape, Rmse

approx = pytest.approx


def contest(**misses):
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
    row = board(contest(M=misses)).loc["M"]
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
    rows = board(contest(best=best, twin=best, like=best[::-1] + 0.1, poor=best[::-1] + 30))
    assert rows["rank"].to_dict() == {"best": 1, "twin": 1, "like": 3, "poor": 4}
    assert list(rows["tied_with_leader"]) == [True, True, True, False]


def test_one_exploding_forecast_does_not_hide_a_poor_model():
    rows = board(contest(good=np.full(60, 5), wild=[1e10, *[300] * 59]))
    assert not rows.loc["wild", "tied_with_leader"]


def test_equally_good_models_are_separated_about_one_time_in_twenty():
    random, resampling, alarms = np.random.default_rng(3), Resampling("series", 60), 0
    actual, unit = np.full(60, 1000.0), np.arange(60)
    for trial in range(300):
        made = actual + random.normal(0, 30, (4, 60))
        scored = [Scored(Mape(), popbench.Points(actual, row, actual)) for row in made]
        errors = np.abs(made - actual).mean(axis=1) / 10
        draws = resampling.errors([(model, unit) for model in scored], trial)
        alarms += separated(errors, draws, errors.argmin(), resampling).any()
    assert 0.02 <= alarms / 300 <= 0.08


@pytest.mark.parametrize(
    ("metric", "plain"),
    [
        (Mape(), np.mean),
        (Medape(), np.median),
        (MaxApe(), np.max),
        (Rmse(), lambda misses: np.sqrt(np.mean(misses**2))),
    ],
)
def test_each_draw_equals_scoring_the_redrawn_points(metric, plain):
    random, resampling = np.random.default_rng(4), Resampling("series", 9)
    unit, misses = np.r_[0:9, random.integers(9, size=140)], random.uniform(0, 50, 149)
    points = popbench.Points(np.full(149, 100.0), 100 + misses, np.ones(149))
    draws = resampling.errors([(Scored(metric, points), unit)], 0)[:20, 0]
    weights = next(resampling._weights(20, 0)).astype(int)
    assert draws == approx([plain(misses.repeat(row[unit])) for row in weights])


def test_wins_count_windows_and_a_tie_counts_half():
    wins = contest(A=[1, 1, 5, 9], B=[2, 2, 5, 3]).wins.set_index("model")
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
