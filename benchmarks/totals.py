"""Do the ranges of totals hold, and does reconciling with the parents' own forecasts help?

`auto` forecasts small areas ten years or one census ahead, and their parents are scored.
"""

import sys

import numpy as np
import pandas as pd
from common import COUNTY_ORIGINS, WORLD_ORIGINS, counties, panel, verdict

import popbench

KEYS = ["series", "origin"]


def forecasts(table: pd.DataFrame, origins: list[int], totals: bool) -> popbench.Result:
    task = {"kind": "forecast", "origins": origins, "horizon": 10, "totals": totals}
    return popbench.run({"data": table, "models": ["auto"], "tasks": [task]})


def at_the_end(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[(rows["horizon"] == 10) & (rows["series"] != "Total")]
    return rows.assign(variance=((rows["hi_80"] - rows["lo_80"]) / 2) ** 2).set_index(KEYS)


def mape(forecast: pd.Series, actual: pd.Series) -> float:
    return float(100 * (forecast / actual - 1).abs()[actual > 0].mean())


def measure(name: str, table: pd.DataFrame, origins: list[int]) -> float:
    table = table[["series", "parent", "year", "population"]].dropna()
    dates = table.groupby("series")["year"].transform("size")
    table = table[dates == dates.max()]
    result = forecasts(table, origins, totals=True)
    areas, sums = at_the_end(result.forecasts), at_the_end(result.aggregates)
    parents = table.groupby(["parent", "year"], as_index=False)["population"].sum()
    own = forecasts(parents.rename(columns={"parent": "series"}), origins, totals=False)
    own = at_the_end(own.forecasts).loc[sums.index]

    parent = areas.index.get_level_values("series").map(dict(table[["series", "parent"]].values))
    above = pd.MultiIndex.from_arrays([parent, areas.index.get_level_values("origin")], names=KEYS)
    of_areas = areas["variance"].groupby(above).sum().set_axis(sums.sort_index().index)
    gap = own["forecast"] - sums["forecast"]
    moves = {
        "plain sum": 0 * gap,
        # MinT with a diagonal covariance, the "wls_var" of hierarchicalforecast and fable.
        "weighted least squares": gap * of_areas / (of_areas + own["variance"]),
        "halfway": gap / 2,
        "top-down": gap,
    }
    print(f"\n{name}: mean error of {len(sums)} parents and {len(areas):,} areas")
    for method, move in moves.items():
        spread = areas["variance"] if method.startswith("weighted") else areas["forecast"]
        share = spread / spread.groupby(above).transform("sum")
        moved = areas["forecast"] + share * move.loc[above].to_numpy()
        errors = mape(sums["forecast"] + move, sums["actual"]), mape(moved, areas["actual"])
        print(f"  {method:24}{errors[0]:6.2f}{errors[1]:6.2f}")
    held = {
        level: 100 * np.mean(sums["actual"].between(sums[f"lo_{level}"], sums[f"hi_{level}"]))
        for level in (80, 95)
    }
    print(f"  the parents' 80% and 95% ranges held {held[80]:.0f}% and {held[95]:.0f}%")
    return held[80]


def main() -> bool:
    held = measure("US states", counties(), COUNTY_ORIGINS)
    measure("Japan's prefectures", panel("japan_municipalities"), [1990, 2000, 2010])
    measure("Mexico's states", panel("mexico_municipalities"), [2000, 2010])
    measure("Continents", panel("wpp2024"), WORLD_ORIGINS)
    return verdict(f"the states' 80% ranges held {held:.0f}% (72 to 88)", 72 <= held <= 88)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
