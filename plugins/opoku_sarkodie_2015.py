"""Opoku-Sarkodie et al. (2015): Newton's divided differences, and the curve derived from them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from popbench import Curve, History, Model, Note, Prediction, hookimpl

from ._growth import Values, allowed, before_pole, candidate_rates, damped_time, rss_of
from ._lines import Floats
from ._starts import sigmoid_starts

CITATION = (
    "Opoku-Sarkodie, R., Acheampong, E., Enu, P., Bokoum, A., Gardiner, F. A. and Manu, T. A. "
    "(2015). Mathematical model to extrapolate the population of Ghana: an application of "
    "Newton's divided difference formula."
)

_EXACT = Note("exact_fit", "info", "passes through every observation, so its fit proves nothing")


class _ByGrowth(Curve):
    """The same curves by their value and growth rate at t = 0, which stay finite at d = 0."""

    vectorized = True

    def formula(self, t: Floats, p0: float, growth: float, r: float) -> Floats:
        return before_pole(p0, 1 - growth * damped_time(t, r))

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        return sigmoid_starts(t, y, candidate_rates(t, self), nu=1, speeding=True)


class DividedDifference(Curve):
    """Growth whose rate is linear in the population: a logistic if T < 0, else it has a pole."""

    name = "divided_difference"
    equation = "P = G / (exp(−d t) − T)"
    citation = CITATION
    needs_positive = True
    fitted_as = _ByGrowth

    def formula(self, t: Floats, G: Any, d: Any, T: Any) -> Floats:
        side = np.sign(1 - T)
        return before_pole(side * G, side * (np.exp(-d * t) - T))

    def from_fitted(self, values: Values) -> Values:
        with np.errstate(all="ignore"):
            ratio = np.divide(values["r"], values["growth"])
        return {"G": values["p0"] * ratio, "d": values["r"], "T": 1 - ratio}

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        """Start the usual form, which is fitted only under `fix` or `bounds`."""
        free = self.from_fitted(_ByGrowth().guess(t, y)[0])
        # Curves through the first observation, which keep clear of a pole inside the data.
        shapes = [1 - self.fix["G"] / y[0]] if "G" in self.fix else [-10.0, -1.0, -0.1, 0.0, 0.5]
        T, d = np.meshgrid(allowed(self, "T", shapes), candidate_rates(t, self, "d"))
        tried = {"G": allowed(self, "G", y[0] * (1 - T)), "d": d, "T": T}
        with np.errstate(all="ignore"):
            rss = rss_of(self.formula(t, **{n: v[..., None] for n, v in tried.items()}), y)
        best = {name: values.flat[rss.argmin()] for name, values in tried.items()}
        return [free, best] if np.isfinite(list(free.values())).all() else [best]

    def caution(self, values: Values, stderr: Values, y: Floats) -> str:
        d, T = values["d"], values["T"]
        # The denominator reaches zero at t = -ln(T) / d. Rounding error in T is no pole.
        if 1e-6 < T < np.inf and np.log(T) * d < 0:
            return "growth is speeding up, so the curve has a pole: forecasts soar as they near it"
        return ""


class Newton(Model):
    """The polynomial through the last few observations, however unevenly they are spaced.

    It passes through `points` observations: the last ones, or those around a date within the data.
    """

    name = "newton"
    equation = "P = f[t₀] + f[t₀, t₁] (t − t₀) + f[t₀, t₁, t₂] (t − t₀) (t − t₁) + …"
    citation = CITATION
    min_observations = 2

    def __init__(self, points: int = 4) -> None:
        if points < 2:
            raise ValueError("points must be at least 2")
        self.points = points

    def predict(self, history: History, years: Floats) -> Prediction:
        size = min(self.points, len(history.year))
        table = divided_differences(history.year, history.population, size - 1)
        last = len(history.year) - size
        first = np.clip(np.searchsorted(history.year, years) - (size + 1) // 2, 0, last)
        population = np.zeros_like(years, dtype=float)
        for order in reversed(range(size)):
            population = table[order][first] + (years - history.year[first + order]) * population
        in_sample = history.kind == "fit"
        return Prediction(
            population,
            parameters={f"difference_{order}": table[order][last] for order in range(size)},
            fitted=history.population,
            n_parameters=len(history.year),
            note=_EXACT if in_sample else "",
        )


def divided_differences(x: ArrayLike, y: ArrayLike, order: int) -> list[Floats]:
    """Return the columns of the divided-difference table, from y itself up to this order."""
    at = np.asarray(x, dtype=float)
    table = [np.asarray(y, dtype=float)]
    for gap in range(1, order + 1):
        table.append(np.diff(table[-1]) / (at[gap:] - at[:-gap]))
    return table


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [DividedDifference, Newton]
