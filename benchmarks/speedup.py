"""Whole processes, side by side with the last release, which is taken from this clone's history.

Name some rows of `WORK` to run only those. The large tables need POPBENCH_TEST_DATA. Each figure
is the best of three runs, taken in turns, or one run with `--once`. `--cpu` compares processor time
in place of elapsed time, for a machine that is busy with other work.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import tomllib
from pathlib import Path
from typing import NamedTuple

from common import shared_folder, verdict

EARLIER = "3c0f7e1"
ROOT = Path(__file__).parents[1]


def install_earlier(folder: Path) -> Path:
    """Lay the earlier commit out as an installer would, to be put first on the import path."""
    archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, capture_output=True, check=True)
    source, site = folder / "source", folder / "site"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(source, filter="data")
    settings = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))
    record = site / "popbench-0.1.0.dist-info"
    record.mkdir(parents=True)
    for package, name in settings["tool"]["setuptools"]["package-dir"].items():
        (source / name).rename(site / package)
    points = settings["project"]["entry-points"]["popbench"]
    lines = ["[popbench]", *(f"{name} = {module}" for name, module in points.items())]
    (record / "entry_points.txt").write_text("\n".join(lines), encoding="utf-8")
    (record / "METADATA").write_text("Name: popbench\nVersion: 0.1.0\n", encoding="utf-8")
    for code in (site, ROOT / "popbench", ROOT / "plugins"):
        compileall.compile_dir(code, quiet=1)
    return site


class Work(NamedTuple):
    command: str
    times_as_fast: float
    before: str = ""
    """A command that prepares for it, and is not timed."""
    gigabytes: float = float("inf")


WORK = {
    "nigeria": Work("run nigeria --no-cache", 2.5),
    "cached": Work("run nigeria", 1.7, before="run nigeria"),
    "law": Work("run law.yaml --no-cache", 2, before="new law --kind law"),
    "latex": Work("export results/nigeria --format latex", 2, before="run nigeria"),
    "counties": Work("project {data}/us_counties.csv --to 2050 --no-cache --out out", 1.7),
    "counties_by_age": Work(
        "project {data}/us_counties_by_age.csv.gz --by age,sex --to 2050 --no-cache", 2, gigabytes=1
    ),
    "sweden": Work(
        "project {data}/sweden_counties_by_age.csv.gz --by age,sex --to 2050 --no-cache",
        2,
        gigabytes=0.6,
    ),
}


def measured(command: str, folder: Path, site: Path | None) -> tuple[float, float]:
    """Return the seconds and the peak gigabytes of one process."""
    folder.mkdir(exist_ok=True)
    data = shared_folder() / "data" if "{data}" in command else ""
    words = [sys.executable, "-m", "popbench", *(w.format(data=data) for w in command.split())]
    settings = os.environ | {"POPBENCH_CACHE": str(folder / "cache"), "PYTHONPATH": str(site or "")}
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen(words, cwd=folder, env=settings, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"popbench {command} failed.")
    seconds = (
        usage.ru_utime + usage.ru_stime if "--cpu" in sys.argv else time.perf_counter() - start
    )
    return seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def main() -> bool:
    met = []
    with tempfile.TemporaryDirectory() as folder:
        site = install_earlier(Path(folder))
        for name in [name for name in WORK if name in sys.argv] or WORK:
            work = WORK[name]
            sides = [(Path(folder, f"{name}-{i}"), side) for i, side in enumerate((site, None))]
            for side in sides if work.before else ():
                measured(work.before, *side)
            turns = range(1 if "--once" in sys.argv else 3)
            runs = [[measured(work.command, *side) for side in sides] for _ in turns]
            (then, _), (now, memory) = map(min, zip(*runs, strict=True))
            finding = (
                f"{name}: {then / now:.2f} times as fast ({work.times_as_fast}), {now:.1f} s "
                f"against {then:.1f} s, in {memory:.2f} GB"
            )
            fast = then >= work.times_as_fast * now
            met.append(verdict(finding, fast and memory <= work.gigabytes))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
