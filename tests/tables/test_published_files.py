"""Files as their publishers ship them, against values read from their raw bytes."""

import csv
import shlex

import pytest
from tables.layouts import options_of

from popbench import InputError, read_table

FILES = [
    "destatis_12411-0001.csv",
    "eurostat_tps00001_old.tsv",
    "eurostat_tps00001_sdmx2.csv",
    "fred_POPTHM.csv",
    "gapminder_population_total.csv",
    "ghana_regions_census.csv",
    "nigeria_states_2006.csv",
    "nysdol_county_estimates.csv",
    "ons_ukpop.xls",
    "owid_population_and_demography.csv",
    "owid_population_since_1800.csv",
    "statcan_17100009_long.csv",
    "un_wpp2019_uk.csv",
    "uscensus_co-est2019-alldata_NM.csv",
    "uscensus_nst-est2019-01.xlsx",
    "worldbank_api.xls",
    "worldbank_api_2018.csv",
    "worldbank_api_2020.zip",
    "worldbank_databank.csv",
]


@pytest.fixture
def expected(shared):
    with (shared / "files" / "expected.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_every_file_with_expected_values_is_tested(expected):
    assert {row["file"] for row in expected} == set(FILES)


@pytest.mark.parametrize("file", FILES)
def test_expected_values(shared, expected, file):
    rows = [row for row in expected if row["file"] == file]
    table = read_table(shared / "files" / file, **options_of(shlex.split(rows[0]["options"])))
    for row in rows:
        named = (table["series"] == row["series"]) | (table["name"] == row["series"])
        period = table["date"].str[:7] if "-" in row["period"] else table["year"].astype(str)
        found = table.loc[(named | (row["series"] == "")) & (period == row["period"])]
        assert found["population"].tolist() == [float(row["population"])], row


@pytest.mark.parametrize(
    ("file", "totals"),
    [
        ("files/ghana_regions_census.csv", {"Ghana"}),
        ("files/owid_population_since_1800.csv", {"Africa", "World"}),
        ("files/statcan_17100009_long.csv", {"Canada"}),
        ("files/uscensus_co-est2019-alldata_NM.csv", {"New Mexico"}),
        (
            "files/uscensus_nst-est2019-01.xlsx",
            {"United States", "Northeast", "Midwest", "South", "West"},
        ),
        ("files/gapminder_population_total.csv", set()),
        ("files/nigeria_states_2006.csv", set()),
        ("data/wpp2024.csv", set()),
    ],
)
def test_totals_and_only_totals_are_marked(load, shared, file, totals):
    table = load(shared / file).frame
    assert set(table.loc[table["aggregate"], "name"] if "aggregate" in table else []) == totals


def test_no_county_passes_for_a_total_whatever_the_layout(load, shared):
    tidy = load(shared / "data" / "us_counties.csv").frame
    recent = tidy.loc[tidy["year"].isin([2000, 2010])]
    wide = recent.rename(columns={"series": "code"}).pivot(
        index=["code", "name"], columns="year", values="population"
    )
    for table in (tidy, load(wide).frame, load(wide[[2010]]).frame):
        assert "aggregate" not in table


def test_stacked_fixed_width_blocks_are_refused_with_a_remedy(load, shared):
    with pytest.raises(InputError, match=r"row \d+.*CSV"):
        load(shared / "files" / "uscensus_st8090ts.txt")


def test_two_programmes_for_one_year_name_their_column(load, shared):
    with pytest.raises(InputError, match="--where 'Program Type="):
        load(shared / "files" / "nysdol_county_estimates.csv")
