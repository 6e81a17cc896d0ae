"""What the growth curves share: steady growth, and the curves that near a capacity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from popbench import Curve, Note, Panel, PanelModel, Prediction

from ._lines import Floats, anchors

Values = Mapping[str, Any]

# Values of r times the length of the series: dense near zero, and out to almost a single step.
_RATES = np.sinh(np.linspace(-4.0, 4.0, 96))
# A k this many times above or below the data is rounding error on the way to infinity or zero.
FAR = 1e6

_NO_CEILING = "growth is not slowing, so the data show no ceiling"
_NO_FLOOR = "the decline is not levelling off, so the data show no floor"


def damped_time(t: ArrayLike, r: ArrayLike) -> Floats:
    """Return (1 - exp(-r t)) / r, which is t at r = 0."""
    decay = np.where(np.equal(r, 0), 1e-100, np.negative(r))
    return np.asarray(np.expm1(np.multiply(t, decay)) / decay)


def before_pole(numerator: ArrayLike, denominator: Floats) -> Floats:
    """Divide by a denominator that starts out positive. Once it reaches zero the answer is NaN."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def usual_rates(t: Floats) -> Floats:
    return np.asarray(_RATES / (t[-1] or 1.0))


def candidate_rates(t: Floats, curve: Curve, name: str = "r") -> Floats:
    """Return the values of a rate that are worth trying and that `fix` and `bounds` allow."""
    return np.unique(allowed(curve, name, usual_rates(t)))


def allowed(curve: Curve, name: str, values: ArrayLike) -> Floats:
    """Return the nearest values of a parameter that `fix` and `bounds` allow."""
    limits = (curve.fix[name],) * 2 if name in curve.fix else curve.bounds.get(name)
    return np.asarray(np.clip(values, *limits) if limits else values, dtype=float)


def rss_of(fitted: Floats, y: Floats) -> Floats:
    rss = ((fitted - y) ** 2).sum(axis=-1)
    return np.where(np.isnan(rss), np.inf, rss)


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


class CapacityCurve(Curve):
    """A curve that moves from p0 towards the capacity k at the rate r.

    Where growth does not slow, k runs off to infinity, so each is `fitted_as` a form without k.
    """

    needs_positive = True
    capacity_parameter = "k"
    shape_start: Values = {}
    """Starting values of any parameters beyond k, p0 and r."""

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        """Start the usual form, which is fitted only when k is fixed or held by its bounds."""
        usual = [0.5 * y.min(), y[-1], 1.1 * y.max(), 3 * y.max()]
        limits = [limit for limit in self.bounds.get("k", ()) if 0 < limit < np.inf]
        held = {**self.shape_start, "p0": y[0], **self.fix}
        rates = candidate_rates(t, self)
        starts = []
        for k in sorted({*allowed(self, "k", usual + limits)} - {0.0}) or [0.0]:
            with np.errstate(all="ignore"):
                rss = rss_of(self.formula(t, **held | {"k": k, "r": rates[:, None]}), y)
            starts.append(held | {"k": k, "r": rates[rss.argmin()]})
        return starts

    def levels_off(self, values: Values) -> bool:
        return bool(values["r"] > 0 and values["k"] >= 0)

    def unreported(self, values: Values, y: Floats) -> Sequence[str]:
        near = y[-1] / FAR < abs(values["k"]) < y[-1] * FAR
        return () if near or "k" in self.fix else ("k",)

    def caution(self, values: Values, stderr: Values, y: Floats) -> str | Note:
        if "k" in self.fix:
            return ""
        if y[0] == y[-1] and np.ptp(y) == 0:
            why = "the population does not change"
        elif not self.levels_off(values) or self.unreported(values, y):
            why = _NO_FLOOR if y[-1] < y[0] else _NO_CEILING
        elif stderr["k"] > abs(values["k"]):
            why = "its standard error is larger than its value"
        else:
            return ""
        return Note("not_identified", "info", f"k is not identified: {why}")
