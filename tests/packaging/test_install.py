"""Installs popbench as a user would. This is slow, and needs a package index."""

import os
import shutil
import sys
import tomllib
import zipfile
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from plugin_author import command

pytestmark = pytest.mark.skipif(
    os.environ.get("POPBENCH_TEST_PACKAGING") != "1",
    reason="set POPBENCH_TEST_PACKAGING=1 to build and install, which needs a package index",
)

CHECKOUT = Path(__file__).parents[2]
INSTALLED_AS = {
    "popbench": "popbench",
    "plugins": "popbench_plugins",
    "experiments": "popbench_experiments",
}
GIT = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=0")


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A new repository of the working files, free of anything that an earlier build left."""
    folder = tmp_path_factory.mktemp("repository")
    listed = command(CHECKOUT, "ls-files", "-z", "-co", "--exclude-standard", program=GIT).stdout
    for name in listed.split("\0"):
        if (CHECKOUT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name)
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Snapshot"]):
        command(folder, *arguments, program=GIT)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # Without flags, `build` makes the sdist and then the wheel from that.
    command(folder, repository, "--outdir", folder, program=(sys.executable, "-m", "build"))
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module", params=["wheel, newest libraries", "git URL, oldest libraries"])
def scripts(request, repository, tmp_path_factory):
    """The scripts folder of a new environment that has popbench, without any extra."""
    folder = tmp_path_factory.mktemp("venv")
    command(folder, folder, program=(sys.executable, "-m", "venv"))
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    if request.param.startswith("wheel"):
        wanted = [request.getfixturevalue("wheel")]
    else:
        wanted = [f"git+{repository.as_uri()}", *lower_bounds(repository)]
    command(folder, "install", "--no-compile", *wanted, program=[scripts / "pip"], PYTHONPATH="")
    yield scripts
    shutil.rmtree(folder)


def lower_bounds(repository):
    project = tomllib.loads((repository / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert all(">=" in requirement for requirement in project["dependencies"])
    pinned = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
    # The oldest libraries have no wheels for later Pythons.
    return pinned if sys.version_info < (3, 13) else []


def test_the_wheel_holds_every_file_under_prefixed_names(wheel, repository):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    tops = {name.partition("/")[0] for name in names if ".dist-info/" not in name}
    assert tops == set(INSTALLED_AS.values())
    assert {"popbench/py.typed", "popbench_plugins/py.typed"} <= names
    assert any(name.endswith(".dist-info/licenses/LICENSE") for name in names)
    assert names >= {
        f"{package}/{path.relative_to(repository / folder).as_posix()}"
        for folder, package in INSTALLED_AS.items()
        for path in (repository / folder).rglob("*")
        if path.is_file()
    }


def test_nigeria_runs_outside_the_checkout(scripts, tmp_path):
    command(tmp_path, "run", "nigeria", program=[scripts / "popbench"], PYTHONPATH="")
    leaderboard = pd.read_csv(tmp_path / "results" / "nigeria" / "leaderboard.csv")
    holdout = leaderboard.query("task == 'holdout'").set_index("model")
    assert holdout.loc[["logistic", "auto"], "failed"].tolist() == [0, 0]
    assert "logistic" in (tmp_path / "results/nigeria/index.html").read_text(encoding="utf-8")


def test_init_copies_out_experiments_that_run(scripts, tmp_path):
    popbench = partial(command, tmp_path, program=[scripts / "popbench"], PYTHONPATH="")
    popbench("init", "mine")
    assert {"nigeria", "ghana", "world"} <= {path.stem for path in tmp_path.glob("mine/*.yaml")}
    assert "logistic" in popbench("run", "mine/ghana.yaml").stdout


def test_a_new_package_installs_and_passes_the_checks(scripts, tmp_path):
    popbench = partial(command, tmp_path, program=[scripts / "popbench"], PYTHONPATH="")
    popbench("new", "mine", "--package")
    command(tmp_path, "install", "./mine", program=[scripts / "pip"], PYTHONPATH="")
    assert "mine (model, from popbench-mine 0.1.0)" in popbench("check", "mine").stdout
