import os
import signal
import subprocess
import sys

import psutil
import pytest
from logged_plugin import Bench, wait_until
from plugin_author import command, write
from tools import assert_same_rows, towns

import popbench
from popbench._core.tracebacks import collecting
from popbench._fits import fitter, workers
from popbench._fits.worker_process import WorkerProcess

POSIX = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
CURVES = {
    "data": towns(40),
    "models": ["exponential", "logistic", "variable_share", "lin_exp"],
    "tasks": [{"kind": "forecast", "origins": [1995, 2000], "horizon": 5}],
}


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture(scope="module")
def alone():
    return popbench.run(CURVES, jobs=1, cache=False)


def test_two_workers_give_the_same_rows_as_one_and_keep_stdout_clean(bench):
    stdout, _ = bench.start("--jobs", "2", "--no-cache").communicate()
    assert "logged" in stdout
    assert "noise" not in stdout
    assert bench.fits(cache=False) == 16
    assert_same_rows(bench.result, popbench.read_result(bench.folder / "out"))


@pytest.mark.parametrize("timeout", [None, pytest.param(60, marks=POSIX)])
def test_a_small_run_of_built_in_models_starts_no_worker(monkeypatch, timeout):
    monkeypatch.delattr(workers, "WorkerProcess")
    experiment = CURVES | {"models": ["naive", {"model": "ensemble", "members": ["linear"]}]}
    assert set(popbench.run(experiment, jobs=2, timeout=timeout).fits["status"]) == {"ok"}


@pytest.mark.parametrize("a_worker_dies", [False, True])
def test_a_large_run_is_shared_with_a_worker_and_gives_the_same_rows(
    monkeypatch, alone, a_worker_dies
):
    started, sent, work_here = [], [], workers.work_here

    class Watched(WorkerProcess):
        def __init__(self, path):
            super().__init__(path)
            started.append(self)

        def call(self, job, *more):
            if a_worker_dies and not sent:
                self.start().kill()
            sent.append(job)
            return super().call(job, *more)

    def leave_some_work(job, seconds):
        wait_until(lambda: sent or not started)
        return work_here(job, seconds)

    monkeypatch.setattr(workers, "WorkerProcess", Watched)
    monkeypatch.setattr(workers, "work_here", leave_some_work)
    monkeypatch.setattr(workers, "_SECONDS_BEFORE_ESTIMATE", 0)
    monkeypatch.setattr(workers, "_SECONDS_LEFT_FOR_A_WORKER", 1e-9)
    assert_same_rows(popbench.run(CURVES, jobs=2, cache=False), alone)
    assert len(started) == 1
    assert sent


def test_a_table_split_into_many_jobs_gives_the_same_forecasts(monkeypatch, alone):
    whole = alone.forecasts["forecast"]
    for name in ("BATCHED", "IN_ARRAYS", "KEPT"):
        monkeypatch.setattr(fitter, f"_MOST_SERIES_{name}", 15)
    split = popbench.run(CURVES, jobs=1, cache=False).forecasts["forecast"]
    assert split.tolist() == pytest.approx(whole.tolist(), rel=1e-5)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@POSIX
@pytest.mark.parametrize(
    ("stop", "children"), [("SIGINT", 1), ("SIGINT", 2), ("SIGTERM", 2), ("SIGKILL", 2)]
)
def test_a_stopped_run_leaves_no_process_and_no_traceback(bench, stop, children):
    """With one child the worker is starting; with two, its plugin has started a program."""
    if stop == "SIGKILL" and sys.platform != "linux":
        pytest.skip("only Linux can tell a busy worker that its parent has gone")
    bench.write_plugin("subprocess.Popen(['sleep', '600']); ctypes.PyDLL(None).sleep(600)")
    run = bench.start("--jobs", "1")
    wait_until(lambda: len(psutil.Process(run.pid).children(recursive=True)) >= children)
    left = psutil.Process(run.pid).children(recursive=True)
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if stop == "SIGINT" else os.kill)(run.pid, getattr(signal, stop))
    stderr = run.communicate(timeout=120)[1]
    assert "Traceback" not in stderr
    assert run.returncode == {"SIGINT": 130, "SIGTERM": 143, "SIGKILL": -9}[stop]
    wait_until(lambda: all(map(has_ended, left)))


def test_a_script_needs_no_main_guard_and_no_file_in_its_folder_is_run(bench):
    script = f"import popbench; print(len(popbench.run({bench.experiment()!r}, jobs=1).fits))"
    write(bench.folder / "random.py", "raise SystemExit('this is not the library')")
    path = write(bench.folder / "scripts" / "study.py", script)
    assert command(bench.folder, path, program=[sys.executable]).stdout == "16\n"
    assert len(bench.fitted_by()) == 16


@pytest.fixture(scope="module")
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


@pytest.mark.slow
def test_a_cluster_gives_the_same_rows_though_it_lacks_the_plugin_and_loses_a_worker(
    bench, cluster
):
    (address, workers), gate = cluster, bench.folder / "gate"
    bench.write_plugin(f"while not Path({str(gate)!r}).exists(): time.sleep(0.05)")
    text = bench.plugin.read_bytes()
    process = bench.start("--scheduler", address, "--no-cache")
    wait_until(lambda: bench.fitted_by() or process.poll() is not None)
    bench.plugin.unlink()
    psutil.Process(int(bench.fitted_by()[0])).parent().kill()
    gate.touch()
    stderr = process.communicate(timeout=300)[1]
    assert process.returncode == 0, stderr
    assert sorted(worker.poll() is None for worker in workers) == [False, True]

    bench.plugin.write_bytes(text)
    bench.fits(cache=False)
    assert_same_rows(bench.result, popbench.read_result(bench.folder / "out"))
    built_in = bench.experiment(["gompertz", "variable_share", "auto"])
    assert_same_rows(
        popbench.run(built_in, scheduler=address, cache=False), popbench.run(built_in, jobs=1)
    )


@pytest.mark.slow
def test_on_a_cluster_a_loop_times_out_and_a_crash_is_blamed_on_its_model(bench, cluster):
    address, _ = cluster
    bench.write_plugin("if history.series == 'T003': time.sleep(600)")
    fits = popbench.run(bench.experiment(), scheduler=address, timeout=1).fits
    assert fits.query("status != 'ok'")["series"].tolist() == ["T003"]

    bench.write_plugin("1 / 0")
    with collecting() as tracebacks:
        popbench.run(bench.experiment(), scheduler=address)
    (text,) = tracebacks.values()
    assert "in predict\n    1 / 0" in text

    bench.write_plugin("time.sleep(0.05)")
    killer = bench.folder / "killer.py"
    text = bench.plugin.read_text(encoding="utf-8").replace('"logged"', '"killer"')
    killer.write_text(text.replace("time.sleep(0.05)", "os._exit(3)"), encoding="utf-8")
    both = bench.experiment(["logged", "killer"]) | {"plugins": [bench.plugin, killer]}
    with pytest.raises(popbench.PopbenchError, match=r"^the model 'killer' \S+ \S+ killed the"):
        popbench.run(both, scheduler=address)
    assert bench.fits() == 0
