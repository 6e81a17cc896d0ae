"""Three laws of growth in a limited space, each stated as a differential equation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench import GrowthLaw, Model, hookimpl

from ._growth import Values
from ._lines import Floats


def _logistic_starts(t: Floats, y: Floats) -> list[dict[str, float]]:
    """Return the r and k of logistic curves through the first and the last observation."""
    capacities = [1.05 * y.max(), 3 * y.max()] if y[-1] >= y[0] else [0.8 * y.min(), 3 * y.max()]
    return [
        {"r": np.log((k / y[0] - 1) / (k / y[-1] - 1)) / (t[-1] or 1.0), "k": k} for k in capacities
    ]


class ThetaLogistic(GrowthLaw):
    """Growth that slows as a power of the crowding. At theta = 1 it is the logistic.

    The larger theta, the later and more abruptly growth stops; by default it is from 0.1 to 10.
    """

    name = "theta_logistic"
    equation = "dP/dt = r P (1 − (P / k)^theta)"
    citation = (
        "Gilpin, M. E. and Ayala, F. J. (1973). Global models of growth and competition. "
        "Proceedings of the National Academy of Sciences 70(12), 3590-3593."
    )
    needs_positive = True
    capacity_parameter = "k"
    bounds = {"k": (0.0, np.inf), "theta": (0.1, 10.0)}

    def rate(self, t: float, p: float, r: float, k: float, theta: float) -> float:
        return r * p * (1 - np.power(p / k, theta))  # type: ignore[no-any-return]

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        return [start | {"theta": 1.0} for start in _logistic_starts(t, y)]


class Allee(GrowthLaw):
    """Logistic growth that needs a minimum size: below the threshold a, the population dies out."""

    name = "allee"
    equation = "dP/dt = r P (1 − P / k) (1 − a / P)"
    needs_positive = True
    capacity_parameter = "k"
    bounds = {"r": (0.0, 0.5), "k": (0.0, np.inf), "a": (0.0, np.inf)}

    def rate(self, t: float, p: float, r: float, k: float, a: float) -> float:
        return r * (p - a) * (1 - p / k)

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        starts = [start | {"a": 0.0} for start in _logistic_starts(t, y) if start["r"] >= 0]
        if y[-1] < y[0]:
            a = 1.2 * y.max()
            r = np.log((a - y[-1]) / (a - y[0])) / t[-1]
            starts.append({"r": r, "k": 10 * a, "a": a})
        return starts


class LogisticMigration(GrowthLaw):
    """Logistic growth plus m net migrants a year. A negative m is emigration."""

    name = "logistic_migration"
    equation = "dP/dt = r P (1 − P / k) + m"
    needs_positive = True
    bounds = {"r": (-0.5, 0.5), "k": (0.0, np.inf)}

    def rate(self, t: float, p: float, r: float, k: float, m: float) -> float:
        return r * p * (1 - p / k) + m

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        return [start | {"m": 0.0} for start in _logistic_starts(t, y)]


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [ThetaLogistic, Allee, LogisticMigration]
