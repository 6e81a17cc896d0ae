import json
import os
from functools import partial

import pandas as pd
import pytest
from plugin_author import QUADRATIC, command, experiment, parabolas, write

import popbench

NAMES = ("Côte d’Ivoire", "Ọ̀yọ́", "北京")
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0, "PYTHONIOENCODING": ""}
PROCESS_IDS = """\
import os

from popbench import Model, Prediction, hookimpl

LOADED_BY = os.getpid()


class ProcessIds(Model):
    name = "process_ids"

    def predict(self, history, years):
        return Prediction(1.0, parameters={"loaded_by": LOADED_BY, "run_by": os.getpid()})


@hookimpl
def popbench_models():
    return [ProcessIds]
"""


@pytest.fixture
def in_ascii_locale(tmp_path):
    return partial(command, tmp_path, **ASCII_LOCALE)


def test_a_run_keeps_names_and_paths_that_the_locale_cannot_spell(in_ascii_locale, tmp_path):
    folder = tmp_path / "données"
    write(folder / "modèle.py", QUADRATIC.replace("A parabola", "Une parabole, café compris"))
    settings = experiment(folder, [{"model": "quadratic", "label": "β"}], plugins=["modèle.py"])
    settings["data"] = parabolas(folder, NAMES).name
    write(folder / "é.yaml", json.dumps(settings, ensure_ascii=False))
    in_ascii_locale("run", "données/é.yaml", "--out", "résultats", "--jobs", 2)
    forecasts = pd.read_csv(tmp_path / "résultats" / "forecasts.csv", encoding="utf-8")
    assert set(forecasts["series"]) == set(NAMES)
    assert set(forecasts["model"]) == {"β"}
    (tmp_path / "résultats" / "index.html").unlink()
    in_ascii_locale("report", "résultats")
    assert "café compris" in (tmp_path / "résultats" / "index.html").read_text(encoding="utf-8")


def test_a_printed_table_keeps_its_names(in_ascii_locale, tmp_path):
    parabolas(tmp_path / "données", NAMES)
    printed = in_ascii_locale("data", "données/table.csv").stdout
    assert all(name in printed for name in NAMES)


def test_a_plugin_is_written_and_checked(in_ascii_locale, tmp_path):
    in_ascii_locale("new", "mine")
    text = (tmp_path / "mine.py").read_text(encoding="utf-8")
    write(tmp_path / "modèles" / "modèle.py", text.replace("Growth", "Évolution"))
    assert "ok      worker" in in_ascii_locale("check", "modèles/modèle.py").stdout


def test_workers_start_afresh_and_inherit_nothing_by_fork(tmp_path):
    plugin = write(tmp_path / "ids.py", PROCESS_IDS)
    result = popbench.run(experiment(tmp_path, ["process_ids"], plugins=[plugin]), jobs=2)
    ids = result.parameters.pivot(index="series", columns="parameter", values="value")
    assert ids["loaded_by"].tolist() == ids["run_by"].tolist()
    assert len(ids) == 3
    assert os.getpid() not in ids["run_by"].tolist()
