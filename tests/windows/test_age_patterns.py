from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from by_age import frame_of

import popbench
from popbench._core.ages import regroup
from popbench._windows import age_patterns
from popbench._windows.age_patterns import split_bands
from popbench._windows.world import _world

BANDS = (0, 20, 40, 60, 75)
YEARS = [1990, 2000, 2010, 2020]


def country(code, years):
    world = _world("world_by_age")
    return world.where((world.series[world.series_index] == code) & np.isin(world.time // 1, years))


def in_bands(table):
    return replace(table, cohorts=regroup(table.cohorts, table.ages, BANDS), ages=BANDS)


def regions(years):
    """Return three made-up regions of France, one younger and one older, in five-year groups."""
    france = country("FRA", years)
    tilt = np.exp(np.outer([-0.004, 0, 0.004], np.subtract(france.ages, 40)))
    return np.round(france.cohorts * tilt[:, None, None] / 10), france.ages


def banded_regions(years):
    persons, ages = regions(years)
    return frame_of(years, regroup(persons, ages, BANDS), BANDS)


def test_the_parts_keep_each_bands_sum_and_follow_the_country():
    sweden = country("SWE", YEARS)
    split = split_bands(in_bands(sweden), 2021)
    finer = split.table
    assert split.country == "Sweden"
    assert regroup(finer.cohorts, finer.ages, BANDS) == pytest.approx(in_bands(sweden).cohorts)
    assert finer.cohorts == pytest.approx(
        regroup(sweden.cohorts, sweden.ages, finer.ages), rel=0.02
    )


def test_no_pattern_from_after_the_origin_is_used(monkeypatch):
    table, world = in_bands(country("SWE", YEARS[:2])), _world("world_by_age")
    before = split_bands(table, 2001).table.cohorts
    later = np.where(world.time[:, None, None] > 2001, world.cohorts[..., ::-1], world.cohorts)
    monkeypatch.setattr(age_patterns, "_world", lambda name: replace(world, cohorts=later))
    np.testing.assert_array_equal(split_bands(table, 2001).table.cohorts, before)
    assert split_bands(replace(table, time=table.time - 100), 1901) is None


def test_a_pattern_that_ends_before_the_table_is_carried_along_cohorts():
    japan = country("JPN", [1990, 2000, 2005])
    finer = split_bands(in_bands(japan), 2001).table
    # The boom of 1947-49 was aged 50-54 in 2000, and 55-59 in 2005.
    at = dict(zip(finer.ages, finer.cohorts[-1].sum(axis=0), strict=True))
    assert at[55] > 1.05 * at[50]


def test_a_large_cohort_inside_a_band_is_projected_and_the_groups_add_up():
    asked = (0, 15, 60, 65, 75)
    task = {"kind": "forecast", "origins": [2010], "horizon": 10, "ages": asked, "totals": True}
    data = {"source": banded_regions([1980, *YEARS]), "by": ["age", "sex"]}
    result = popbench.run({"data": data, "models": ["hamilton_perry"], "tasks": [task]}, jobs=1)
    rows = result.age_groups.query("model == 'hamilton_perry' and grouping == 'asked'")
    rows = rows[~rows["aggregate"]]
    true, ages = regions([2020])
    found = rows.groupby("age")["forecast"].sum().to_numpy()
    assert found == pytest.approx(regroup(true.sum(axis=(0, 1, 2)), ages, asked), rel=0.06)
    totals = result.forecasts.query("model == 'hamilton_perry'")["forecast"]
    assert rows.groupby("series", observed=True)["forecast"].sum().tolist() == pytest.approx(totals)
    assert set(rows.dropna(subset="actual")["age"]) == {75}


def test_estimates_between_censuses_are_split_by_the_pattern_of_their_year():
    asked = [0, 60, 65, 75]
    made = popbench.intercensal(banded_regions([2000, 2010, 2020]), by="age", ages=asked)
    found = made.query("year == 2010").groupby("age")["population"].sum().to_numpy()
    true, ages = regions([2010])
    assert found == pytest.approx(regroup(true.sum(axis=(0, 1, 2)), ages, asked), rel=0.01)
    assert made.query("year == 2010")["population"].sum() == true.sum()


def test_bands_that_never_changed_take_no_countrys_changes():
    index = pd.MultiIndex.from_product([YEARS, (0, 15, 65)], names=["year", "age"])
    flat = pd.Series([42_000, 55_000, 3000] * 4, index, name="population").reset_index()
    made = popbench.project(flat, 2040, model="hamilton_perry", by="age", peers="none", jobs=1)
    assert made.query("year == 2040")["population"].tolist() == [42_000, 55_000, 3000]


@pytest.mark.slow
def test_frances_over_75s_in_2030_are_the_uns(shared):
    source = shared / "faults" / "published" / "insee_departements_age.xlsx"
    made = popbench.project(source, 2030, by="age", totals=True, peers="none", jobs=1)
    old = made.query("year == 2030 and age == 75 and name == 'France métropolitaine'")
    assert old["population"].item() == pytest.approx(8.6e6, rel=0.03)
