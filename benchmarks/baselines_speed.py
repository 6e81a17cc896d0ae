"""`naive` and `linear` on the counties, against statsforecast's `cross_validation`.

Both get the same DataFrame and make the same 185,340 forecasts; popbench also scores and ranks
them. Each runs once to load its code, and the best of five runs counts. No cache is used.
"""

import sys

import numpy as np
from common import COUNTY_ORIGINS, counties, timed, verdict
from statsforecast import StatsForecast
from statsforecast.models import Naive, RandomWalkWithDrift

import popbench


def main() -> bool:
    names = {"series": "unique_id", "year": "ds", "population": "y"}
    table = counties().query("year <= 2020")[list(names)].rename(columns=names)
    table = table.astype({"y": float})
    task = {"kind": "forecast", "origins": COUNTY_ORIGINS, "horizon": 10}
    experiment = {"data": table, "models": ["naive", "linear"], "tasks": [task]}

    def ours() -> popbench.Result:
        return popbench.run(experiment, cache=False)

    def theirs(jobs: int = 1) -> object:
        peer = StatsForecast([Naive(), RandomWalkWithDrift()], freq=1, n_jobs=jobs)
        return peer.cross_validation(10, table, n_windows=len(COUNTY_ORIGINS), step_size=10)

    result = ours()
    both = result.to_statsforecast().merge(theirs(), on=["unique_id", "ds", "cutoff"])
    # statsforecast takes a stray first value as it is.
    stray = result.fits.loc[result.fits["message"].str.contains("stray"), "series"]
    both = both[~both["unique_id"].isin(stray)]
    drift = both["RWD"].clip(lower=0)
    assert np.allclose(both["naive"], both["Naive"]) and np.allclose(both["linear"], drift)
    own = min(timed(ours) for _ in range(5))
    peer = min(timed(lambda jobs=jobs: theirs(jobs)) for jobs in (1, 2) for _ in range(5))
    print(f"popbench {own:.2f} s; statsforecast {peer:.2f} s, with the faster of 1 and 2 jobs")
    return verdict(f"{peer / own:.2f} times as fast (target 1)", own <= peer)


if __name__ == "__main__":
    sys.exit(not main())
