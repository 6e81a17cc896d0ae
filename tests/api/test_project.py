import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tools import tidy, towns

import popbench
from popbench._adjust.rounding import largest_remainders

CENSUSES = towns(6, years=[2000, 2010, 2021])
LIMITS = ["lo_95", "lo_80", "population", "hi_80", "hi_95"]


def project(data=CENSUSES, to=2030, model="linear", **options):
    return popbench.project(data, to, model=model, **{"peers": "none"} | options)


def test_three_censuses_give_every_year_with_intervals_and_a_page(tmp_path):
    rows = popbench.project(CENSUSES, 2040, out=tmp_path)
    assert list(rows) == [
        "series",
        "name",
        "year",
        "population",
        "lo_80",
        "hi_80",
        "lo_95",
        "hi_95",
    ]
    assert list(rows["year"]) == [*range(2022, 2041)] * 6
    assert (np.diff(rows[LIMITS], axis=1) > 0).all()
    kept = popbench.read_result(tmp_path)
    assert kept.metadata["command"] == "project"
    assert list(kept.forecasts.query("task == 'projection'")["forecast"]) == list(
        rows["population"]
    )


def test_ghanas_regions(shared):
    rows = popbench.project(shared / "files/ghana_regions_census.csv", 2040)
    assert len(rows) == 16 * 19
    assert (np.diff(rows[LIMITS], axis=1) > 0).all()


def test_past_errors_are_told_in_words(capsys):
    rows = project(tidy([1990, 2000, 2010], A=[100, 200, 250]), 2020)
    assert rows["population"].iloc[-1] == 325
    said = capsys.readouterr().err
    assert "Looking 10 years ahead from 2000" in said
    assert "linear missed by 20.0%" in said


def test_two_dates_cannot_be_back_tested_and_it_says_so():
    assert "too few dates" in project(tidy([2000, 2010], A=[100, 200])).attrs["summary"]


def test_a_series_that_the_model_declines_is_left_empty_and_named(capsys):
    rows = project(tidy([2000, 2010], A=[100, 200], B=[0, 10]), model="geometric")
    assert set(rows.loc[rows["population"].isna(), "series"]) == {"B"}
    assert "geometric, in B: figures are empty" in capsys.readouterr().err


def test_areas_add_up_to_the_totals_and_change_gradually_between_them():
    free = project().groupby("year")["population"].sum()
    totals = {2025: round(free[2025] * 1.04) + 1, 2030: round(free[2030] * 0.97)}
    rows = project(control=tidy(totals, All=totals.values()))
    sums = rows.groupby("year")["population"].sum()
    assert sums[list(totals)].to_dict() == totals
    assert sums[2022] / free[2022] == pytest.approx(1.01, abs=1e-4)
    assert (rows["population"] % 1 == 0).all()
    assert (np.diff(rows[LIMITS], axis=1) >= 0).all()


@pytest.mark.parametrize("to", [2023, 2025, 2027])
def test_a_controlled_year_does_not_depend_on_how_far_the_projection_goes(to):
    totals = tidy([2025, 2030], All=[170_000, 200_000])
    short, long = (project(to=year, model="geometric", control=totals) for year in (to, 2035))
    columns = ["series", "year", "population"]
    assert short[columns].values.tolist() == long.query("year <= @to")[columns].values.tolist()


def test_each_parent_is_controlled_to_its_own_total():
    rows = project(control=tidy([2030], east=[100_001], West=[120_003])).query("year == 2030")
    parents = rows["series"].map(dict(CENSUSES[["series", "parent"]].values))
    assert rows["population"].groupby(parents).sum().to_dict() == {"East": 100_001, "West": 120_003}


@given(st.lists(st.floats(0.01, 1e9), min_size=1, max_size=40), st.integers(0, 10**10))
def test_whole_persons_add_up_and_stay_within_one_of_their_share(sizes, total):
    whole = largest_remainders(total * np.array(sizes) / sum(sizes), np.zeros(len(sizes), int))
    assert whole.sum() == total
    assert np.abs(whole - total * np.array(sizes) / sum(sizes)).max() < 1 + 1e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"to": 2020}, "2020 is not in the future"),
        ({"model": "logistc"}, "--model: .* Did you mean 'logistic'"),
        ({"model": "pchip"}, "serves intercensal tasks"),
        ({"model": "birth_death_migration"}, "needs values of birth_rate"),
        ({"data": tidy([2006], A=[5], B=[6])}, "only one date"),
        ({"control": tidy([2010], All=[5])}, "no total after 2021"),
        ({"control": tidy([2030], All=[200])}, "Give the totals in persons"),
        ({"control": tidy([2030], X=[5], Y=[6])}, "parents are East, West"),
    ],
)
def test_what_cannot_be_done_is_explained(options, message):
    with pytest.raises(popbench.InputError, match=message):
        project(**options)


