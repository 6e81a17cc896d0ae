import io

import pytest
from tables.layouts import CASES, described

from popbench import InputError
from popbench._tables.safe_csv import write_csv


@pytest.mark.parametrize("case", [c for c in CASES if c.series], ids=lambda case: case.name)
def test_a_layout_is_read_and_its_tidy_form_reads_back(load, case):
    table = load(case.text, **case.options)
    assert described(table.frame) == case.series, table.notes
    for words in case.says:
        assert words in " ".join(table.notes)
    printed = io.BytesIO()
    write_csv(table.frame, printed)
    assert load(printed.getvalue()).frame.equals(table.frame)


@pytest.mark.parametrize("case", [c for c in CASES if c.refused], ids=lambda case: case.name)
def test_a_faulty_or_ambiguous_table_is_refused_with_the_cause(load, case):
    with pytest.raises(InputError) as refusal:
        load(case.text, **case.options)
    for words in case.refused:
        assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Released 31 December 2021\nyear,population\n2019,10\n2020,11\n", {}),
        ("Population on 30 June\nyear,population\n2019,10\n2020,11\n", {}),
        ("Population and births\nyear,total\n2019,10\n2020,11\n", {}),
        ("town,year,population\nMan,2019,10\nMan,2020,11\n", {}),
        ("sex,year,population\nMale,2019,10\nMale,2020,11\n", {"where": {"sex": "Male"}}),
    ],
)
def test_no_caution_without_cause(load, text, options):
    (note,) = load(text, **options).notes
    assert "though" not in note
