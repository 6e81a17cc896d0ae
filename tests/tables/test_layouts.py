import io
import re
import shlex

import pytest
from tables.layouts import CASES, described, options_of

from popbench import InputError
from popbench._tables.safe_csv import write_csv


@pytest.mark.parametrize("case", [c for c in CASES if c.series], ids=lambda case: case.name)
def test_a_layout_is_read_and_its_tidy_form_reads_back(load, case):
    table = load(case.text, **case.options)
    assert described(table.frame) == case.series, table.notes
    for words in case.says:
        assert words in " ".join(map(str, table.notes))
    printed = io.BytesIO()
    write_csv(table.frame, printed)
    assert load(printed.getvalue(), by=case.options.get("by")).frame.equals(table.frame)


@pytest.mark.parametrize("case", [c for c in CASES if c.refused], ids=lambda case: case.name)
def test_a_faulty_or_ambiguous_table_is_refused_with_the_cause(load, case):
    with pytest.raises(InputError) as refusal:
        load(case.text, **case.options)
    for words in case.refused:
        assert words in str(refusal.value)


@pytest.mark.parametrize(
    "case", [c for c in CASES if "--" in "".join(c.refused)], ids=lambda c: c.name
)
def test_each_offered_flag_reads_the_figure_shown(load, case):
    with pytest.raises(InputError) as refusal:
        load(case.text, **case.options)
    for flag, figure in re.findall(
        r"(--\w+ (?:'[^']+'|\S+)) reads (\d+)[;.](?!\d)", str(refusal.value)
    ):
        chosen = load(case.text, **case.options | options_of(shlex.split(flag))).frame
        assert {float(figure), 1000 * float(figure)} & set(chosen["population"]), flag


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Released 31 December 2021\nyear,population\n2019,10\n2020,11\n", {}),
        ("Population on 30 June\nyear,population\n2019,10\n2020,11\n", {}),
        ("Sex,Age,2019\nMale,0-79,31\nMale,80+,2\n,,33\n", {}),
        ("Population and births\nyear,total\n2019,10\n2020,11\n", {}),
        ("town,year,population\nMan,2019,10\nMan,2020,11\n", {}),
        ("sex,year,population\nMale,2019,10\nMale,2020,11\n", {"where": {"sex": "Male"}}),
    ],
)
def test_no_caution_without_cause(load, text, options):
    (note,) = map(str, load(text, **options).notes)
    assert "though" not in note


@pytest.mark.parametrize(
    ("header", "labels", "parents"),
    [
        ("Region,District", "North,Ash;,Bay;South,Cove;,Dale", "North North South South"),
        ("parent,series", "North,Ash;East,Bay;South,Cove;,Dale", "North East South South"),
        ("State,County", "NV,Ash;,Bay;,Cove;UT,Dale", "NV NV NV UT"),
        ("State code,State,County", "1,Up,Ash;,,Bay;2,Low,Cove;,,Dale", "Up Up Low Low"),
    ],
)
def test_a_region_named_once_is_the_parent_of_the_rows_below(load, header, labels, parents):
    counts = ["100,110", "230,215", "470,333", "58,61"]
    rows = map(",".join, zip(labels.split(";"), counts, strict=True))
    table = load("\n".join([f"{header},2001,2011", *rows]))
    found = table.frame.drop_duplicates("series")
    assert list(found["series"]) == ["Ash", "Bay", "Cove", "Dale"]
    assert list(found["parent"]) == parents.split()
    assert "taken as the label above" in table.notes[0].text


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Code,Name,2001,2011\nX1,Ash,10,11\n,Bay,23,21\n,Cove,47,33", ["Bay", "Cove", "Ash"]),
        (
            "Country,Code,2001,2011\nAsh,ASH,10,11\n,BAY,23,21\nCove,COV,47,33",
            ["Ash", "BAY", "Cove"],
        ),
    ],
)
def test_a_missing_code_or_name_is_not_taken_from_above(load, text, names):
    table = load(text)
    assert list(table.frame.drop_duplicates("series")["name"]) == names
    assert "label above" not in table.notes[0].text


def test_an_area_left_without_a_parent_is_named(load):
    table = load("Region,District,2001,2011\nUp,Ash,10,11\nUp,Bay,23,21\n,Cove,47,39\nLow,Dale,5,6")
    assert list(table.frame.drop_duplicates("series")["parent"]) == ["Up", "Up", "", "Low"]
    assert "but not 'Cove'" in table.notes[1].text
