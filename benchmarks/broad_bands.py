"""How often the 80% range of a group that is split from a wider band holds, ten years ahead.

    python benchmarks/broad_bands.py [PANEL ...] [--every N] [--model NAME]

Each panel is collapsed to broad bands and projected, and the parts are compared with its own ages.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from common import panel, verdict

import popbench

ORIGINS = {
    "us_counties_by_age": [2000, 2010],
    "sweden_counties_by_age": [1980, 1985, 1990, 1995, 2000, 2005],
    "wpp2019_by_age": [2000, 2010],
}
# The bands that the table is collapsed to, and the groups that are then asked for.
SPLITS = {
    (0, 20, 40, 60, 75): (0, 5, 15, 20, 25, 40, 50, 60, 65, 75),
    (0, 15, 65): (0, 5, 15, 25, 45, 60, 65),
}
GROUP = ["series", "year", "sex", "age"]


def collapsed(table: pd.DataFrame, bounds: tuple[int, ...]) -> pd.DataFrame:
    age = np.take(bounds, np.searchsorted(bounds, table["age"], side="right") - 1)
    return table.assign(age=age).groupby(GROUP, as_index=False)["population"].sum()


def scores(
    table: pd.DataFrame, bands: tuple[int, ...], origins: list[int], model: str
) -> pd.DataFrame:
    """Return each group's median percentage error, and how often its range holds."""
    asked = SPLITS[bands]
    task = {"kind": "forecast", "origins": origins, "horizon": 10, "ages": asked}
    data = {"source": collapsed(table, bands), "by": ["age", "sex"]}
    experiment = {"data": data, "models": [model], "metrics": ["coverage_80"], "tasks": [task]}
    made = popbench.run(experiment, jobs=1).age_groups
    made = made.query("grouping == 'asked' and horizon == 10 and model == @model")
    rows = made.astype({"series": str, "sex": str}).merge(collapsed(table, asked), on=GROUP)
    truth, age = rows["population"], rows["age"]
    held = 100 * truth.between(rows["lo_80"], rows["hi_80"]).groupby(age).mean()
    error = 100 * (rows["forecast"] / truth - 1).abs().groupby(age).median()
    return pd.DataFrame({"holds": held, "error": error})


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("panels", nargs="*", default=ORIGINS)
    parser.add_argument("--every", type=int, default=1, help="keep every Nth place")
    parser.add_argument("--model", default="auto")
    given, met = parser.parse_args(), []
    for name in given.panels:
        table = panel(name)
        table = table[table["series"].isin(table["series"].unique()[:: given.every])]
        for bands in SPLITS:
            found = scores(table, bands, ORIGINS[name], given.model)
            print(found.T.round(1).to_string())
            low, high = found["holds"].min(), found["holds"].max()
            finding = f"{name} from {bands}: 80% ranges hold {low:.0f}% to {high:.0f}%"
            met.append(verdict(finding, low >= 65 and high <= 90))
    sys.exit(not all(met))
