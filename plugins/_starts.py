"""Starting values for the growth curves, by linear regression.

`y` is one series, or has a row for each series that was observed at the times `t`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ._growth import Values, damped_time
from ._lines import Floats

# The regressions only approximate the RSS, so a second minimum this close to the best is tried too.
_RIVAL = 1.5


def log_linear_start(terms: Mapping[str, Floats], y: Floats, fix: Values) -> Values:
    """Start a fit of p0 exp(sum of parameter × term) from the regression of ln y on the terms."""
    first = fix.get("p0", y[..., :1])
    rest = np.log(y / first) - sum(fix[name] * terms[name] for name in terms if name in fix)
    columns = {"p0": np.ones(y.shape[-1]), **terms}
    free = [name for name in columns if name not in fix]
    if not free:
        return fix
    # An error in ln y is worth y persons, so these weights approximate the fit in persons.
    weight = (y / y.max(axis=-1, keepdims=True)) ** 2
    design = np.array([columns[name] for name in free])
    normal = np.einsum("...n,jn,kn->...jk", weight, design, design) * (
        1 + 1e-14 * np.eye(len(free))
    )
    moments = np.einsum("...n,jn->...j", weight * rest, design)
    start = dict(zip(free, np.linalg.solve(normal, moments[..., None])[..., 0].T, strict=True))
    return {**start, "p0": y[..., 0] * np.exp(start.get("p0", 0.0)), **fix}


class Trends(NamedTuple):
    """Straight lines in damped time, with the rate along the last axis."""

    first: Floats
    last: Floats
    r: Floats
    rss: Floats
    """As a fraction of the RSS about the mean."""

    def best(self) -> list[Trends]:
        """Return the line of least RSS, then any rival at another minimum, or NaN for it."""
        rss = self.rss
        lowest = np.ones(rss.shape, dtype=bool)
        lowest[..., 1:] &= rss[..., 1:] < rss[..., :-1]
        lowest[..., :-1] &= rss[..., :-1] <= rss[..., 1:]
        minima = np.where(lowest & (rss <= _RIVAL * rss.min(axis=-1, keepdims=True)), rss, np.inf)
        chosen: list[Trends] = []
        for _ in range(2):
            at = minima.argmin(axis=-1, keepdims=True)
            found = np.isfinite(np.take_along_axis(minima, at, -1)[..., 0]) | (not chosen)
            if found.any():
                values = (np.take_along_axis(array, at, -1)[..., 0] for array in self)
                chosen.append(Trends._make(np.where(found, value, np.nan) for value in values))
            np.put_along_axis(minima, at, np.inf, -1)
        return chosen


def trends(t: Floats, z: Floats, weight: Floats, rates: Floats) -> Trends:
    """Regress `z` on the damped time of each rate. A flat series favours a moderate rate."""
    x = damped_time(t, rates[:, None])
    # From 0 to 1, or from -1 to 0 where most of it is near the end, which keeps the most digits.
    x = x / x[:, -1:] - (rates[:, None] > 0)
    weight = weight / weight.sum(axis=-1, keepdims=True)
    mean = (weight * z).sum(axis=-1, keepdims=True)
    x_mean, x_squared, product = (
        np.einsum("...n,rn->...r", left, right)
        for left, right in ((weight, x), (weight, x * x), (weight * (z - mean), x))
    )
    slope = np.nan_to_num(product / (x_squared - x_mean**2), posinf=0, neginf=0)
    spread = (weight * (z - mean) ** 2).sum(axis=-1, keepdims=True)
    rss = np.where(spread > 0, np.abs(1 - slope * product / spread), np.abs(rates * t[-1] - 1))
    first = mean + slope * (x[:, 0] - x_mean)
    return Trends(first, first + slope, np.broadcast_to(rates, rss.shape), rss)


def sigmoid_starts(
    t: Floats, y: Floats, rates: Floats, *, nu: float, speeding: bool
) -> list[dict[str, Floats]]:
    """Return `p0`, `growth` (the growth rate at t = 0) and `r` for the Richards curve of shape nu.

    That is the logistic at nu = 1 and the Gompertz curve at 0. For a given r, (1 - P^-nu) / nu is a
    straight line in damped time. Without `speeding`, a curve whose growth rate rises, towards a
    pole if nu > 0, gives way to plain exponential growth.
    """
    with np.errstate(all="ignore"):
        logs = np.log(y / y[..., :1])
        z = damped_time(logs, nu)
        weight = (y / y.max(axis=-1, keepdims=True)) ** (2 * nu + 2)
        lines = trends(t, z, weight, rates)
        first, last = (_log_size(ends, nu, logs) for ends in (lines.first, lines.last))
        lines = lines._replace(first=first, last=last)
        if not speeding:
            steady = log_linear_start({"r": t}, y, {})
            rate, level = steady["r"][..., None], np.log(steady["p0"] / y[..., 0])[..., None]
            errors = damped_time(level + rate * t, nu) - z
            spread = weight * (z - np.average(z, -1, weight, keepdims=True)) ** 2
            rss = (weight * errors**2).sum(-1, keepdims=True) / spread.sum(-1, keepdims=True)
            too_fast = nu * (last - first) > np.maximum(rates, 0) * t[-1]
            too_fast |= (last > first) & (rates < 0)
            exponential = level, level + rate * t[-1], nu * rate, rss
            lines = Trends._make(map(np.where, [too_fast] * 4, exponential, lines))
        return [
            {
                "p0": y[..., 0] * np.exp(line.first),
                "growth": damped_time(line.last - line.first, nu) / damped_time(t[-1] or 1, line.r),
                "r": line.r,
            }
            for line in lines.best()
        ]


def _log_size(z: Floats, nu: float, logs: Floats) -> Floats:
    """Undo z = (1 - P^-nu) / nu. Beyond its range, give the highest of the observed `logs`."""
    if nu == 0:
        return z
    size = np.log1p(-nu * z) / -nu
    return np.where(np.isfinite(size), size, logs.max(axis=-1, keepdims=True))
