import math
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st
from tools import assert_same_rows, board, forecast, given, tidy

import popbench
from popbench._scores.groups import Groups, Scored
from popbench_plugins.metrics import Medape, popbench_metrics

approx = pytest.approx
METRICS = [metric() for metric in popbench_metrics()]


def test_the_horizon_is_calendar_time():
    result = forecast(tidy([1963, 1991, 2006], A=[100, 156, 186]), ["linear"], [1991], 15)
    assert result.forecasts[["horizon", "forecast"]].values.tolist() == [[15, approx(186)]]


def test_a_horizon_of_three_scores_the_next_three_years():
    result = forecast(tidy(range(2000, 2010), A=range(100, 110)), ["naive"], [2006], 3)
    assert list(result.forecasts["year"]) == [2007, 2008, 2009]


def test_every_metric_against_a_calculation_by_hand():
    data = tidy([1999, 2000, 2001, 2002], A=[80, 85, 100, 200])
    by_hand = {
        "mape": 10,
        "medape": 10,
        "malpe": 0,
        "smape": 100 * (10 / 105 + 20 / 190) / 2,
        "mae": 15,
        "mse": 250,
        "rmse": math.sqrt(250),
        "r2": 1 - 500 / 5000,
        "mase": 3,
        "max_ape": 10,
    }
    model = given("M", 2000, [2001, 2002], A=[110, 180])
    row = board(forecast(data, [model], [2000], 2, metrics=list(by_hand))).loc["M"]
    assert dict(row[list(by_hand)]) == approx(by_hand)
    assert row["skill"] == approx(1 - 10 / (100 * (15 / 100 + 115 / 200) / 2))


def test_interval_metrics_against_a_calculation_by_hand():
    data = tidy([2000, 2001, 2002], A=[90, 100, 200])
    model = given("M", 2000, [2001, 2002], A=[100, 170])
    model["forecasts"] = model["forecasts"].assign(
        lo_80=[90, 160], hi_80=[110, 180], lo_95=[80, 130], hi_95=[120, 210]
    )
    metrics = ["interval_score", "coverage_80", "coverage_95"]
    row = board(forecast(data, [model], [2000], 2, metrics=metrics)).loc["M"]
    assert list(row[metrics]) == approx([(20 + 100 * (20 + 10 * 20) / 200) / 2, 50, 100])


def test_a_failed_point_does_not_borrow_the_baselines_interval():
    codes = "ABCDE"
    data = tidy(
        [1991, 2001, 2011, 2021],
        **{c: [50 * n, 57 * n, 61 * n, 70 * n] for n, c in enumerate(codes, 20)},
    )
    metrics = ["mape", "coverage_80", "interval_score"]
    rows = board(forecast(data, ["naive", "logistic"], [2001, 2011], 10, metrics=metrics))
    assert rows.loc["logistic", metrics[1:]].isna().all()
    assert list(rows.loc["logistic", ["failed", "excluded"]]) == [5, 10]
    assert rows.loc["naive", metrics].notna().all()


def test_the_horizon_counts_from_where_a_series_ends():
    data = tidy([1990, 2000, 2002, 2010], A=[5, 6, None, 8], B=[5, 6, 7, 8])
    assert list(forecast(data, ["naive"], [2005], 5).forecasts["horizon"]) == [10, 8]


def test_between_censuses_the_horizon_counts_from_the_last_census(tmp_path):
    popbench.intercensal(tidy([2000, 2003, 2005], A=[50, 60, 70]), out=tmp_path)
    result = popbench.read_result(tmp_path)
    rows = result.forecasts[result.forecasts["task"] == result.metadata["tasks"][0]["name"]]
    assert list(rows["horizon"]) == [0, 1, 2, 0, 1, 0]


def test_an_actual_of_zero_is_excluded_from_percentages_and_counted():
    data = tidy([2000, 2001, 2002], A=[50, 0, 100])
    model = given("M", 2000, [2001, 2002], A=[1, 110])
    row = board(forecast(data, [model], [2000], 2, metrics=["mape", "mae"])).loc["M"]
    assert list(row[["mape", "mae", "excluded"]]) == approx([10, 5.5, 1])


