"""Weighted medians and quantiles. scikit-learn's linear programme is too slow for pooled panels."""

import numpy as np

from .arrays import Floats

ITERATIONS = 25


def quantile_regression(
    terms: Floats, target: Floats, weights: Floats, ridge: float, quantile: float = 0.5
) -> Floats:
    """Return the coefficients of a ridge quantile regression, by reweighted least squares."""
    shares = weights / weights.sum()
    penalty = ridge * np.eye(terms.shape[1])
    residual = target
    for iteration in range(ITERATIONS):
        # Wide at first, so that cases which happen to start on the line do not pin it there.
        tolerance = 0.5 if iteration < 3 else 0.02
        side = 2 * np.where(residual > 0, quantile, 1 - quantile)
        weighted = terms.T * (shares * side / np.maximum(np.abs(residual), tolerance))
        coefficients = np.linalg.solve(weighted @ terms + penalty, weighted @ target)
        residual = target - terms @ coefficients
    return np.asarray(coefficients, dtype=np.float64)


def weighted_quantile(values: Floats, weights: Floats, quantile: float) -> float:
    """Return the least value that has this share of the weight at or below it."""
    order = np.argsort(values, kind="stable")
    running = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(running, quantile * running[-1])])
