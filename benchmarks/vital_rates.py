"""Accuracy and cost of projections from births, deaths and migration.

    python benchmarks/vital_rates.py [cost] [thirty-years] [real-time] [assumed] [districts]
                                     [shipped] [between-decades] [prior]

Needs POPBENCH_TEST_DATA. Exits with 1 if a target is missed.
"""

import io
import json
import sys
from contextlib import redirect_stderr
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from accuracy import PRIOR
from common import WORLD_ORIGINS, panel, seconds_and_gigabytes, shared_folder, verdict

import popbench
from popbench_plugins.auto.censuses import PRIOR_FOR_FEW

MODELS = ["auto", "stochastic_cohort_component"]
LARGER = 5e6


def edition(year: int) -> dict[str, str]:
    folder = shared_folder() / "data"
    return {
        "source": str(folder / f"wpp{year}_by_age.csv.gz"),
        "rates": str(folder / f"wpp{year}_rates.csv"),
    }


def tested(data: Any, years: dict[int, int], models: list[str], **task: Any) -> pd.DataFrame:
    """Return the forecasts from each origin of its year, with their errors and ranges."""
    tasks = [
        {"name": str(origin), "kind": "forecast", "origins": [origin], "horizon": year - origin}
        | task
        for origin, year in years.items()
    ]
    experiment = {"data": data, "models": models, "metrics": ["mape", "coverage_80"]}
    with redirect_stderr(io.StringIO()):
        rows = popbench.run(experiment | {"tasks": tasks}, jobs=1, cache=False).forecasts
    rows = rows[rows["year"] == rows["origin"].map(years)]
    return rows.assign(
        error=100 * (rows["forecast"] / rows["actual"] - 1).abs(),
        width=np.log(rows["hi_80"] / rows["lo_80"]),
        holds=100 * rows["actual"].between(rows["lo_80"], rows["hi_80"]),
    )


def summary(title: str, rows: pd.DataFrame) -> pd.DataFrame:
    figures = {"forecast": "count", "error": "mean", "width": "median", "holds": "mean"}
    table = rows.groupby("model", observed=True).agg(figures)
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)
    return table


def in_year(table: pd.DataFrame, year: int) -> pd.Series:
    return table[table["year"] == year].groupby("series", observed=True)["population"].sum()


def projected(source: Any, **options: Any) -> pd.DataFrame:
    with redirect_stderr(io.StringIO()):
        return popbench.project(source, to=2050, peers="none", jobs=1, cache=False, **options)


def thirty_years() -> list[bool]:
    rows = tested(edition(2019), {1980: 2010, 1990: 2020}, MODELS)
    size = in_year(panel("wpp2019_by_age"), 1990)
    every = summary("Thirty years ahead, all countries", rows).loc["auto"]
    rows = rows[rows["series"].isin(size.index[size >= LARGER])]
    larger = summary("Those of 5 million or more", rows).loc["auto"]
    return [
        verdict(f"all countries: {every['error']:.2f}, at most 15.7", every["error"] <= 15.7),
        verdict(f"the larger: {larger['error']:.2f}, at most 11.3", larger["error"] <= 11.3),
        verdict(f"their width: {larger['width']:.3f}, at most 0.36", larger["width"] <= 0.36),
        verdict(f"which holds {larger['holds']:.0f}%, 72 to 88", 72 <= larger["holds"] <= 88),
    ]


def real_time() -> list[bool]:
    truth = panel("wpp2024")
    rows = tested(edition(2010), {2010: 2020}, MODELS, truth=truth)
    ours = summary("From the 2010 edition to 2020", rows).loc["auto", "error"]
    missed = 100 * (in_year(panel("wpp2010_projections"), 2020) / in_year(truth, 2020) - 1).abs()
    gaps = (rows[rows["model"] == "auto"].set_index("series")["error"] - missed).dropna()
    finding = (
        f"auto {ours:.2f} and the UN {missed.mean():.2f}: a ratio of {ours / missed.mean():.3f}, "
        f"under 1. The gap's standard error is {gaps.sem():.2f}"
    )
    return [verdict(finding, ours < missed.mean())]


