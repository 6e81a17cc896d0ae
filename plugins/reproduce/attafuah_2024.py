"""The figures of Attafuah et al. (2024)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..attafuah_2024 import RATES, BirthDeathMigration, Process
from ._figure import Figure, agrees, erratum, run, table, unprinted

NAME = "Attafuah et al. (2024)"

# Table 2, for 1,000 resamples: each rate per 1,000 and its standard error.
_RESAMPLES = 1000
_TABLE_2 = {
    "birth_rate": ("30.159", "0.610"),
    "death_rate": ("7.701", "0.104"),
    "immigration_rate": ("28.682", "1.914"),
    "emigration_rate": ("29.226", "1.938"),
    "growth_rate": ("22.458", "0.530"),
    "net_migration_rate": ("-0.544", "0.206"),
}
_CENSUS_2010, _CENSUS_2021 = 24_658_823, 30_832_019
# Table 3: the mean, t years after each census.
_TABLE_3 = {
    _CENSUS_2010: {1: "25218876", 2: "25791649", 10: "30867837"},
    _CENSUS_2021: {1: "31532278", 4: "33729935"},
}


def figures() -> Iterator[Figure]:
    yield from _bootstrap()
    rates = {name: float(_TABLE_2[name][0]) for name in RATES}

    def mean(size: int, t: int) -> float:
        model = BirthDeathMigration(as_published=True)
        return float(run(model, pd.Series([size]), [t], pd.DataFrame([rates])).population[0])

    for size, means in _TABLE_3.items():
        for t, printed in means.items():
            yield agrees(f"mean from {size:,} at t = {t}", printed, mean(size, t))
    yield erratum(
        "2021, from the 2010 census",
        "30867837",
        mean(_CENSUS_2010, 11),
        "The row marked 2021 is t = 10, which is 2020.",
    )

    process = Process(*(rate / 1000 for rate in rates.values()))
    for t, printed in {1: "993.65", 10: "1099.32"}.items():
        yield erratum(
            f"standard deviation from {_CENSUS_2010:,} at t = {t}",
            printed,
            np.sqrt(process.variance(_CENSUS_2010, t)),
            "Table 3 does not follow from equation 12: it grows only as the root of the mean.",
        )
    yield agrees(
        "kappa",
        "0.2111227",
        process.published_kappa(),
        note="Only the paper's figure: with no limiting distribution, it is no probability "
        "of extinction.",
    )
    yield unprinted(
        "(birth + immigration) / (death + emigration)",
        process.ratio,
        "A limiting distribution exists only below 1.",
    )


def _bootstrap() -> Iterator[Figure]:
    rates = table("ghana_rates_2011_2022")[list(RATES)]
    # The rates do not depend on the size of the population.
    anyone = pd.Series(1.0, index=rates.index)
    fit = run(BirthDeathMigration(resamples=100_000), anyone, rates=rates)
    note = "Within three times the Monte Carlo error of the paper's 1,000 resamples."
    for name, (value, stderr) in _TABLE_2.items():
        label = f"{name.replace('_', ' ')} per 1,000"
        noise = 3 * float(stderr) / np.sqrt(_RESAMPLES)
        yield agrees(label, value, 1000 * fit.parameters[name], noise, note)
        computed = 1000 * fit.stderr[name]
        yield agrees(f"standard error of {label}", stderr, computed, noise / np.sqrt(2), note)
