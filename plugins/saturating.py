"""Two more curves that level off: the modified exponential, and the Richards curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popbench import Curve, History, Model, Prediction, hookimpl

from ._growth import (
    OUT_OF_SIGHT,
    CapacityCurve,
    Floats,
    Values,
    candidate_rates,
    damped_time,
    rss_of,
    scan,
    sigmoid_start,
    usual_rates,
)
from ._lines import regress

_SHAPES = (0.0, 1.0, 3.0, 10.0)


def _decay_rates(t: Floats, curve: Curve) -> Floats:
    """Return the values of -ln b that are worth trying and that `fix` and `bounds` allow."""
    limits = (curve.fix["b"],) * 2 if "b" in curve.fix else curve.bounds["b"]
    return np.unique(-np.log(np.clip(np.exp(-usual_rates(t)), *limits)))


class _FiniteModified(Curve):
    """The modified exponential by its value and slope at t = 0. At b = 1 it is a straight line."""

    name = "finite_modified_exponential"
    bounds = {"b": (0.0, np.inf)}

    def formula(self, t: Floats, p0: float, slope: float, b: float) -> Floats:
        return p0 + slope * damped_time(t, -np.log(b))

    def guess(self, t: Floats, y: Floats) -> Values:
        def curves(rates: Floats, size: Floats) -> Floats:
            x = damped_time(t, rates[:, None])
            return regress(x, size[None, :]).at(x)

        first, last, r = scan(t, y, _decay_rates(t, self), curves)
        return {"p0": first, "slope": (last - first) / damped_time(t[-1], r), "b": np.exp(-r)}


class ModifiedExponential(CapacityCurve):
    """Change that shrinks by the factor b each year, so that the population nears the limit k.

    Where change is not slowing, b is 1 or more and k is no limit.
    """

    name = "modified_exponential"
    equation = "P = k − a b^t"
    needs_positive = False
    bounds = _FiniteModified.bounds
    fitted_as = _FiniteModified

    def formula(self, t: Floats, k: float, a: float, b: float) -> Floats:
        return k - a * b**t

    def from_fitted(self, values: Values) -> Values:
        with np.errstate(all="ignore"):
            a = np.divide(values["slope"], -np.log(values["b"]))
        return {"k": values["p0"] + a, "a": a, "b": values["b"]}

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        """Start the usual form, which is fitted only when k or a is fixed or held by its bounds."""
        b = np.exp(-_decay_rates(t, self))
        x = b[:, None] ** t
        k = self._allowed("k", np.nan_to_num(regress(x, y[None, :]).intercept))
        a = self._allowed("a", ((k[:, None] - y) * x).sum(axis=1) / (x * x).sum(axis=1))
        k = self._allowed("k", (y + a[:, None] * x).mean(axis=1))
        best = rss_of(k[:, None] - a[:, None] * x, y).argmin()
        return [{"k": k[best], "a": a[best], "b": b[best]}]

    def levels_off(self, values: Values) -> bool:
        return values["b"] < 1 and values["k"] > -1e-6 * abs(values["a"])

    def in_sight(self, k: float, y: Floats) -> bool:
        """Zero is an ordinary limit for this curve."""
        return bool(abs(k) <= y.max() * OUT_OF_SIGHT)

    def predict(self, history: History, years: Floats) -> Prediction:
        found = super().predict(history, years)
        if "a" in self.fix or np.isfinite(found.parameters["k"]):
            return found
        # On a straight line, a runs off to infinity with k.
        unknown = {"a": np.nan}
        return replace(
            found, parameters={**found.parameters, **unknown}, stderr={**found.stderr, **unknown}
        )

    def _allowed(self, name: str, values: Floats) -> Floats:
        if name in self.fix:
            return np.full_like(values, self.fix[name])
        return np.asarray(np.clip(values, *self.bounds.get(name, (-np.inf, np.inf))))


def _log_growth(t: Floats, growth: float | Floats, r: float, slowing: float, nu: float) -> Floats:
    """Return ln(P / p0) on the Richards curve, given that r = slowing + nu · growth."""
    x = damped_time(t, r)
    if nu == 0:
        return np.asarray(growth * x)
    # (p0 / P)^nu, written in two ways: each keeps its digits where the other loses them.
    gone = nu * growth * x
    left = np.maximum(np.exp(-r * t) + slowing * x, 0)
    return np.where(gone < 0.5, np.log1p(-np.minimum(gone, 0.5)), np.log(left)) / -nu


class _FallingRichards(Curve):
    """The Richards curve with the growth rate at t = 0 in place of k. A decline meets no pole."""

    name = "falling_richards"
    bounds = {"growth": (-np.inf, 0.0)}

    def formula(self, t: Floats, p0: float, growth: float, r: float, nu: float) -> Floats:
        return p0 * np.exp(_log_growth(t, growth, r, r - nu * growth, nu))

    def guess(self, t: Floats, y: Floats) -> Values:
        return _richards_start(self, t, y)


class _RisingRichards(Curve):
    """The same with `slowing` in place of r, which stops at k = ∞: plain exponential growth."""

    name = "rising_richards"
    bounds = {"slowing": (0.0, np.inf)}

    def formula(self, t: Floats, p0: float, growth: float, slowing: float, nu: float) -> Floats:
        return p0 * np.exp(_log_growth(t, growth, slowing + nu * growth, slowing, nu))

    def guess(self, t: Floats, y: Floats) -> Values:
        start = _richards_start(self, t, y)
        return {**start, "slowing": start["r"] - start["nu"] * start["growth"]}


def _richards_start(curve: Curve, t: Floats, y: Floats) -> Values:
    shapes = {curve.fix["nu"]} if "nu" in curve.fix else set(np.clip(_SHAPES, *curve.bounds["nu"]))
    rates = candidate_rates(t, curve, "r")
    starts = [
        {**sigmoid_start(t, y, rates, nu=nu, speeding=False), "nu": nu} for nu in sorted(shapes)
    ]
    with np.errstate(all="ignore"):
        fitted = np.array([_FallingRichards().formula(t, **start) for start in starts])
    return starts[rss_of(fitted, y).argmin()]


class Richards(CapacityCurve):
    """An S-curve with a free shape nu: the Gompertz curve at 0, and the logistic at 1.

    The larger nu, the later and more abruptly growth stops; by default it stays within 0 and 10.
    Where growth is not slowing, the best fit is the exponential curve, with k infinite.
    """

    name = "richards"
    equation = "P = k / (1 + ((k / p0)^nu − 1) exp(−r t))^(1 / nu)"
    citation = (
        "Richards, F. J. (1959). A flexible growth function for empirical use. "
        "Journal of Experimental Botany 10(2), 290-301."
    )
    bounds = {"nu": (0.0, 10.0)}
    fitted_as = _RisingRichards
    shape_start = {"nu": 1.0}

    def formula(self, t: Floats, k: float, p0: float, r: float, nu: float) -> Floats:
        distance = np.log(k / p0)
        growth, slowing = r * damped_time(distance, nu), r * np.exp(-nu * distance)
        return p0 * np.exp(_log_growth(t, growth, r, slowing, nu))

    def from_fitted(self, values: Values) -> Values:
        p0, growth, nu = values["p0"], values["growth"], values["nu"]
        slowing = values["slowing"] if "slowing" in values else values["r"] - nu * growth
        with np.errstate(all="ignore"):
            ratio = np.divide(growth, slowing)
            k = p0 * np.exp(np.log1p(nu * ratio) / nu if nu else ratio)
        return {"k": k, "p0": p0, "r": values.get("r", slowing + nu * growth), "nu": nu}

    def form_for(self, t: Floats, y: Floats) -> type[Curve]:
        falling = (np.diff(y) < 0).any() and _richards_start(self, t, y)["growth"] < 0
        return _FallingRichards if falling else _RisingRichards


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [ModifiedExponential, Richards]
