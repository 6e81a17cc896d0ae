"""The time that `auto` takes on the world benchmark, against statsforecast's AutoARIMA.

Both run in this process on one thread. `auto` is timed through `popbench.run`, with reading,
scoring and no cache; AutoARIMA is timed on bare arrays, after one fit to warm it up.
Needs POPBENCH_TEST_DATA and statsforecast. Exits with 1 if the target is missed.
"""

import argparse
import sys
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
from common import WORLD_ORIGINS, panel, shared_folder, timed, verdict
from threadpoolctl import threadpool_limits

import popbench

HORIZON = 10
TARGET = 10


def auto_seconds() -> float:
    world = shared_folder() / "data" / "wpp2024.csv"
    task = {"name": "rolling", "kind": "forecast", "origins": WORLD_ORIGINS, "horizon": HORIZON}
    experiment = {"data": str(world), "models": ["auto"], "tasks": [task]}
    run = popbench.run  # Imports the framework, which is not timed for either side.
    return timed(lambda: run(experiment, jobs=1, cache=False))


def arima_seconds(populations: pd.DataFrame) -> float:
    from statsforecast.models import AutoARIMA

    def forecast(history: pd.Series) -> None:
        AutoARIMA().forecast(history.to_numpy(dtype=np.float64), HORIZON, level=[80, 95])

    def backtest() -> None:
        for origin in WORLD_ORIGINS:
            for _, history in populations.loc[:, :origin].iterrows():
                forecast(history)

    with warnings.catch_warnings(action="ignore"), threadpool_limits(limits=1):
        forecast(populations.iloc[0])
        return timed(backtest)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sample", type=int, metavar="N", help="time AutoARIMA on N random series and scale up"
    )
    sample = parser.parse_args().sample
    if not find_spec("statsforecast"):
        print("Skipped: needs statsforecast.")
        return 0
    every = panel("wpp2024").pivot(index="series", columns="year", values="population")
    chosen = every.sample(min(sample, len(every)), random_state=0) if sample else every

    ours = auto_seconds()
    theirs = arima_seconds(chosen) * len(every) / len(chosen)
    scaled = f" (scaled up from {len(chosen)} of {len(every)} series)" if sample else ""
    print(f"auto       {ours:7.1f} s")
    print(f"AutoARIMA  {theirs:7.1f} s{scaled}")
    finding = f"auto is {theirs / ours:.1f} times as fast; the target is {TARGET}"
    return 0 if verdict(finding, theirs >= TARGET * ours) else 1


if __name__ == "__main__":
    sys.exit(main())
