"""Does the recommended model beat a country's own winner, and what do the peers cost?

Runs on the shipped data. Each country is taken alone, cut at 2000, and judged on 2020.
An argument N takes every Nth country only.
"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import POPBENCH, process_seconds, verdict

import popbench

MODELS = [
    *("naive", "linear", {"model": "linear", "history": 10, "label": "linear-10"}, "newton"),
    *("malthus", "exponential", "logistic", "gompertz", "damped_trend"),
]
TASKS = [
    {"name": "own", "kind": "forecast", "origins": list(range(1970, 1996, 5)), "horizon": 5},
    {"name": "outlook", "kind": "projection", "to": 2020},
]


def errors_in_2020(country: pd.DataFrame) -> dict[str, object]:
    known = country[country["year"] <= 2000]
    with contextlib.redirect_stderr(io.StringIO()):
        result = popbench.run({"data": known, "models": MODELS, "tasks": TASKS}, jobs=1)
    actual = country.set_index("year")["population"]
    forecast = result.forecasts.query("year == 2020").set_index("model")["forecast"]
    error = 100 * (forecast.fillna(actual[2000]) / actual[2020] - 1).abs()
    own = result.leaderboard.query("task == 'own'")["model"].iloc[0]
    advised = result.leaderboard.query("recommended")["model"].item()
    return {"own winner": error[own], "recommended": error[advised], "model": advised, **error}


def accuracy(step: int) -> bool:
    world = popbench.read_table("world")
    countries = [
        rows for _, rows in world.groupby("series") if {1960, 2000, 2020} <= set(rows["year"])
    ]
    table = pd.DataFrame([errors_in_2020(country) for country in countries[::step]])
    print(f"Error in 2020, over {len(table)} countries:")
    print(table.drop(columns="model").agg(["mean", "median"]).T.round(1).to_string())
    print("Recommended:", table["model"].value_counts().to_dict())
    ratio = table["recommended"].mean() / table["own winner"].mean()
    return verdict(f"the recommended model has {ratio:.2f} of the own winner's error", ratio <= 0.4)


def cost() -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        process_seconds(*POPBENCH, "init", folder)
        text = (folder / "nigeria.yaml").read_text(encoding="utf-8")
        (folder / "alone.yaml").write_text(f"{text}\npeers: none\n", encoding="utf-8")
        seconds = {
            stem: process_seconds(
                *POPBENCH,
                "run",
                folder / f"{stem}.yaml",
                "--out",
                folder / stem,
                cache=folder / f"{stem}-cache",
            )
            for stem in ("alone", "nigeria")
        }
    ratio = seconds["nigeria"] / seconds["alone"]
    return verdict(f"peers make the first Nigeria run {ratio:.2f} times as long", ratio <= 2)


if __name__ == "__main__":
    sys.exit(0 if all([accuracy(int(sys.argv[1]) if sys.argv[1:] else 1), cost()]) else 1)
