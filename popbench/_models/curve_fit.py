"""Fits a `Curve` to one series: its starts, its `fix` and `bounds`, and its second form."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.errors import FitFailed, SkipSeries
from popbench._models.base import Prediction
from popbench._models.curve import Curve, Values, parameter_names
from popbench._solvers.least_squares import Problem, Solution
from popbench._solvers.uncertainty import Uncertainty
from popbench._windows.panel import History

_NO_LIMITS = (-np.inf, np.inf)
_RETRIES = (1e-3, 0.2, 4.0)


class _Form:
    """A curve as a function of the vector of its free parameters."""

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.names = parameter_names(curve)
        self.free = [name for name in self.names if name not in curve.fix]

    def named(self, vector: Floats) -> dict[str, float]:
        return dict(zip(self.free, vector, strict=True), **self.curve.fix)

    def at(self, t: Floats, vector: Floats) -> Floats:
        answer = self.curve.formula(t, **self.named(vector))
        if answer is None:
            raise FitFailed("formula() returned nothing; is a `return` missing?")
        values = np.asarray(answer, dtype=float)
        return values if values.shape == t.shape else np.broadcast_to(values, t.shape)

    def problem(self, t: Floats, y: Floats) -> Problem:
        def trial(vector: Floats) -> Floats:
            try:
                return self.at(t, vector)
            except ArithmeticError:
                return np.full_like(t, np.nan)

        limits = np.array([self.curve.bounds.get(name, _NO_LIMITS) for name in self.free], float)
        return Problem(trial, y, *limits.reshape(-1, 2).T)

    def starts(self, t: Floats, y: Floats) -> list[Floats]:
        guessed = self.curve.guess(t, y)
        starts = [guessed] if isinstance(guessed, Mapping) else list(guessed or [{}])
        for start in starts:
            missing = [name for name in self.free if name not in start]
            if missing:
                raise FitFailed(f"guess() gives no starting value for {', '.join(missing)}")
        return [np.array([start[name] for name in self.free], dtype=float) for start in starts]


@dataclass(frozen=True)
class _Fit:
    form: _Form
    vector: Floats
    values: Values
    stderr: Values
    unidentified: list[str]
    at_bound: list[str]
    uncertainty: Uncertainty


def predict_curve(curve: Curve, history: History, years: Floats) -> Prediction:
    start = history.year[0]
    t, y = history.year - start, history.population.astype(float)
    # A formula that writes into its arguments would otherwise spoil every later step.
    t.flags.writeable = y.flags.writeable = False
    usual = _Form(curve)
    if len(t) < len(usual.free):
        raise SkipSeries(f"needs at least {len(usual.free)} observations, and has {len(t)}")
    # The block also restores numpy's warnings, which lmfit leaves off after an exception.
    with np.errstate(all="ignore"):
        fit = _fit_second_form(curve, t, y) or _fit(usual, t, y)
        return Prediction(
            population=fit.form.at(np.asarray(years, dtype=float) - start, fit.vector),
            parameters={name: fit.values[name] for name in usual.names},
            stderr=fit.stderr,
            fitted=fit.form.at(t, fit.vector),
            n_parameters=len(usual.free),
            note=_note(fit, curve.caution(fit.values, fit.stderr, y)),
        )


def _fit(form: _Form, t: Floats, y: Floats) -> _Fit:
    problem = form.problem(t, y)
    starts = form.starts(t, y)
    solution = _best(problem, starts)
    uncertainty = Uncertainty.at(problem, solution)
    if not solution.converged or (uncertainty.unidentified.any() and solution.misfit > 1e-8):
        # A poor guess can strand a parameter where it has no pull on the curve.
        retried = _best(problem, _promising(problem, starts[0], solution), solution)
        if retried.converged > solution.converged or retried.misfit < 0.999 * solution.misfit:
            solution, uncertainty = retried, Uncertainty.at(problem, retried)
        if not solution.converged:
            raise FitFailed("the fit did not converge")
        if uncertainty.unidentified.any() and solution.misfit > 1.5 * problem.flat_misfit + 1e-8:
            raise FitFailed("the fit stalled far from the data; try other starting values")
    return _Fit(
        form,
        solution.values,
        form.named(solution.values),
        dict.fromkeys(form.names, np.nan) | dict(zip(form.free, uncertainty.stderr, strict=True)),
        unidentified=list(compress(form.free, uncertainty.unidentified)),
        at_bound=list(compress(form.free, uncertainty.at_bound)),
        uncertainty=uncertainty,
    )


def _best(problem: Problem, starts: list[Floats], *earlier: Solution) -> Solution:
    solutions = [*earlier, *(found for start in starts if (found := problem.solve(start)))]
    if not solutions:
        raise FitFailed("the formula is not finite at the starting values")
    # A search that settles somewhere clearly worse than another has got to is no solution.
    near_best = 1.01 * min(solution.misfit for solution in solutions) + 1e-8
    return min(solutions, key=lambda s: (not s.converged or s.misfit > near_best, s.misfit))


def _promising(problem: Problem, start: Floats, to_beat: Solution) -> list[Floats]:
    """Vary one starting value at a time, and return where the best short searches have got to."""
    varied = (
        np.where(one, factor * start, start)
        for one in np.eye(len(start), dtype=bool)
        for factor in _RETRIES
    )
    glances = [found for values in varied if (found := problem.solve(values, briefly=True))]
    glances.sort(key=lambda glance: glance.misfit)
    return [
        glance.values
        for glance in glances[:2]
        if glance.misfit < 0.999 * to_beat.misfit or not to_beat.converged
    ]


def _fit_second_form(curve: Curve, t: Floats, y: Floats) -> _Fit | None:
    """Fit `fitted_as`, unless a constraint falls on a parameter that only the usual form has."""
    if curve.fitted_as is None:
        return None
    other = curve.fitted_as()
    shared = set(parameter_names(other))
    if not shared.issuperset(curve.fix):
        return None
    other.fix = {**other.fix, **curve.fix}
    other.bounds = {**other.bounds, **{n: b for n, b in curve.bounds.items() if n in shared}}
    form, names = _Form(other), parameter_names(curve)
    try:
        fit = _fit(form, t, y)
    except FitFailed:
        if shared.issuperset(curve.bounds):
            raise
        return None

    def convert(vector: Floats) -> Floats:
        values = curve.from_fitted(form.named(vector))
        return np.array([values[name] for name in names], dtype=float)

    values = dict(zip(names, convert(fit.vector), strict=True))
    limits = {name: bound for name, bound in curve.bounds.items() if name not in shared}
    if not all(low <= values[name] <= high for name, (low, high) in limits.items()):
        return None
    stderr, unidentified = fit.uncertainty.carried(convert)
    return replace(
        fit,
        values=values,
        stderr=dict(zip(names, stderr, strict=True)),
        unidentified=list(compress(names, unidentified)),
        at_bound=[name for name in fit.at_bound if name in curve.bounds],
    )


def _note(fit: _Fit, caution: str) -> str:
    notes = [caution] if caution else []
    notes += [
        f"{name} is not identified by the data"
        for name in fit.unidentified
        if f"{name} is not identified" not in caution
    ]
    return "; ".join(notes + [f"{name} is at its bound" for name in fit.at_bound])
