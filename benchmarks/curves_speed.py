"""bench/three_curves.yaml against the handwritten loop, and the cost of one fit.

Both are timed as whole processes; popbench's includes its report and uses no cache. The cost of a
fit is measured in this process, on the same logistic windows for all three fitters.
"""

import sys
import tempfile
import warnings

import lmfit
import numpy as np
from common import POPBENCH, WORLD_ORIGINS, panel, process_seconds, shared_folder, timed, verdict
from scipy.optimize import leastsq

from popbench import History
from popbench_plugins.kerry_2017 import Logistic

TARGET = 10
T = np.arange(30.0)


def misfit(k: float, p0: float, r: float, y: np.ndarray) -> np.ndarray:
    return k / (1 + (k / p0 - 1) * np.exp(-r * T)) - y


def by_popbench(y: np.ndarray) -> None:
    Logistic().predict(History("", T, y), T[-1] + np.arange(1.0, 11.0))


def by_lmfit(y: np.ndarray) -> None:
    start = lmfit.create_params(k=2 * y.max(), p0=y[0], r=0.02)
    lmfit.minimize(lambda p: misfit(**p.valuesdict(), y=y), start, nan_policy="propagate")


def by_scipy(y: np.ndarray) -> None:
    leastsq(lambda p: misfit(*p, y), [2 * y.max(), y[0], 0.02])


def cost_per_fit() -> None:
    table = panel("wpp2024").pivot(index="series", columns="year", values="population")
    windows = np.concatenate([table.loc[:, o - 29 : o].to_numpy(float) for o in WORLD_ORIGINS])
    fitters = {"popbench": by_popbench, "lmfit.minimize": by_lmfit, "scipy leastsq": by_scipy}
    for name, fit in fitters.items():
        with warnings.catch_warnings(action="ignore"):
            fit(windows[0])
            seconds = timed(lambda fit=fit: [fit(y) for y in windows])
        print(f"{name:15} {1000 * seconds / len(windows):6.2f} ms a logistic fit")


def main() -> bool:
    bench = shared_folder() / "bench"
    cost_per_fit()
    with tempfile.TemporaryDirectory() as out:
        ours = process_seconds(
            *POPBENCH, "run", bench / "three_curves.yaml", "--no-cache", "--out", out
        )
    print(f"popbench run    {ours:6.1f} s", flush=True)
    loop = process_seconds(sys.executable, bench / "handwritten_loop.py")
    print(f"the loop        {loop:6.1f} s")
    return verdict(f"{loop / ours:.1f} times as fast (target {TARGET})", loop >= TARGET * ours)


if __name__ == "__main__":
    sys.exit(not main())
