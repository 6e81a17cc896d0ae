"""Titles that say what the figures count."""

import pytest

from popbench import InputError

BODY = "\nArea,2019,2020\nAshby,5300,5350\nBrill,14900,15020\n"


@pytest.mark.parametrize(
    ("title", "code"),
    [
        ("Female population by district", "one_sex"),
        ("Population aged 65 and over", "one_group"),
        ("Urban population", "one_group"),
    ],
)
def test_a_table_of_one_group_is_read_with_a_warning(load, title, code):
    _, note = load(title + BODY).notes
    assert (note.code, note.severity) == (code, "warning")
    assert repr(title) in note.text


@pytest.mark.parametrize(
    "title",
    [
        "Population density by district",
        "Births by district",
        "Deaths per 1000 population",
        "Population growth rate",
        "Life expectancy of the resident population",
    ],
)
def test_another_measure_is_refused_unless_the_user_insists(load, title):
    with pytest.raises(InputError, match=f"'{title}'.*--unit persons"):
        load(title + BODY)
    assert load(title + BODY, unit="persons").frame["population"][0] == 5300


@pytest.mark.parametrize(
    "title",
    [
        "Population by sex and country of birth",
        "Population growth in Marovia",
        "Births and population",
        '"Population, density and surface area"',
        '"Population, households, area"',
        "Population in private households",
        "人口及び世帯数",
        "Population of the Isle of Man",
        "Urban and rural population",
        "Male and female population",
        "Population of Lower Saxony",
        "Population estimates\nComponents of change are in table 2",
    ],
)
def test_a_title_of_the_whole_population_needs_no_warning(load, title):
    assert len(load(title + BODY).notes) == 1


@pytest.mark.parametrize(
    "text", ["Year,Females\n2019,2700\n2020,2710", "Area,Women 2019,Women 2020\nAshby,2700,2710"]
)
def test_a_header_of_one_sex_is_read_with_a_warning(load, text):
    table = load(text)
    assert table.frame["population"].tolist() == [2700, 2710]
    assert [note.code for note in table.notes[1:]] == ["one_sex"]


def test_a_warning_names_the_file_without_its_folders(load, tmp_path):
    path = tmp_path / "towns.csv"
    path.write_text("year,population\n2010,5300\n2020,0\n")
    assert load(path).notes[1].text.startswith("towns.csv: A zero")


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        ("Low,Medium,High", "another variant, see --scenarios or --column"),
        ("Low variant,Population,High variant", "another variant, see --scenarios or --column"),
        ("Low growth,Medium,High migration", "another variant, see --scenarios or --column"),
        ("Low skilled,Population,High skilled", "a part of the population"),
    ],
)
def test_a_variant_is_not_called_a_part(load, header, reason):
    low, _, high = header.split(",")
    table = load(f"Year,{header}\n2030,2600,2750,2900\n2040,2650,3000,3300\n")
    assert f"'{low}', '{high}' ({reason})" in table.notes[0].text
