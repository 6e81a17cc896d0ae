"""Whole `popbench run` processes on made-up series of 20 dates, with naive, lin_exp and logistic.

    python benchmarks/scale.py              ten times the series, and two workers against one
    python benchmarks/scale.py cluster      a million series on a local Dask cluster
    python benchmarks/scale.py cluster 50000

Memory is the largest resident size that any one process reached. It needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from common import POPBENCH, process_seconds, verdict

YEARS = np.arange(2001, 2021)
MODELS = ["naive", "lin_exp", "logistic"]
TASK = {"kind": "forecast", "origins": [2015], "horizon": 5}
SERIES_AT_ONCE = 50_000


def experiment(folder: Path, count: int) -> list[object]:
    """Write places whose growth wanders, and return the command that runs them."""
    random, table = np.random.default_rng(0), folder / f"{count}.csv"
    for start in range(0, count, SERIES_AT_ONCE):
        codes = [f"S{number:07}" for number in range(start, min(start + SERIES_AT_ONCE, count))]
        drift = random.normal(0.005, 0.01, (len(codes), 1))
        rates = drift + random.normal(0, 0.002, (len(codes), len(YEARS))).cumsum(axis=1)
        counts = random.lognormal(9, 1, drift.shape) * np.exp(rates.cumsum(axis=1))
        rows = {
            "series": np.repeat(codes, len(YEARS)),
            "year": np.tile(YEARS, len(codes)),
            "population": counts.round().astype(int).ravel(),
        }
        pd.DataFrame(rows).to_csv(table, mode="a", header=not start, index=False)
    content = {"data": table.name, "models": MODELS, "tasks": [TASK]}
    table.with_suffix(".yaml").write_text(yaml.safe_dump(content), encoding="utf-8")
    return [*POPBENCH, "run", table.with_suffix(".yaml"), "--out", folder / "out", "--no-cache"]


def one_machine(folder: Path) -> bool:
    runs = experiment(folder, 10_000), experiment(folder, 100_000)
    small, large = (process_seconds(*run, "--jobs", 1) for run in runs)
    two = process_seconds(*runs[1], "--jobs", 2)
    print(f"100,000 series with two workers: {two:.1f} s")
    finding = f"{large / small:.1f} times as long, {large:.1f} s against {small:.1f} s (12)"
    return verdict(f"100,000 series against 10,000: {finding}", large <= 12 * small)


def finished(process: subprocess.Popen[bytes]) -> tuple[int, float, float]:
    """Wait, and return the exit status, the peak memory in GB and the processor seconds."""
    _, status, usage = os.wait4(process.pid, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return status, peak, usage.ru_utime + usage.ru_stime


def cluster(folder: Path, count: int) -> bool:
    run, card = experiment(folder, count), folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--scheduler-file", str(card), "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads", "1"]
    roles = {"scheduler": ["scheduler", "--port", "0"], "worker 1": worker, "worker 2": worker}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    dask = {
        role: subprocess.Popen([sys.executable, "-m", "dask", *words, *common], **quiet)
        for role, words in roles.items()
    }
    try:
        import distributed

        with distributed.Client(scheduler_file=str(card), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            words = [*map(str, run), "--scheduler", client.scheduler.address]
        start = time.perf_counter()
        used = {"popbench": finished(subprocess.Popen(words))}
        elapsed = time.perf_counter() - start
    finally:
        for process in dask.values():
            process.kill()
    used |= {role: finished(process) for role, process in dask.items()}
    for role, (_, peak, seconds) in used.items():
        print(f"{role}: {peak:.2f} GB, {seconds:.0f} s of processor time")
    most = max(peak for _, peak, _ in used.values())
    finding = f"{count:,} series in {elapsed:.0f} s, with at most {most:.2f} GB in a process (2)"
    return verdict(finding, used["popbench"][0] == 0 and most <= 2)


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        if "cluster" not in sys.argv:
            return one_machine(Path(folder))
        return cluster(Path(folder), int(sys.argv[2]) if sys.argv[2:] else 1_000_000)


if __name__ == "__main__":
    sys.exit(not main())
