"""Forms and starting values that the growth curves share.

The logistic and the Gompertz curve lose their usual parameters where growth does not slow: k runs
off to infinity. Written with the growth rate at t = 0 in place of k, both stay finite there, and
a fit passes smoothly to the other side.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from popbench import Curve, History, Panel, PanelModel, Prediction

from ._lines import anchors

Floats = NDArray[np.float64]
Values = Mapping[str, float]
Transform = Callable[[Floats], Floats]

# Values of r times the length of the series: dense near zero, and out to almost a single step.
_BENDS = np.sinh(np.linspace(-4.0, 4.0, 48))
_FINER_GRID = 17
# A k this many times above or below the data is rounding error on the way to infinity or zero.
OUT_OF_SIGHT = 1e6

_NO_CEILING = "k is not identified: growth is not slowing, so the data show no ceiling"
_NO_FLOOR = "k is not identified: the decline is not levelling off, so the data show no floor"


def damped_time(t: ArrayLike, r: ArrayLike) -> Floats:
    """Return (1 - exp(-r t)) / r, which is t at r = 0."""
    # A fit calls this hundreds of times with one number, for which `where` is slow.
    rate = (r or 1e-100) if isinstance(r, float) else np.where(np.equal(r, 0), 1e-100, r)
    return np.asarray(np.expm1(np.multiply(t, -rate)) / -rate)


def before_pole(numerator: ArrayLike, denominator: Floats) -> Floats:
    """Divide by a denominator that starts out positive. Once it reaches zero the answer is NaN."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def log_linear_start(terms: Mapping[str, Floats], y: Floats, fix: Values) -> Values:
    """Start a fit of p0 exp(sum of parameter × term) from the regression of ln y on the terms."""
    columns = {"p0": np.ones_like(y), **terms}
    known = {name: np.log(value) if name == "p0" else value for name, value in fix.items()}
    free = [name for name in columns if name not in known]
    if free:
        rest = np.log(y / y[0]) - sum(value * columns[name] for name, value in known.items())
        rest += np.log(y[0]) if "p0" in known else 0.0
        # An error in ln y is worth y persons, so these weights approximate the fit in persons.
        weight = y / y.max()
        design = np.column_stack([columns[name] * weight for name in free])
        known |= dict(zip(free, np.linalg.lstsq(design, rest * weight, rcond=None)[0], strict=True))
    return {**known, "p0": fix["p0"] if "p0" in fix else y[0] * np.exp(known["p0"])}


class SteadyGrowth(PanelModel):
    """Growth at one rate from an observation to another. The papers differ in how they state it."""

    min_observations = 2
    needs_positive = True

    def parameters(self, start: Floats, rate: Floats) -> dict[str, Floats]:
        """Name the first observation and the continuous growth rate as the paper does."""
        raise NotImplementedError

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        def curve(dates: Floats) -> Floats:
            year0, y0, year1, y1 = anchors(panel, dates)
            return np.asarray(y0 * (y1 / y0) ** ((dates - year0) / (year1 - year0)))

        start = panel.first_population
        rate = np.log(panel.last_population / start) / (panel.last_year - panel.first_year)
        # Across several censuses each interval has a rate of its own.
        one_rate = np.where((panel.kind == "intercensal") & (panel.count > 2), np.nan, 1.0)
        parameters = self.parameters(start * one_rate, rate * one_rate)
        return Prediction(curve(years), parameters=parameters, fitted=curve(panel.year))


class FiniteLogistic(Curve):
    """The logistic, with `growth` = r (1 - p0 / k) in place of k.

    It has a pole ahead when `growth` exceeds both r and zero.
    """

    name = "finite_logistic"

    def formula(self, t: Floats, p0: float, growth: float, r: float) -> Floats:
        return before_pole(p0, 1 - growth * damped_time(t, r))

    def guess(self, t: Floats, y: Floats) -> Values:
        return sigmoid_start(t, y, candidate_rates(t, self, "r"), nu=1, speeding=True)


class FiniteGompertz(Curve):
    """The Gompertz curve, with `growth` = r ln(k / p0) in place of k."""

    name = "finite_gompertz"

    def formula(self, t: Floats, p0: float, growth: float, r: float) -> Floats:
        return p0 * np.exp(growth * damped_time(t, r))

    def guess(self, t: Floats, y: Floats) -> Values:
        return sigmoid_start(t, y, candidate_rates(t, self, "r"), nu=0, speeding=True)


