"""How often the intervals that popbench calibrates for any model hold, ten years ahead."""

import pandas as pd
from common import COUNTY_ORIGINS, WORLD_ORIGINS, counties, panel

import popbench

MODELS = ["naive", {"model": "lin_exp", "history": 10}, "damped_trend", "variable_share"]


def held(table: pd.DataFrame, origins: list[int], models: list[object]) -> pd.DataFrame:
    task = {"kind": "forecast", "origins": origins, "horizon": 10}
    experiment = {"data": table, "models": models, "tasks": [task], "metrics": ["coverage_80"]}
    rows = popbench.run(experiment, cache=False).forecasts.query("horizon == 10")
    inside = {
        f"{level}%": 100 * rows["actual"].between(rows[f"lo_{level}"], rows[f"hi_{level}"])
        for level in (80, 95)
    }
    return pd.DataFrame(inside).set_index(rows["model"])


def main() -> None:
    world = panel("wpp2024")
    alone = [world[world["series"] == code] for code in world["series"].unique()[::4]]
    found = {
        "world": held(world, WORLD_ORIGINS, MODELS),
        "counties": held(counties(), COUNTY_ORIGINS, MODELS),
        "one country at a time": pd.concat(held(one, WORLD_ORIGINS, MODELS[:3]) for one in alone),
    }
    print(pd.concat({name: rows.groupby("model").mean() for name, rows in found.items()}).round(1))


if __name__ == "__main__":
    main()
