"""The time that `auto` takes on the world benchmark, against statsforecast's AutoARIMA.

Both run in this process on one thread. `auto` is timed through `popbench.run`, with reading,
scoring and no cache; AutoARIMA is timed on bare arrays, after one fit to warm it up.
Needs POPBENCH_TEST_DATA and statsforecast. Exits with 1 if the target is missed.
"""

import argparse
import os
import sys
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import popbench

ORIGINS = [1980, 1990, 2000, 2010]
HORIZON = 10
TARGET = 10


def auto_seconds(world: Path) -> float:
    task = {"name": "rolling", "kind": "forecast", "origins": ORIGINS, "horizon": HORIZON}
    experiment = {"data": str(world), "models": ["auto"], "tasks": [task]}
    run = popbench.run  # Imports the framework, which is not timed for either side.
    start = time.perf_counter()
    run(experiment, jobs=1, cache=False)
    return time.perf_counter() - start


def arima_seconds(populations: pd.DataFrame) -> float:
    from statsforecast.models import AutoARIMA

    def forecast(history: pd.Series) -> None:
        AutoARIMA().forecast(history.to_numpy(dtype=np.float64), HORIZON, level=[80, 95])

    with warnings.catch_warnings(action="ignore"), threadpool_limits(limits=1):
        forecast(populations.iloc[0])
        start = time.perf_counter()
        for origin in ORIGINS:
            for _, history in populations.loc[:, :origin].iterrows():
                forecast(history)
        return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sample", type=int, metavar="N", help="time AutoARIMA on N random series and scale up"
    )
    sample = parser.parse_args().sample
    folder = os.environ.get("POPBENCH_TEST_DATA")
    if not folder or not find_spec("statsforecast"):
        print("Skipped: needs statsforecast, and POPBENCH_TEST_DATA set to the folder of data/.")
        return 0
    world = Path(folder).resolve() / "data" / "wpp2024.csv"
    table = pd.read_csv(world, keep_default_na=False, encoding="utf-8")
    every = table.pivot(index="series", columns="year", values="population")
    timed = every.sample(min(sample, len(every)), random_state=0) if sample else every

    ours = auto_seconds(world)
    theirs = arima_seconds(timed) * len(every) / len(timed)
    scaled = f" (scaled up from {len(timed)} of {len(every)} series)" if sample else ""
    print(f"auto       {ours:7.1f} s")
    print(f"AutoARIMA  {theirs:7.1f} s{scaled}")
    print(f"auto is {theirs / ours:.1f} times as fast; the target is {TARGET}.")
    return 0 if theirs >= TARGET * ours else 1


if __name__ == "__main__":
    sys.exit(main())
