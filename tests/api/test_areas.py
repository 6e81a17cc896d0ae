"""Areas that add up: trees, controls, totals with their own ranges, and scenarios."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tools import tidy, towns

import popbench

YEARS = [2000, 2010, 2020]
NESTED = pd.DataFrame(
    [
        ("North", "Ruritania", 61200, 63900, 68400),
        ("East", "Ruritania", 48100, 50200, 55100),
        ("South", "Ruritania", 14040, 15650, 18960),
        ("Cedar", "South", 5030, 6170, 8440),
        ("Elm", "South", 9010, 9480, 10520),
    ],
    columns=["Area", "Parent", "2000", "2010", "2020"],
)


def project(data, to=2030, model="linear", **options):
    return popbench.project(data, to, model=model, peers="none", **options)


def in_year(rows, year):
    return rows[rows["year"] == year].set_index("series")["population"]


def test_a_control_reaches_nested_areas_and_an_unused_one_is_named(capsys):
    control = tidy([2025, 2030], Ruritania=[150_000, 156_000], Nowhere=[5000, 6000])
    rows = project(NESTED, control=control, notes=True)
    assert set(rows["series"]) == {"North", "East", "Cedar", "Elm"}
    assert in_year(rows, 2030).sum() == 156_000
    assert "no area belongs to them: Nowhere" in capsys.readouterr().err


def test_totals_add_rows_and_leave_the_areas_rows_as_they_were():
    plain, with_totals = project(NESTED), project(NESTED, totals=True)
    areas = with_totals[~with_totals["aggregate"]].drop(columns="aggregate")
    pd.testing.assert_frame_equal(areas, plain)
    last = in_year(with_totals, 2030)
    # Each area goes on by half of its change over twenty years.
    assert last[["South", "Ruritania"]].tolist() == [21_420, 72_000 + 58_600 + 21_420]


def test_an_unnamed_whole_is_called_total_and_its_range_is_its_own():
    rows = project(towns(12), 2020, totals=True).query("year == 2020")
    areas, total = rows[~rows["aggregate"]], rows.set_index("series").loc["Total"]
    margins = areas["hi_80"] - areas["population"]
    assert np.sqrt((margins**2).sum()) < total["hi_80"] - total["population"] < margins.sum()
    assert set(rows.loc[rows["aggregate"], "series"]) == {"East", "West", "Total"}


@pytest.mark.parametrize(("common", "own", "low", "high"), [(0.02, 0, 0.9, 1), (0, 0.02, 0, 0.6)])
def test_a_totals_range_follows_how_far_its_areas_err_together(common, own, low, high):
    random = np.random.default_rng(1)
    steps = random.normal(0, common, (1, 41)) + random.normal(0, own + 1e-4, (40, 41))
    counts = (50_000 * np.exp(steps.cumsum(axis=1))).round()
    data = tidy(range(1980, 2021), **{f"A{n:02}": row for n, row in enumerate(counts)})
    data["parent"] = "P" + data["series"].str[-1]
    rows = project(data, 2025, "naive", totals=True, basis="count").query("year == 2025")
    margins = (rows["hi_80"] - rows["population"]).set_axis(rows["series"])
    assert (
        low < margins["P0"] / margins[["A00", "A10", "A20", "A30"]].sum() <= high + 0.1 * (own > 0)
    )


@st.composite
def trees_with_controls(draw):
    """A random tree, and totals for some of its nodes that one future satisfies."""
    parent = {"N0": ""}
    for number in range(1, draw(st.integers(1, 5))):
        parent[f"N{number}"] = draw(st.sampled_from(sorted(parent)))
    upper = sorted(parent)
    homes = [*upper, *draw(st.lists(st.sampled_from(upper), min_size=1, max_size=6))]
    areas = {f"A{number:02}": home for number, home in enumerate(homes)}
    parent |= areas

    def add_up(values):
        sums = dict.fromkeys(parent, 0)
        for area, value in values.items():
            node = area
            while node:
                sums[node], node = sums[node] + value, parent[node]
        return sums

    past = [{area: draw(st.integers(500, 900)) for area in areas} for _ in YEARS]
    rows = [
        (node, parent[node], year, persons, node not in areas)
        for year, values in zip(YEARS, past, strict=True)
        for node, persons in add_up(values).items()
    ]
    totals = {}
    for year in (2022, 2025):
        future = add_up({area: draw(st.integers(100, 3000)) for area in areas})
        chosen = draw(st.sets(st.sampled_from(sorted(parent)), min_size=1))
        totals |= {(node, year): future[node] for node in chosen}
    columns = ["series", "parent", "year", "population", "aggregate"]
    return pd.DataFrame(rows, columns=columns), parent, totals


@settings(max_examples=25)
@given(trees_with_controls())
def test_every_level_of_any_tree_adds_up_to_any_consistent_controls(case):
    data, parent, totals = case
    # A total for the last year of the data shows that these are the same territories.
    last = data.query("year == 2020").set_index(["series", "year"])["population"]
    given = totals | {(node, 2020): last[node, 2020] for node, _ in totals}
    control = pd.DataFrame(
        [(*key, persons, False) for key, persons in given.items()],
        columns=["series", "year", "population", "aggregate"],
    )
    task = {"kind": "projection", "to": 2026, "control": control, "totals": True}
    result = popbench.run({"data": data, "models": "naive", "peers": "none", "tasks": task})
    rows = pd.concat([result.forecasts, result.aggregates])
    persons = rows.set_index(["series", "year"])["forecast"]
    assert ((persons >= 0) & (persons % 1 == 0)).all()
    assert {key: persons[key] for key in totals} == totals
    for node in {above for above in parent.values() if above}:
        children = [child for child in parent if parent[child] == node]
        assert persons[children].groupby("year").sum().tolist() == persons[node].tolist()


@pytest.mark.parametrize(
    "control",
    [
        {"Ruritania": [150_000], "South": [151_000]},
        {"South": [20_000], "Cedar": [9_000], "Elm": [12_500]},
    ],
)
def test_conflicting_controls_are_named(control):
    with pytest.raises(popbench.InputError, match=r"conflict in 2030.*South"):
        project(NESTED, control=tidy([2030], **control))


def test_empty_areas_with_a_total_of_zero_stay_empty():
    data = tidy(YEARS, Alder=[100, 110, 120], Birch=[90, 80, 70], Firth=[30, 0, 0], Gull=[9, 4, 0])
    data["parent"] = np.where(data["series"] < "F", "North", "Isles")
    last = in_year(project(data, control=tidy([2030], North=[380], Isles=[0])), 2030)
    assert last.to_dict() == {"Alder": 260, "Birch": 120, "Firth": 0, "Gull": 0}


def test_a_table_in_millions_is_not_rounded_to_whole_millions():
    data = tidy(YEARS, Alder=[1.32, 1.41, 1.47], Birch=[0.36, 0.4, 0.44], Cedar=[2.3, 2.35, 2.41])
    control = tidy([2021], All=[4.35])
    first = in_year(project(data, 2021, "naive", control=control, unit="persons"), 2021)
    assert first.tolist() == pytest.approx(np.array([1.47, 0.44, 2.41]) * 4.35 / 4.32, abs=1e-4)
    assert first.sum() == pytest.approx(4.35)


def test_a_total_in_the_table_controls_its_areas():
    data = tidy([*YEARS, 2090], A=[10, 20, 30, None], B=[30, 30, 30, None], Land=[40, 50, 60, 260])
    rows = project(data, 2090, control="Land")
    assert in_year(rows, 2090).to_dict() == {"A": 200, "B": 60}


def test_a_total_with_no_later_figures_is_projected_first(capsys):
    data = tidy(YEARS, A=[100, 200, 400], B=[300, 200, 100], Land=[400, 400, 500])
    rows = project(data, 2040, "geometric", control="Land", notes=True)
    assert in_year(rows, 2040).sum() == 625
    assert "the same model projects it" in capsys.readouterr().err


def test_a_name_that_is_no_total_is_explained():
    with pytest.raises(popbench.InputError, match="neither a file nor a total"):
        project(NESTED, control="Atlantis")


@pytest.mark.parametrize("long", [False, True])
def test_each_scenario_meets_its_own_total(long):
    given = {"Low": 150_000, "Medium": 160_000, "High": 170_000}
    control = pd.DataFrame({"year": [2030], **{name: [total] for name, total in given.items()}})
    if long:
        control = control.melt("year", var_name="variant", value_name="population")
    rows = project(NESTED, control=control, scenarios=True)
    assert rows.query("year == 2030").groupby("scenario")["population"].sum().to_dict() == given
    assert "an assumption, not a range" in rows.attrs["summary"]


def test_intercensal_estimates_meet_a_control_and_still_the_counts():
    data = tidy([2000, 2010], A=[100, 200], B=[300, 400])
    rows = popbench.intercensal(data, model="linear", control=tidy([2005], All=[550]), totals=True)
    assert in_year(rows, 2005).to_dict() == {"A": 165, "B": 385, "Total": 550}
    assert in_year(rows, 2010).to_dict() == {"A": 200, "B": 400, "Total": 600}


def by_age(years, **areas):
    rows = [
        (area, year, sex, age, round(size * (1 + 0.01 * step) * (30 - age / 5 + len(sex))))
        for area, size in areas.items()
        for step, year in enumerate(years)
        for sex in ("female", "male")
        for age in range(0, 85, 5)
    ]
    return pd.DataFrame(rows, columns=["series", "year", "sex", "age", "population"])


@pytest.mark.parametrize("bounds", [range(0, 85, 5), [0, 15, 65]])
def test_cells_meet_both_the_areas_totals_and_a_control_by_age(bounds):
    data = by_age(YEARS, A=10, B=23, C=3)
    cells = [(sex, age) for sex in ("female", "male") for age in bounds]
    wanted = {cell: 30_000 // len(cells) + 7 * n for n, cell in enumerate(cells)}
    control = pd.DataFrame(
        [("All", 2030, *cell, persons) for cell, persons in wanted.items()], columns=data.columns
    )
    rows = project(data, by="age,sex", control=control).query("year == 2030")
    group = pd.cut(rows["age"], [*bounds, 999], right=False, labels=list(bounds)).astype(int)
    assert rows.groupby(["sex", group])["population"].sum().to_dict() == wanted
    of_areas = in_year(project(data, control=control), 2030)
    assert rows.groupby("series")["population"].sum().tolist() == of_areas.tolist()
    assert (rows["population"] % 1 == 0).all()


def test_asked_ages_add_up_to_the_total_and_get_their_own_ranges():
    data = by_age([1990, *YEARS], A=100, B=230, C=30)
    options = {"model": "hamilton_perry", "by": "age", "totals": True}
    fine, broad = project(data, **options), project(data, ages=[0, 15, 65], **options)
    assert list(broad)[:5] == ["series", "name", "year", "age", "population"]
    sums = (rows.groupby(["series", "year"])["population"].sum() for rows in (fine, broad))
    pd.testing.assert_series_equal(*sums)
    parts = fine.query("series == 'A' and year == 2030 and 15 <= age < 65")
    whole = broad.query("series == 'A' and year == 2030 and age == 15").iloc[0]
    assert whole["population"] < whole["hi_80"] < parts["hi_80"].sum()


def test_a_place_last_counted_long_ago_is_left_empty_and_named():
    data = tidy([1870, 1880, 2010, 2020], Territory=[140, 350, None, None], B=[60, 70, 450, 460])
    rows = project(data, 2022)
    assert set(rows.dropna(subset="population")["series"]) == {"B"}
    assert "Territory" in rows.attrs["summary"]


def test_an_area_that_lacks_the_last_year_keeps_its_share():
    data = tidy([2018, 2019, 2020], A=[432, 436, 440], B=[324, 327, 330], C=[108, 109, None])
    totals = {"source": tidy([2030], All=[960]), "origin": 2019}
    model = {"model": "constant_share", "parent_forecasts": totals}
    assert in_year(project(data, model=model), 2030).tolist() == [480, 360, 120]


def test_each_parent_uses_its_own_newest_edition():
    data = tidy([2000, 2010], A=[3000, 3400], B=[4000, 4500], C=[200, 220], D=[300, 320])
    data["parent"] = np.where(data["series"] < "C", "Corle", "Denn")
    totals = tidy([2015], Corle=[8340], Denn=[560]).assign(origin=[2010, 2005])
    last = in_year(
        project(data, 2015, {"model": "constant_share", "parent_forecasts": totals}), 2015
    )
    assert (last["A"] + last["B"], last["C"] + last["D"]) == (8340, 560)


def test_figures_are_said_to_be_mid_year_and_another_day_can_be_asked_for(capsys):
    dates = [f"{year}-12-31" for year in range(2020, 2025)]
    data = pd.DataFrame({"date": dates, "population": range(120_000, 130_000, 2000)})
    mid_year, year_end = project(data, 2025, notes=True), project(data, 2025, on="12-31")
    assert mid_year["population"].item() == pytest.approx(129_005, abs=3)
    assert "mid-year (1 July)" in capsys.readouterr().err
    assert "date" not in mid_year
    assert year_end[["date", "population"]].values.tolist() == [["2025-12-31", 130_000]]


CITY = tidy([2000, 2010, 2020], City=[440e3, 480e3, 520e3], East=[22e3, 23e3, 25e3])


def test_a_lone_control_goes_to_the_area_that_it_names_though_the_whole_is_nearer(capsys):
    rows = project(CITY, control=tidy([2030], City=[560e3]))
    assert in_year(rows, 2030).to_dict() == {"City": 560_000, "East": 26_500}
    assert "that area alone" in capsys.readouterr().err


def test_a_lone_control_far_too_large_for_its_namesake_is_the_whole(capsys):
    assert in_year(project(CITY, control=tidy([2030], East=[600e3])), 2030).sum() == 600_000
    assert "too large for the area" in capsys.readouterr().err


def test_a_misspelt_lone_control_is_not_taken_for_the_whole():
    with pytest.raises(popbench.InputError, match="Did you mean 'East'"):
        project(CITY, control=tidy([2030], Eastt=[27e3]))


def test_a_control_may_be_labelled_as_a_parents_total():
    table = CITY.assign(parent=CITY["series"].map({"City": "North", "East": "South"}))
    rows = project(table, control=tidy([2030], **{"North total": [550e3], "South total": [26e3]}))
    assert in_year(rows, 2030).to_dict() == {"City": 550_000, "East": 26_000}


def test_a_control_that_disagrees_with_the_last_count_is_named(capsys):
    project(CITY, control=tidy([2020, 2030], All=[570e3, 600e3]))
    assert "570,000 against 545,000 in 2020" in capsys.readouterr().err


def nation(last_of_b):
    """C has no figure for 2020, when the nation has 33,000 people besides A."""
    areas = {"A": [50e3, 55e3, 61e3], "B": [20e3, 21e3, last_of_b], "C": [9e3, 10e3, None]}
    table = tidy([2000, 2010, 2020], **areas, Land=[79e3, 86e3, 94e3])
    land = table["series"] == "Land"
    return table.assign(aggregate=land, parent=np.where(land, "", "Land"))


@pytest.mark.parametrize(("last_of_b", "areas"), [(22e3, {"A", "B", "C"}), (33e3, {"A", "B"})])
def test_an_area_leaves_the_nation_only_if_it_was_merged(last_of_b, areas):
    last = in_year(project(nation(last_of_b), totals=True), 2030)
    assert set(last.index) == {*areas, "Land"}
    assert last["Land"] == last[list(areas)].sum() == pytest.approx(101_500, rel=0.01)


@pytest.mark.parametrize("control", ["Land", tidy([2030], Land=[101.5e3])])
def test_the_people_of_an_area_with_a_blank_are_not_spread_over_the_rest(control):
    last = in_year(project(nation(22e3), control=control), 2030)
    assert last.to_dict() == {"A": 66_500, "B": 23_000, "C": 12_000}
