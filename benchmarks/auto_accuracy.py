"""The errors and coverage of `auto`: world, counties and real time, ten years ahead.

Needs POPBENCH_TEST_DATA. Exits with 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterator
from typing import Any

import pandas as pd
from common import COUNTY_ORIGINS, WORLD_ORIGINS, counties, shared_folder, verdict

import popbench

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


def benchmarks(more: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    data = shared_folder() / "data"
    world, areas = str(data / "wpp2024.csv"), counties()
    yield "world", forecasts([world], WORLD_ORIGINS)
    yield "counties", forecasts([areas], COUNTY_ORIGINS)
    yield "real time", forecasts([str(data / "wpp2010_estimates.csv")], [2010], truth=world)
    if not more:
        return
    for horizon in (1, 5, 20, 30):
        for name, table, origins in (
            ("world", world, WORLD_ORIGINS),
            ("counties", areas, COUNTY_ORIGINS),
        ):
            testable = [origin for origin in origins if origin + horizon <= 2020]
            yield f"{name}, {horizon} ahead", forecasts([table], testable, horizon)
    censuses = areas[areas["year"] % 10 == 0]
    states = [state for _, state in areas.groupby("parent")]
    yield "counties, ten values", forecasts([areas], COUNTY_ORIGINS, history=9)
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
    table, overall = [], {}
    for name, rows in benchmarks(more):
        overall[name] = summary(rows)
        table.append({"benchmark": name, "origin": "all", **overall[name]})
        if name in TARGETS and rows["origin"].nunique() > 1:
            for origin, part in rows.groupby("origin"):
                table.append({"benchmark": "", "origin": origin, **summary(part)})
    print(pd.DataFrame(table).round(3).to_string(index=False))
    met = []
    for name, targets in TARGETS.items():
        for figure, (low, high) in targets.items():
            found = overall[name][figure]
            finding = f"{name}, {figure}: {found:.3f}; the target is {low} to {high}"
            met.append(verdict(finding, low <= found <= high))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
