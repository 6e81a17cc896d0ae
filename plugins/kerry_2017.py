"""Kerry et al. (2017): Malthus's model, the logistic, and regression on logarithms."""

from __future__ import annotations

import numpy as np

from popbench import Curve, Model, Panel, PanelModel, Prediction, hookimpl

from ._growth import CapacityCurve, SteadyGrowth, Values, before_pole, candidate_rates, damped_time
from ._lines import Floats, regress
from ._starts import sigmoid_starts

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
    original_citation = (
        "Malthus, T. R. (1798). An Essay on the Principle of Population. London: J. Johnson."
    )
    pools_series = False

    def parameters(self, start: Floats, rate: Floats) -> dict[str, Floats]:
        return {"n0": start, "lambda": rate}


class _WithoutK(Curve):
    """The logistic with `slowing` in place of k. Its bound is the last curve without a pole."""

    bounds = {"slowing": (0.0, np.inf)}
    vectorized = True

    def formula(self, t: Floats, p0: float, slowing: float, r: float) -> Floats:
        return before_pole(p0, np.exp(-np.maximum(r, 0) * t) + slowing * damped_time(t, r))

    def guess(self, t: Floats, y: Floats) -> list[Values]:
        starts = sigmoid_starts(t, y, candidate_rates(t, self), nu=1, speeding=False)
        return [s | {"slowing": np.maximum(s["r"], 0) - s["growth"]} for s in starts]


class Logistic(CapacityCurve):
    """Growth whose rate falls in proportion as the population nears the capacity k.

    Where growth is not slowing, the best logistic is the exponential curve, with k infinite.
    Beyond that lie curves with a pole, which `divided_difference` fits and this model does not.
    """

    name = "logistic"
    equation = "P = k p0 / (p0 + (k − p0) exp(−r t))"
    citation = CITATION
    original_citation = (
        "Verhulst, P.-F. (1838). Notice sur la loi que la population suit dans son accroissement. "
        "Correspondance Mathématique et Physique 10, 113-121."
    )
    fitted_as = _WithoutK

    def formula(self, t: Floats, k: float, p0: float, r: float) -> Floats:
        side = np.sign(k)
        return before_pole(side * k * p0, side * (p0 + (k - p0) * np.exp(-r * t)))

    def from_fitted(self, values: Values) -> Values:
        p0, r = values["p0"], values["r"]
        return {"k": p0 * r / (values["slowing"] + np.minimum(r, 0)), "p0": p0, "r": r}


class ExponentialRegression(PanelModel):
    """The straight line that best fits the logarithm of the population, by least squares."""

    name = "exponential_regression"
    equation = "ln P = ln p0 + r t"
    citation = CITATION
    min_observations = 2
    needs_positive = True
    pools_series = False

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
