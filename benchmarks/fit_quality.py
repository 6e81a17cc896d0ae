"""How often each curve gives a finite forecast, and how often its fit is the best there is.

Fits 30-year windows of the countries in POPBENCH_TEST_DATA. Each RSS is compared with a search that
shares no code with popbench: SciPy's Levenberg-Marquardt from many starts, in other parameters.
Every window counts, whether or not it has a finite optimum, and a failed fit is a miss.
`logistic` is compared with the curves that have no pole ahead, which are the ones that it fits.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
from common import WORLD_ORIGINS, panel
from numpy.typing import NDArray
from scipy.optimize import leastsq

import popbench

Floats = NDArray[np.float64]
Curve = Callable[..., Floats]

TARGET = 0.99
TOLERANCE = 0.001
RATES = (-30.0, -10.0, -3.0, -1.0, -0.1, 0.1, 1.0, 3.0, 10.0, 30.0)
WITH_POLES = "logistic, poles allowed"


def searched_rss(years: Floats, population: Floats) -> dict[str, float]:
    """Return, for each model, the lowest RSS that any start leads to."""
    x = (years - years[0]) / (years[-1] - years[0])
    scale = population.mean()
    y = population / scale
    exponential = min(
        _search(lambda p: p[0] * np.exp(p[1] * (x - 0.5)), [1.0, c], y)[0] for c in (-3.0, 0.1, 3.0)
    )
    logistic = _searches(np.reciprocal, np.reciprocal, x, y)
    # 1 / P tends to a if c > 0, and otherwise runs off in the direction of b.
    no_pole = [rss for rss, (a, b, c) in logistic if (a if c > 0 else b) > 0]
    best = {
        "exponential": exponential,
        "logistic": min([exponential, *no_pole]),
        "gompertz": min(exponential, *(rss for rss, _ in _searches(np.log, np.exp, x, y))),
        WITH_POLES: min(exponential, *(rss for rss, _ in logistic)),
    }
    return {model: rss * scale**2 for model, rss in best.items()}


def _searches(link: Curve, inverse: Curve, x: Floats, y: Floats) -> list[tuple[float, Floats]]:
    """Fit link(P) = a + b exp(-c x) from each starting c."""
    found = []
    for c in RATES:
        since = x if c > 0 else x - 1
        b, a = np.polyfit(np.exp(-c * since), link(y), 1)
        found.append(
            _search(lambda p, s=since: inverse(p[0] + p[1] * np.exp(-p[2] * s)), [a, b, c], y)
        )
    return found


def _search(curve: Curve, start: list[float], y: Floats) -> tuple[float, Floats]:
    best = leastsq(lambda p: curve(p) - y, start, ftol=1e-10, xtol=1e-10, maxfev=300)[0]
    fitted = curve(best)
    # A curve with a pole among the observations is no population.
    return float(((fitted - y) ** 2).sum()) if (fitted > 0).all() else np.inf, best


def main() -> int:
    table = panel("wpp2024")
    task = {"kind": "forecast", "origins": WORLD_ORIGINS, "history": 29, "horizon": 10}
    experiment = {"models": ["exponential", "logistic", "gompertz"], "tasks": [task]}
    result = popbench.run(experiment, data=table, jobs=1, cache=False)
    series = {
        code: (rows["year"].to_numpy(float), rows["population"].to_numpy(float))
        for code, rows in table.groupby("series")
    }
    keys = ["model", "series", "origin"]
    gaps = result.forecasts.assign(gap=result.forecasts["forecast"].isna()).groupby(keys)["gap"]
    fits = result.fits.join(gaps.any(), on=keys)
    best = {}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for code, origin in fits[["series", "origin"]].drop_duplicates().to_numpy():
            years, population = series[code]
            seen = (years >= origin - 29) & (years <= origin)
            best[code, origin] = searched_rss(years[seen], population[seen])
    searched = [best[code, origin][model] for model, code, origin in fits[keys].to_numpy()]
    fits["optimal"] = fits["rss"] <= np.array(searched) * (1 + TOLERANCE)

    print(f"{'model':12} {'windows':>8} {'finite':>16} {'RSS within 0.1%':>16}")
    met = True
    for name, rows in fits.groupby("model", sort=False):
        counts = [int((~rows["gap"]).sum()), int(rows["optimal"].sum())]
        met &= min(counts) >= TARGET * len(rows)
        cells = (f"{count} ({count / len(rows):.1%})".rjust(16) for count in counts)
        print(f"{name:12} {len(rows):8}", *cells)
    poles = sum(rss["logistic"] > rss[WITH_POLES] * (1 + TOLERANCE) for rss in best.values())
    print(f"On {poles} windows a curve with a pole ahead fits better than any logistic.")
    print(f"Target of {TARGET:.0%} on both: {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
