"""Follows docs/plugins.md: saves each file as its first line says, and runs each command."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plugin_author import command, write
from tools import tidy

import popbench

TUTORIAL = Path(__file__).parents[2] / "docs" / "plugins.md"
COMPILE = "cd paper && pdflatex paper.tex"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, cache = tmp_path_factory.mktemp("tutorial"), tmp_path_factory.mktemp("cache")
    blocks = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TUTORIAL.read_text(encoding="utf-8"))
    for language, text in blocks:
        if name := re.match(r"# ([\w.]+)\n", text):
            write(folder / name[1], text)
        elif language == "python":
            edited = (folder / "drift.py").read_text(encoding="utf-8")
            for line in text.splitlines():
                edited = re.sub(rf"(?m)^{line.split()[0]} = .*", line, edited)
            write(folder / "drift.py", edited)
        if language != "sh":
            continue
        for program, *arguments in map(shlex.split, text.splitlines()):
            if [program, *arguments] != shlex.split(COMPILE):
                assert program == "popbench"
                command(folder, *arguments, POPBENCH_CACHE=cache)
    return folder


@pytest.mark.parametrize(("experiment", "entries"), [("bertalanffy", 1), ("powers", 3)])
def test_each_model_is_ranked_without_a_failure(experiment, entries, folder):
    leaderboard = pd.read_csv(folder / "results" / experiment / "leaderboard.csv")
    own = leaderboard[leaderboard["model"].str.startswith(experiment.removesuffix("s"))]
    assert own.query("task == 'holdout'")["rank"].count() == entries
    assert own["failed"].sum() == 0


def test_the_law_is_tested_on_peers_and_shown_on_the_page(folder):
    result = folder / "results" / "bertalanffy"
    assert pd.read_csv(result / "peers.csv").query("model == 'bertalanffy'")["scored"].min() > 100
    assert "Gains that lag behind" in (result / "index.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_paper_compiles(folder):
    done = subprocess.run(
        COMPILE, shell=True, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stdout
    assert "bertalanffy" in (folder / "paper" / "holdout-parameters.tex").read_text("utf-8")
    assert (folder / "paper" / "paper.pdf").stat().st_size > 10_000


def test_the_pooled_model_gets_a_verdict_against_each_rival(folder):
    wins = popbench.read_result(folder / "before").wins.query("model == 'pooled'")
    verdicts = wins.dropna(subset="p_adjusted").groupby("task")["rival"].agg(set).to_dict()
    tested = ["rolling", "outlook-2036", "outlook-2050"]
    assert verdicts == {task: {"linear-10", "auto"} for task in tested}
    assert popbench.compare(folder / "before", folder / "after").empty


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_r_script_extends_the_growth_of_each_place(folder):
    year = np.arange(2000, 2013)
    places = {f"P{n}": 1e6 * (1 + n / 100) ** (year - 2000) for n in range(12)}
    experiment = {"data": tidy(year, **places).round(), "models": ["naive"]}
    experiment["tasks"] = [{"kind": "forecast", "origins": [2010], "horizon": 2}]
    rows = popbench.run(experiment, plugin=folder / "drift.py", model="drift", jobs=1).forecasts
    assert rows["forecast"].tolist() == pytest.approx(rows["actual"].tolist(), rel=1e-5)


def test_the_regressor_shrugs_off_a_bad_census(folder):
    year = np.arange(1950, 2021, 10)
    true = 1e6 * np.exp(0.02 * (year - 1950))
    table = pd.DataFrame({"year": year, "population": np.where(year == 1980, 1.3 * true, true)})
    task = {"kind": "forecast", "origins": [2010], "horizon": 10}
    settings = {"plugins": [folder / "robust.py"], "models": ["robust"], "tasks": [task]}
    forecasts = popbench.run(settings, data=table, jobs=1).forecasts
    assert forecasts["forecast"].tolist() == pytest.approx([true[-1]], rel=1e-3)
