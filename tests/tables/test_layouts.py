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
