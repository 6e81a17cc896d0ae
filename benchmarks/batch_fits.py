"""Batched fits of three curves to every county: their RSS beside commit 4e73f0b's, and their cost
beside a bare call of SciPy's leastsq. With `plugins`, it instead compares a batch with one series
at a time, also for formulas as a plugin's author writes them, and for a growth law.

The windows are 1981-2010. Costs are processor time. popbench's includes its starting values,
standard errors and a forecast; SciPy's has none of these. A failed fit counts as a worse RSS.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from common import panel, verdict
from scipy.optimize import leastsq
from speedup import install_earlier

from popbench import Curve, Panel
from popbench._models.guard import run_guarded
from popbench_plugins.ayinde_2019 import Gompertz
from popbench_plugins.growth_laws import ThetaLogistic
from popbench_plugins.kerry_2017 import Logistic
from popbench_plugins.oyamakin_2019 import Exponential

YEARS = np.arange(1981, 2011)
T = YEARS - 1981.0
TEXTBOOK = {
    Exponential: (lambda p: p[0] * np.exp(p[1] * T), lambda y: [y[0], 0.02]),
    Logistic: (
        lambda p: p[0] / (1 + (p[0] / p[1] - 1) * np.exp(-p[2] * T)),
        lambda y: [2 * y.max(), y[0], 0.02],
    ),
    Gompertz: (
        lambda p: p[0] * (p[1] / p[0]) ** np.exp(-p[2] * T),
        lambda y: [2 * y.max(), y[0], 0.02],
    ),
}
EARLIER_FITS = """
import numpy as np
from popbench import FitFailed, History
from popbench_plugins.ayinde_2019 import Gompertz
from popbench_plugins.kerry_2017 import Logistic
from popbench_plugins.oyamakin_2019 import Exponential

def rss(model, y):
    t = np.flatnonzero(np.isfinite(y))
    try:
        return np.sum((model.predict(History("", 1.0 * t, y[t]), t[-1:]).fitted - y[t]) ** 2)
    except FitFailed:
        return np.inf

counts = np.load("counts.npy")
models = Exponential(), Logistic(), Gompertz()
np.savez("rss.npz", **{model.name: [rss(model, y) for y in counts] for model in models})
"""


class PlainExponential(Curve):
    def formula(self, t: np.ndarray, p0: float, r: float) -> np.ndarray:
        return p0 * np.exp(r * t)

    def guess(self, t: np.ndarray, y: np.ndarray) -> dict[str, float]:
        return {"k": 2 * y.max(), "p0": y[0], "r": 0.02}


class PlainLogistic(PlainExponential):
    def formula(self, t: np.ndarray, k: float, p0: float, r: float) -> np.ndarray:
        return k / (1 + (k / p0 - 1) * np.exp(-r * t))


class PlainGompertz(PlainExponential):
    def formula(self, t: np.ndarray, k: float, p0: float, r: float) -> np.ndarray:
        return k * (p0 / k) ** np.exp(-r * t)


def earlier_rss(counts: np.ndarray) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "counts.npy", counts)
        settings = os.environ | {"PYTHONPATH": str(install_earlier(folder))}
        subprocess.run([sys.executable, "-c", EARLIER_FITS], cwd=folder, env=settings, check=True)
        with np.load(folder / "rss.npz") as saved:
            return dict(saved)


def as_panel(counts: np.ndarray) -> Panel:
    order = np.isfinite(counts).argsort(axis=1, kind="stable")
    year = np.where(np.isfinite(counts), YEARS + 0.5, np.nan)
    names = np.full(len(counts), "", dtype=object)
    return Panel(names, names, *(np.take_along_axis(a, order, 1) for a in (year, counts)), 2011.0)


def bare_seconds(model: type, counts: np.ndarray) -> float:
    curve, guess = TEXTBOOK[model]
    complete, start = counts[np.isfinite(counts).all(axis=1)], time.process_time()
    with warnings.catch_warnings(action="ignore"):
        for y in complete:
            leastsq(lambda p, y=y: curve(p) - y, guess(y))
    return (time.process_time() - start) / len(complete)


def batch_against_alone(model: type, counties: Panel, ahead: np.ndarray) -> bool:
    """Fit all the counties, then every 20th as a batch, and then each of those alone."""
    some, start = np.arange(0, len(counties), 20), time.process_time()
    whole = run_guarded(model(), counties, ahead).forecast[some]
    batched, start = (time.process_time() - start) / len(counties), time.process_time()
    alone = [run_guarded(model(), counties.select(i), ahead[i]).forecast[0] for i in some[:, None]]
    single = (time.process_time() - start) / len(some)
    part = run_guarded(model(), counties.select(some), ahead[some]).forecast
    others, lmfit = (
        np.sum(~np.isclose(found, whole, rtol, equal_nan=True).all(axis=1))
        for found, rtol in ((part, 1e-6), (alone, 1e-3))
    )
    finding = (
        f"{model.__name__}: {1000 * batched:.2f} ms a fit, and {1000 * single:.1f} ms alone. Of "
        f"{len(some)} forecasts, {others} differ in another batch, and {lmfit} by over 0.1% alone"
    )
    return verdict(finding, not others)


def main() -> bool:
    counts = panel("us_counties").pivot(index="series", columns="year", values="population")
    counts = counts[YEARS].to_numpy(float)
    counts = counts[(np.isfinite(counts).sum(axis=1) >= 3) & ~(counts <= 0).any(axis=1)]
    counties, met, as_good = as_panel(counts), [], 0
    ahead = counties.last_year[:, None] + np.arange(1, 11)
    run_guarded(Exponential(), counties.select(np.arange(2)), ahead[:2])
    if "plugins" in sys.argv:
        models = [*TEXTBOOK, PlainExponential, PlainLogistic, PlainGompertz, ThetaLogistic]
        met = [batch_against_alone(model, counties, ahead) for model in models]
        return all(met)
    earlier = earlier_rss(counts)
    for model in TEXTBOOK:
        start = time.process_time()
        rss = run_guarded(model(), counties, ahead).rss
        ours, bare = (time.process_time() - start) / len(counts), bare_seconds(model, counts)
        as_good += np.sum(rss <= 1.001 * earlier[model.name] + 1e-6)
        cost = f"{model.name}: {1000 * ours:.3f} ms a fit, and {1000 * bare:.3f} ms by leastsq"
        met.append(verdict(cost, ours < bare))
    fits = len(TEXTBOOK) * len(counts)
    finding = f"RSS within 0.1% of the earlier one, or lower: {as_good} of {fits} (target 99.9%)"
    return verdict(finding, as_good >= 0.999 * fits) and all(met)


if __name__ == "__main__":
    sys.exit(not main())
