"""From a plugin file to a verdict, and from an edit to what it changed."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plugin_author import QUADRATIC, command, parabolas, write

import popbench
from popbench._scaffold.write import write_plugin

EXPERIMENT = """\
data: table.csv
peers: none
models:
  - naive
  - {model: linear, history: 3, label: recent}
  - {model: hyperbolic, fix: {theta: [0.1, 0.2]}}
  - {model: ensemble, members: [recent, naive]}
tasks:
  - {name: holdout, kind: forecast, train: [2000, 2007], test: [2008, 2010]}
  - {name: between, kind: intercensal, censuses: [2000, 2010], models: [linear]}
  - {name: in-sample, kind: fit, models: [linear]}
  - {name: outlook, kind: projection, to: 2012}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parabolas(tmp_path / "study")
    write(tmp_path / "study" / "test.yaml", EXPERIMENT)
    write(tmp_path / "mine.py", QUADRATIC)


def run(**keys):
    return popbench.run("study/test.yaml", jobs=1, **keys)


def models_by_task(result):
    return result.leaderboard.groupby("task")["model"].agg(set).to_dict()


def test_a_plugin_joins_the_tasks_that_it_suits_and_the_record_runs_again():
    result = run(plugin="mine.py", model=["quadratic", "linear"])
    assert models_by_task(result) == {
        "holdout": {"quadratic"},
        "between": {"linear"},  # Two censuses cannot determine three parameters.
        "in-sample": {"linear", "quadratic"},
        "outlook": {"quadratic"},
    }
    assert popbench.compare(
        result, popbench.run(result.record.experiment, data="study/table.csv", jobs=1)
    ).empty


def test_a_kept_model_is_as_it_was_among_the_others():
    whole = run(task="holdout").leaderboard.set_index("model")["mape"]
    for names, kept in [
        (["ensemble", "hyperbolic (theta=0.2)"], 2),
        ("hyperbolic", 2),
    ]:
        part = run(task="holdout", model=names).leaderboard.set_index("model")["mape"]
        assert len(part) == kept
        assert part.to_dict() == whole[part.index].to_dict()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"task": "holdot"}, "no task 'holdot'. Did you mean 'holdout'"),
        ({"model": "recnt"}, "no model 'recnt'. Did you mean 'recent'"),
        ({"model": "naive", "task": "between"}, "none of the tasks"),
        ({"plugin": "absent.py"}, "cannot read this plugin file"),
    ],
)
def test_a_wrong_name_is_refused(keys, message):
    with pytest.raises(popbench.InputError, match=message):
        run(**keys)


def test_a_fault_keeps_its_line_when_other_tasks_are_dropped():
    write(Path("study/test.yaml"), EXPERIMENT.replace("to: 2012", "to: 2005"))
    with pytest.raises(popbench.InputError, match="line 12"):
        run(task="outlook")


def test_compare_shows_an_edit_and_nothing_that_stayed(tmp_path):
    flags = "--plugin", "mine.py", "--model", "quadratic", "--model", "naive", "--task", "outlook"
    command(tmp_path, "run", "study/test.yaml", *flags, "--jobs", 1, "--out", "old")
    write(tmp_path / "mine.py", QUADRATIC.replace("bend * t**2", "bend * t**2 + 7 * (t > 11)"))
    run(plugin="mine.py", model=["quadratic", "naive"], task="outlook").write("new")
    printed = pd.read_csv(io.StringIO(command(tmp_path, "compare", "old", "new", "--csv").stdout))
    assert list(printed) == ["task", "model", "measure", "old", "new"]
    assert printed["measure"].tolist() == ["code mine.py", "forecast 2012"]
    # Three parabolas, of 1000 n + t squared.
    assert printed.iloc[1, 3:].astype(float).tolist() == pytest.approx([6432, 6453])
    text = command(tmp_path, "compare", "old", "new").stdout
    assert "outlook\n  quadratic: forecast 2012 6,432 -> 6,453" in text


def test_compare_shows_new_data_ranks_and_models():
    old = run(task="holdout", model="naive")
    table = Path("study/table.csv")
    write(table, table.read_text("utf-8").replace("C,2010,3100", "C,2010,3101"))
    new = run(task="holdout", model=["naive", "recent"])
    changes = popbench.compare(old, new).set_index(["task", "model", "measure"])
    assert ("", "", "data") in changes.index
    assert changes.loc["holdout", "naive", "rank"].tolist() == [1, 2]
    assert changes.loc["holdout", "recent", "rank"].tolist() == [None, 1]


@pytest.mark.parametrize("kind", ["model", "panel", "metric", "external"])
def test_each_template_passes_the_checks_and_runs(kind):
    plugin = write_plugin("new_one", package=False, kind=kind)[0]
    popbench.check(str(plugin))
    result = run(plugin=plugin, task="holdout")
    board = result.leaderboard.set_index("model")
    if kind == "metric":
        rows = result.forecasts.query("model == 'naive'")
        expected = 100 * np.log(rows["actual"] / rows["forecast"]).mean()
        assert board.loc["naive", "new_one"] == pytest.approx(expected)
    else:
        assert board.loc["new_one", "failed"] == 0
        assert board.loc["new_one", "mape"] < board.loc["naive", "mape"]


def test_an_edit_to_an_external_script_refits_and_its_error_is_shown():
    plugin, script, _ = write_plugin("outside", package=False, kind="external")
    before = run(plugin=plugin, model="outside", task="holdout")
    # From 1036 and 1049, the last step adds 13 a year.
    assert before.forecasts.query("series == 'A'")["forecast"].tolist() == [1062, 1075, 1088]
    write(script, "import sys; sys.exit('no licence for this')")
    after = run(plugin=plugin, model="outside", task="holdout")
    assert after.fits["message"].str.contains("no licence for this").all()
    assert "code outside_script.py" in set(popbench.compare(before, after)["measure"])
