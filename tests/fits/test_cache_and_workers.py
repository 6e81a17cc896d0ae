import multiprocessing
import signal
import subprocess
import sys
import time

import pytest
import yaml
from tools import POPBENCH, assert_same_rows, towns

import popbench
from popbench._fits import process_pool

PLUGIN = """
import os, time
from pathlib import Path
from popbench import Model, hookimpl

class Logged(Model):
    name = "logged"

    def __init__(self, factor: float = 1.0):
        self.factor = factor

    def predict(self, history, years):
        print("noise")
        with Path({log!r}).open("a") as log:
            log.write(f"{{os.getpid()}}\\n")
        {extra}
        return self.factor * history.population[-1]

@hookimpl
def popbench_models():
    return [Logged]
"""


class Bench:
    """An experiment with a plugin file that logs each of its fits."""

    def __init__(self, folder):
        self.folder, self.log, self.plugin = folder, folder / "log", folder / "logged.py"
        towns(16).to_csv(folder / "towns.csv", index=False)
        self.write_plugin()

    def write_plugin(self, extra="pass"):
        self.plugin.write_text(PLUGIN.format(log=str(self.log), extra=extra), encoding="utf-8")

    def experiment(self, models=("logged",), origin=2000):
        return {
            "data": str(self.folder / "towns.csv"),
            "plugins": [str(self.plugin)],
            "models": list(models),
            "tasks": [{"kind": "forecast", "origins": [origin], "horizon": 5}],
        }

    def start(self, *flags):
        path = self.folder / "e.yaml"
        path.write_text(yaml.safe_dump(self.experiment()), encoding="utf-8")
        words = [*POPBENCH, "run", path, "--out", self.folder / "out", *flags]
        return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def fitted_by(self):
        return self.log.read_text(encoding="utf-8").split() if self.log.exists() else []

    def fits(self, *arguments, cache=True, **settings):
        """Run, and return how many fits that took."""
        before = len(self.fitted_by())
        self.result = popbench.run(self.experiment(*arguments, **settings), jobs=1, cache=cache)
        return len(self.fitted_by()) - before


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_repeat_fits_nothing_and_gives_the_same_rows(bench):
    models = ["logged", "logistic", "shift_share"]
    assert bench.fits(models) == 16
    first = bench.result
    assert bench.fits(models) == 0
    assert_same_rows(first, bench.result)


def test_adding_a_model_fits_only_that_model(bench):
    bench.fits()
    assert bench.fits(["logged", {"model": "logged", "factor": 2}, "linear"]) == 16


def test_editing_the_plugin_the_data_or_the_task_refits(bench):
    bench.fits()
    bench.write_plugin("self.factor = 2")
    assert bench.fits() == 16
    assert bench.fits(origin=2001) == 16
    towns(16, seed=1).to_csv(bench.folder / "towns.csv", index=False)
    assert bench.fits() == 16


def test_editing_a_module_that_the_plugin_imports_refits(bench, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(bench.folder))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    text = "from settings import FACTOR\n" + PLUGIN.format(
        log=str(bench.log), extra="return FACTOR"
    )
    bench.plugin.write_text(text, encoding="utf-8")
    for factor in (1, 2):
        (bench.folder / "settings.py").write_text(f"FACTOR = {factor}\n", encoding="utf-8")
        bench.start("--jobs", "1").communicate()
        assert set(popbench.read_result(bench.folder / "out").forecasts["forecast"]) == {factor}


def test_without_the_cache_nothing_is_read_or_kept(bench, cache_folder):
    assert bench.fits(cache=False) == 16
    assert not list(cache_folder.iterdir())
    bench.fits()
    assert bench.fits(cache=False) == 16


@pytest.mark.parametrize("damage", [lambda b: b[:40], lambda b: b[:-1] + b"?", lambda b: b""])
def test_a_damaged_entry_is_recomputed(bench, cache_folder, damage):
    bench.fits()
    first = bench.result
    for entry in cache_folder.rglob("*.fit"):
        entry.write_bytes(damage(entry.read_bytes()))
    assert bench.fits() == 16
    assert_same_rows(first, bench.result)


def test_a_cache_that_cannot_be_written_does_not_stop_the_run(bench, monkeypatch, capsys):
    monkeypatch.setenv("POPBENCH_CACHE", str(bench.plugin))
    assert bench.fits() == 16
    assert capsys.readouterr().err.count("Cannot write to the cache") == 1


