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
