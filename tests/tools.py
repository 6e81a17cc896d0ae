"""Small tables, and the command line run as a user runs it."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd

import popbench

POPBENCH = [sys.executable, "-m", "popbench"]


def tidy(years, **series):
    """One keyword for each series. None leaves a year out."""
    rows = [
        {"series": code, "year": year, "population": count}
        for code, counts in series.items()
        for year, count in zip(years, counts, strict=True)
        if count is not None
    ]
    return pd.DataFrame(rows)


def towns(count=12, years=range(1970, 2011), seed=0):
    """Towns in two regions whose growth wanders."""
    random, years = np.random.default_rng(seed), list(years)
    drift = random.normal(0.01, 0.01, (count, 1))
    rates = drift + random.normal(0, 0.002, (count, len(years))).cumsum(axis=1)
    counts = (random.lognormal(10, 1, (count, 1)) * np.exp(rates.cumsum(axis=1))).round()
    table = tidy(years, **{f"T{n:03}": row for n, row in enumerate(counts)})
    return table.assign(parent=np.where(table["series"].str[-1].astype(int) % 2, "East", "West"))


def forecast(data, models, origins, horizon, **settings):
    task = {"name": "test", "kind": "forecast", "origins": origins, "horizon": horizon}
    return popbench.run({"data": data, "models": models, "tasks": [task], **settings})


def given(label, origin, years, **series):
    """A model whose forecasts the test dictates."""
    return {"forecasts": tidy(years, **series), "origin": origin, "label": label}


def board(result):
    return result.leaderboard.set_index("model")


def command(*arguments, cwd=None, stdin=None):
    return subprocess.run(
        [*POPBENCH, *map(str, arguments)],
        cwd=cwd,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, "COLUMNS": "200"},
        timeout=600,
    )


def assert_same_rows(first, second):
    for table in ("forecasts", "fits", "parameters", "overall", "wins", "breakdown"):
        pd.testing.assert_frame_equal(
            getattr(first, table), getattr(second, table), check_exact=True
        )
    boards = (result.leaderboard.drop(columns="seconds") for result in (first, second))
    pd.testing.assert_frame_equal(*boards, check_exact=True)
