"""Slips of typing that shift a row, which are refused, or that change a figure."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from popbench import InputError

HEADER = "District,1991,2001,2011\n"
FULL = "Harbour,88400,90120,89300\nUplands,12950,12400,12180\n"


@pytest.mark.parametrize(("mark", "word"), [(",", "comma"), (";", "semicolon"), ("\t", "tab")])
def test_a_row_short_of_a_cell_is_refused(load, mark, word):
    with pytest.raises(InputError) as refusal:
        load(f"Census counts\n\n{HEADER}Ash,41200,45310\n{FULL}".replace(",", mark))
    assert "row 4 ('Ash') has 3 cells under a header of 4, so" in str(refusal.value)
    assert f"An empty cell needs its {word}." in str(refusal.value)


@pytest.mark.parametrize("places", [3, 8000])
def test_short_rows_are_counted_in_a_file_of_any_size(load, places):
    rows = "".join(f"Town {n},{5000 + n},{5100 + n},{5200 + n}\n" for n in range(places))
    with pytest.raises(InputError, match=rf"row {places + 2} \('Ash'\) .* \(1 more like it\)"):
        load(f"{HEADER}{rows}Ash,412,453\nBay,77\nSource: census\n")


def test_a_short_row_is_found_before_an_empty_column_of_remarks(load):
    with pytest.raises(InputError, match=r"row 2 \('Ash'\)"):
        load("District,2001,2011,Notes\nAsh,412,\nBay,770,790,\nCove,91,95,revised\n")


def test_a_short_row_is_found_in_any_file_of_a_set(load):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("2001.csv", "District,Population,Births\nAsh,412,5\nBay,770,9\n")
        archive.writestr("2011.csv", "District,Population,Births\nAsh,420,5\nBay,8\n")
    with pytest.raises(InputError, match=r"row 3 \('Bay'\) of '2011.csv'"):
        load(data.getvalue())


def test_a_program_that_drops_only_the_last_empty_cells_shifts_nothing(values):
    found = values(f"{HEADER}Ash,,41200,45310\nBay,700,710\n{FULL}")
    assert {year: n for (name, year), n in found.items() if name == "Bay"} == {1991: 700, 2001: 710}


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}Ash,,41200,45310\nBay,700,710,\n{FULL}",
        f"Table 1, 2011\n{HEADER}{FULL}Source: census, office, of, the, state\n",
        f"{HEADER}North\n{FULL}South\nAsh,412,453,470\nBay,77,78,79\n",
        "District,2001,2011,Notes\nAsh,412,453\nBay,770,790,revised\nCove,91,95,revised\n",
        f"District,1991,2001,2011,2021\n{FULL}",
        "Year,Population\n1991,412\n2001\n2011,453\n",
    ],
)
def test_a_row_that_cannot_have_shifted_is_read(load, text):
    assert {412, 88400} & set(load(text).frame["population"])


SLIP = ": check for a slip of unit or digit"
BOTH = ["age", "sex"]


def pyramids(years=(2001, 2011, 2021), places=("Ash",), size=4000):
    ages = [*(f"{age}-{age + 9}" for age in range(0, 70, 10)), "70+"]
    index = pd.MultiIndex.from_product(
        [places, years, ["female", "male"], ages], names=["series", "year", "sex", "age"]
    )
    persons = size + size // 100 * (np.arange(len(index)) % 7)
    return pd.Series(persons, index, name="population").sort_index()


@pytest.mark.parametrize("years", [(2001, 2011), (2011, 2021), (2001, 2011, 2021)])
@pytest.mark.parametrize("age", ["0-9", "30-39", "70+"])
@pytest.mark.parametrize("typed", [425, 42500])
def test_a_slip_in_one_group_is_named_once(load, years, age, typed):
    table = pyramids(years)
    table["Ash", 2011, "male", age] = typed
    found = load(table.reset_index(), by=BOTH)
    assert f"Males aged {age} in 'Ash' number {typed:,} in 2011 but" in found.notes[1].text
    assert found.notes[1].text.count(" number ") == 1
    assert SLIP in found.notes[1].text
    assert typed in found.frame["population"].tolist()


@pytest.mark.parametrize(
    ("by", "groups", "words"),
    [("age", ["0-39", "40+"], "Persons aged 40+"), ("sex", ["female", "male"], "Males")],
)
def test_a_slip_is_found_by_age_or_sex_alone(load, by, groups, words):
    text = "{},2011,2021\n{},5000,5100\n{},4900,495\n".format(by, *groups)
    assert f"{words} in 'population' number 495 in 2021" in load(text, by=[by]).notes[1].text


def test_every_slip_in_a_large_table_is_counted(load):
    table = pyramids(places=[f"Town {number}" for number in range(1500)])
    table.loc[:, 2011, "male", "30-39"] = 425
    assert "(1,497 more like it)" in load(table.reset_index(), by=BOTH).notes[1].text


@pytest.mark.parametrize(
    ("size", "years", "sexes", "ages"),
    [
        (100, [2011], ["male"], ["30-39"]),  # Chance.
        (4000, [2011], ["female", "male"], ["20-29"]),  # A college.
        (4000, [2011], ["male"], ["20-29", "30-39"]),  # A garrison.
        (4000, [2011, 2021], ["male"], ["30-39"]),  # A lasting change.
    ],
)
def test_a_change_with_another_likely_cause_is_no_slip(load, size, years, sexes, ages):
    table = pyramids((1991, 2001, 2011, 2021), size=size)
    table.loc[:, years, sexes, ages] = size // 10
    assert SLIP not in load(table.reset_index(), by=BOTH).notes[-1].text


@pytest.mark.parametrize("file", ["us_counties_by_age.csv.gz", "wpp2019_by_age.csv.gz"])
def test_real_pyramids_have_few_slips(load, shared, file):
    assert "more like it" not in load(shared / "data" / file, by=BOTH).notes[-1].text