def assumed() -> list[bool]:
    data = edition(2019)
    made = projected(data["source"], rates=data["rates"], model="cohort_component")
    gaps = 100 * (in_year(made, 2050) / in_year(panel("wpp2019_projections"), 2050) - 1).abs()
    finding = (
        f"cohort_component on the UN's assumptions, {gaps.count()} countries in 2050: a median "
        f"gap of {gaps.median():.2f}%, at most 2. Nine in ten are within {gaps.quantile(0.9):.2f}%"
    )
    return [verdict(finding, gaps.median() <= 2)]


def districts() -> list[bool]:
    table = panel("uk_districts")
    flows, bare = (
        tested(data, {2009: 2019, 2011: 2019}, ["auto"])["error"].mean()
        for data in (table, table.drop(columns=["births", "deaths", "net_migration"]))
    )
    finding = f"UK districts: {flows:.2f} with their flows, at most 2.75, and {bare:.2f} without"
    return [verdict(finding, flows <= min(bare, 2.75))]


def shipped() -> list[bool]:
    made = projected("world")
    ratio = in_year(made, 2050) / in_year(popbench.read_table("un_projection"), 2050)
    met = [
        verdict(f"{code} in 2050: {ratio[code]:.3f} of the UN's", abs(ratio[code] - 1) <= 0.1)
        for code in ("CHN", "KOR", "JPN")
    ]
    figures = ["population", "lo_80", "hi_80", "lo_95", "hi_95"]
    alone, among = projected("world", series="NGA")[figures], made.query("series == 'NGA'")[figures]
    return [*met, verdict("Nigeria has one answer", np.allclose(alone, among, rtol=1e-6))]


def between_decades() -> list[bool]:
    """Ages between the tenth years lean on the next one, which could flatter a back-test."""
    for origins in (WORLD_ORIGINS, [1985, 1995, 2005]):
        years = {origin: origin + 10 for origin in origins}
        rates, bare = (
            tested({"source": "world"} | switch, years, ["auto"])["error"].mean()
            for switch in ({}, {"rates": "none"})
        )
        print(f"world from {origins}: {rates:.2f} with ages and rates, and {bare:.2f} without")
    return []


def prior() -> list[bool]:
    """What a census prior that had seen the countries would gain on them as peers."""
    world = popbench.read_table("world")
    censuses = world[world["year"] % 10 == 0]
    for years in (10, 30):
        origins = {origin: origin + years for origin in WORLD_ORIGINS if origin + years <= 2020}
        unseen = tested(censuses, origins, ["auto"])["error"].mean()
        with patch(PRIOR, PRIOR_FOR_FEW):
            seen = tested(censuses, origins, ["auto"])["error"].mean()
        print(f"Every tenth year, {years} ahead: {unseen:.2f}, and {seen:.2f} with that prior")
    return []


def cost() -> list[bool]:
    """`project` also back-tests the model and its rivals, so it is timed beside the projection."""
    task = {"name": "outlook", "kind": "projection", "to": 2050}
    with TemporaryDirectory() as folder:
        experiment = Path(folder, "world.yaml")
        content = {"data": "world", "models": [MODELS[1]], "tasks": [task]}
        experiment.write_text(json.dumps(content), encoding="utf-8")
        seconds, memory = seconds_and_gigabytes("run", experiment, "--out", Path(folder, "out"))
    whole, _ = seconds_and_gigabytes("project", "world", "--to", 2050, "--model", MODELS[1])
    finding = (
        f"all countries with 1,000 paths to 2050: {seconds:.1f} s and {memory:.2f} GB, and "
        f"{whole:.1f} s by `project` with its back-tests"
    )
    return [verdict(finding, seconds <= 10 and memory <= 2)]


if __name__ == "__main__":
    shared_folder()
    # The cost comes first, because a child process starts with its parent's peak memory.
    parts = [cost, thirty_years, real_time, assumed, districts, shipped, between_decades, prior]
    chosen = [part for part in parts if part.__name__.replace("_", "-") in sys.argv[1:]] or parts
    verdicts = [met for part in chosen for met in part()]
    sys.exit(not all(verdicts))
