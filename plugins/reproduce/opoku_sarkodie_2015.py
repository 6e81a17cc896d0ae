"""The figures of Opoku-Sarkodie et al. (2015)."""

from collections.abc import Iterator

import numpy as np

from ..opoku_sarkodie_2015 import DividedDifference, Newton, divided_differences
from ._figure import Figure, agrees, erratum, run, table, unprinted

NAME = "Opoku-Sarkodie et al. (2015)"

_GAPS = "Table 1.1 takes the gaps (0, 10, 14, 16) for the years since 1960 (0, 10, 24, 40)."


def figures() -> Iterator[Figure]:
    ghana = table("ghana_1960_2015")
    observed = ghana["population"].dropna()
    fit = run(DividedDifference(), observed, ghana.index)
    printed = {
        "G": ("6.759e6", "3.738e4"),
        "d": ("2.754e-2", "6.002e-4"),
        "T": ("-2.657e-2", "8.703e-3"),
    }
    for name, (value, stderr) in printed.items():
        yield agrees(name, value, fit.parameters[name])
        yield agrees(f"standard error of {name}", stderr, fit.stderr[name])
    freedom = len(observed) - len(fit.parameters)
    yield agrees("residual standard error", "1.518e5", np.sqrt(fit.rss / freedom))

    rounded = DividedDifference()
    rounded.fix = {name: float(value) for name, (value, _) in printed.items()}
    predictions = ghana["printed_prediction"].to_numpy()
    for which, computed, within in (
        ("rounded", run(rounded, observed, ghana.index).population, 1.0),
        ("fitted", fit.population, 5000.0),
    ):
        gaps = np.abs(computed - predictions)
        worst = int(gaps.argmax())
        yield agrees(
            f"furthest of the 56 predictions, {which} parameters ({ghana.index[worst]})",
            str(predictions[worst]),
            computed[worst],
            within,
            f"The largest gap is {gaps[worst]:,.1f} persons. The paper rounds the parameters.",
        )
    asymptote = -fit.parameters["G"] / fit.parameters["T"]
    yield erratum("asymptote", "6.759e6", asymptote, "The paper calls G the asymptote; it is -G/T.")

    censuses = observed.loc[[1960, 1970, 1984, 2000]]
    _, first, second, third = divided_differences(censuses.index, censuses, 3)
    yield agrees("first difference, 1960-1970", "194461.7", first[0])
    yield erratum("first difference, 1970-1984", "928668", first[1], _GAPS)
    yield erratum("first difference, 1984-2000", "3256614.5", first[2], _GAPS)
    cause = f"{_GAPS} The printed figure does not follow from the gaps either."
    yield erratum("second difference, 1960-1984", "73420.63", second[0], cause)
    yield erratum("second difference, 1970-2000", "581986.6", second[1], cause)
    yield erratum("third difference, 1960-2000", "50856.6", third[0], cause)
    yield unprinted(
        "Newton's cubic, 2010",
        run(Newton(), censuses, [2010]).population[0],
        f"The paper's data have {observed.loc[2010]:,.0f}.",
    )