def test_a_failure_is_scored_with_the_baseline_and_ranks_below():
    data = tidy([2000, 2001], X=[97, 100], Y=[97, 100])
    models = [given("A", 2000, [2001], X=[101]), given("B", 2000, [2001], X=[102], Y=[110])]
    result = forecast(data, models, [2000], 1)
    columns = ["model", "rank", "mape", "scored", "failed"]
    assert result.leaderboard[columns].values.tolist() == [
        ["B", 1, approx(6), 2, 0],
        ["A", 2, approx((1 + 3) / 2), 1, 1],
    ]
    assert result.forecasts.query("model == 'A' and series == 'Y'")["forecast"].isna().all()


def test_exactly_a_tenth_failed_keeps_its_place():
    codes = "ABCDEFGHIJ"
    data = tidy([2000, 2001], **{code: [97, 100] for code in codes})
    models = [given("nine", 2000, [2001], **{code: [100] for code in codes[1:]}), "naive"]
    assert board(forecast(data, models, [2000], 1)).loc["nine", "rank"] == 1


def test_a_model_with_no_forecast_keeps_its_row_without_rank_or_metrics():
    row = board(forecast(tidy([2000, 2001], A=[9, 10]), ["linear", "naive"], [2000], 1)).iloc[-1]
    assert (row.name, row["failed"]) == ("linear", 1)
    assert row[["rank", "mape", "skill"]].isna().all()


def test_skill_is_empty_when_the_baseline_is_perfect():
    rows = board(forecast(tidy(range(2000, 2006), A=[500] * 6), ["linear"], [2003], 2))
    assert rows.loc["linear", "mape"] == 0
    assert rows["skill"].isna().all()


def test_mase_is_scaled_by_the_training_years_alone():
    data = tidy(range(2000, 2004), A=[100, 110, 120, 220])
    assert board(forecast(data, ["naive"], [2002], 1, metrics=["mase"]))["mase"].item() == 10


def test_exact_census_dates_are_honoured():
    data = pd.DataFrame({"date": ["1991-11-26", "2006-03-21"], "population": [1000, 2000]})
    task = {"kind": "intercensal", "censuses": [1991, 2006]}
    result = popbench.run({"data": data, "models": ["exponential", "linear"], "tasks": [task]})
    in_2000 = result.forecasts.query("year == 2000").set_index("model")["forecast"].round()
    assert in_2000["exponential"] == 1516
    assert in_2000["linear"] in (1600, 1601)
    assert result.leaderboard["rank"].isna().all()


def test_bias_and_r2_rank_by_distance_from_the_perfect_score():
    data = tidy([2000, 2001, 2002], A=[90, 100, 200])
    low, near = given("low", 2000, [2001, 2002], A=[50, 100]), {"A": [101, 202]}
    models = [low, given("near", 2000, [2001, 2002], **near)]
    for metric in ("malpe", "r2"):
        assert board(forecast(data, models, [2000], 2, metrics=[metric])).index[0] == "near"


def test_truth_supplies_the_actual_values_and_data_the_training():
    old, new = tidy([1990, 2000, 2010], A=[100, 110, 999]), tidy([2000, 2010], A=[500, 150])
    rows = forecast(old, ["linear"], [2000], 10, truth=new).forecasts
    assert rows[["forecast", "actual"]].values.tolist() == [[approx(120), 150]]


def test_a_metric_that_raises_is_named():
    class Broken(popbench.Metric):
        name = "broken"

        def score(self, points):
            return 1 / 0

    with pytest.raises(popbench.InputError, match=r"'broken' raised ZeroDivisionError.*line"):
        forecast(tidy([2000, 2001], A=[1, 2]), ["naive"], [2000], 1, metrics=[Broken])


counts = st.integers(0, 10**9).map(float)
cases = st.lists(st.tuples(counts, counts, counts, st.integers(0, 3)), min_size=1, max_size=30)


def points_of(rows, factor=1):
    actual, made, step, group = np.array(rows).T
    limits = dict.fromkeys((80, 95), (0.9 * factor * made, 1.2 * factor * made))
    by_age = factor * (np.abs(made - actual) + step)
    points = popbench.Points(factor * actual, factor * made, factor * step, limits, by_age)
    return points, group.astype(int)


@for_all(cases, st.sampled_from(METRICS), st.sampled_from([5, 300]))
def test_scoring_all_groups_at_once_equals_scoring_each(rows, metric, count):
    points, group = points_of(rows)
    each = [Scored(metric, points.select(group == n)).score() for n in range(5)]
    found = Scored(metric, points).by_group(Groups(group, count))
    assert found[:5] == approx(each, nan_ok=True, abs=1e-6)


