"""What the benchmark scripts share. Each exits with 1 if it misses a target."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

POPBENCH = [sys.executable, "-m", "popbench"]
COUNTY_ORIGINS = [1990, 2000, 2010]
WORLD_ORIGINS = [1980, 1990, 2000, 2010]
# Each old edition, with the table that later revised it, its last year and the last year scored.
EDITIONS = {
    "wpp2008_estimates": ("wpp2024", 2005, 2020),
    "wpp2010_estimates": ("wpp2024", 2010, 2020),
    "us_counties_2009": ("us_counties", 2009, 2019),
}


def shared_folder() -> Path:
    folder = os.environ.get("POPBENCH_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        print("Skipped: set POPBENCH_TEST_DATA to the folder that holds data/.")
        sys.exit(0)
    return Path(folder).resolve()


def panel(name: str) -> pd.DataFrame:
    text = dict.fromkeys(("series", "name", "parent"), str)
    path = shared_folder() / "data" / f"{name}.csv"
    path = path if path.exists() else path.with_suffix(".csv.gz")
    return pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""], encoding="utf-8")


def counties() -> pd.DataFrame:
    """Return the 3,089 counties that have every year."""
    table = panel("us_counties")
    years = table.groupby("series")["year"].transform("size")
    return table[years == years.max()].reset_index(drop=True)


def timed(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def process_seconds(*command: object, cache: Path | None = None) -> float:
    environment = os.environ | ({"POPBENCH_CACHE": str(cache)} if cache else {})
    words = [str(word) for word in command]
    return timed(lambda: subprocess.run(words, check=True, capture_output=True, env=environment))


def seconds_and_gigabytes(*arguments: object) -> tuple[float, float]:
    """Return the processor time and peak memory of one popbench command."""
    command = [*POPBENCH, *map(str, arguments), "--jobs", "1", "--no-cache"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def verdict(finding: str, holds: bool) -> bool:
    print(f"{'met   ' if holds else 'MISSED'} {finding}", flush=True)
    return holds
