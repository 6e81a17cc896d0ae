"""In a notebook, messages name keywords and not flags."""

import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import popbench
from popbench._core.notes import say


@pytest.fixture
def notebook(monkeypatch):
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=object))


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("give --strays keep (strays:).", 'give strays="keep".'),
        ("name it with --column year=NAME (columns:).", 'name it with columns={"year": "NAME"}.'),
        ("Add --by age (by: age), as in --ages 0,15,65.", 'Add by="age", as in ages="0,15,65".'),
        ("Give --until YEAR, or --jobs 1.", "Give until=YEAR, or jobs=1."),
        (
            "taken as persons (see --unit); add --notes.",
            "taken as persons (see `unit`); add notes=True.",
        ),
        ("the cell '--none' or `popbench run --all`", "the cell '--none' or `popbench run --all`"),
    ],
)
def test_a_note_names_keywords(written, shown, notebook, capsys):
    say(written)
    assert capsys.readouterr().err == shown + "\n"


def test_an_error_names_the_keyword_in_a_notebook_only(request):
    with pytest.raises(popbench.InputError, match="--series") as raised:
        popbench.read_table(pd.DataFrame({"year": [2000], "population": [900]}), series="Lagos")
    request.getfixturevalue("notebook")
    assert "`series`: there is no series" in str(raised.value)
