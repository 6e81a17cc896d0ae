"""Workbooks with a sheet for each year or sex."""

import io

import pandas as pd
import pytest
from tables.layouts import described

from popbench import InputError


def workbook(sheets):
    data = io.BytesIO()
    with pd.ExcelWriter(data) as writer:
        for name, text in sheets.items():
            rows = [line.split(",") for line in text.splitlines()]
            cells = [[int(cell) if cell.isdigit() else cell for cell in row] for row in rows]
            frame = pd.DataFrame([dict(enumerate(row)) for row in cells])
            frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return data.getvalue()


def districts(ashby, title="Residents by district"):
    return f"{title}\nDistrict,Total\nAshby,{ashby}\nBrill,14900"


BY_YEAR = ["Ashby: 2020=5300 2021=5320", "Brill: 2020=14900 2021=14900"]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Notes": "About these figures", "2021": districts(5320), "2020": districts(5300)},
        {"Mid-2020 Persons": districts(5300), "Mid-2021 Persons": districts(5320)},
        {
            "Table 1": districts(5300, "Table 1: Residents in 2020"),
            "Table 2": districts(5320, "Table 2: Residents in 2021"),
        },
        {
            "Population 2020": districts(5300),
            "Population 2021": districts(5320),
            "Births 2020": districts(53, "Births"),
            "Births 2021": districts(54, "Births"),
        },
        {"2020": districts(5300), "2021": "District,Men,Women\nAshby,2620,2700\nBrill,7400,7500"},
    ],
)
def test_a_sheet_for_each_year(load, sheets):
    assert described(load(workbook(sheets)).frame) == BY_YEAR


def test_each_sheet_keeps_its_own_unit(values):
    later = "Residents (thousands)\nDistrict,Total\nAshby,6\nBrill,15"
    found = values(workbook({"2020": districts(5300), "2021": later}))
    assert (found["Ashby", 2020], found["Ashby", 2021]) == (5300, 6000)


@pytest.mark.parametrize(
    ("first", "second", "persons"),
    [
        (districts(53) + "\n\nNote: figures in thousands", districts(5320), (53_000, 5320)),
        (districts(53), districts(5) + "\n\nNote: figures in thousands", (53, 5000)),
        (districts(53, "Residents (lakhs)"), districts(5, "Residents (millions)"), (53e5, 5e6)),
        (
            "District,Unit,Total\nAshby,thousands,53\nBrill,thousands,14",
            districts(54, "Residents (thousands)"),
            (53_000, 54_000),
        ),
    ],
)
def test_a_sheet_has_the_unit_that_it_would_have_alone(values, first, second, persons):
    found = values(workbook({"2020": first, "2021": second}))
    assert (found["Ashby", 2020], found["Ashby", 2021]) == persons


def test_each_measure_of_each_sheet_keeps_its_own_unit(load):
    sheets = {
        "2010": "region,Population (thousands),births,deaths (thousands)\nN,5000,61000,40",
        "2020": "region,Population,births,deaths\nN,5400000,62000,41000",
    }
    found = load(workbook(sheets)).frame[["population", "births", "deaths"]]
    assert found.to_numpy().tolist() == [[5_000_000, 61_000, 40_000], [5_400_000, 62_000, 41_000]]


def test_a_readers_unit_is_not_lent_to_another_sheet(load):
    un = "LocID,Location,Variant,Time,PopTotal\n1,Ashby,Medium,2020,5"
    with pytest.raises(InputError, match=r"different units.*--sheet"):
        load(workbook({"2010": districts(5300), "2020": un}))


def test_each_sheet_keeps_its_dates(values):
    sheets = {
        "2000": "region,year,population\nN,2000,4600",
        "2010": "region,year,date,population\nN,2010,2010-04-01,5000",
        "2020": "region,date,year,population\nN,2020-11-01,2020,5400",
    }
    expected = {("N", 2000): 4600, ("N", "2010-04-01"): 5000, ("N", "2020-11-01"): 5400}
    assert values(workbook(sheets)) == expected


def test_one_of_the_years_may_be_chosen(values):
    data = workbook({"2020": districts(5300), "2021": districts(5320)})
    assert values(data, sheet="2021") == {("Ashby", 2021): 5320, ("Brill", 2021): 14900}


def test_a_bad_cell_is_named_with_its_sheet(load):
    with pytest.raises(InputError, match="row 3 of '2021'"):
        load(workbook({"2020": districts(5300), "2021": districts("53oo")}))


def test_editions_are_not_mixed(load):
    sheets = {"2020": "Area,2019,2020\nAshby,51,52", "2021": "Area,2020,2021\nAshby,53,54"}
    with pytest.raises(InputError, match="--sheet"):
        load(workbook(sheets))


def ages(young, old, title="Estimates"):
    return f"{title}\nYear,0-14,15+\n2020,{young},{old}"


@pytest.mark.parametrize(
    "sheets",
    [
        {"Males": ages(33, 64), "Females": ages(31, 69)},
        {"T2 - Persons": ages(64, 133), "T2 - Males": ages(33, 64), "T2 - Females": ages(31, 69)},
        {"Table 1": ages(33, 64, "Males by age"), "Table 2": ages(31, 69, "Females by age")},
    ],
)
def test_a_sheet_for_each_sex(load, sheets):
    data = workbook(sheets)
    assert described(load(data).frame) == ["population: 2020=197"]
    assert described(load(data, by="age,sex").frame) == ["population: 2020=31,69/33,64"]


def years(*persons, header="Population"):
    return "\n".join([f"Year,{header}", *(f"{2019 + at},{n}" for at, n in enumerate(persons))])


def test_a_sheet_for_each_place_beside_their_total(load):
    sheets = {"Total": years(8412, 8533), "Ashby": years(5301, 5402), "Brill": years(3111, 3131)}
    assert described(load(workbook(sheets)).frame) == [
        "Ashby: 2019=5301 2020=5402",
        "Brill: 2019=3111 2020=3131",
        "Total!: 2019=8412 2020=8533",
    ]


@pytest.mark.parametrize(
    ("names", "header"),
    [
        (["Low", "Medium", "High"], "Population"),
        (["Pupils", "Voters", "Cars"], "Number"),
        (["Table 1", "Table 2", "Table 3"], "Population"),
    ],
)
def test_sheets_that_may_not_be_places_need_a_choice(load, names, header):
    sizes = [2100, 5300, 9900]
    sheets = {n: years(size, size + 9, header=header) for n, size in zip(names, sizes, strict=True)}
    with pytest.raises(InputError, match=r"--sheet .* reads 1 series, 2019 to 2020"):
        load(workbook(sheets))


def test_the_sheet_of_everyone_is_chosen_over_its_parts(values):
    sheets = {"Urban": years(5301, 5402), "Rural": years(3111, 3131), "All": years(8412, 8533)}
    assert values(workbook(sheets)) == {("population", 2019): 8412, ("population", 2020): 8533}


def test_the_sheet_of_populations_is_told_from_other_measures(values):
    sheets = {"Births": "Year,Number\n2020,7", "Residents": "Year,Number\n2020,700"}
    assert values(workbook(sheets)) == {("population", 2020): 700}
