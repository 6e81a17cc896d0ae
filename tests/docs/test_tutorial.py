"""Follows docs/plugins.md: saves each file as its first line says, and runs each command."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plugin_author import command, write

import popbench

TUTORIAL = Path(__file__).parents[2] / "docs" / "plugins.md"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, cache = tmp_path_factory.mktemp("tutorial"), tmp_path_factory.mktemp("cache")
    blocks = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TUTORIAL.read_text(encoding="utf-8"))
    for language, text in blocks:
        if language == "sh":
            for program, *arguments in map(shlex.split, text.splitlines()):
                assert program == "popbench"
                command(folder, *(a for a in arguments if a != "--open"), POPBENCH_CACHE=cache)
            continue
        name, under_name, lines = re.fullmatch(
            r"(?s)# ([\w.]+)(, under name)?\n(.*)", text
        ).groups()
        if under_name:
            old = (folder / name).read_text(encoding="utf-8")
            text, count = re.subn(r"    name = .*\n", rf"\g<0>{lines}", old)
            assert count == 1
        write(folder / name, text)
    return folder


@pytest.mark.parametrize(("experiment", "entries"), [("power", 1), ("powers", 3), ("robust", 2)])
def test_each_model_is_ranked_without_a_failure(experiment, entries, folder):
    leaderboard = pd.read_csv(folder / "results" / experiment / "leaderboard.csv")
    own = leaderboard[leaderboard["model"].str.startswith(experiment.removesuffix("s"))]
    assert own.query("task == 'holdout'")["rank"].count() == entries
    assert own["failed"].sum() == 0


def test_the_page_shows_the_new_model(folder):
    page = (folder / "results" / "power" / "index.html").read_text(encoding="utf-8")
    assert "Growth as a power of time" in page


def test_the_regressor_shrugs_off_a_bad_census(folder):
    year = np.arange(1950, 2021, 10)
    true = 1e6 * np.exp(0.02 * (year - 1950))
    table = pd.DataFrame({"year": year, "population": np.where(year == 1980, 1.3 * true, true)})
    task = {"kind": "forecast", "origins": [2010], "horizon": 10}
    settings = {"plugins": [folder / "robust.py"], "models": ["robust"], "tasks": [task]}
    forecasts = popbench.run(settings, data=table, jobs=1).forecasts
    assert forecasts["forecast"].tolist() == pytest.approx([true[-1]], rel=1e-3)
