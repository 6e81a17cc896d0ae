"""Kerry et al. (2017): Malthus's model, the logistic, and regression on logarithms."""

from __future__ import annotations

import numpy as np

from popbench import Model, Panel, PanelModel, Prediction, hookimpl

from ._growth import CapacityCurve, FiniteLogistic, Floats, SteadyGrowth, Values, before_pole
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


class Logistic(CapacityCurve):
    """Growth whose rate falls in proportion as the population nears the capacity k."""

    name = "logistic"
    equation = "P = k p0 / (p0 + (k − p0) exp(−r t))"
    citation = CITATION
    fitted_as = FiniteLogistic

    def formula(self, t: Floats, k: float, p0: float, r: float) -> Floats:
        side = np.sign(k)
        return before_pole(side * k * p0, side * (p0 + (k - p0) * np.exp(-r * t)))

    def from_fitted(self, values: Values) -> Values:
        p0, r = values["p0"], values["r"]
        with np.errstate(all="ignore"):
            return {"k": np.divide(p0 * r, r - values["growth"]), "p0": p0, "r": r}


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