@for_all(st.lists(st.tuples(counts, st.integers(0, 3)), min_size=1), st.sampled_from([4, 300]))
def test_each_groups_median_is_numpys(rows, count):
    made, group = (np.array(column) for column in zip(*rows, strict=True))
    actual = np.full(len(made), 100.0)
    found = Scored(Medape(), popbench.Points(actual, made, actual)).by_group(Groups(group, count))
    for number in set(group):
        assert found[number] == approx(np.median(np.abs(made[group == number] - 100)))


def test_age_error_adds_up_the_misses_that_cancel_in_the_total():
    # Each place is forecast to stay as it was. A's total does, but 20 move between its groups.
    cells = {"A": [[60, 40], [40, 60]], "B": [[100, 100], [150, 100]]}
    data = pd.DataFrame(
        {"series": code, "year": year, "age": age, "population": persons}
        for code, dates in cells.items()
        for year, groups in zip((2000, 2010), dates, strict=True)
        for age, persons in zip(("0-49", "50+"), groups, strict=True)
    )
    source = {"source": data, "by": ["age"]}
    row = board(forecast(source, ["naive"], [2000], 10, metrics=["age_error", "mape"])).loc["naive"]
    assert list(row[["age_error", "mape"]]) == approx([(40 + 20) / 2, (0 + 20) / 2])


def test_a_repeated_run_reads_its_scores_from_the_cache(monkeypatch):
    def run(last=130, **options):
        task = {"kind": "forecast", "origins": [2001], "horizon": 1}
        data = tidy([2000, 2001, 2002], **{f"P{n}": [100, 110, last + n] for n in range(5)})
        experiment = {"data": data, "models": ["linear", "naive"], "tasks": [task]}
        return popbench.run(experiment | {"metrics": ["mae", "max_ape"]}, **options)

    first = run()
    assert run(last=150).leaderboard["mae"][0] == approx(32)
    for slow_import in ("sklearn", "scipy.special"):
        monkeypatch.setitem(sys.modules, slow_import, None)
    assert_same_rows(first, run())
    with pytest.raises(popbench.InputError, match="sklearn"):
        run(cache=False)


@for_all(cases, st.sampled_from([metric for metric in METRICS if metric.unit == "%"]))
def test_a_percentage_depends_on_neither_the_unit_nor_the_order(rows, metric):
    scores = [Scored(metric, points_of(*case)[0]).score() for case in ((rows,), (rows[::-1], 1024))]
    assert scores[0] == approx(scores[1], nan_ok=True, abs=1e-6)


def test_of_two_models_with_many_failures_the_one_with_fewer_ranks_higher():
    data = tidy([2000, 2001], **{code: [99, 100] for code in "ABCD"})
    one, three = {"A": [100]}, {code: [150] for code in "ABC"}
    models = [given("one", 2000, [2001], **one), given("three", 2000, [2001], **three)]
    assert list(board(forecast(data, models, [2000], 1)).index) == ["three", "one"]


def named(**places):
    table = tidy([1990, 2000, 2010], **{code: [1, 2, 3] for code in places})
    return table.assign(name=table["series"].map(places))


@pytest.mark.parametrize(
    ("data", "truth", "message"),
    [
        (named(Kenya="Kenya"), named(UGA="Uganda"), "no series in common"),
        (named(a="North", b="South"), named(a="South", b="North"), "the code a is South in one"),
    ],
)
def test_one_place_is_never_scored_on_another(data, truth, message):
    with pytest.raises(popbench.InputError, match=message):
        forecast(data, ["naive"], [2000], 10, truth=truth)


def test_names_match_places_only_where_codes_cannot():
    data = named(a="Lake", b="Hill")
    for truth, scored in ((named(x="LAKE", y="Hill"), "ab"), (named(x="Lake", b="Hill"), "b")):
        rows = forecast(data, ["naive"], [2000], 10, truth=truth).forecasts
        assert list(rows["series"]) == list(scored)


def test_two_tables_of_forecasts_cannot_share_a_label():
    task = {"kind": "forecast", "origins": [2000], "horizon": 1}
    tasks = [{**task, "models": [given("M", 2000, [2001], A=[made])]} for made in (5, 6)]
    with pytest.raises(popbench.InputError, match="two models are labelled 'M'"):
        popbench.run({"data": tidy([2000, 2001], A=[4, 5]), "tasks": tasks})
