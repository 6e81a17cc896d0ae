import inspect
import re
import runpy
from pathlib import Path

import pytest

import popbench

DOCS = Path(__file__).parents[2] / "docs"
FUNCTIONS = [name for name in popbench.__all__ if inspect.isfunction(getattr(popbench, name))]
CLASSES = [name for name in popbench.__all__ if inspect.isclass(getattr(popbench, name))]


def test_the_python_reference_is_current():
    written = (DOCS / "python.md").read_text(encoding="utf-8")
    assert written == runpy.run_path(str(DOCS / "generate.py"))["reference"]()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_each_parameter(name):
    function = getattr(popbench, name)
    listed = inspect.getdoc(function).partition("Parameters\n")[2]
    headings = " ".join(re.findall(r"(?m)^\S.*", listed))
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", headings))


@pytest.mark.parametrize("name", [*FUNCTIONS, *CLASSES])
def test_a_public_name_shows_one_call(name):
    assert ">>> " in getattr(popbench, name).__doc__
