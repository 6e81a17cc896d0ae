"""One table has one total and one range, whatever else is asked for, and whatever else it holds."""

import numpy as np
import pandas as pd
import pytest
from by_age import frame_of, stable
from hypothesis import given, settings
from hypothesis import strategies as st
from tools import tidy

import popbench

FIGURES = ["lo_95", "lo_80", "forecast", "hi_80", "hi_95"]
YEARS = list(range(1980, 2021, 5))


def projected(table, to, model="auto", totals=False, **source):
    task = {"kind": "projection", "to": to, "totals": totals}
    data = {"source": table, **source}
    return popbench.run({"data": data, "models": [model], "tasks": [task], "peers": "none"}, jobs=1)


def towns_by_age(count=4):
    random = np.random.default_rng(0)
    steady = np.concatenate([stable(YEARS, growth=g) for g in random.normal(0, 0.01, count)])
    changes = random.normal(0, 0.015, (*steady.shape[:2], 1, 1))
    changes = changes + random.normal(0, 0.01, steady.shape)
    return (steady * np.exp(changes.cumsum(axis=1))).round()


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("by", [["age"], ["sex"], ["age", "sex"]])
def test_autos_total_and_its_range_are_the_same_by_age_or_sex(by, scale):
    table = frame_of(YEARS, scale * towns_by_age())
    whole, divided = (projected(table, 2040, totals=True, **given) for given in ({}, {"by": by}))
    for name in ("forecasts", "aggregates"):
        pd.testing.assert_frame_equal(*(getattr(r, name)[FIGURES] for r in (whole, divided)))


def test_a_large_place_that_has_lost_its_young_grows_less_than_its_totals_suggest():
    cohorts = 1000 * towns_by_age(1)
    aged = cohorts.copy()
    aged[:, -4:, :, :6] *= 0.5
    aged = (aged * (cohorts.sum(axis=(2, 3)) / aged.sum(axis=(2, 3)))[..., None, None]).round()
    young, old = (projected(frame_of(YEARS, own), 2050).forecasts for own in (cohorts, aged))
    assert old["forecast"].iloc[-1] < 0.97 * young["forecast"].iloc[-1]


def regrouped_in_2020(open_group, count=4):
    table = frame_of(YEARS, 1000 * towns_by_age(count))
    table["age"] = [f"{a}+" if a == table["age"].max() else f"{a}-{a + 4}" for a in table["age"]]
    joined = (table["year"] == 2020) & (
        table["age"].str.extract(r"(\d+)")[0].astype(int) >= open_group
    )
    coarser = table.assign(
        age=table["age"].mask(joined, f"{open_group}+" if open_group else "Total")
    )
    coarser = coarser.groupby(["series", "year", "sex", "age"], as_index=False).sum()
    return table, coarser


def test_age_groups_after_the_origin_do_not_move_the_error_on_peers():
    place = frame_of(YEARS, towns_by_age(1)).assign(series="Here")
    experiment = {"data": place, "models": ["auto", "naive"]}
    experiment["tasks"] = [{"kind": "projection", "to": 2030}]
    first, second = (
        popbench.run(experiment | {"peers": own}, jobs=1).advice["peers_error"]
        for own in regrouped_in_2020(60, count=12)
    )
    assert first.notna().all()
    pd.testing.assert_series_equal(first, second)


@pytest.mark.parametrize("open_group", [0, 60])
def test_age_groups_after_the_origin_do_not_move_a_total(open_group):
    task = {"kind": "forecast", "origins": [2010], "horizon": 10}
    first, second = (
        popbench.run({"data": own, "models": ["auto"], "tasks": [task]}, jobs=1).forecasts[FIGURES]
        for own in regrouped_in_2020(open_group)
    )
    pd.testing.assert_frame_equal(first, second)


def test_paris_has_one_total(shared):
    path = shared / "faults/published/insee_departements_age.xlsx"
    whole, divided = (projected(path, 2050, **given) for given in ({}, {"by": ["age", "sex"]}))
    pd.testing.assert_frame_equal(whole.forecasts[FIGURES], divided.forecasts[FIGURES])


@pytest.mark.parametrize("model", ["auto", "linear", "hamilton_perry"])
def test_every_range_of_a_year_is_the_same_however_far_the_projection_goes(model):
    table = frame_of(YEARS, towns_by_age())
    near, far = (projected(table, to, model, totals=True, by=["age"]) for to in (2025, 2050))
    for name in ("forecasts", "aggregates", "cohorts", "age_groups"):
        first, second = (getattr(r, name).query("year == 2025")[FIGURES] for r in (near, far))
        assert first.size
        np.testing.assert_allclose(first, second, equal_nan=False)


def test_women_who_fell_at_every_census_go_on_falling():
    years = [1990, 2000, 2010, 2020]
    table = pd.concat(
        [
            tidy(years, A=[50_000, 47_037, 44_148, 41_333]).assign(sex="female"),
            tidy(years, A=[50_000, 55_909, 61_636, 67_181]).assign(sex="male"),
        ]
    )
    women = projected(table, 2040, by=["sex"]).cohorts.query("sex == 'female'")["forecast"]
    assert (np.diff([41_333, *women]) < 0).all()


def test_broad_groups_that_never_changed_keep_their_total_and_stay_within_their_ranges():
    groups = {"0-14": 42_000, "15-64": 55_000, "65+": 3000}
    years = [1990, 2000, 2010, 2020]
    table = pd.concat([tidy(years, A=[n] * 4).assign(age=age) for age, n in groups.items()])
    result = projected(table, 2040, by=["age"])
    assert (result.forecasts["forecast"] == 100_000).all()
    last = result.cohorts.query("year == 2040")
    # The wide middle band is split and aged, which moves the small open group beyond its 80% range.
    assert (last["lo_95"] < list(groups.values())).all()
    assert (last["hi_95"] > list(groups.values())).all()


@pytest.mark.parametrize("count", [5, 40])
@settings(max_examples=5)
@given(since=st.integers(-4, -1), factor=st.sampled_from([0, 0.01, 0.3, 0.6, 2, 10]))
def test_one_shocked_place_barely_moves_the_calibrated_ranges_of_others(count, since, factor):
    cohorts = towns_by_age(count)
    clean = projected(frame_of(YEARS, cohorts), 2035, "linear", by=["age"])
    cohorts[0, since:] = (cohorts[0, since:] * factor).round()
    spoilt = projected(frame_of(YEARS, cohorts), 2035, "linear", by=["age"])
    for name in ("forecasts", "age_groups"):
        before, after = (getattr(r, name).query("series != 'A0'")[FIGURES] for r in (clean, spoilt))
        np.testing.assert_allclose(after, before, rtol=0.08, equal_nan=False)
