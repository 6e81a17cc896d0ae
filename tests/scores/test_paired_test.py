"""The bootstrap and the tests on it, against textbook statistics and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from popbench import Points
from popbench._scores.bootstrap import redrawn_errors
from popbench._scores.comparisons import breakdown, wins
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._scores.groups import Scored
from popbench._scores.resampling import Resampling, choose
from popbench._scores.standings import task_rows
from popbench._scores.task_scores import TaskScores
from popbench_plugins import metrics

approx = pytest.approx


def scores_of(actual, forecasts, metric=metrics.Mape, origins=None, days=None):
    """`actual` and each forecast are by origin, series and year ahead. The baseline is 900."""
    number, series, ahead = (index.ravel() for index in np.indices(actual.shape))
    origins = 2001.0 + actual.shape[2] * np.arange(len(actual)) if origins is None else origins
    known, ones = np.asarray(origins)[number], np.ones(actual.size)
    days = np.array(days or [""] * len(actual), dtype=object)[number]
    targets = TargetPoints(
        series_index=series,
        origin=known.astype(int),
        time=known + ahead + 1,
        date=np.full(actual.size, "", dtype=object),
        actual=actual.ravel(),
        horizon=ahead + 1.0,
        step=ones,
        size=ones,
        growth=ones,
        origin_date=days,
        origin_time=known,
    )
    limits = dict.fromkeys(("lo_80", "hi_80", "lo_95", "hi_95"), np.nan * ones)
    answers = {
        label: Forecasts(np.broadcast_to(made, actual.shape).ravel(), limits, 0.0)
        for label, made in forecasts.items()
    }
    return TaskScores(targets, answers, Forecasts(900 * ones, limits, 0.0), [metric()], True)


def rows_of(scores):
    return task_rows(scores, dict.fromkeys(scores.labels, 0.0))


def p_value(scores):
    return next(wins(scores))["p_value"][0]


def pairs_of(scores):
    columns = ("win_rate", "p_value", "gap", "gap_lo", "gap_hi", "p_adjusted")
    return {
        (block["model"], rival): {name: block[name][n] for name in columns}
        for block in wins(scores)
        for n, rival in enumerate(block["rival"])
    }


def separated(scores):
    return not all(row["tied_with_leader"] for row in rows_of(scores))


def shared_shocks(trial, origins=8):
    random = np.random.default_rng(trial)
    shocks = random.normal(0, 0.01, (origins, 50, 3)) + random.normal(0, 0.005, (origins, 1, 3))
    return 1000 * np.exp(shocks.cumsum(axis=2))


def tilted(rate):
    return 1000 * np.exp(rate * np.arange(1, 4))


@pytest.mark.parametrize("origins", [3, 8])
def test_shared_shocks_seldom_separate_equally_good_models(origins):
    models = {"high": tilted(0.003), "low": tilted(-0.003)}
    trials = [scores_of(shared_shocks(trial, origins), models) for trial in range(100)]
    assert sum(map(separated, trials)) <= 10
    p_values = np.array([p_value(scores) for scores in trials])
    assert (p_values < 0.05).sum() <= 10
    assert (p_values < 0.5).sum() >= 30


def test_shared_shocks_do_not_hide_a_drifting_model():
    models = {"true": tilted(0.0), "drifts": tilted(0.015)}
    assert sum(separated(scores_of(shared_shocks(trial), models)) for trial in range(20)) >= 16


def test_the_best_of_many_equal_models_is_seldom_separated():
    random, actual = np.random.default_rng(3), np.full((1, 60, 1), 1000.0)
    trials = (
        dict(zip("ABCD", random.normal(1000, 30, (4, 1, 60, 1)), strict=True)) for _ in range(200)
    )
    assert 2 <= sum(separated(scores_of(actual, models)) for models in trials) <= 16


@pytest.mark.parametrize("shape", [(12, 1, 1), (1, 40, 1), (1, 3000, 1)])
def test_with_one_way_to_resample_the_p_value_is_the_paired_t_tests(shape):
    first, noise = np.random.default_rng(5).normal([[60], [0]], 5, (2, np.prod(shape)))
    second = first + noise - noise.mean() + 2 * stats.sem(noise)
    made = {"A": 1000 + first.reshape(shape), "B": 1000 + second.reshape(shape)}
    found = p_value(scores_of(np.full(shape, 1000.0), made))
    assert found == approx(stats.ttest_rel(first, second).pvalue, abs=0.02)


def test_a_gap_that_all_places_share_is_judged_by_the_origins_alone():
    gaps = np.array([3.0, -1, 2, 4, 0, 1])
    made = {"A": 1200.0, "B": 1200 + gaps[:, None, None]}
    found = p_value(scores_of(np.full((6, 200, 1), 1000.0), made))
    allowing_for_the_ratio = stats.ttest_1samp(gaps, 0).statistic * np.sqrt(5 / 6)
    assert found == approx(2 * stats.t.sf(allowing_for_the_ratio, 5), abs=0.02)


def test_overlapping_origins_count_for_less():
    # Three-year tests a year apart correlate by 2/3 and 1/3. With ten, the correlations add up to
    # 10 + 2 * (9 * 2/3 + 8 * 1/3) = 82/3, and the sample variance shrinks to 1 - 82/300.
    scores = scores_of(np.full((10, 1, 3), 1000.0), {"A": 990.0}, origins=2001.0 + np.arange(10))
    (origins,) = choose(scores.targets)
    assert origins.inflation == approx(82 / 30 / (1 - 82 / 300))
    assert 3 < origins.degrees_of_freedom < 6


@pytest.mark.parametrize(
    ("shape", "resampled"),
    [
        ((1, 5, 3), "series"),
        ((2, 5, 3), "series and origins"),
        ((8, 4, 3), "origins"),
        ((7, 4, 3), None),
    ],
)
def test_what_is_resampled(shape, resampled):
    scores = scores_of(np.full(shape, 1000.0), {"A": 990.0, "B": 980.0})
    assert scores.resampled == resampled
    assert any("not in other years" in note.text for note in scores.notes) == (
        resampled == "series"
    )
    assert ("p_value" not in next(wins(scores))) == (resampled is None)


def test_two_origins_in_one_year_are_two_origins():
    made = {"A": np.array([[[1001.0]], [[1009]]]), "B": 1002.0}
    days = ["2019-03-01", "2019-09-01"]
    scores = scores_of(np.full((2, 1, 1), 1000.0), made, origins=[2019.16, 2019.67], days=days)
    row = next(wins(scores))
    assert (row["windows"][0], row["win_rate"][0]) == (2, 0.5)
    by_origin = next(rows for rows in breakdown(scores) if rows["by"] == "origin")
    assert dict(zip(by_origin["group"], by_origin["mape"], strict=True)) == approx(
        {"2019-03-01": 0.1, "2019-09-01": 0.9}
    )


def percent(actual, made):
    return 100 * (made - actual)[actual > 0] / actual[actual > 0]


@pytest.mark.parametrize(
    ("metric", "plain"),
    [
        (metrics.Mape, lambda a, f: np.mean(np.abs(percent(a, f)))),
        (metrics.Medape, lambda a, f: np.median(np.abs(percent(a, f)))),
        (metrics.MaxApe, lambda a, f: np.max(np.abs(percent(a, f)))),
        (metrics.Malpe, lambda a, f: abs(np.mean(percent(a, f)))),
        (metrics.Rmse, lambda a, f: np.sqrt(np.mean((f - a) ** 2))),
        (metrics.R2, lambda a, f: np.mean((f - a) ** 2) / np.var(a)),
    ],
)
def test_each_draw_equals_scoring_the_redrawn_points(metric, plain):
    random, units = np.random.default_rng(4), 150
    unit = np.r_[0:units, random.integers(units, size=250)]
    actual = random.uniform(50, 500, len(unit)) * (random.random(len(unit)) > 0.1)
    forecasts = actual + random.normal(0, 20, (2, len(unit)))
    models = [Scored(metric(), Points(actual, made, actual)) for made in forecasts]
    found = redrawn_errors(models, Resampling.independent("series", units), unit, seed=7)

    members = [np.flatnonzero(unit == each) for each in range(units)]
    drawn = np.random.default_rng(7).integers(units, size=(1000 if metric.average else 200, units))
    redrawn = [np.concatenate([members[each] for each in draw]) for draw in drawn]
    expected = [[plain(actual[rows], made[rows]) for made in forecasts] for rows in redrawn]
    assert found == approx(np.array(expected))


@given(
    st.sampled_from([(1, 12, 1), (3, 6, 2), (10, 1, 1)]),
    st.sampled_from([metrics.Mape, metrics.Medape, metrics.Malpe, metrics.Rmse]),
    st.lists(st.sampled_from([0, 1, 3, 30, 3e3, 1e12]), min_size=2, max_size=5),
    st.integers(0, 99),
)
def test_ties_intervals_and_p_values_are_consistent(shape, metric, spreads, seed):
    random = np.random.default_rng(seed)
    actual = random.uniform(950, 1200, shape)
    made = {
        str(n): np.where(random.random(shape) < 0.02, np.nan, abs(random.normal(actual, spread)))
        for n, spread in enumerate(spreads)
    }
    scores = scores_of(actual, made, metric)
    rows = rows_of(scores)
    tied = [row["tied_with_leader"] for row in rows]
    assert tied[0]
    assert not any(row["skill_lo"] > row["skill"] or row["skill_hi"] > 1 for row in rows)
    pairs = pairs_of(scores)
    for (model, rival), pair in pairs.items():
        other = pairs[rival, model]
        assert 0 <= pair["p_value"] <= 1
        assert [other["win_rate"], other["p_value"], -other["gap"], -other["gap_lo"]] == approx(
            [1 - pair["win_rate"], pair["p_value"], pair["gap"], pair["gap_hi"]], nan_ok=True
        )
        if not np.isnan(pair["p_adjusted"]):
            assert pair["p_value"] <= pair["p_adjusted"] <= 1
            assert pair["gap_lo"] <= pair["gap"] <= pair["gap_hi"]
            assert (pair["gap_lo"] <= 0 <= pair["gap_hi"]) == (pair["p_adjusted"] >= 0.05)
            if rival == rows[0]["model"]:
                mark = next(row["tied_with_leader"] for row in rows if row["model"] == model)
                assert mark == (pair["p_adjusted"] >= 0.05)


def missing_by(**misses):
    """One place at eight origins, and each model's misses in persons of 1,000."""
    made = {label: 1000 + np.reshape(by, (8, 1, 1)) for label, by in misses.items()}
    return scores_of(np.full((8, 1, 1), 1000.0), made)


