"""Oyamakin and Osanyintupin (2019): exponential, geometric and hyperbolic exponential growth."""

from __future__ import annotations

import numpy as np

from popbench import Curve, Model, hookimpl

from ._growth import SteadyGrowth, Values
from ._lines import Floats
from ._starts import log_linear_start

CITATION = (
    "Oyamakin, S. O. and Osanyintupin, O. D. (2019). Modeling with hyperbolic restrictions: the "
    "Nigerian population dynamics. Cohesive Journal of Microbiology and Infectious Disease 3(1)."
)


class Exponential(Curve):
    """Growth at a constant rate, fitted to all the observations by least squares."""

    name = "exponential"
    equation = "P = p0 exp(r t)"
    citation = CITATION
    needs_positive = True
    vectorized = True

    def formula(self, t: Floats, p0: float, r: float) -> Floats:
        return p0 * np.exp(r * t)

    def guess(self, t: Floats, y: Floats) -> Values:
        return log_linear_start({"r": t}, y, self.fix)


class Geometric(SteadyGrowth):
    """The same percentage added each year, through the first and last observation.

    Between censuses it joins each pair of neighbours.
    """

    name = "geometric"
    equation = "P = p0 (1 + r)^t"
    citation = CITATION
    pools_series = False

    def parameters(self, start: Floats, rate: Floats) -> dict[str, Floats]:
        return {"p0": start, "r": np.expm1(rate)}


class Hyperbolic(Curve):
    """Exponential growth whose rate starts at r + theta and settles to r.

    With theta fixed, two censuses determine it.
    """

    name = "hyperbolic"
    equation = "P = p0 exp(r t + theta arcsinh t)"
    citation = CITATION
    needs_positive = True
    vectorized = True

    def formula(self, t: Floats, p0: float, r: float, theta: float) -> Floats:
        return p0 * np.exp(r * t + theta * np.arcsinh(t))

    def guess(self, t: Floats, y: Floats) -> Values:
        return log_linear_start({"r": t, "theta": np.arcsinh(t)}, y, self.fix)


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [Exponential, Geometric, Hyperbolic]
