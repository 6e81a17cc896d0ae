import shlex
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import yaml
from plugin_author import command, write

from popbench import InputError
from popbench._core.shipped import shipped_experiments
from popbench._registry.registry import Registry
from popbench._scaffold.write import write_plugin


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_printed_commands_lead_to_the_nigeria_leaderboard(tmp_path):
    printed = command(tmp_path, "new", "my_model").stdout
    check, run = (shlex.split(line)[1:] for line in printed.splitlines() if line.startswith("    "))
    assert check == ["check", "my_model.py"]
    assert "FAILED" not in command(tmp_path, *check).stdout
    run.remove("--open")
    command(tmp_path, *run, "--jobs", 1)
    results = tmp_path / "results" / "my_model"
    own = pd.read_csv(results / "leaderboard.csv").query("model == 'my_model'").set_index("task")
    assert own.loc[["holdout", "rolling"], "scored"].tolist() == [20, 40]
    assert own["failed"].sum() == 0
    assert "my_model" in (results / "index.html").read_text(encoding="utf-8")


def test_the_experiment_has_the_data_and_tasks_of_the_shipped_one():
    write_plugin("mine", package=False)
    own, shipped = (
        yaml.safe_load(path.read_text(encoding="utf-8"))
        for path in (Path("mine.yaml"), shipped_experiments()["nigeria"])
    )
    assert own["data"] == shipped["data"]
    assert all(task in shipped["tasks"] for task in own["tasks"])


def test_a_package_has_an_entry_point_and_a_test_that_passes(tmp_path):
    write_plugin("my_model", package=True)
    folder = tmp_path / "my_model"
    project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert (folder / f"{project['entry-points']['popbench']['my_model']}.py").is_file()
    assert "1 passed" in command(folder, program=(sys.executable, "-P", "-m", "pytest")).stdout


@pytest.mark.parametrize("name", ["none", "curve", "NO", "model2", "lambda"])
def test_awkward_names_still_make_a_plugin_of_that_name(name):
    write_plugin(name, package=False)
    assert Registry.load([f"{name}.py"]).find("model", name).cls.name == name
    assert name in yaml.safe_load(Path(f"{name}.yaml").read_text(encoding="utf-8"))["models"]


@pytest.mark.parametrize(
    ("taken", "package"), [("mine.py", False), ("mine.yaml", False), ("mine/notes.txt", True)]
)
def test_nothing_is_overwritten(taken, package, tmp_path):
    own = write(tmp_path / taken, "my work")
    with pytest.raises(InputError, match="already exists"):
        write_plugin("mine", package)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [own]
    assert own.read_text(encoding="utf-8") == "my work"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("My model", "popbench new my_model"),
        ("von-bertalanffy.py", "popbench new von_bertalanffy"),
        ("../up", "popbench new up"),
        ("2fast", "starting with a letter"),
        ("", "cannot name a model"),
        ("x" * 300, "up to 60"),
        ("Logistic", "already a model 'logistic'"),
        ("numpy", "would hide"),
        ("random", "would hide"),
        ("aux", "Windows"),
    ],
)
def test_a_bad_or_taken_name_is_refused(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        write_plugin(name, package=False)
    assert not list(tmp_path.iterdir())
