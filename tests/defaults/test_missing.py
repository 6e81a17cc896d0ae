"""Missing is not zero, absent is not abolished, and real events stay in the data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tools import tidy, towns

import popbench
from popbench._windows.boundaries import find_changes
from popbench._windows.observed import Observed

CENSUSES = [1991, 2001, 2011, 2021]
OTHERS = {"Up": [12950, 12400, 12180, 12310], "Old": [35600, 36900, 38750, 39900]}


def warned(result):
    return set(result.notes.query("severity == 'warning'")["code"])


def changes_of(table):
    data = Observed.of(table.assign(name=table["series"], date=""))
    return [
        tuple(sorted(data.series[areas]) for areas in (c.ended, c.begun, c.resized))
        for c in find_changes(data)
    ]


def test_a_lone_last_zero_is_missing(inputs, projected):
    result, figures = projected(inputs / "zero.csv")
    assert figures["Total", 2025] > 100_000
    assert figures["Ashby", 2024] == pytest.approx(58_600, rel=0.01)
    assert result.notes.query("code == 'zero_as_missing'")["series"].tolist() == ["Ashby"]


@pytest.mark.parametrize("evidence", ["second zero", "total", "keep"])
def test_a_zero_is_real_where_the_table_or_the_user_says_so(projected, evidence):
    series = {"Ash": [5000, 5100, 0 if evidence == "second zero" else 5200, 0], **OTHERS}
    if evidence == "total":
        series["Total"] = np.sum(list(series.values()), axis=0)
    data = {"source": tidy(CENSUSES, **series), "strays": "keep" if evidence == "keep" else None}
    result, figures = projected(data, model="naive")
    assert (figures["Ash", 2030], figures["Total", 2030]) == (0, 12310 + 39900)
    assert "zero_as_missing" not in warned(result)


def test_a_zero_after_the_origin_does_not_make_an_earlier_one_real():
    def from_2011(last):
        data = tidy(CENSUSES, Ash=[5000, 5100, 0, last], **OTHERS)
        task = {"kind": "forecast", "origins": [2011], "horizon": 10}
        result = popbench.run({"data": data, "models": ["naive"], "tasks": [task]})
        return result.forecasts.query("series == 'Ash'")["forecast"].tolist()

    assert from_2011(0) == from_2011(5300) == [5100]


def test_estimates_between_censuses_pass_over_a_lone_zero():
    rows = popbench.intercensal(tidy(CENSUSES, Ash=[5000, 0, 5000, 5000]))
    assert set(rows["population"]) == {5000}


def test_a_blank_census_leaves_the_place_in_the_total(inputs, projected):
    result, figures = projected(inputs / "ended.csv")
    assert figures["Total", 2040] == pytest.approx(240_000, rel=0.06)
    assert ("Harbour", 2012) in figures
    assert "stops_early" in warned(result)


def test_a_spreadsheets_sum_over_a_blank_does_not_abolish_the_place(projected):
    series = {"Harbour": [88400, 90120, 89300, None], **OTHERS}
    series["Total"] = [sum(filter(None, date)) for date in zip(*series.values(), strict=True)]
    _, figures = projected(tidy(CENSUSES, **series), model="naive")
    assert figures["Total", 2030] == 89300 + 12310 + 39900


@pytest.mark.parametrize("taker", ["East", "New"])
def test_a_merger_is_counted_once_and_its_jump_is_no_growth(projected, taker):
    series = {"Harbour": [80000, 80000, 80000, None], "East": [40000, 41000, 42000, None], **OTHERS}
    series[taker] = [*series.get(taker, [None] * 4)[:3], 123_000]
    result, figures = projected(tidy(CENSUSES, **series), to=2031, model="linear")
    assert figures[taker, 2031] == pytest.approx(124_000)
    assert {name for name, _ in figures} == {taker, "Up", "Old", "Total"}
    assert "merger" in warned(result)


def test_a_merger_beside_a_blank_drops_only_the_merged_place():
    table = tidy(
        CENSUSES,
        Blank=[200_000, 201_000, 202_000, None],
        Harbour=[30000, 30000, 30000, None],
        East=[40000, 41000, 42000, 73000],
        **OTHERS,
    )
    assert changes_of(table) == [(["Harbour"], [], ["East"])]


def test_a_small_merger_shows_where_the_largest_jump_matches_it():
    table = tidy(
        CENSUSES,
        East=[41200, 47950, 55310, 61020],
        Harbour=[88400, 90120, 89300, 86750 + 12310],
        River=[23100, 30240, 41870, 53400],
        **OTHERS | {"Up": [12950, 12400, 12180, None]},
    )
    assert changes_of(table) == [(["Up"], [], ["Harbour"])]


def test_old_and_new_areas_may_share_a_date():
    table = tidy(
        CENSUSES,
        Whole=[80000, 81000, 82000, None],
        North=[None, None, 50000, 50500],
        South=[None, None, 32000, 32400],
        **OTHERS,
    )
    assert changes_of(table) == [(["Whole"], ["North", "South"], [])]


@given(st.integers(0, 1000), st.integers(0, 11), st.integers(1, 8), st.booleans())
def test_a_place_that_only_stops_or_starts_is_no_change_of_boundary(seed, town, years, stops):
    table = towns(seed=seed)
    blank = table["year"] > 2010 - years if stops else table["year"] < 1970 + years
    assert changes_of(table[~(blank & (table["series"] == f"T{town:03}"))]) == []


def test_a_place_that_stopped_long_ago_is_empty_with_its_total(projected):
    years = [1950, 1960, 1990, 2000, 2010]
    data = tidy(years, Ash=[900, 950, None, None, None], Bay=[500, 520, 560, 570, 590])
    result, figures = projected(data, model="naive")
    assert np.isnan([figures["Ash", 2040], figures["Total", 2040]]).all()
    assert figures["Bay", 2040] == 590
    assert "no_figure" in warned(result)


def test_ghanas_split_regions_get_no_figure_and_are_named(shared, projected):
    source = shared / "data/ghana_as_counted.csv"
    result, figures = projected(source)
    split = ["Northern", "Volta", "Western"]
    assert np.isnan([figures[name, 2040] for name in [*split, "Ghana"]]).all()
    assert figures["Central", 2040] > 2_859_821
    assert set(result.notes.query("code == 'boundary_change'")["series"]) > {*split, "Brong Ahafo"}
    estimated = popbench.intercensal(source).query("year == 2015")["series"]
    assert "Central" in set(estimated) - set(split) == set(estimated)


def test_the_counties_add_up_to_the_nation_once(shared, projected):
    table = pd.read_csv(shared / "data/us_counties.csv", dtype={"series": str, "parent": str})
    _, figures = projected(table, to=2024, model="naive")
    assert figures["Total", 2024] == table.query("year == 2023")["population"].sum()


def test_an_evacuation_stays_in_the_data(inputs, projected):
    result, figures = projected(inputs / "stray.csv")
    assert min(figures["Hillvale", year] for year in range(2021, 2041)) > 1200
    assert "slip_replaced" not in warned(result)


@pytest.mark.parametrize(
    ("step", "counts"),
    [
        (5, [5.2e6, 6.1e6, 7.2e6, 5.7e6, 8.1e6, 9.0e6, 10.3e6, 11.6e6]),
        (1, [40, 9000, 9100, 9200, 9300, 9400, 9500, 9600]),
        (1, [9000, 9100, 9200, 930, 940, 9500, 9600, 9700]),
    ],
    ids=["a war", "a first count", "two in a row"],
)
def test_only_a_lone_plain_slip_is_replaced(projected, step, counts):
    years = np.arange(8) * step + 1980
    _, figures = projected(tidy(years, A=counts), to=2020, model="linear_regression")
    assert figures["A", 2020] == pytest.approx(np.polyval(np.polyfit(years, counts, 1), 2020))


@pytest.mark.parametrize("strays", ["replace", "keep"])
def test_a_slip_is_replaced_unless_it_is_to_be_kept(projected, strays):
    years, counts = np.arange(2000, 2010), np.arange(10) * 100.0 + 9000
    typed = np.where(years == 2003, 930, counts)
    data = {"source": tidy(years, A=typed), "strays": strays}
    result, figures = projected(data, to=2012, model="linear_regression")
    line = np.polyfit(years, typed if strays == "keep" else counts, 1)
    assert figures["A", 2012] == pytest.approx(np.polyval(line, 2012), rel=1e-3)
    assert ("slip_replaced" in warned(result)) == (strays == "replace")
