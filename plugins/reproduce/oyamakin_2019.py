"""The figures of Oyamakin and Osanyintupin (2019)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from popbench import Model

from ..oyamakin_2019 import Exponential, Geometric, Hyperbolic
from ._figure import Figure, agrees, erratum, run, table

NAME = "Oyamakin and Osanyintupin (2019)"

_THETAS = (0.1, 0.5, 0.9, -0.1, -0.5, -0.9)
# Table 1, in percent: geometric, exponential, then each theta. It has three significant digits.
_GROWTH_RATES = {
    (1963, 1991): ("1.69", "1.68", "0.24", "-5.51", "-11.3", "3.12", "8.87", "14.6"),
    (1991, 2006): ("3.20", "3.14", "0.78", "-8.30", "-17.4", "5.31", "14.4", "23.5"),
    (1963, 2006): ("1.09", "1.09", "1.12", "-12.2", "-7.17", "3.19", "17.5", "11.5"),
}
_UNKNOWN = "The cause is unknown; the rest of the row follows from the census counts."
_WRONG_COUNT = "The paper spreads the growth up to the 1991 count over the 43 years to 2006."
_ERRATA = {
    (2, "geometric"): _UNKNOWN,
    (2, "exponential"): _UNKNOWN,
    (3, "geometric"): _WRONG_COUNT,
    (3, "exponential"): _WRONG_COUNT,
    (3, "theta 0.5"): _UNKNOWN,
    (3, "theta -0.5"): _UNKNOWN,
}


def figures() -> Iterator[Figure]:
    yield from _fits()
    yield from _growth_rates()


def _fits() -> Iterator[Figure]:
    """Tables 2-4, which are in millions."""
    observed = table("nigeria_1955_2017")["population"].loc[:2015] / 1e6
    n, total = len(observed), float(np.sum((observed - observed.mean()) ** 2))
    nearly = partial(agrees, note="Agrees to three units in the last digit.")

    fit = run(Exponential(), observed)
    deviance = n * np.log(fit.rss / n)
    yield agrees("exponential p0", "38.8493", fit.parameters["p0"], note="In millions.")
    yield agrees("exponential r", "0.02568", fit.parameters["r"])
    yield agrees("exponential, standard error of p0", "0.32932", fit.stderr["p0"])
    yield agrees("exponential, standard error of r", "0.000178", fit.stderr["r"])
    yield agrees("exponential MSE", "0.9571", fit.rss / (n - 2), note="RSS / 11.")
    yield agrees("exponential R2", "0.9996", 1 - fit.rss / total)
    cause = "The paper's figure is 2 too high, as if the curve had three parameters."
    yield erratum("exponential AIC", "3.2584", deviance + 2 * 2, cause)
    yield nearly("exponential BIC", "2.3883", deviance + 2 * np.log(n), 3e-4)

    fit = run(Hyperbolic(), observed)
    deviance = n * np.log(fit.rss / n)
    yield agrees("hyperbolic p0", "41.14676", fit.parameters["p0"], note="In millions.")
    yield agrees("hyperbolic r", "0.0265", fit.parameters["r"])
    yield agrees("hyperbolic theta", "-0.02156", fit.parameters["theta"])
    yield agrees("hyperbolic, standard error of p0", "0.52821", fit.stderr["p0"])
    yield agrees("hyperbolic, standard error of r", "0.000203", fit.stderr["r"])
    yield nearly("hyperbolic, standard error of theta", "0.004497", fit.stderr["theta"], 3e-6)
    cause = "The paper divides the RSS by 11; three parameters leave 10 degrees of freedom."
    yield erratum("hyperbolic MSE", "0.2988", fit.rss / (n - 3), cause)
    yield agrees("hyperbolic R2", "0.9998", 1 - fit.rss / total)
    yield nearly("hyperbolic AIC", "-11.8753", deviance + 2 * 3, 3e-4)
    yield nearly("hyperbolic BIC", "-10.1804", deviance + 3 * np.log(n), 3e-4)


def _growth_rates() -> Iterator[Figure]:
    counts = table("nigeria_censuses")["population"]
    models: dict[str, Model] = {"geometric": Geometric(), "exponential": Exponential()}
    for theta in _THETAS:
        models[f"theta {theta}"] = curve = Hyperbolic()
        curve.fix = {"theta": theta}
    for case, (years, row) in enumerate(_GROWTH_RATES.items(), start=1):
        for (label, model), printed in zip(models.items(), row, strict=True):
            quantity = f"growth in percent, case {case} ({years[0]}-{years[1]}), {label}"
            rate = 100 * run(model, counts.loc[list(years)]).parameters["r"]
            if (case, label) in _ERRATA:
                yield erratum(quantity, printed, rate, _ERRATA[case, label])
            else:
                note = "The paper heads this column 0.1." if label == "theta -0.1" else ""
                yield agrees(quantity, printed, rate, note=note)
