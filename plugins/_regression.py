"""Weighted medians and quantiles. scikit-learn's linear programme is too slow for pooled panels."""

import numpy as np

from ._lines import Floats

OVER_RELAXATION = 1.8
"""Each step is lengthened by this factor. Any below 2 still lowers the loss."""


def quantile_regression(
    terms: Floats,
    target: Floats,
    weights: Floats,
    ridge: float | Floats,
    quantile: float = 0.5,
    iterations: int = 14,
) -> Floats:
    """Return the coefficients of a ridge quantile regression, by reweighted least squares."""
    shares = weights / weights.sum()
    penalty = ridge * np.eye(terms.shape[1])
    by_term = np.ascontiguousarray(terms.T)
    tilt = (2 * quantile - 1) * (by_term @ shares)
    coefficients, residual = np.zeros(terms.shape[1]), target
    for iteration in range(iterations):
        # Wide at first, so that cases which happen to start on the line do not pin it there.
        tolerance = max(0.5 / 2**iteration, 0.02)
        root = np.sqrt(shares / np.maximum(np.abs(residual), tolerance))
        weighted = by_term * root
        # The product of a matrix with its own transpose takes half the time of any other.
        best = np.linalg.solve(weighted @ weighted.T + penalty, weighted @ (target * root) + tilt)
        overshoot = OVER_RELAXATION if 0 < iteration < iterations - 1 else 1
        coefficients = coefficients + overshoot * (best - coefficients)
        residual = target - coefficients @ by_term
    return coefficients


def weighted_quantile(values: Floats, weights: Floats, quantile: float) -> float:
    return float(np.quantile(values, quantile, weights=weights, method="inverted_cdf"))


def weighted_median(values: Floats, weights: Floats) -> float:
    """Interpolate, as NumPy's weighted quantile does not: among few values, it would jump."""
    order = np.argsort(values)
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, middles, values[order]))


def influence(apart: Floats, outlying: float) -> Floats:
    """Weigh places from 1 to 0: by half where `outlying` times as far from the rest as is usual."""
    return np.asarray(1 / (1 + (apart / (outlying * np.quantile(apart, 0.5, method="lower"))) ** 4))
