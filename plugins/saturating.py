"""Two more curves that level off: the modified exponential, and the Richards curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from popbench import Curve, Model, hookimpl

from ._growth import (
    FAR,
    CapacityCurve,
    Values,
    allowed,
    candidate_rates,
    damped_time,
    rss_of,
    usual_rates,
)
from ._lines import Floats, regress
from ._starts import sigmoid_starts, trends

_SHAPES = (0.0, 1.0, 3.0, 10.0)


def _decay_rates(t: Floats, curve: Curve) -> Floats:
    """Return the values of -ln b that are worth trying and that `fix` and `bounds` allow."""
    return np.unique(-np.log(allowed(curve, "b", np.exp(-usual_rates(t)))))


class _FiniteModified(Curve):
    """The modified exponential by its value and slope at t = 0. At b = 1 it is a straight line."""

    bounds = {"b": (0.0, np.inf)}
    vectorized = True

    def formula(self, t: Floats, p0: float, slope: float, b: float) -> Floats:
        return p0 + slope * damped_time(t, -np.log(b))

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        lines = trends(t, y - y[..., :1], np.ones_like(y), _decay_rates(t, self)).best()
        return [
            {
                "p0": y[..., 0] + first,
                "slope": (last - first) / damped_time(t[-1], r),
                "b": np.exp(-r),
            }
            for first, last, r, _ in lines
        ]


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
        a = np.divide(values["slope"], -np.log(values["b"]))
        return {"k": values["p0"] + a, "a": a, "b": values["b"]}

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        """Start the usual form, which is fitted only when k or a is fixed or held by its bounds."""
        b = np.exp(-_decay_rates(t, self))
        x = b[:, None] ** t
        k = allowed(self, "k", np.nan_to_num(regress(x, y[None, :]).intercept))
        a = allowed(self, "a", ((k[:, None] - y) * x).sum(axis=1) / (x * x).sum(axis=1))
        k = allowed(self, "k", (y + a[:, None] * x).mean(axis=1))
        best = rss_of(k[:, None] - a[:, None] * x, y).argmin()
        return [{"k": k[best], "a": a[best], "b": b[best]}]

    def levels_off(self, values: Values) -> bool:
        return bool(values["b"] < 1 and values["k"] > -1e-6 * abs(values["a"]))

    def unreported(self, values: Values, y: Floats) -> Sequence[str]:
        # Zero is an ordinary limit for this curve. On a straight line, a is infinite with k.
        if "k" in self.fix or abs(values["k"]) <= y.max() * FAR:
            return ()
        return ("k",) if "a" in self.fix else ("k", "a")


def _log_growth(t: Floats, growth: Any, r: Any, slowing: Any, nu: Any) -> Floats:
    """Return ln(P / p0) on the Richards curve, given that r = slowing + nu · growth."""
    x = damped_time(t, r)
    nu = np.where(nu == 0, 1e-100, nu)
    # (p0 / P)^nu, written in two ways: each keeps its digits where the other loses them.
    gone = nu * growth * x
    far = gone >= 0.5
    logs = np.log1p(-gone, out=np.zeros(far.shape), where=~far)
    if far.any():
        left = np.exp(-r * t, out=np.zeros(far.shape), where=far) + slowing * x
        np.log(np.maximum(left, 0), out=logs, where=far)
    return np.asarray(logs / -nu)


class _FallingRichards(Curve):
    """The Richards curve with the growth rate at t = 0 in place of k. A decline meets no pole."""

    bounds = {"growth": (-np.inf, 0.0)}
    vectorized = True

    def formula(self, t: Floats, p0: Any, growth: Any, r: Any, nu: Any) -> Floats:
        return np.asarray(p0 * np.exp(_log_growth(t, growth, r, r - nu * growth, nu)))

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        starts = _richards_starts(self, t, y)
        falling = (np.diff(y) < 0).any(axis=-1) & (starts[0]["growth"] < 0)
        return [start | {"p0": np.where(falling, start["p0"], np.nan)} for start in starts]


class _RisingRichards(Curve):
    """The same with `slowing` in place of r, which stops at k = ∞: plain exponential growth."""

    bounds = {"slowing": (0.0, np.inf)}
    vectorized = True

    def formula(self, t: Floats, p0: float, growth: float, slowing: float, nu: float) -> Floats:
        return p0 * np.exp(_log_growth(t, growth, slowing + nu * growth, slowing, nu))

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        starts = _richards_starts(self, t, y)
        return [s | {"slowing": s["r"] - s["nu"] * s["growth"]} for s in starts]


def _richards_starts(curve: Curve, t: Floats, y: Floats) -> list[dict[str, Floats]]:
    """Return a start for each shape that fits nearly as well as the best, which comes first."""
    starts = [
        start | {"nu": np.full(y.shape[:-1], nu)}
        for nu in np.unique(allowed(curve, "nu", _SHAPES))
        for start in sigmoid_starts(t, y, candidate_rates(t, curve), nu=nu, speeding=False)
    ]
    table = {name: np.array([start[name] for start in starts]) for name in starts[0]}
    with np.errstate(all="ignore"):
        fitted = _FallingRichards().formula(t, **{n: v[..., None] for n, v in table.items()})
    rss = rss_of(fitted, y)
    table["p0"][rss > 2 * rss.min(axis=0)] = np.nan
    return [
        {name: np.take_along_axis(values, at[None], 0)[0] for name, values in table.items()}
        for at in rss.argsort(axis=0, kind="stable")[: len(_SHAPES)]
    ]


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
    fitted_as = (_FallingRichards, _RisingRichards)
    shape_start = {"nu": 1.0}

    def formula(self, t: Floats, k: float, p0: float, r: float, nu: float) -> Floats:
        distance = np.log(k / p0)
        growth, slowing = r * damped_time(distance, nu), r * np.exp(-nu * distance)
        return p0 * np.exp(_log_growth(t, growth, r, slowing, nu))

    def from_fitted(self, values: Values) -> Values:
        p0, growth, nu = values["p0"], values["growth"], values["nu"]
        slowing = values["slowing"] if "slowing" in values else values["r"] - nu * growth
        ratio = np.divide(growth, slowing)
        k = p0 * np.exp(np.where(nu == 0, ratio, np.log1p(nu * ratio) / nu))
        return {"k": k, "p0": p0, "r": values.get("r", slowing + nu * growth), "nu": nu}


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [ModifiedExponential, Richards]
