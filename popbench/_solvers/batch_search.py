"""Levenberg-Marquardt from many starts at once. Each has its own trust region, and drops out when
it has converged, so none depends on the others.

A batch lasts as long as its slowest search, so two additions shorten the slow ones: a poor step is
tried again in logarithms, and large residuals get a secant update.
"""

from __future__ import annotations

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._solvers.least_squares import Start, step_scale
from popbench._solvers.problem import EXACT, Problem, squares

_TOLERANCE = 1e-10
_LEAST_ITERATIONS = 10
# For this few rows, a call of the curve costs more than the rows in it.
_FEW = 100


def search_all(problem: Problem, start: Start, patience: int) -> tuple[Floats, Floats, Bools]:
    rows, values, residual, slopes, units, _ = start
    count, cost = values.shape[1], squares(residual)
    curvature, gradient = _normal_equations(slopes, residual)
    radius = np.full(len(rows), 0.5 * np.sqrt(count))
    finished = np.zeros(len(rows), dtype=bool)
    at = np.arange(len(rows))
    # An iteration here gets about as far as four of lmfit's.
    for _ in range(max(patience * count // 4, _LEAST_ITERATIONS)):
        here, a, g, before = values[at], curvature[at], gradient[at], cost[at]
        scale = step_scale(here, units[at])
        step = scale * _free_step(problem, here, a * _outer(scale), g * scale, radius[at])
        trial, stopped = _advance(problem, here, step)
        step = trial - here
        expected = -_dot(step, 2 * g + _times(a, step)) / before
        trial, tried, gain = _try(problem, rows[at], here, trial, before, expected)

        # A step that a limit cut short says nothing about convergence, however little it gains.
        stopped &= gain >= -_TOLERANCE
        length = np.sqrt(squares(step / scale))
        slow = (gain < 1e-2) & (length < 0.9 * radius[at])
        resized = _next_radius(radius[at], length, gain, expected)
        radius[at] = np.where(stopped, radius[at], resized)
        done = (np.abs(gain) <= _TOLERANCE) & (expected <= _TOLERANCE) & ~stopped
        better = (gain > 0) | stopped
        i = at[better]
        values[i], residual[i], cost[i] = trial[better], tried[better], squares(tried[better])
        done |= (radius[at] <= 1e-12) | (cost[at] < (EXACT / 100) ** 2)
        moved = better & ~done
        finished[at], i, at = done, at[moved], at[~done]
        if not len(at):
            break
        if len(i):
            slopes = problem.slopes(rows[i], values[i], residual[i], units[i])
            a, gradient[i] = _normal_equations(slopes, residual[i])
            curvature[i] = _secant(a, values[i] - here[moved], gradient[i] - g[moved], slow[moved])
            effect = np.sqrt(a.diagonal(axis1=1, axis2=2)) * units[i]
            units[i] /= np.where(effect > 1e-3, np.maximum(effect, 0.5), 1.0)
    return values, residual, finished


def _try(
    problem: Problem, rows: Ints, values: Floats, trial: Floats, cost: Floats, expected: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the trial, or the same step in logarithms if that is better, its residual and gain."""
    curved = _in_logarithms(problem, values, trial - values)
    if len(rows) <= _FEW:
        tried, again = np.split(problem.residual(np.tile(rows, 2), np.vstack([trial, curved])), 2)
    else:
        tried = problem.residual(rows, trial)
    gain = _gain(tried, cost)
    poor = np.flatnonzero((gain < 0.5 * expected) & (expected > 1e-7))
    again = again[poor] if len(rows) <= _FEW else problem.residual(rows[poor], curved[poor])
    regained = _gain(again, cost[poor])
    helped = regained > gain[poor]
    i = poor[helped]
    trial[i], tried[i], gain[i] = curved[i], again[helped], regained[helped]
    return trial, tried, gain


def _free_step(
    problem: Problem, values: Floats, curvature: Floats, gradient: Floats, radius: Floats
) -> Floats:
    """Return the step in those values that no limit holds."""
    free = ~problem.held(values, -gradient)
    step = _damped_step(curvature, gradient, free, radius)
    while (blocked := free & problem.held(values, step)).any():
        free &= ~blocked
        i = blocked.any(axis=1)
        step[i] = _damped_step(curvature[i], gradient[i], free[i], radius[i])
    return step


def _damped_step(curvature: Floats, gradient: Floats, free: Bools, radius: Floats) -> Floats:
    """Return the Gauss-Newton step, damped until it is about as short as the radius."""
    usable = free[:, :, None] & free[:, None, :] & np.isfinite(curvature)
    strengths, directions = np.linalg.eigh(np.where(usable, curvature, 0.0))
    strengths = np.maximum(strengths, 1e-16 * strengths[:, -1:] + 1e-100)
    directions *= free[:, :, None]
    downhill = np.einsum("sjk,sj->sk", directions, -gradient)
    for _ in range(6):
        step = downhill / strengths
        length = np.sqrt(squares(step))
        long = length > 1.1 * radius
        if not long.any():
            break
        # Newton's method on the reciprocal of the length, as in MINPACK.
        damping = (length / radius - 1) * length**2 / _dot(step, step / strengths)
        strengths += np.where(long, damping, 0.0)[:, None]
    return _times(directions, downhill / strengths)


def _advance(problem: Problem, values: Floats, step: Floats) -> tuple[Floats, Bools]:
    """Return the values after a step, and whether it stopped at a limit on the way."""
    limit = np.where(step < 0, problem.lower, problem.upper)
    room = np.where(step == 0, np.inf, (limit - values) / step)
    share = np.minimum(room.min(axis=1, keepdims=True), 1.0)
    return np.where(room <= share, limit, values + share * step), share[:, 0] < 1


def _in_logarithms(problem: Problem, values: Floats, step: Floats) -> Floats:
    """Take a step by factors. It follows a valley along which a product of values is constant."""
    share = step / values
    moved = np.where(np.abs(share) < 3, values * np.exp(share), values + step)
    return np.clip(moved, problem.lower, problem.upper)


def _next_radius(radius: Floats, length: Floats, gain: Floats, expected: Floats) -> Floats:
    """Widen the trust region where the gain was as expected, and narrow it where it fell short."""
    shrunk = length * np.clip(expected / (2 * expected - np.minimum(gain, 0)), 0.25, 0.5)
    kept = np.where(gain >= 0.5 * expected, np.maximum(radius, 2 * length), radius)
    return np.where(gain > 0.1 * expected, kept, np.where(shrunk > 0, shrunk, 0.0))


def _secant(curvature: Floats, step: Floats, change: Floats, slow: Bools) -> Floats:
    """After a `slow` full step, correct the curvature along the last step by the gradient's change.

    This is the BFGS update. Without it, large residuals make the convergence only linear.
    """
    assumed = _times(curvature, step)
    found, modelled = _dot(change, step), _dot(assumed, step)
    usable = slow & (found > modelled / 20) & (found < 20 * modelled)
    correction = _outer(change) / found[:, None, None] - _outer(assumed) / modelled[:, None, None]
    return np.where(usable[:, None, None], curvature + correction, curvature)


def _normal_equations(slopes: Floats, residual: Floats) -> tuple[Floats, Floats]:
    return np.einsum("sjn,skn->sjk", slopes, slopes), _times(slopes, residual)


def _gain(residual: Floats, before: Floats) -> Floats:
    after = squares(residual)
    return np.where(np.isfinite(after), 1 - after / before, -np.inf)


def _dot(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("sk,sk->s", left, right))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("sjk,sk->sj", matrices, vectors))


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :]
