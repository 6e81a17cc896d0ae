"""The errors of `auto` and how often its ranges hold: census panels, annual tables, old editions.

An old edition is scored with revision constants from the other editions, and the counties' own
censuses with a prior from the countries.
Needs POPBENCH_TEST_DATA. Exits with 1 if a target is missed.
"""

import argparse
import io
import sys
from collections.abc import Iterator
from contextlib import redirect_stderr
from typing import Any
from unittest.mock import patch

import census_prior
import numpy as np
import pandas as pd
import revisions
from common import COUNTY_ORIGINS, EDITIONS, WORLD_ORIGINS, counties, panel, verdict

import popbench

CENSUS_PANELS = {
    "Japan": ("japan_municipalities", {1990: 2000, 2000: 2010, 2010: 2020}),
    "Mexico": ("mexico_municipalities", {2000: 2010, 2010: 2020}),
    "France": ("france_communes", {1982: 1990, 1990: 1999, 1999: 2010}),
}
RULES = ["naive", {"model": "lin_exp", "history": 10, "label": "lin_exp"}]
SIZES = {"under 1,000": 0, "1,000+": 1e3, "10,000+": 1e4, "100,000+": 1e5, "10 million+": 1e7}
# The highest mean error, the band for the 80% range's coverage, and the highest interval score.
# For annual tables and old editions, the error and the score are those of commit 4e73f0b.
TARGETS = {
    "Japan": (5.05, (72, 88), np.inf),
    "Mexico": (7.95, (72, 88), np.inf),
    "France": (10.5, (72, 88), np.inf),
    "world": (5.20, (75, 85), np.inf),
    "counties": (6.02, (75, 85), np.inf),
    "wpp2008_estimates, 2006": (4.10, (70, 90), 36.4),
    "wpp2008_estimates, 2020": (10.01, (70, 90), 50.8),
    "wpp2010_estimates, 2011": (4.83, (70, 90), 44.2),
    "wpp2010_estimates, 2020": (8.42, (70, 90), 49.9),
    "us_counties_2009, 2010": (3.22, (70, 90), 24.8),
    "us_counties_2009, 2019": (6.22, (70, 90), 28.8),
}
PRIOR = "popbench_plugins.auto.censuses.PRIOR"

Benchmarks = Iterator[tuple[str, pd.DataFrame]]


def forecasts(
    tables: list[pd.DataFrame], years: dict[int, int], models: list[Any], **options: Any
) -> pd.DataFrame:
    """Run the models on each table apart, from each origin to its year. Keep every horizon."""
    tasks = [
        {"name": f"{i}-{origin}", "kind": "forecast", "data": table, "origins": [origin]}
        | {"horizon": year - origin, **options}
        for i, table in enumerate(tables)
        for origin, year in years.items()
    ]
    metrics = ["mape", "coverage_80"]
    experiment = {"data": tables[0], "models": models, "tasks": tasks, "metrics": metrics}
    with redirect_stderr(io.StringIO()):
        rows = popbench.run(experiment, jobs=1, cache=False).forecasts
    sizes = pd.concat(tables).rename(columns={"year": "origin", "population": "size"})
    rows = rows.merge(sizes[["series", "origin", "size"]].drop_duplicates())
    return rows.assign(last=rows["year"] == rows["origin"].map(years))


def at_the_end(*arguments: Any, **options: Any) -> pd.DataFrame:
    return forecasts(*arguments, **options).query("last")


def ahead(origins: list[int], years: int = 10) -> dict[int, int]:
    return {origin: origin + years for origin in origins if origin + years <= 2020}


def main_benchmarks(models: list[Any]) -> Benchmarks:
    for name, (table, years) in CENSUS_PANELS.items():
        yield name, at_the_end([panel(table)], years, models)
    yield "world", at_the_end([panel("wpp2024")], ahead(WORLD_ORIGINS), models)
    yield "counties", at_the_end([counties()], ahead(COUNTY_ORIGINS), models)
    for edition, (later, origin, end) in EDITIONS.items():
        law = revisions.fit(without=edition)
        with patch("popbench._intervals.revision.LAW", law):
            rows = forecasts([panel(edition)], {origin: end}, models, truth=panel(later))
        for year in (origin + 1, end):
            yield f"{edition}, {year}", rows[rows["year"] == year]


