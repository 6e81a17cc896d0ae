"""Kerry et al. (2017): Malthus's model, the logistic, and regression on logarithms."""

from __future__ import annotations

import numpy as np

from popbench import Curve, Model, Panel, PanelModel, Prediction, hookimpl

from ._growth import (
    CapacityCurve,
    FiniteLogistic,
    Floats,
    SteadyGrowth,
    Values,
    before_pole,
    candidate_rates,
    damped_time,
    sigmoid_start,
)
from ._lines import regress

CITATION = (
    "Kerry, C. C., Subeno, T., Ezeora, J. N. and Okafor, J. I. (2017). A comparative study of "
    "mathematical and statistical models for population projection of Nigeria. International "
    "Journal of Scientific & Engineering Research 8(2)."
)


class Malthus(SteadyGrowth):
    """Growth at a constant continuous rate, through the first and last observation.

    Between censuses it joins each pair of neighbours.
    """

    name = "malthus"
    equation = "N = n0 exp(λ t)"
    citation = CITATION

    def parameters(self, start: Floats, rate: Floats) -> dict[str, Floats]:
        return {"n0": start, "lambda": rate}


def _start(curve: Curve, t: Floats, y: Floats) -> Values:
    return sigmoid_start(t, y, candidate_rates(t, curve, "r"), nu=1, speeding=False)


class _Rising(Curve):
    """The logistic with `crowding` = r p0 / k, which stops at k = ∞: plain exponential growth."""

    name = "rising_logistic"
    bounds = {"crowding": (0.0, np.inf)}

    def formula(self, t: Floats, p0: float, crowding: float, r: float) -> Floats:
        return before_pole(p0, np.exp(-r * t) + crowding * damped_time(t, r))

    def guess(self, t: Floats, y: Floats) -> Values:
        start = _start(self, t, y)
        return {**start, "crowding": start["r"] - start["growth"]}


class _Falling(FiniteLogistic):
    """The logistic in decline, where r may take either sign without leading to a pole."""

    name = "falling_logistic"
    bounds = {"growth": (-np.inf, 0.0)}

    def guess(self, t: Floats, y: Floats) -> Values:
        return _start(self, t, y)


class Logistic(CapacityCurve):
    """Growth whose rate falls in proportion as the population nears the capacity k.

    Where growth is not slowing, the best logistic is the exponential curve, with k infinite.
    Beyond that lie curves with a pole, which `divided_difference` fits and this model does not.
    """

    name = "logistic"
    equation = "P = k p0 / (p0 + (k − p0) exp(−r t))"
    citation = CITATION
    fitted_as = _Rising

    def formula(self, t: Floats, k: float, p0: float, r: float) -> Floats:
        side = np.sign(k)
        return before_pole(side * k * p0, side * (p0 + (k - p0) * np.exp(-r * t)))

    def from_fitted(self, values: Values) -> Values:
        p0, r = values["p0"], values["r"]
        crowding = values["crowding"] if "crowding" in values else r - values["growth"]
        with np.errstate(all="ignore"):
            return {"k": np.divide(p0 * r, crowding), "p0": p0, "r": r}

    def form_for(self, t: Floats, y: Floats) -> type[Curve]:
        falling = (np.diff(y) < 0).any() and _start(self, t, y)["growth"] < 0
        return _Falling if falling else _Rising


class ExponentialRegression(PanelModel):
    """The straight line that best fits the logarithm of the population, by least squares."""

    name = "exponential_regression"
    equation = "ln P = ln p0 + r t"
    citation = CITATION
    min_observations = 2
    needs_positive = True

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        start, first = panel.first_year[:, None], panel.first_population[:, None]
        line = regress(panel.year - start, np.log(panel.population / first))
        p0 = panel.first_population * np.exp(line.intercept)
        return Prediction(
            first * np.exp(line.at(years - start)),
            parameters={"p0": p0, "r": line.slope},
            stderr={"p0": p0 * line.intercept_stderr, "r": line.slope_stderr},
            fitted=first * np.exp(line.at(panel.year - start)),
        )


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [Malthus, Logistic, ExponentialRegression]
