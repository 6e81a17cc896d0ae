"""Downloads that were once misread, against values read from their raw bytes."""

import csv
import shlex

import pytest
from tables.layouts import options_of

FILES = [
    "estat_census_c01.csv",
    "hdx_codps_drc_age.csv",
    "inegi_states_age.xlsx",
    "insee_departements_age.xlsx",
    "oecd_dp_live_pop.csv",
    "owid_age_groups.csv",
    "ssb_10211_age.csv",
    "statsnz_infoshare_regions.csv",
]


@pytest.fixture
def published(shared):
    return shared / "faults" / "published"


@pytest.mark.parametrize("file", FILES)
def test_expected_values(load, published, file):
    with (published / "expected.csv").open(encoding="utf-8", newline="") as stream:
        expected = list(csv.DictReader(stream))
    assert {row["file"] for row in expected} == set(FILES)
    rows = [row for row in expected if row["file"] == file]
    table = load(published / file, **options_of(shlex.split(rows[0]["options"]))).frame
    for row in rows:
        named = (table["series"] == row["series"]) | (table["name"] == row["series"])
        found = table.loc[(named | (row["series"] == "")) & (table["year"] == int(row["period"]))]
        assert found["population"].tolist() == [float(row["population"])], row


@pytest.mark.parametrize(
    ("file", "nation"),
    [
        ("statsnz_infoshare_regions.csv", "New Zealand"),
        ("estat_census_c01.csv", "全国"),
        ("inegi_states_age.xlsx", "Estados Unidos Mexicanos"),
    ],
)
def test_the_places_add_up_to_the_nation(load, published, file, nation):
    table = load(published / file).frame
    added = table.loc[~table["aggregate"]].groupby("year")["population"].sum()
    stated = table.loc[table["name"] == nation, "population"]
    assert added.tolist() == pytest.approx(stated.tolist(), rel=0.001)


def test_the_oecds_groups_are_totals(load, published):
    table = load(published / "oecd_dp_live_pop.csv").frame
    assert set(table.loc[table["aggregate"], "series"]) == {"WLD", "OECD", "EU28", "G20"}


def test_a_pc_axis_file_that_names_no_year(load, published):
    table = load(published / "ine_soria_age.px", year=2005).frame
    assert table.groupby("aggregate")["population"].sum().tolist() == [95_258, 95_258]
    cohorts = load(published / "ine_soria_age.px", year=2005, by=["age", "sex"]).frame
    assert cohorts.loc[cohorts["aggregate"], "population"].sum() == 95_258
    assert cohorts["age"].unique().tolist() == list(range(0, 90, 5))