def test_statsforecasts_layout_is_a_source():
    data = pd.DataFrame({"unique_id": "A", "ds": [2000, 2010], "y": [100, 200]})
    assert project(data, 2011)["population"].item() == 210


def test_an_area_that_was_merged_takes_no_part_of_the_total():
    data = tidy([2000, 2010, 2020], A=[80, 90, 100], B=[50, 50, 100], Merged=[50, 50, None])
    rows = project(data, 2021, {"model": "naive"}, control=tidy([2021], All=[210]))
    assert rows[["series", "population"]].values.tolist() == [["A", 105], ["B", 105]]
    assert "Merged" in rows.attrs["summary"]


def test_a_path_that_misses_the_last_count_is_pointed_out():
    levelled = tidy(range(2000, 2012), A=[100, 300, 500, 700, 900, *range(1000, 1007)])
    assert "starts with a jump" in project(levelled, 2015, "linear_regression").attrs["summary"]
    assert "jump" not in project(levelled, 2015, "naive").attrs["summary"]


def test_a_steep_path_from_the_last_count_is_no_jump():
    data = tidy([2000, 2010], Still=[1000, 1000], Booming=[1000, 3000])
    assert "jump" not in project(data, 2015, "constant_share").attrs["summary"]


def test_a_total_beside_its_areas_cannot_be_controlled():
    data = tidy([2000, 2010], A=[5, 6], All=[15, 16]).assign(
        aggregate=lambda t: t["series"] == "All"
    )
    with pytest.raises(popbench.InputError, match="count people twice"):
        project(data, series=["A", "All"], control=tidy([2030], All=[20]))


def test_the_first_screen_carries_doubts_about_the_data(tmp_path):
    project(tidy(range(2000, 2006), A=[1000, 1010, 1020, 10300, 1040, 1050]), 2008, out=tmp_path)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "taken for a slip" in page.partition('class="warnings"')[2].partition("</ul>")[0]


def test_the_title_counts_the_areas_that_are_projected(tmp_path):
    areas = tidy([2000, 2010, 2020], A=[10, 11, 12], B=[5, 6, 107], Ended=[90, 95, None])
    popbench.project(areas, 2021, model="linear", peers="none", out=tmp_path / "out")
    about = popbench.read_result(tmp_path / "out").metadata
    assert about["name"] == about["experiment"]["name"] == "2 areas: projection to 2021"
    assert about["summary"][0].startswith("The 2 areas together")


def test_a_steady_halving_or_doubling_is_no_wild_fit():
    table = tidy([2000, 2010], Steady=[90_000, 91_000], Falling=[5000, 2500], Rising=[100, 200])
    rows = project(table, 2060, "geometric").query("year == 2060")
    assert list(rows["population"]) == [78, 6400, 96_169]


def test_the_horizon_that_is_named_is_that_of_the_place_in_the_answer():
    table = pd.concat([tidy(range(2000, 2013), Large=range(900, 913)), towns(1, range(2000, 2012))])
    table.loc[table["series"] != "Large", "population"] = 100
    tasks = [
        {"kind": "forecast", "origins": [2008], "horizon": 2},
        {"kind": "projection", "to": 2030},
    ]
    said = str(popbench.run({"data": table, "models": ["linear"], "tasks": tasks, "peers": "none"}))
    assert "reaches 18 years ahead" in " ".join(said.split())


def test_too_short_a_history_is_named_as_the_cause():
    with pytest.raises(popbench.InputError, match="Choose a longer history"):
        project(option={"history": 5})


def test_old_data_get_advice_for_the_command_that_was_given():
    summary = project("world", series="GHA").attrs["summary"]
    assert "give worldbank as the table" in summary
