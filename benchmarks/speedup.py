"""Whole processes, side by side with commit 4e73f0b, which is taken from this clone's history.

Give `curves`, `project` or `cached` to run one part. The first two need the counties in
POPBENCH_TEST_DATA. Each figure is the best of three runs, taken in turns. `--cpu` compares
processor time in place of elapsed time, for a machine that is busy with other work.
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

import yaml
from common import shared_folder, verdict

EARLIER = "4e73f0b"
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


def seconds(words: list[object], folder: Path, site: Path | None) -> float:
    def clock() -> float:
        times = os.times()
        return times.children_user + times.children_system if "--cpu" in sys.argv else time.time()

    folder.mkdir(exist_ok=True)
    settings = {"POPBENCH_CACHE": str(folder / "cache"), "PYTHONPATH": str(site or "")}
    command = [sys.executable, "-m", "popbench", *map(str, words), "--out", "out"]
    start = clock()
    subprocess.run(command, cwd=folder, env=os.environ | settings, check=True, capture_output=True)
    return clock() - start


def curves(site: Path) -> tuple[list[object], float]:
    task = {"kind": "forecast", "origins": [2010], "history": 29, "horizon": 10}
    content = {
        "data": str(shared_folder() / "data" / "us_counties.csv"),
        "models": ["exponential", "logistic", "gompertz"],
        "tasks": [task],
    }
    (site / "curves.yaml").write_text(yaml.safe_dump(content), encoding="utf-8")
    return ["run", site / "curves.yaml", "--jobs", 1, "--no-cache"], 6


def project(site: Path) -> tuple[list[object], float]:
    return ["project", shared_folder() / "data" / "us_counties.csv", "--to", 2050, "--no-cache"], 2


def cached(site: Path) -> tuple[list[object], float]:
    return ["run", site / "popbench_experiments" / "nigeria.yaml"], 1.5


def main() -> bool:
    parts = [cached, curves, project]
    met = []
    with tempfile.TemporaryDirectory() as name:
        site = install_earlier(Path(name))
        for part in [part for part in parts if part.__name__ in sys.argv] or parts:
            words, target = part(site)
            sides = [(Path(name, f"{part.__name__}-{i}"), s) for i, s in enumerate((site, None))]
            # For `cached`, one more turn fills the cache.
            turns = [[seconds(words, *side) for side in sides] for _ in range(3 + (part is cached))]
            then, now = map(min, zip(*turns, strict=True))
            finding = f"{then / now:.2f} times as fast, {now:.1f} s against {then:.1f} s ({target})"
            met.append(verdict(f"{part.__name__}: {finding}", then >= target * now))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
