"""The figures of Kerry et al. (2017)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..kerry_2017 import ExponentialRegression, Malthus
from ._figure import Figure, agrees, erratum, run, table, unprinted

NAME = "Kerry et al. (2017)"

_PROMISED = "The paper promises a projection to 2036 and never gives one."


def figures() -> Iterator[Figure]:
    nigeria = table("nigeria_1973_2015")
    observed = nigeria["population"]
    malthus = run(Malthus(), observed.loc[[1973, 1983]], [1973, 1994, 2014, 2036])
    in_1973, in_1994, in_2014, in_2036 = malthus.population
    yield agrees("lambda from 1973 and 1983", "0.028279", malthus.parameters["lambda"])
    yield erratum("Malthus, 1973", "55782500", in_1973, "The table starts its curve in 1972.")

    start = observed.loc[1973]
    early = pd.Series({1972: start, 1973: start * np.exp(0.0283)})
    shifted = run(Malthus(), early, nigeria.index).population
    printed = nigeria["printed_malthus"].to_numpy()
    gaps = np.abs(shifted / printed - 1)
    worst = int(gaps.argmax())
    yield agrees(
        f"furthest row of the Malthus table, started a year early ({nigeria.index[worst]})",
        str(printed[worst]),
        shifted[worst],
        within=2.5e-6 * printed[worst],
        note=f"With lambda rounded to 0.0283, every row is within a fraction {gaps[worst]:.0e}.",
    )

    regression = run(ExponentialRegression(), observed, [1973, 1983, 2014, 2036])
    unknown = "Least squares on the paper's data does not give this; the cause is unknown."
    yield erratum("regression, 1973", "54899720", regression.population[0], unknown)
    off_curve = "Almost five times the population, and on no curve through the paper's other rows."
    yield erratum("regression, 1983", "336052800", regression.population[1], off_curve)
    yield erratum("regression, 2014", "169930800", regression.population[2], unknown)
    yield unprinted("regression slope", regression.parameters["r"], "It is fitted to 1973-2015.")
    yield unprinted("Malthus, 2036", in_2036, _PROMISED)
    yield unprinted("regression, 2036", regression.population[3], _PROMISED)

    yield erratum(
        "comparison table, Malthus model, 1994",
        "74031400",
        in_1994,
        "The column holds the actual data, with the 1984 value in this row.",
    )
    yield erratum(
        "comparison table, Malthus model, 2014",
        "170560700",
        in_2014,
        "The column holds the actual data, and 'true population' holds the Malthus table. "
        "The paper's verdict rests on these swapped columns.",
    )