def test_a_fault_of_the_machine_is_not_remembered(bench):
    bench.write_plugin("raise MemoryError")
    assert [bench.fits(), bench.fits()] == [16, 16]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_resumes(bench, stop):
    gate = bench.folder / "gate"
    bench.write_plugin(
        f"while history.series > 'T005' and not Path({str(gate)!r}).exists(): time.sleep(0.05)"
    )
    process = bench.start("--jobs", "1")
    wait_until(lambda: len(bench.fitted_by()) == 7)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert not (bench.folder / "out").exists()
    gate.touch()
    assert bench.fits() == 10


def test_two_workers_give_the_same_rows_as_one_and_keep_stdout_clean(bench):
    stdout, _ = bench.start("--jobs", "2", "--no-cache").communicate()
    assert "logged" in stdout
    assert "noise" not in stdout
    assert bench.fits(cache=False) == 16
    assert_same_rows(bench.result, popbench.read_result(bench.folder / "out"))


@pytest.mark.parametrize("a_worker_dies", [False, True])
def test_a_large_run_is_shared_with_a_worker_and_gives_the_same_rows(monkeypatch, a_worker_dies):
    experiment = {
        "data": towns(400),
        "models": ["exponential", "logistic", "variable_share"],
        "tasks": [{"kind": "forecast", "origins": [1995, 2000], "horizon": 5}],
    }
    earlier, workers, work = set(multiprocessing.active_children()), set(), process_pool.work

    def work_here(job):
        workers.update(set(multiprocessing.active_children()) - earlier)
        if a_worker_dies:
            for worker in workers:
                worker.terminate()
        return work(job)

    # A worker is sent the function by name, and so runs the original.
    work_here.__module__, work_here.__qualname__ = process_pool.__name__, "work"
    monkeypatch.setattr(process_pool, "work", work_here)
    shared = popbench.run(experiment, jobs=2, cache=False)
    assert len(workers) == 1
    assert_same_rows(shared, popbench.run(experiment, jobs=1, cache=False))


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, in a folder that has no plugin file."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    card = folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--scheduler-file", card, "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]

    def dask(*words):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *common], cwd=folder, **quiet
        )

    workers = [dask("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    processes = [dask("scheduler", "--port", "0"), *workers]
    try:
        wait_until(card.exists)
        with distributed.Client(scheduler_file=str(card), timeout=120) as client:
            client.wait_for_workers(2, timeout=300)
            address = client.scheduler.address
        yield address, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_rows_though_it_lacks_the_plugin_and_loses_a_worker(
    bench, cluster
):
    (address, workers), gate = cluster, bench.folder / "gate"
    bench.write_plugin(f"while not Path({str(gate)!r}).exists(): time.sleep(0.05)")
    text = bench.plugin.read_bytes()
    process = bench.start("--scheduler", address, "--no-cache")
    wait_until(lambda: bench.fitted_by() or process.poll() is not None)
    bench.plugin.unlink()
    next(worker for worker in workers if str(worker.pid) == bench.fitted_by()[0]).kill()
    gate.touch()
    stderr = process.communicate(timeout=300)[1]
    assert process.returncode == 0, stderr
    assert set(bench.fitted_by()) == {str(worker.pid) for worker in workers}

    bench.plugin.write_bytes(text)
    bench.fits(cache=False)
    assert_same_rows(bench.result, popbench.read_result(bench.folder / "out"))
    built_in = bench.experiment(["gompertz", "variable_share", "auto"])
    assert_same_rows(
        popbench.run(built_in, scheduler=address, cache=False), popbench.run(built_in, jobs=1)
    )


@pytest.mark.parametrize("lazily", [False, True])
def test_a_neighbour_is_never_stale_within_one_process(tmp_path, lazily):
    for folder, factor in (("a", 1), ("a", 22), ("b", 333), ("a", 22)):
        (tmp_path / folder).mkdir(exist_ok=True)
        bench, line = Bench(tmp_path / folder), "from constants import FACTOR"
        (bench.folder / "constants.py").write_text(f"FACTOR = {factor}", encoding="utf-8")
        bench.write_plugin(f"{line}; return FACTOR" if lazily else "return FACTOR")
        if not lazily:
            bench.plugin.write_bytes(line.encode() + bench.plugin.read_bytes())
        bench.fits()
        assert set(bench.result.forecasts["forecast"]) == {factor}
