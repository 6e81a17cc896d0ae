"""Whole `popbench run` processes on the counties: ten times the series, two workers, and the cache.

The copies of the counties have their own codes and slightly different sizes, so no fit repeats.
The curves run on the county benchmark's three origins. Give `size` or `workers` to run one part.
Memory is the largest resident size that any one process reached, where the system reports it.
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import yaml
from common import COUNTY_ORIGINS, POPBENCH, counties, process_seconds, verdict

MIXED = ["naive", "lin_exp", "variable_share", "logistic"]
CURVES = ["exponential", "logistic", "gompertz"]


def experiment(
    folder: Path,
    name: str,
    table: pd.DataFrame,
    models: list[str],
    origins: Sequence[int] = (2010,),
) -> list[object]:
    table.to_csv(folder / f"{name}.csv", index=False)
    task = {"kind": "forecast", "origins": list(origins), "horizon": 10}
    content = {"data": f"{name}.csv", "models": models, "tasks": [task]}
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(content), encoding="utf-8")
    return [*POPBENCH, "run", folder / f"{name}.yaml", "--out", folder / name]


def tenfold(table: pd.DataFrame) -> pd.DataFrame:
    copies = (
        table.assign(
            series=table["series"] + f"-{copy}",
            name=table["name"] + f" {copy}",
            parent=table["parent"] + f"-{copy}",
            population=(table["population"] * (1 + copy / 50)).round().astype(int),
        )
        for copy in range(10)
    )
    return pd.concat(copies)


def peak_gigabytes() -> float:
    import resource

    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return peak / 1e9 if sys.platform == "darwin" else peak * 1024 / 1e9


def size(folder: Path, table: pd.DataFrame) -> list[bool]:
    small = process_seconds(*experiment(folder, "small", table, MIXED), "--no-cache")
    large = process_seconds(*experiment(folder, "large", tenfold(table), MIXED), "--no-cache")
    times = f"{large:.1f} s against {small:.1f} s"
    met = [verdict(f"30,890 series: {large / small:.1f} times, {times} (12)", large <= 12 * small)]
    if sys.platform != "win32":
        met.append(verdict(f"peak memory: {peak_gigabytes():.2f} GB (2)", peak_gigabytes() <= 2))
    return met


def workers(folder: Path, table: pd.DataFrame) -> list[bool]:
    run = experiment(folder, "curves", table, CURVES, COUNTY_ORIGINS)
    one = process_seconds(*run, "--jobs", 1, cache=folder / "one")
    two = process_seconds(*run, "--jobs", 2, cache=folder / "two")
    again = process_seconds(*run, "--jobs", 2, cache=folder / "two")
    return [
        verdict(
            f"two workers: {one / two:.2f} times, {two:.1f} s against {one:.1f} s (1.6)",
            one >= 1.6 * two,
        ),
        verdict(f"cached: {two / again:.1f} times, {again:.1f} s (5)", two >= 5 * again),
    ]


def main() -> bool:
    parts = [part for part in (size, workers) if part.__name__ in sys.argv or not sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        met = [met for part in parts for met in part(Path(folder), counties())]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