class CapacityCurve(Curve):
    """A curve that moves from p0 towards the capacity k at the rate r."""

    needs_positive = True
    shape_start: Values = {}
    """Starting values of any parameters beyond k, p0 and r."""

    def form_for(self, t: Floats, y: Floats) -> type[Curve] | None:
        """Return the form to fit this series in."""
        return self.fitted_as

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        """Start the usual form, which is fitted only when k is fixed or held by its bounds."""
        if "k" in self.fix:
            capacities = [self.fix["k"]]
        else:
            low, high = self.bounds.get("k", (-np.inf, np.inf))
            usual = np.array([0.5 * y.min(), y[-1], 1.1 * y.max(), 3 * y.max()])
            edges = [edge for edge in (low, high) if 0 < edge < np.inf]
            capacities = sorted({*np.clip(usual, low, high), *edges} - {0.0})
        held = {**self.shape_start, "p0": y[0], **self.fix}
        rates = candidate_rates(t, self, "r")
        starts = []
        for k in capacities:
            with np.errstate(all="ignore"):
                rss = rss_of(self.formula(t, **held | {"k": k, "r": rates[:, None]}), y)
            starts.append(held | {"k": k, "r": rates[rss.argmin()]})
        return starts

    def levels_off(self, values: Values) -> bool:
        return values["r"] > 0 and values["k"] >= 0

    def in_sight(self, k: float, y: Floats) -> bool:
        return bool(y.min() / OUT_OF_SIGHT < abs(k) < y.max() * OUT_OF_SIGHT)

    def caution(self, values: Values, stderr: Values, y: Floats) -> str:
        if "k" in self.fix:
            return ""
        k = values["k"]
        if np.ptp(y) == 0:
            return "k is not identified: the population does not change"
        if not self.levels_off(values) or not self.in_sight(k, y):
            return _NO_FLOOR if y[-1] < y[0] else _NO_CEILING
        if stderr.get("k", np.nan) > abs(k):
            return "k is not identified: its standard error is larger than its value"
        return ""

    def predict(self, history: History, years: Floats) -> Prediction:
        model = copy(self)
        form = self.form_for(history.year - history.year[0], history.population)
        vars(model)["fitted_as"] = form
        found = Curve.predict(model, history, years)
        k = float(np.asarray(found.parameters.get("k", np.nan)))
        if "k" in self.fix or not found.parameters or self.in_sight(k, history.population):
            return found
        unknown = {"k": np.nan}
        return replace(
            found, parameters={**found.parameters, **unknown}, stderr={**found.stderr, **unknown}
        )


def usual_rates(t: Floats) -> Floats:
    return np.asarray(_BENDS / (t[-1] or 1.0))


def candidate_rates(t: Floats, curve: Curve, name: str) -> Floats:
    """Return the values of a rate that are worth trying and that `fix` and `bounds` allow."""
    if name in curve.fix:
        return np.array([curve.fix[name]], dtype=float)
    return np.asarray(np.clip(usual_rates(t), *curve.bounds.get(name, (-np.inf, np.inf))))


def sigmoid_start(t: Floats, y: Floats, rates: Floats, *, nu: float, speeding: bool) -> Values:
    """Return `p0`, `growth` and `r` for the Richards curve of shape `nu`.

    That is the logistic at nu = 1 and the Gompertz curve at 0. Without `speeding`, curves whose
    growth rate rises are passed over: for nu > 0 they have a pole ahead.
    """

    def curves(rates: Floats, size: Floats) -> Floats:
        fitted = fit_each_rate(t, size, rates, *_links(nu))
        if speeding:
            return fitted
        # The fastest growth that never speeds up is exponential, or none at all if r < 0.
        limit = np.exp(np.maximum(rates, 0)[:, None] / max(nu, 1e-9) * t)
        too_fast = fitted[:, -1] > fitted[:, 0] * limit[:, -1]
        limit *= (limit @ size / (limit * limit).sum(axis=1))[:, None]
        return np.where(too_fast[:, None], limit, fitted)

    first, last, r = scan(t, y, rates, curves)
    growth = damped_time(np.log(last / first), nu) / (damped_time(t[-1], r) or 1.0)
    return {"p0": first, "growth": float(growth), "r": r}


def _links(nu: float) -> tuple[Transform, Transform, Transform]:
    if abs(nu) < 1e-3:
        return np.log, np.exp, lambda p: p
    least = 1e-3 ** abs(nu)
    return (
        lambda p: p**-nu,
        lambda z: np.maximum(z, least) ** (-1 / nu),
        lambda p: p ** (nu + 1) / -nu,
    )


def scan(
    t: Floats, y: Floats, rates: Floats, curves: Callable[[Floats, Floats], Floats]
) -> tuple[float, float, float]:
    """Return the first and last value, and the r, of the best curve on a grid of r."""
    if np.ptp(y) == 0:
        return y[0], y[0], rates[np.abs(rates * t[-1] - 1).argmin()]
    scale = y.mean()
    size = y / scale
    with np.errstate(all="ignore"):
        best = int(rss_of(curves(rates, size), size).argmin())
        low, high = rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)]
        rates = np.linspace(low, high, _FINER_GRID)
        fitted = curves(rates, size)
        rss = rss_of(fitted, size)
    best = int(rss.argmin())
    if not np.isfinite(rss[best]):
        return y[0], y[-1], rates[best]
    return fitted[best, 0] * scale, fitted[best, -1] * scale, rates[best]


def fit_each_rate(
    t: Floats, y: Floats, rates: Floats, link: Transform, unlink: Transform, slope: Transform
) -> Floats:
    """Return the best curve for each r, one to a row.

    For a given r, link(P) is a straight line in damped time, so a few weighted regressions
    (Gauss-Newton steps) fit every r at once. `slope` is dP / d link(P), in terms of P.
    """
    x = damped_time(t, rates[:, None])
    x /= x[:, -1:]
    fitted = y[None, :]
    for _ in range(3):
        gain = slope(fitted)
        weight = gain * gain
        weight /= weight.sum(axis=1, keepdims=True)
        z = link(fitted) + (y - fitted) / gain
        centred = x - (weight * x).sum(axis=1, keepdims=True)
        lever = weight * centred
        rise = (lever * z).sum(axis=1) / (lever * centred).sum(axis=1)
        fitted = unlink((weight * z).sum(axis=1, keepdims=True) + rise[:, None] * centred)
    return fitted


def rss_of(fitted: Floats, y: Floats) -> Floats:
    rss = ((fitted - y) ** 2).sum(axis=1)
    return np.where(np.isnan(rss), np.inf, rss)