LEADER = np.array([3.0, 1, 4, 1, 5, 2, 2, 3])
LOSER = LEADER + np.array([6.0, 9, 4, 11, 7, 3, 10, 8])


def test_the_interval_of_a_gap_is_the_paired_t_tests():
    pair = pairs_of(missing_by(leader=LEADER, loser=LOSER))["loser", "leader"]
    expected = stats.ttest_rel(LOSER / 10, LEADER / 10).confidence_interval()
    assert pair["gap"] == approx(0.725)
    assert [pair["gap_lo"], pair["gap_hi"]] == approx(list(expected), abs=0.02)
    assert pair["p_adjusted"] == pair["p_value"]


def test_worse_models_and_twins_have_no_say_in_a_verdict():
    erratic = {f"erratic-{n}": np.roll([200.0 + n, *[0] * 7], n) for n in range(15)}
    alone = missing_by(leader=LEADER, loser=LOSER)
    crowd = missing_by(leader=LEADER, loser=LOSER, twin=LEADER, **erratic)
    assert pairs_of(crowd)["loser", "leader"] == approx(pairs_of(alone)["loser", "leader"])
    tied = {row["model"] for row in rows_of(crowd) if row["tied_with_leader"]}
    assert tied == {"leader", "twin", *erratic}


def test_a_steady_loser_is_separated_from_the_far_end_of_twenty_models():
    assert stats.ttest_rel(LOSER, LEADER).pvalue == approx(0.0002, abs=0.00005)
    between = {f"erratic-{n}": np.roll([30.0 + n, *[0] * 7], n) for n in range(18)}
    scores = missing_by(leader=LEADER, loser=LOSER, **between)
    pair = pairs_of(scores)["loser", "leader"]
    assert pair["p_adjusted"] == approx(pair["p_value"] * 20 * 19 / 2)
    assert [row["model"] for row in rows_of(scores) if not row["tied_with_leader"]] == ["loser"]


def test_the_interval_allows_for_doubt_about_the_level_of_errors():
    # One model always misses by twice as much, so their ratio is sure and their gap is not.
    random, held = np.random.default_rng(8), 0
    for _ in range(100):
        miss = random.exponential(10, (1, 40, 1))
        made = {"A": 1000 + 2 * miss, "B": 1000 + miss}
        pair = pairs_of(scores_of(np.full(miss.shape, 1000.0), made))["A", "B"]
        held += 0 < pair["gap_lo"] <= 1 <= pair["gap_hi"]
    assert held >= 88
