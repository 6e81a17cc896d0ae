"""Look-alikes, with invented figures, of downloads that were once misread or refused."""

from pathlib import Path

import pytest

from popbench import InputError
from popbench._tables.load import load_table
from popbench._tables.source import Source
from popbench._tables.table import observations

FILES = Path(__file__).with_name("faults")


def persons(table, name):
    rows = table.frame[table.frame["name"] == name]
    return {row.date or row.year: row.population for row in rows.itertuples()}


def places(table):
    rows = table.frame.drop_duplicates("series")
    return sorted(rows.loc[~rows["aggregate"], "name"] if "aggregate" in rows else rows["name"])


@pytest.mark.parametrize(
    ("file", "name", "when", "expected"),
    [
        ("day_in_title.csv", "Ashby", "2024-12-31", 142_384),
        ("unit_in_vietnamese.csv", "An Lạc", 2020, 1_210_500),
        ("census_beside_projections.csv", "Northland", 2019, 120_400),
        ("sex_blocks_in_name_header.csv", "Northland", 2017, 1200),
        ("year_blocks_continua.xls", "population", 2010, 71_480),
        ("year_blocks_continua.xls", "population", 2015, 72_880),
        ("parts_without_total.csv", "Northland", 2019, 10_200),
        ("nationality_parts_arabic.csv", "الزمردة", 2020, 128_600),
        ("one_sheet_has_two_dates.xlsx", "Kavira", 2008, 17_600),
        ("same_totals_on_three_sheets.xls", "ORUNA", 2006, 284_000),
        ("model_inputs_workbook.xlsx", "Larkfield, ZZ", 2020, 410_000),
    ],
)
def test_a_figure_is_read_with_no_flag(load, file, name, when, expected):
    assert persons(load(FILES / file), name)[when] == expected


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("place_like_a_measure.csv", "Alder Birchton Dunmore Elmsby Fenwick Orange"),
        ("place_named_change.csv", "ALLONNES CHANGE COULAINES"),
        ("district_then_wards.xlsx", "Ambeti Bakesi Kintemu Lusoro Nolwa Oruna Sepiko Tawale"),
        ("sheet_for_each_place.xlsx", "NORTE SUR"),
    ],
)
def test_every_place_is_read(load, file, expected):
    assert places(load(FILES / file)) == expected.split()


def test_wards_stand_under_their_districts_totals(load):
    table = load(FILES / "district_then_wards.xlsx")
    assert sorted(table.members) == ["Dembali", "Mirundo", "Varoko"]
    assert table.parents["Oruna"] == "Dembali"
    one = load(FILES / "district_then_wards.xlsx", where={"Lower Local Government": "Oruna"})
    assert places(one) == ["Oruna"]


def test_a_date_that_lacks_a_part_has_no_figure(load):
    table = load(FILES / "missing_part.csv")
    assert persons(table, "North") == {1991: 100_000, 2001: 108_100, 2011: 117_463}
    assert persons(table, "South")[2021] == 78_268
    assert [(note.code, note.series) for note in table.notes[1:]] == [("missing_part", ("North",))]


@pytest.mark.parametrize("file", ["unit_unstated.csv", "women_in_thousands.csv"])
def test_fractions_of_persons_need_a_unit(load, file):
    with pytest.raises(InputError, match="--unit thousands"):
        load(FILES / file)
    assert load(FILES / file, unit="thousands").frame["population"][0] in (1_210_500, 51_200)


def test_a_category_is_no_parent(load):
    assert "parent" not in load(FILES / "category_taken_as_parent.csv").frame


def test_names_and_parents_are_found_by_their_codes(load):
    frame = load(FILES / "name_under_opaque_header.csv").frame
    assert frame.loc[0, ["series", "name", "parent"]].tolist() == ["05001", "Villa Alta", "Norte"]


def test_a_year_with_rival_figures_is_left_out_and_named(load):
    table = load(FILES / "year_with_sub_rows.csv")
    assert persons(table, "population") == {1926: 9.2e6, 1939: 10.8e6, 1959: 11.7e6}
    assert (table.notes[1].code, "'1897'" in table.notes[1].text) == ("ambiguous_year", True)


