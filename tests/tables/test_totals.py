"""A total is a total because it adds up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popbench

FILES = Path(__file__).with_name("totals")


def totals(table):
    frame = table.frame
    return set(frame.loc[frame["aggregate"], "series"]) if "aggregate" in frame else set()


def said(table, code):
    return " ".join(note.text for note in table.notes if note.code == code)


def areas(count, dates, seed=0):
    rng = np.random.default_rng(seed)
    growth = rng.normal(0.01, 0.01, (count, dates)).cumsum(axis=1)
    counts = np.round(rng.uniform(5e3, 9e4, (count, 1)) * np.exp(growth))
    index = pd.Index([f"Area {number}x" for number in range(count)], name="Area")
    return pd.DataFrame(counts, index, range(1990, 1990 + dates))


@pytest.mark.parametrize(
    ("file", "marked"),
    [
        ("enumeration_areas.csv", set()),
        ("country_listed_twice.tsv", {"DE_TOT"}),
        ("rounded_nested_totals.csv", {"Upper Isle", "Lower Isle", "Marovia"}),
        ("subtotal_label.csv", {"소계, 전국", "소계, 가람도", "소계, 라온도", "나루시"}),
        ("world_code.csv", {"WLD"}),
        ("total_with_one_slip.csv", {"Marovia"}),
        ("second_partition.csv", {"0", "0A", "0B"}),
    ],
)
def test_totals_and_only_totals_are_marked(load, file, marked):
    assert totals(load(FILES / file)) == marked


def test_members_are_the_direct_parts(load):
    assert load(FILES / "rounded_nested_totals.csv").members == {
        "Upper Isle": ["Ashby", "Brill", "Corve"],
        "Lower Isle": ["Dunmow", "Elstow", "Fenny"],
        "Marovia": ["Upper Isle", "Lower Isle"],
    }
    assert load(FILES / "second_partition.csv").members == {"0": [str(n) for n in range(1, 21)]}


def test_a_slip_in_a_total_is_named(load):
    warning = said(load(FILES / "total_with_one_slip.csv"), "areas_miss_total")
    assert "in 2021 it is 3,446,390 and its parts add up to 344,639" in warning


def test_a_total_known_only_by_its_label_is_said_to_be(load):
    assert (
        "'WLD' taken as a total by label and size" in load(FILES / "world_code.csv").notes[0].text
    )


def test_an_unlabelled_total_row_needs_no_warning(load):
    table = load(FILES / "unlabelled_total_row.csv")
    assert table.frame["population"].tolist() == [9010, 9140]
    assert len(table.notes) == 1


@pytest.mark.parametrize("first_changed", [1992, 2001, 2010])
def test_later_values_do_not_turn_a_total_into_a_place(load, first_changed):
    table = areas(5, 21)
    table.loc["Marovia"] = table.sum()
    table.loc["Marovia", first_changed:] *= 1.06
    read = load(table)
    assert totals(read) == {"Marovia"}
    assert "'Marovia' is a total, but in 2010" in said(read, "areas_miss_total")


def test_a_slip_after_the_origin_changes_no_forecast():
    table = areas(5, 21)
    table.loc["Marovia"] = table.sum()
    slipped = table.copy()
    slipped.loc["Marovia", 2010] *= 1.06
    task = {"name": "t", "kind": "forecast", "origins": [2000], "horizon": 10}
    clean, changed = (
        popbench.run({"name": "x", "data": data, "models": ["auto"], "tasks": [task]}).forecasts
        for data in (table, slipped)
    )
    assert changed["series"].nunique() == 5
    pd.testing.assert_frame_equal(clean, changed)


def test_a_slip_at_the_first_date(load):
    table = areas(5, 4)
    table.loc["Marovia"] = table.sum()
    table.iloc[2, 0] *= 10
    read = load(table)
    assert totals(read) == {"Marovia"}
    assert "in 1990" in said(read, "total_differs")
    assert not said(read, "areas_miss_total")


def test_a_place_that_appears_later_and_one_outside_the_total(load):
    table = areas(6, 4)
    table.iloc[2, :2] = np.nan
    table.loc["Marovia"] = table.iloc[:5].sum()
    read = load(table.iloc[[6, 0, 1, 2, 3, 4, 5]])
    assert read.members == {"Marovia": table.index[:5].tolist()}
    assert totals(read) == {"Marovia"}
    assert f"add up to {table.iloc[:6, -1].sum():,.0f}" in said(read, "areas_miss_total")


def test_many_regions_at_one_date_prove_each_other(load):
    districts = areas(600, 1) // 20
    rows = []
    for start in range(0, 600, 6):
        block = districts.iloc[start : start + 6]
        rows += [block.sum().to_frame(f"Region {start}x").T, block]
    read = load(pd.concat(rows).rename_axis("Area"))
    assert totals(read) == {f"Region {start}x" for start in range(0, 600, 6)}


def test_regions_sorted_in_among_their_districts(load):
    table = areas(60, 4)
    regions = table.groupby(np.arange(60) % 5).sum().rename(index="Area {}r".format)
    table = pd.concat([table, regions]).rename_axis("Area")
    assert totals(load(table.sort_index())) == set(regions.index)


def test_totals_that_cannot_be_told_from_places_are_warned_of(load):
    table = areas(300, 2)
    regions = table.groupby(np.arange(300) % 100).sum().rename(index="Area {}r".format)
    table = pd.concat([table, regions, table.sum().to_frame("Marovia").T]).rename_axis("Area")
    read = load(table.sample(frac=1, random_state=0))
    assert "Marovia" in totals(read)
    assert f"add up to {2 * table.iloc[-1, -1]:,.0f}" in said(read, "areas_miss_total")


def test_a_nation_with_some_people_in_no_area(load):
    table = areas(12, 3)
    table.loc["Marovia"] = (table.sum() * 1.008).round()
    read = load(table)
    assert totals(read) == {"Marovia"}
    assert "its parts add up to" in said(read, "total_differs")
    assert not said(read, "areas_miss_total")


def test_a_capital_with_half_of_the_people_is_a_place(load):
    table = areas(8, 3)
    table.loc["Capital"] = (table.sum() * [0.98, 1.001, 1.025]).round()
    read = load(table)
    assert not totals(read)
    assert "'Capital' is about the sum of all the other places" in said(read, "areas_miss_total")


@pytest.mark.parametrize(
    "file",
    ["japan_municipalities", "mexico_municipalities", "france_communes", "us_states_intercensal"],
)
def test_no_real_place_passes_for_a_total(load, shared, file):
    tidy = load(shared / "data" / f"{file}.csv")
    assert not totals(tidy)
    assert not said(tidy, "areas_miss_total")
    wide = tidy.frame.pivot_table("population", "series", "year").rename_axis("Code")
    for part in (wide.iloc[:, -1:], wide.iloc[:20, :2], wide.iloc[-12:].round(-2)):
        assert not totals(load(part))


DISTRICTS = "District,2011,2021\nAshby,12040,14310\nBrill,51270,52090\n"


@pytest.mark.parametrize("row", ["Average,31655,33200", "Growth (%),5.5,4.9", "Annual change,9,-7"])
def test_a_statistic_among_the_places_is_left_out_and_named(load, row):
    table = load(DISTRICTS + row)
    assert set(table.frame["name"]) == {"Ashby", "Brill"}
    assert row.split(",")[0] in " ".join(map(str, table.notes))


@pytest.mark.parametrize("words", ["of which", "Of which:", "- darunter", "в том числе"])
def test_a_row_of_which_is_left_out_of_sums(load, words):
    table = load(DISTRICTS + f"{words} Corby,7713,8113")
    (inner,) = totals(table)
    assert "Corby" in inner
    assert "Corby" in said(table, "part_of_another")


def test_a_row_of_which_is_an_area_if_the_total_adds_it(load):
    assert totals(load(DISTRICTS + "of which Corby,7713,8113\nTotal,71023,74513")) == {"Total"}


def with_a_city(count, total):
    table = areas(count, 4)
    city = (table.iloc[1] * [0.41, 0.43, 0.42, 0.45]).round().to_frame("City").T
    rows = [table.iloc[:2], city, table.iloc[2:], table.sum().to_frame(total).T]
    return pd.concat(rows).rename_axis("Area")


@pytest.mark.parametrize("count", [3, 12, 60])
def test_a_city_that_the_total_shows_to_lie_within_a_region(load, count):
    read = load(with_a_city(count, "Total"))
    assert totals(read) == {"Total", "City"}
    assert not said(read, "areas_miss_total")


def test_a_place_outside_a_named_country_may_be_abroad_so_it_stays_unsummed(load):
    read = load(with_a_city(4, "Marovia"))
    assert totals(read) == {"Marovia"}
    assert "aggregate" in said(read, "areas_miss_total")
    settled = with_a_city(4, "Marovia").assign(aggregate=["", "", "true", "", "", ""])
    assert not said(load(settled), "areas_miss_total")


def test_districts_that_miss_their_region_are_not_taken_for_its_cities(load):
    regions = areas(5, 4) * 4
    districts = (areas(3, 4, seed=1) / 3).round().rename(index="Ward of {}".format)
    rows = [regions.iloc[:2], districts, regions.iloc[2:], regions.sum().to_frame("Total").T]
    read = load(pd.concat(rows).rename_axis("Area"))
    assert totals(read) == {"Total"}
    assert said(read, "areas_miss_total")


def test_some_of_the_areas_beside_the_total_of_all(load):
    read = load(DISTRICTS + "Total,90100,95100")
    assert "it is 95,100 and its parts add up to 66,400" in said(read, "areas_miss_total")


@pytest.mark.parametrize("label", ["Total", "SUM", "Check"])
@pytest.mark.parametrize("nation_first", [True, False])
def test_a_spreadsheets_sum_of_every_row(load, label, nation_first):
    regions = areas(16, 3)
    nation = regions.sum().to_frame("Marovia").T
    table = pd.concat([nation, regions] if nation_first else [regions, nation]).rename_axis("Area")
    table.loc[label] = table.sum()
    read = load(table)
    assert totals(read) == {"Marovia", label}
    assert read.members == {"Marovia": regions.index.tolist()}
    assert not said(read, "areas_miss_total")


def test_ghanas_regions_above_a_spreadsheets_sum(load, shared):
    table = pd.read_csv(shared / "files" / "ghana_regions_census.csv")
    table.loc[len(table)] = ["Total", "", "", *table.iloc[:, 3:].sum()]
    frame = load(table.to_csv(index=False)).frame
    assert frame.loc[~frame["aggregate"], "series"].nunique() == 16


def test_a_last_row_that_heads_the_others_codes_keeps_its_members(load):
    table = areas(5, 1).set_axis([f"X{number}" for number in range(1, 6)])
    table.loc["X"] = table.sum()
    assert load(table.rename_axis("Code")).members == {"X": ["X1", "X2", "X3", "X4", "X5"]}
