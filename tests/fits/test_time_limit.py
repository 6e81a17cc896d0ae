import sys
import time

import pytest
from logged_plugin import Bench
from plugin_author import experiment, write
from tools import towns

import popbench
from popbench._fits import fitter, time_limit

POSIX = pytest.mark.skipif(sys.platform == "win32", reason="calls the C library")
HOLDS_UP_A_BATCH = """
from popbench import Curve, hookimpl

class Line(Curve):
    name = "line"
    note = "by lmfit"

    def formula(self, t, p0, slope):
        if t.ndim == 2:
            self.note = "batched"
        return p0 + slope * t

    def guess(self, t, y):
        while y[0] == 2000: pass
        return {"p0": y[0], "slope": 1.0}

    def caution(self, values, stderr, y):
        return self.note

@hookimpl
def popbench_models():
    return [Line]
"""
AT_ONCE = """
from popbench import Combination, PanelModel, hookimpl

class Pooled(PanelModel):
    name = "pooled"

    def predict_panel(self, panel, years):
        while True: pass

class Merged(Combination):
    name = "merged"

    def merge(self, forecasts):
        while True: pass

@hookimpl
def popbench_models():
    return [Pooled, Merged]
"""


def failures(result):
    return result.fits.query("status != 'ok'").set_index("series")["message"].to_dict()


@pytest.mark.parametrize(
    "loop",
    [
        "exec('while True:\\n try: time.sleep(1)\\n except BaseException: pass')",
        pytest.param("ctypes.PyDLL(None).sleep(600)", marks=POSIX),
    ],
    ids=["python", "compiled"],
)
def test_only_the_series_that_never_returns_fails_and_it_is_not_cached(tmp_path, loop, capsys):
    bench, gate = Bench(tmp_path, series=48), tmp_path / "gate"
    bench.write_plugin(f"if history.series == 'T004' and not Path({str(gate)!r}).exists(): {loop}")
    bench.fits(timeout=1)
    assert failures(bench.result) == {
        "T004": "timed out: stopped before it finished; the time limit is 1 second for each series "
        "(--timeout)"
    }
    assert capsys.readouterr().err.count("'logged' (from logged.py) timed out on T004") == 1
    gate.touch()
    assert bench.fits() == 3
    assert failures(bench.result) == {}


def test_the_limit_is_for_each_series_and_not_for_a_job(tmp_path, monkeypatch):
    monkeypatch.setattr(fitter, "_LEAST_PIECES", 1)
    bench = Bench(tmp_path, series=8)
    bench.write_plugin("time.sleep(0.25)")
    assert bench.fits(timeout=1.5) == 8
    assert failures(bench.result) == {}


def test_loading_libraries_does_not_count(tmp_path):
    bench = Bench(tmp_path, series=1)
    for n in range(8):
        write(tmp_path / f"slow_{n}.py", "import time; time.sleep(0.25)")
    bench.write_plugin("import " + ", ".join(f"slow_{n}" for n in range(8)))
    bench.fits(timeout=1.5)
    assert failures(bench.result) == {}


def test_a_formula_that_holds_up_its_batch_fails_on_that_series_alone(tmp_path):
    plugin = write(tmp_path / "slow.py", HOLDS_UP_A_BATCH)
    result = popbench.run(experiment(tmp_path, ["line"], plugins=[plugin]), jobs=1, timeout=2)
    assert list(failures(result)) == ["B"]
    # lmfit might end in another minimum than the batch would have.
    others = result.fits.query("model == 'line' and series != 'B'")
    assert others["message"].str.startswith("batched").tolist() == [True, True]


def test_a_panel_model_and_a_combination_get_the_limit_for_each_series(tmp_path):
    models = ["naive", "pooled", {"model": "merged", "members": ["naive"]}]
    settings = experiment(tmp_path, models, plugins=[write(tmp_path / "all.py", AT_ONCE)])
    fits = popbench.run(settings, jobs=1, timeout=0.25).fits
    assert fits["status"].tolist() == ["ok"] * 3 + ["failed"] * 6
    assert fits["message"][3:].str.contains("after 0.75 seconds on 3 series at once").all()


class Endless(popbench.Model):
    name = "endless"
    tried = []

    def predict(self, history, years):
        self.tried.append(history.series)
        while self.stuck_on in ("all", history.series):
            time.sleep(0.01)
        return history.population[-1]

    def __init__(self, stuck_on: str):
        self.stuck_on = stuck_on


@POSIX
@pytest.mark.parametrize(("stuck_on", "failed", "tried"), [("all", 30, 3), ("T000", 5, 28)])
def test_a_model_that_keeps_timing_out_is_not_tried_for_ever(monkeypatch, stuck_on, failed, tried):
    """A class given in Python runs in this process, under the default limit."""
    monkeypatch.setattr(time_limit, "DEFAULT_SECONDS", 0.3)
    monkeypatch.setattr(time_limit, "_SECONDS_TO_GIVE_UP", 0)
    monkeypatch.setattr(Endless, "tried", [])
    task = {"kind": "forecast", "origins": list(range(2000, 2005)), "horizon": 1}
    models = [{"model": Endless, "stuck_on": stuck_on}]
    fits = popbench.run({"data": towns(6), "models": models, "tasks": [task]}).fits
    assert fits["message"].str.contains("the time limit is 0.3 seconds").sum() == failed
    assert fits["message"].str.contains("not tried").sum() == failed - 3
    assert len(Endless.tried) == tried


@pytest.mark.parametrize("timeout", [0, -1, float("nan")])
def test_a_limit_must_be_above_zero(tmp_path, timeout):
    with pytest.raises(popbench.InputError, match="--timeout is"):
        popbench.run(experiment(tmp_path, ["naive"]), timeout=timeout)
