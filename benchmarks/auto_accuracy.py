"""The errors and coverage of `auto`: world, counties and real time, ten years ahead.

Needs POPBENCH_TEST_DATA. Exits with 1 if a target is missed.
"""

import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import popbench

WORLD_ORIGINS = [1980, 1990, 2000, 2010]
COUNTY_ORIGINS = [1990, 2000, 2010]
COVERAGE = {"covers 80": (75, 85), "covers 95": (91, 98)}
TARGETS = {
    "world": {"median": (0, 2.90), "mean": (0, 5.45), **COVERAGE},
    "counties": {"median": (0, 4.55), "mean": (0, 6.15), **COVERAGE},
    "real time": {"mean": (0, 8.45)},
}


def forecasts(
    tables: list[Any], origins: list[int], horizon: int = 10, **options: Any
) -> pd.DataFrame:
    """Run `auto` on each table apart, and keep the forecasts of the last year."""
    task = {"kind": "forecast", "origins": origins, "horizon": horizon, **options}
    tasks = [{"name": f"table-{i}", "data": table, **task} for i, table in enumerate(tables)]
    experiment = {"data": tables[0], "models": ["auto"], "tasks": tasks}
    rows = popbench.run(experiment, jobs=1, cache=False).forecasts
    return rows[(rows["model"] == "auto") & (rows["horizon"] == horizon)]


def benchmarks(data: Path, more: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    world = str(data / "wpp2024.csv")
    areas = pd.read_csv(
        data / "us_counties.csv", dtype={"series": str, "parent": str}, encoding="utf-8"
    )
    observed = areas.groupby("series")["population"].transform("count")
    counties = areas[observed == observed.max()]
    yield "world", forecasts([world], WORLD_ORIGINS)
    yield "counties", forecasts([counties], COUNTY_ORIGINS)
    yield "real time", forecasts([str(data / "wpp2010_estimates.csv")], [2010], truth=world)
    if not more:
        return
    for horizon in (1, 5, 20, 30):
        for name, table, origins in (
            ("world", world, WORLD_ORIGINS),
            ("counties", counties, COUNTY_ORIGINS),
        ):
            testable = [origin for origin in origins if origin + horizon <= 2020]
            yield f"{name}, {horizon} ahead", forecasts([table], testable, horizon)
    censuses = counties[counties["year"] % 10 == 0]
    states = [state for _, state in counties.groupby("parent")]
    yield "counties, ten values", forecasts([counties], COUNTY_ORIGINS, history=9)
    yield "counties, three censuses", forecasts([censuses], COUNTY_ORIGINS, history=20)
    yield "counties, state by state", forecasts(states, COUNTY_ORIGINS)


def summary(rows: pd.DataFrame) -> dict[str, float]:
    """Score in percent. One failed forecast leaves the errors empty, and so misses the target."""
    actual = rows["actual"]
    error = 100 * (rows["forecast"] / actual - 1).abs()
    return {
        "forecasts": len(rows),
        "median": error.median(skipna=False),
        "mean": error.mean(skipna=False),
        "covers 80": 100 * actual.between(rows["lo_80"], rows["hi_80"]).mean(),
        "covers 95": 100 * actual.between(rows["lo_95"], rows["hi_95"]).mean(),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--more", action="store_true", help="add other horizons and poorer tables")
    more = parser.parse_args().more
    folder = os.environ.get("POPBENCH_TEST_DATA")
    if not folder:
        print("Skipped: set POPBENCH_TEST_DATA to the folder that holds data/.")
        return 0
    table, misses = [], []
    for name, rows in benchmarks(Path(folder).resolve() / "data", more):
        overall = summary(rows)
        table.append({"benchmark": name, "origin": "all", **overall})
        if name in TARGETS and rows["origin"].nunique() > 1:
            for origin, part in rows.groupby("origin"):
                table.append({"benchmark": "", "origin": origin, **summary(part)})
        misses += [
            f"Missed: {name}, {figure} is {overall[figure]:.3f}; the target is {low} to {high}."
            for figure, (low, high) in TARGETS.get(name, {}).items()
            if not low <= overall[figure] <= high
        ]
    print(pd.DataFrame(table).round(3).to_string(index=False))
    print("\n".join(misses) or "Every target is met.")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
