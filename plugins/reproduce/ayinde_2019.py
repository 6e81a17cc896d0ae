"""The figures of Ayinde (2019)."""

from collections.abc import Iterator

import numpy as np

from .._lines import Floats
from ..ayinde_2019 import Gompertz, gompertz_equation, integrate
from ._figure import Figure, erratum, unprinted

NAME = "Ayinde (2019)"

# Equation 23, with t in years since 1965.
_P0, _K, _R = 50_238_569.0, 191_835_936.0, 0.0063
_NUMERICAL_2015 = "182201964"


def figures() -> Iterator[Figure]:
    years = np.array([1970.0, 2015.0, 2017.0, 2050.0])
    in_1970, in_2015, in_2017, in_2050 = Gompertz().formula(years - 1965, k=_K, p0=_P0, r=_R)
    data = "The column is the UN's data, not equation 23."
    yield erratum("exact solution, 1970", "56131844", in_1970, data)
    yield erratum("exact solution, 2017", "191835936", in_2017, data)
    beyond = "Table 2 exceeds the paper's own k of 191,835,936, which no solution can."
    yield erratum("exact solution, 2050", "398507704", in_2050, beyond)

    for steps in (5, 10, 20, 40):
        yield unprinted(
            f"relative error of the scheme after 50 years, {steps} steps",
            _scheme(steps)[-1] / in_2015 - 1,
            "Half the step gives an eighth of the error: third order.",
        )
    yield erratum(
        "numerical solution, 2015",
        _NUMERICAL_2015,
        _scheme(10)[-1],
        "The printed column is the UN's data to within 2 persons. The scheme follows equation 23.",
    )
    yield erratum(
        "numerical solution, 2015, with the sign of equations 19 and 20",
        _NUMERICAL_2015,
        _scheme(20, as_published=True)[-1],
        "They put a minus before the B term, against equation 17. With it the scheme runs to k "
        "in 20 steps, and diverges in 10.",
    )
    yield erratum(
        "numerical solution, 2000, with x in years and h = 5",
        "122876724",
        _scheme(10, years_per_unit=1)[7],
        "The scheme is defined for x in [0, 1]. In years it blows up, and is negative by 2010.",
    )


def _scheme(steps: int, years_per_unit: float = 50, as_published: bool = False) -> Floats:
    """Return the scheme's value after each step from 1965 to 2015."""
    r = _R * years_per_unit
    equation = gompertz_equation(_P0, r * np.log(_K / _P0), r)
    x = np.linspace(0, 50 / years_per_unit, steps + 1)
    with np.errstate(all="ignore"):
        return integrate(equation, _P0, x, as_published=as_published)
