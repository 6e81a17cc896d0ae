"""Chooses a tuned model's settings before each origin, on back-tests that end by that origin."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.notes import warning
from popbench._fits.model_factory import Choice, ModelFactory
from popbench._models.outcome import OK, Outcome
from popbench._windows.design import SAMPLE, Backtest
from popbench._windows.window import Window

Request = tuple[ModelFactory, Window]
Fit = Callable[[Sequence[Request], str], list[Outcome]]

_NOT_TUNED = warning(
    "not_tuned", "no back-test before the origin could choose a setting, so the first is used"
)


def tuned_outcomes(fit: Fit, requests: Sequence[Request], doing: str) -> list[Outcome]:
    """Return what `fit` does, with each tuned model replaced by its best choice."""
    backtests = cache(_backtests)
    best: dict[Request, Choice | None] = {}
    pending = list(dict.fromkeys((t, window) for f, window in requests for t in _tuned_in(f)))
    if not pending:
        return fit(requests, doing)
    trials = [(c.factory, test) for f, w in pending for c in f.choices for test in backtests(w)]
    made = iter(tuned_outcomes(fit, trials, "Tuning"))
    for factory, window in pending:
        errors = [
            [_errors(next(made), test) for test in backtests(window)] for _ in factory.choices
        ]
        best[factory, window] = _best(factory.choices, errors, backtests(window))

    def settled(factory: ModelFactory, window: Window) -> ModelFactory:
        if factory.choices:
            factory = (best[factory, window] or factory.choices[0]).factory
        if any(_tuned_in(factory)):
            return replace(factory, members=tuple(settled(m, window) for m in factory.members))
        return factory

    outcomes = fit([(settled(factory, window), window) for factory, window in requests], doing)
    for (factory, window), outcome in zip(requests, outcomes, strict=True):
        for tuned in _tuned_in(factory):
            prefix = "" if tuned is factory else f"{tuned.registration.cls.name}."
            _record(outcome, best[tuned, window] or tuned.choices[0], prefix)
            if best[tuned, window] is None:
                outcome.add_note(np.flatnonzero(outcome.status == OK), _NOT_TUNED)
    return outcomes


def _tuned_in(factory: ModelFactory) -> Iterator[ModelFactory]:
    if factory.choices:
        yield factory
    for member in factory.members:
        yield from _tuned_in(member)


def _backtests(window: Window) -> list[Window]:
    """They are cut from `window.past` alone, so nothing later has a say."""
    seed = window.panel.seed
    return Backtest.design(window.past, window.horizon, seed, window.history, SAMPLE).windows


def _errors(outcome: Outcome, test: Window) -> Floats:
    """Return each miss in persons, added up over the groups of age and sex if there are any."""
    cells, targets = (test.row, test.column), test.targets
    miss = np.abs(outcome.forecast[cells] - targets.actual)
    if targets.cohorts is not None:
        miss = np.abs(outcome.by_cohort(test.panel)[cells] - targets.cohorts).sum(axis=(1, 2))
    # A wild fit has failed, but counts as the miss that it was.
    wild = np.array([2 * own.has("explodes") + own.has("collapses") for own in outcome.notes])
    return np.where(np.isnan(miss) & (wild[test.row] > 0), wild[test.row] * targets.actual, miss)


def _best(
    choices: Sequence[Choice], errors: list[list[Floats]], tests: list[Window]
) -> Choice | None:
    """Return the choice with the least mean percentage error, or None without any evidence."""
    if not tests:
        return None
    actual = np.concatenate([test.targets.actual for test in tests])
    last = np.concatenate([test.panel.last_population[test.row] for test in tests])
    miss = np.array([np.concatenate(own) for own in errors])
    kept = (actual > 0) & np.isfinite(miss).any(axis=0)
    if not kept.any():
        return None
    # A failure counts as no change, or as the worst choice at that point if that is worse.
    stand_in = np.fmax(np.abs(last - actual), np.fmax.reduce(miss))
    error = (np.where(np.isfinite(miss), miss, stand_in)[:, kept] / actual[kept]).mean(axis=1)
    return choices[int(np.lexsort((np.isnan(miss).sum(axis=1), error))[0])]


def _record(outcome: Outcome, choice: Choice, prefix: str) -> None:
    for name, value in choice.parameters.items():
        outcome.parameters[prefix + name] = np.full(len(outcome.status), value)
        outcome.stderr[prefix + name] = np.full(len(outcome.status), np.nan)
