"""A stranger's package, installed by pip into a folder of its own, using public names only."""

import json
import sys
import zipfile

import pandas as pd
import pytest
from plugin_author import command, write

PACKAGE = '''\
import numpy as np

from popbench import Metric, Model, PanelModel, Reader, hookimpl


class TenMore(Model):
    """Ten more people each year."""

    name = "ten_more"
    scale_invariant = False

    def predict(self, history, years):
        return history.population[-1] + 10 * (years - history.year[-1])


class CommonRate(PanelModel):
    """Every area grows as their total has."""

    name = "common_rate"
    min_observations = 2

    def predict_panel(self, panel, years):
        span = (panel.last_year - panel.first_year).mean()
        rate = np.log(panel.last_population.sum() / panel.first_population.sum()) / span
        return panel.last_population[:, None] * np.exp(rate * (years - panel.last_year[:, None]))


class Worst(Metric):
    """The largest miss."""

    name = "worst"
    unit = "persons"

    def score(self, points):
        return np.abs(points.forecast - points.actual).max()


class Parish(Reader):
    name = "parish register"

    def matches(self, head):
        return head[0][0] == "PARISH REGISTER"

    def read(self, cells):
        rows = cells.iloc[1:]
        table = rows[0].str.split("@", expand=True).set_axis(["series", "year"], axis=1)
        return table.assign(population=rows[1].str.removesuffix(" souls"))


@hookimpl
def popbench_models():
    return [TenMore, CommonRate]


@hookimpl
def popbench_metrics():
    return [Worst]


@hookimpl
def popbench_readers():
    return [Parish]
'''
ABOUT = {
    "METADATA": "Metadata-Version: 2.1\nName: stranger\nVersion: 2.5\n",
    "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "entry_points.txt": "[popbench]\nstranger = stranger\n",
    "RECORD": "",
}
REGISTER = """\
PARISH REGISTER,
Ash@1990,100 souls
Ash@2000,300 souls
Ash@2010,450 souls
Elm@1990,200 souls
Elm@2000,300 souls
Elm@2010,390 souls
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stranger")
    wheel = folder / "stranger-2.5-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("stranger/__init__.py", PACKAGE)
        for name, text in ABOUT.items():
            archive.writestr(f"stranger-2.5.dist-info/{name}", text)
    pip = (sys.executable, "-m", "pip", "install", "--no-index", "--no-deps")
    command(folder, "--target", "site", wheel, program=pip)
    return folder / "site"


@pytest.fixture(scope="module")
def results(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    settings = {
        "data": write(folder / "register.csv", REGISTER).name,
        "models": ["ten_more", "common_rate"],
        "metrics": ["worst"],
        "tasks": [{"kind": "forecast", "origins": [2000], "horizon": 10}],
    }
    write(folder / "e.yaml", json.dumps(settings))
    command(folder, "run", "e.yaml", "--jobs", 2, "--no-cache", PYTHONPATH=site)
    return folder / "results" / "e"


def forecasts(results, model):
    return pd.read_csv(results / "forecasts.csv").query("model == @model").set_index("series")


def test_its_reader_reads_its_layout(results):
    assert forecasts(results, "ten_more")["actual"].to_dict() == {"Ash": 450, "Elm": 390}


def test_its_model_forecasts(results):
    assert forecasts(results, "ten_more")["forecast"].tolist() == pytest.approx([400, 400])


def test_its_panel_model_sees_every_series(results):
    # The total doubled, though neither parish did.
    assert forecasts(results, "common_rate")["forecast"].tolist() == pytest.approx([600, 600])


def test_its_metric_ranks(results):
    leaderboard = pd.read_csv(results / "leaderboard.csv").sort_values("rank")
    assert leaderboard["model"].tolist() == ["ten_more", "common_rate"]
    assert leaderboard["worst"].tolist() == pytest.approx([50, 210])


def test_the_results_record_the_package(results):
    assert "stranger" in (results / "run.json").read_text(encoding="utf-8")
    assert "Ten more people each year" in (results / "index.html").read_text(encoding="utf-8")


def test_it_is_listed_and_checked_by_name(site, tmp_path):
    assert "ten_more  (stranger 2.5)" in command(tmp_path, "models", PYTHONPATH=site).stdout
    checked = command(tmp_path, "check", "worst", "parish register", PYTHONPATH=site).stdout
    assert "ok      score" in checked
    assert "ok      layout" in checked
