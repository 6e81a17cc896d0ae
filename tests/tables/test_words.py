"""The file of words, and what a table's own words say about its figures."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import popbench
from popbench._tables.cells import vocabulary

BODY = "\nArea,2010,2020\nAshby,5300,5350\nBrill,14900,15020\n"
YEARLY = "Area,2018,2019,2020\nAshby,5300,5350,5390\n"


def test_every_language_uses_the_concepts_that_english_lists():
    path = Path(vocabulary.__file__).with_name("words.csv")
    with path.open(encoding="utf-8", newline="") as stream:
        _, *rows = map(tuple, csv.reader(stream))
    assert len(set(rows)) == len(rows)
    assert all(len(row) == 3 and vocabulary.fold(row[2]) for row in rows)
    english = {concept for concept, language, _ in rows if language == "en"}
    assert {concept for concept, _, _ in rows} - english == {"counted_once"}


WELSH = {"population": "poblogaeth", "male": "dynion", "female": "menywod", "thousand": "miloedd"}


def test_a_language_is_added_in_that_file_alone(tmp_path):
    copy = shutil.copytree(Path(popbench.__file__).parent, tmp_path / "popbench")
    with (copy / "_tables/cells/words.csv").open("a", encoding="utf-8") as stream:
        stream.writelines(f"{concept},cy,{term}\n" for concept, term in WELSH.items())
    table = "Poblogaeth (miloedd)\nArdal,Blwyddyn,Dynion,Menywod\nAber,2020,5.1,5.3\n"
    (tmp_path / "table.csv").write_text(table)
    code = "import popbench; print(*popbench.read_table('table.csv', by='sex')['population'])"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed.split() == ["5300.0", "5100.0"]


@pytest.mark.parametrize(
    ("text", "basis"),
    [
        ("Census counts" + BODY, "count"),
        ("Mid-year population estimates" + BODY, "estimate"),
        ("Población según los censos" + BODY, "count"),
        ("Census counts and estimates" + BODY, None),
        ("Residents" + BODY, None),
        (BODY + "Source: U.S. Census Bureau", None),
        (BODY + "Source: the censuses of 2010 and 2020", "count"),
        (YEARLY + "Note: based on the 2011 census", None),
        ("Year,Estimate\n2010,5300\n2020,5350", "estimate"),
        ("Area,2010 census,2019 estimate\nAshby,5300,5350", "estimate"),
    ],
)
def test_the_basis_is_what_the_table_calls_its_latest_figures(load, text, basis):
    assert load(text).basis == basis


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Población residente. Miles de personas", 1000),
        ("Població. Milers de persones", 1000),
        ("Väkiluku, 1 000 henkeä", 1000),
        ("Befolkning. 1 000", 1000),
        ("Stanovništvo u tis.", 1000),
        ("Численность населения тыс. человек", 1000),
        ("Resident population '000 persons", 1000),
        ("Gyventojų skaičius | tūkst.", 1000),
        ("人口數 單位:萬人", 10_000),
        ("인구 (단위: 만명)", 10_000),
        ("Population (1,000 persons aged 18 and over)", 1000),
        ("Towns: 10,000 inhabitants or more", 1),
        ("Gemeinden, 1 000 Einwohner und mehr", 1),
        ("Cities with a million inhabitants", 1),
        ("Population of Ft. Mill", 1),
        ("Population of Miles residents", 1),
    ],
)
def test_a_title_states_the_unit_in_its_own_language(values, title, unit):
    assert values(f'"{title}"{BODY}')["Ashby", 2010] == 5300 * unit


@pytest.mark.parametrize(
    "title",
    ["Marriages by district", "Levend geboren kinderen", "Число родившихся", "Parados por zona"],
)
def test_a_table_of_events_is_refused_in_other_languages_too(load, title):
    with pytest.raises(popbench.InputError, match="does not sound like a population"):
        load(title + BODY)


@pytest.mark.parametrize(
    ("title", "projected"),
    [
        ("将来推計人口", True),
        ("인구 중위 추계", True),
        ("장래인구추계", True),
        ("人口推計", False),
        ("Estimates and projections", False),
    ],
)
def test_a_word_for_projections_may_hold_the_word_for_estimates(load, title, projected):
    assert load(title + BODY).projected == projected