def further_benchmarks(models: list[Any]) -> Benchmarks:
    world, areas, random = panel("wpp2024"), counties(), np.random.default_rng(0)
    for years in (1, 20, 30):
        yield f"world, {years} ahead", at_the_end([world], ahead(WORLD_ORIGINS, years), models)
        yield f"counties, {years} ahead", at_the_end([areas], ahead(COUNTY_ORIGINS, years), models)
    censuses = areas[areas["year"] % 10 == 0]
    with patch(PRIOR, census_prior.fit(["world"])):
        rows = at_the_end([censuses], ahead(COUNTY_ORIGINS), models)
    yield "counties, every tenth year", rows
    panels = {name: (panel(table), years) for name, (table, years) in CENSUS_PANELS.items()}
    for name, (table, years) in (panels | {"world": (world, ahead(WORLD_ORIGINS))}).items():
        for places, count in ((12, 10), (1, 30)):
            drawn = random.permutation(table["series"].unique())[: places * count]
            tables = [table[table["series"].isin(part)] for part in np.split(drawn, count)]
            yield f"{name}, {places} at a time", at_the_end(tables, years, models)


def summary(rows: pd.DataFrame) -> dict[str, float]:
    """Score in percent. One failed forecast leaves the errors empty, and so misses the target."""
    actual, low, high = rows["actual"], rows["lo_80"], rows["hi_80"]
    error = 100 * (rows["forecast"] / actual - 1).abs()
    outside = (low - actual).clip(lower=0) + (actual - high).clip(lower=0)
    return {
        "forecasts": len(rows),
        "median": error.median(skipna=False),
        "mean": error.mean(skipna=False),
        "holds 80": 100 * actual.between(low, high).mean(),
        "holds 95": 100 * actual.between(rows["lo_95"], rows["hi_95"]).mean(),
        "interval score": 100 * ((high - low + 10 * outside) / actual).mean(skipna=False),
    }


def show(title: str, groups: dict[Any, pd.DataFrame]) -> None:
    table = pd.DataFrame({key: summary(rows) for key, rows in groups.items()}).T
    print(f"\n{title}\n{table.round(2).astype({'forecasts': int}).to_string()}", flush=True)


def check(name: str, rows: pd.DataFrame) -> bool:
    found = summary(rows)
    error, (least, most), score = TARGETS[name]
    finding = (
        f"{name}: mean error {found['mean']:.2f} (at most {error}); the 80% range holds "
        f"{found['holds 80']:.0f}% ({least} to {most})"
    )
    if np.isfinite(score):
        finding += f"; interval score {found['interval score']:.1f} (below {score})"
    holds = round(found["mean"], 2) <= error and least <= found["holds 80"] <= most
    return verdict(finding, holds and found["interval score"] < score)


def ahead_of_conapo(mexico: pd.DataFrame) -> bool:
    official = panel("mexico_conapo_2010").query("year == 2020")[["series", "population"]]
    rows = mexico.query("year == 2020").merge(official)
    ours, theirs = (
        summary(rows.assign(forecast=rows[c]))["mean"] for c in ("forecast", "population")
    )
    return verdict(
        f"Mexico in 2020: mean error {ours:.2f}, and CONAPO's {theirs:.2f}", ours < theirs
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--more", action="store_true", help="add other horizons and small tables")
    parser.add_argument("--rules", action="store_true", help="add naive and lin_exp")
    options = parser.parse_args()
    models = ["auto", *(RULES if options.rules else [])]
    found = dict(main_benchmarks(models))
    found |= dict(further_benchmarks(models)) if options.more else {}
    auto = {name: rows[rows["model"] == "auto"] for name, rows in found.items()}
    for model in ["auto", *(["naive", "lin_exp"] if options.rules else [])]:
        own = {name: rows[rows["model"] == model] for name, rows in found.items()}
        show(model, own)
        by_size = {
            (name, label): part
            for name in TARGETS
            for label, part in own[name].groupby(
                pd.cut(
                    own[name]["size"], [*SIZES.values(), np.inf], right=False, labels=list(SIZES)
                ),
                observed=True,
            )
        }
        show(f"{model}, by size at the origin", by_size)
    origins = {(n, o): part for n in TARGETS for o, part in auto[n].groupby("origin")}
    show("auto, by origin", {key: part for key, part in origins.items() if "," not in key[0]})
    print()
    met = [check(name, auto[name]) for name in TARGETS] + [ahead_of_conapo(auto["Mexico"])]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
