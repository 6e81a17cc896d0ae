"""Accuracy, ranges and cost of projections by age and sex.

    python benchmarks/by_age.py [accuracy] [real-time] [cost]

Without POPBENCH_TEST_DATA it scores the shipped `world_by_age`, for which there are no targets.
"""

import os
import sys

import pandas as pd
from common import panel, seconds_and_gigabytes, shared_folder, verdict

import popbench

# Each panel's origins, the age_error of plain Hamilton-Perry, and the most that auto may have.
PANELS = {
    "us_counties_by_age": ([2000, 2010], 12.11, 9.7),
    "wpp2019_by_age": ([1990, 2000, 2010], 9.15, 7.4),
}
MODELS = ["naive", "hamilton_perry", "auto"]
BROAD = {0: "0-14", 15: "15-64", 65: "65+"}
POINT = ["model", "series", "origin"]


def by_age(name: str) -> dict[str, object]:
    return {"source": str(shared_folder() / "data" / f"{name}.csv.gz"), "by": ["age", "sex"]}


def ten_years_ahead(data: object, origins: list[int]) -> tuple[pd.Series, pd.Series]:
    """Return each model's age_error, and how often auto's 80% ranges hold each broad group."""
    task = {"name": "test", "kind": "forecast", "origins": origins, "horizon": 10}
    experiment = {"data": data, "models": MODELS, "metrics": ["age_error", "coverage_80"]}
    result = popbench.run(experiment | {"tasks": [task]}, jobs=1)
    cells = result.cohorts.query("horizon == 10")
    sums = cells.assign(miss=(cells["forecast"] - cells["actual"]).abs()).groupby(
        POINT, observed=True
    )
    error = (100 * sums["miss"].sum() / sums["actual"].sum()).groupby("model", observed=True)
    print(error.agg(["size", "median", "mean"]).round(2).to_string())
    broad = result.age_groups.query("horizon == 10 and model == 'auto' and grouping == 'broad'")
    held = 100 * broad["actual"].between(broad["lo_80"], broad["hi_80"])
    print(held.groupby([broad["origin"], broad["age"]]).mean().unstack().round().to_string())
    return error.mean(), held.groupby(broad["age"]).mean()


def accuracy() -> list[bool]:
    met = []
    for name, (origins, plain, most) in PANELS.items():
        error, held = ten_years_ahead(by_age(name), origins)
        found, auto = error["hamilton_perry"], error["auto"]
        met.append(verdict(f"{name}: hamilton_perry {found:.2f}", abs(found - plain) < 0.01))
        met.append(verdict(f"{name}: auto {auto:.2f}, at most {most}", auto <= most))
        for age, label in BROAD.items():
            finding = f"{name}: 80% ranges of ages {label} hold {held[age]:.1f}%"
            met.append(verdict(finding, 72 <= held[age] <= 88))
    return met


def real_time() -> list[bool]:
    """Project the UN's 2010 edition to 2020 without its rates, and score it on that of 2024."""
    made = popbench.project(**by_age("wpp2010_by_age"), to=2020, peers="none", jobs=1)
    truth, un, auto = (
        table.query("year == 2020").groupby("series", observed=True)["population"].sum()
        for table in (panel("wpp2024"), panel("wpp2010_projections"), made)
    )
    ours, theirs = ((100 * (f / truth - 1)).abs().dropna() for f in (auto, un))
    finding = (
        f"totals of {len(ours)} countries in 2020: auto {ours.median():.2f} / {ours.mean():.2f}, "
        f"the UN {theirs.median():.2f} / {theirs.mean():.2f} (median / mean), "
        f"a ratio of {ours.mean() / theirs.mean():.3f}"
    )
    return [verdict(finding, ours.mean() <= 1.04 * theirs.mean())]


def cost() -> list[bool]:
    command = "project", by_age("us_counties_by_age")["source"], "--to", 2050
    totals, _ = seconds_and_gigabytes(*command)
    detail, memory = seconds_and_gigabytes(*command, "--by", "age,sex")
    finding = (
        f"counties to 2050: {detail:.1f} s by age and sex, {detail / totals:.1f} times the totals'"
    )
    return [verdict(finding, detail <= 3 * totals), verdict(f"in {memory:.2f} GB", memory <= 2)]


if __name__ == "__main__":
    if not os.environ.get("POPBENCH_TEST_DATA"):
        ten_years_ahead({"source": "world_by_age", "by": ["age", "sex"]}, [1990, 2000, 2010])
        sys.exit(0)
    # First, because a child process starts with its parent's peak memory.
    parts = {"cost": cost, "accuracy": accuracy, "real-time": real_time}
    chosen = [part for name, part in parts.items() if name in (sys.argv[1:] or parts)]
    verdicts = [met for part in chosen for met in part()]
    sys.exit(not all(verdicts))
