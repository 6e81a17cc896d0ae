"""Describe a series as it looked on some date, in the terms that the regressions use."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from .._lines import Bools, Floats, Ints
from .past import SPANS, Past, View

BRISK = 3.0
"""Growth beyond this many percent a year seldom lasts, so the excess counts for ever less."""
FASTEST = 15.0
"""Growth beyond this many percent a year is an event or a boundary change, not a trend."""
USUAL_VOLATILITY = 0.4
"""Stands in, in percent a year, where only one growth rate is known."""
LIN_EXP_SPANS = (1, 5, 10, 20)
LONG_RUN = 40
"""The most years over which long-run growth is measured, for series that cover all of `SPANS`."""


@dataclass(frozen=True)
class Cases:
    """One row for each pair of a series and a date. Growth is in percent a year."""

    growth: Floats
    """Past growth, with a column for each of `SPANS`."""
    spans: Floats
    """The years that each of those really covers."""
    volatility: Floats
    trend_terms: Floats
    """The predictors of growth. None is a constant, so a flat series stays flat."""
    spread_terms: Floats
    """The predictors of the logarithm of the error."""

    @classmethod
    def at(cls, past: Past, rows: Ints, columns: Ints, view: View) -> Cases:
        """Describe these series at these dates, from no more of their past than `view` has."""
        reach = np.minimum(past.years[rows] - columns, view.reach)[:, None]
        cells = (rows * past.log.shape[1] + columns)[:, None]

        def back(years: Ints) -> Floats:
            return np.asarray(past.log.take(cells + np.minimum(years, reach)))

        now = past.log[rows, columns]
        spans = np.minimum(np.maximum(SPANS, view.step), reach)
        growth = tempered((now[:, None] - back(spans)) / np.maximum(spans, 1))
        marks = np.arange(0, (10 if view.step < 5 else 20) + 1, view.step)
        rates = np.clip(-np.diff(back(marks)) / view.step, -FASTEST, FASTEST)
        typical, volatility, roughness = _steadiness(rates, marks[1:] <= reach, growth[:, 0])

        g1, g2, g5, g10, g20 = growth.T
        typical = tempered(typical)
        size = np.clip(now / 100, 4, 18) / 3 - 4
        noisy = roughness / (roughness + 0.5)
        trend = [g1, g2, g5, g10, g20, typical]
        trend += [noisy * rate for rate in trend]
        trend += [np.tanh(size) * g10, np.tanh(size) * (g5 - g20)]
        # A small turn tends to go on and a large one to reverse, hence the saturating terms.
        trend += [np.tanh(5 * (g1 - g2)) / 2, np.tanh(g1 - g5), np.tanh(g1 - typical)]
        trend += [np.tanh(g5 - g10), np.tanh(g10 - g20)]
        if view.reach == SPANS[-1]:
            years = np.minimum(past.years[rows] - columns, LONG_RUN)
            trend.append(tempered((now - past.log[rows, columns + years]) / years))
        spread = [
            size,
            np.log(volatility + 0.1),
            np.log(roughness + 0.05),
            np.log(np.abs(g1 - g10) + 0.3),
            np.log(np.abs(g10 - g20) + 0.3),
            np.log1p(np.maximum(g5, 0)),
            np.log1p(np.maximum(-g5, 0)),
        ]
        if view.flows:
            flow_trend, flow_spread = _flow_terms(past, rows, columns, reach[:, 0], g1, noisy)
            trend += flow_trend
            spread += flow_spread
        return cls(growth, spans * 1.0, volatility, np.array(trend).T, np.array(spread).T)

    @classmethod
    def joined(cls, parts: list[Cases]) -> Cases:
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def lin_exp(self, horizon: float) -> Floats:
        """Return the mean growth under lines (if growing) or exponentials (if not), by span."""
        chosen = np.isin(SPANS, LIN_EXP_SPANS)
        spans = np.maximum(self.spans[:, chosen], 1)
        return np.asarray(lin_exp(self.growth[:, chosen], spans, horizon).mean(axis=1))


def lin_exp(growth: Floats, span: Floats | float, horizon: float) -> Floats:
    """Return the mean growth along a line through the last `span` years, or else their decline."""
    yearly_gain = -np.expm1(-np.maximum(growth, 0) * span / 100) / span
    return np.where(growth > 0, 100 * np.log1p(yearly_gain * horizon) / horizon, growth)


def tempered(growth: Floats) -> Floats:
    speed = np.minimum(np.abs(growth), FASTEST)
    excess = np.maximum(speed - BRISK, 0)
    return np.asarray(np.sign(growth) * (speed - excess + np.log1p(excess)))


def _steadiness(rates: Floats, known: Bools, latest: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the median rate, the mean distance from it, and the mean change between rates."""
    count = known.sum(axis=1)
    ordered = np.sort(np.where(known, rates, np.inf), axis=1)
    middle = np.column_stack([(count - 1) // 2, count // 2])
    typical = np.where(count > 0, np.take_along_axis(ordered, middle, axis=1).mean(axis=1), latest)
    distance = (np.abs(rates - typical[:, None]) * known).sum(axis=1) / np.maximum(count, 1)
    change = (np.abs(np.diff(rates)) * known[:, 1:]).sum(axis=1) / np.maximum(count - 1, 1)
    return (
        typical,
        np.where(count > 1, distance, USUAL_VOLATILITY),
        np.where(count > 1, change, USUAL_VOLATILITY),
    )


def _flow_terms(
    past: Past, rows: Ints, columns: Ints, reach: Ints, latest: Floats, noisy: Floats
) -> tuple[list[Floats], list[Floats]]:
    """Return the terms from births, deaths and migration, or zeros where those are unknown."""

    def natural(years_before: int) -> Floats:
        return np.clip(past.natural[rows, columns + np.minimum(years_before, reach)], -3, 5)

    now = natural(0)
    surplus = now - latest
    stated = past.migration[rows, columns]
    migration = np.clip(np.where(np.isfinite(stated), stated, -surplus), -10, 10)
    trend = [
        surplus,
        noisy * surplus,
        migration,
        np.tanh(migration),
        now - natural(3),
        np.tanh(5 * (now - natural(3))) / 2,
        now - natural(10),
        np.minimum(past.mortality[rows, columns], 4) - 1,
    ]
    spread = [np.log(np.abs(migration) + 0.3)]
    return list(np.nan_to_num(trend)), list(np.nan_to_num(spread))