def test_rows_that_each_section_repeats_stand_under_it(load):
    frame = load(FILES / "repeated_rows_in_sections.csv").frame.query("year == 2018")
    found = {(row.parent, row.name): row.population for row in frame.itertuples()}
    assert found["Alder County", "Balance Of County"] == 300
    assert found["Cedar County", "Balance Of County"] == 100
    assert len(found) == 10


def test_the_components_come_with_the_sheet(load):
    assert load(FILES / "model_inputs_workbook.xlsx").frame["net_migration"][0] == 3400


@pytest.mark.parametrize(
    "text",
    [
        (FILES / "labelled_projections.csv").read_text(),
        "Year,Ashby\n2010,51000\n2020,52000\n2025 (projected),60000",
        "Year,Ashby\n2010,51000\n2020,52000\n2025*,60000\n* Projected",
        "Year,Ashby\n2010,51000\n2020,52000\nProjections,\n2025,60000",
        "Town,Year,Status,Population\nAshby,2020,Census,52000\nAshby,2025,Projection,60000",
        "Town,Year,Variant,Population\nAshby,2020,Estimates,52000\nAshby,2025,Medium,60000",
        "Town,Year,Projected,Population\nAshby,2020,no,52000\nAshby,2025,yes,60000",
        ",Censo,,Proyección\nDistrito,2010,2020,2025\nAshby,51000,52000,60000",
    ],
)
def test_labelled_projections_are_no_observations_but_serve_a_control(load, tmp_path, text):
    assert max(persons(load(text), "Ashby")) == 2020
    control = load_table(Source(source="table"), base=tmp_path, readers=[], projections=True)
    assert persons(control, "Ashby")[2025] == 60_000


def test_a_table_of_projections_alone_is_read_but_not_observed(load):
    text = "Population projections\nTown,2015,2020,2025\nAshby,51000,52000,60000"
    assert persons(load(text), "Ashby") == {2015: 51_000, 2020: 52_000, 2025: 60_000}
    with pytest.raises(InputError, match=r"calls its figures projections.*--until"):
        observations(load(text), Source(source="table"))
    table = observations(load(text, until=2015), Source(source="table", until=2015))
    assert persons(table, "Ashby") == {2015: 51_000}


def test_later_age_groups_do_not_change_those_up_to_until(load):
    text = (
        "year,age,population\n2000,0-4,50\n2000,5-14,100\n2000,15+,850\n2010,0-14,160\n2010,15+,890"
    )
    assert load(text, by="age", until=2000).frame["age"].tolist() == [0, 5, 15]


@pytest.mark.parametrize(
    ("above", "below", "date"),
    [
        ("Bevölkerung am 31.12.", "", "2020-12-31"),
        ("Population as of January 1", "", "2020-01-01"),
        ("人口（各年10月1日現在）", "", "2020-10-01"),
        ("Population on 1 January, 2010-2020", "", "2020-01-01"),
        ("Residents", "Figures refer to the end of the year.", "2020-12-31"),
        ("Population on 1 July", "", 2020),
        ("Average population", "The mean of 1 January and 31 December.", 2020),
        ("Residents", "Boundaries are those of 1 January.", 2020),
        ("Table 1 Mayo", "", 2020),
        ("Last updated on 15 March", "", 2020),
        ("Table 1.1. Residents", "", 2020),
    ],
)
def test_the_day_that_a_file_states_dates_its_years(load, above, below, date):
    assert date in persons(load(f'"{above}"\nTown,2010,2020\nAshby,5100,5200\n{below}'), "Ashby")


def test_one_date_whose_sexes_miss_their_total_is_left_out(load):
    figures = {2000: (500, 510, 1010), 2010: (520, 530, 10_500), 2020: (540, 550, 1090)}
    sexes = ("male", "female", "total")
    rows = [f"{y},{s},{n}" for y, own in figures.items() for s, n in zip(sexes, own, strict=True)]
    table = load("\n".join(["year,sex,population", *rows]))
    assert persons(table, "population") == {2000: 1010, 2020: 1090}
    assert table.notes[1].code == "groups_disagree"
