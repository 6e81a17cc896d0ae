"""Checks that a model's answer depends on nothing that should not matter, and changes nothing."""

from __future__ import annotations

import copy
import pickle
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from popbench._check.finding import Fault, NotChecked
from popbench._check.model_under_test import ModelUnderTest, Trial
from popbench._check.pickling import packed
from popbench._core.arrays import Floats
from popbench._core.tracebacks import collect, describe, source_path
from popbench._fits.job import Job, work
from popbench._models.base import Combination, PanelModel
from popbench._models.curve import Curve
from popbench._models.outcome import OK, Outcome
from popbench._windows.panel import History, Panel

_ROUNDING = 1e-9
# A search may stop at a slightly different point when the numbers differ.
_SEARCH = 1e-3
_SHIFT = 37


def repeatable(under_test: ModelUnderTest) -> None:
    usual = under_test.usual
    if _differ(under_test.run(usual.sample).outcome, usual.outcome):
        raise Fault(
            f"two runs on the same data gave different results. Keep nothing between calls in "
            f"{under_test.code}, and use no random numbers but those of "
            "np.random.default_rng(history.seed), or panel.seed."
        )
    used = under_test.factory(usual.sample).build()
    under_test.run(usual.sample.scaled(3).select(range(len(usual.sample.panel))[::-1]), used)
    if _differ(under_test.run(usual.sample, used).outcome, usual.outcome):
        raise Fault(
            "its result depends on the series that it saw before. One instance serves many "
            f"series, so keep nothing on self, not even a random generator, in {under_test.code}."
        )


def shifted_years(under_test: ModelUnderTest) -> None:
    if not under_test.model.shift_invariant:
        raise NotChecked("it declares shift_invariant = False")
    if change := _change(
        under_test.usual, under_test.run(under_test.usual.sample.shifted(_SHIFT)), 1.0
    ):
        raise Fault(
            f"with every date {_SHIFT} years later, {change}. Count time from the first or last "
            f"observation in {under_test.code}. If the calendar year matters to the model, declare "
            "shift_invariant = False."
        )


def scaled_counts(under_test: ModelUnderTest) -> None:
    if not under_test.model.scale_invariant:
        raise NotChecked("it declares scale_invariant = False")
    for factor in (100.0, 0.01):
        if change := _change(
            under_test.usual, under_test.run(under_test.usual.sample.scaled(factor)), factor
        ):
            raise Fault(
                f"with every count multiplied by {factor:g}, {change}. Take sizes from the data, "
                f"not from fixed numbers of persons, in {under_test.code}. If size matters to "
                "the model, declare scale_invariant = False."
            )


def inputs_unchanged(under_test: ModelUnderTest) -> None:
    """popbench hands out copies, so this calls the author's method itself."""
    method, arguments = _raw_call(under_test)
    handed = copy.deepcopy(arguments)
    _error_of(method, handed)
    pairs = zip(_arrays(arguments), _arrays(handed), strict=False)
    if all(np.array_equal(before, after, equal_nan=True) for before, after in pairs):
        return
    # Writing to a locked array raises, which gives the line.
    locked = copy.deepcopy(arguments)
    for array in _arrays(locked):
        array.flags.writeable = False
    error = _error_of(method, locked)
    line = describe(error, source_path(under_test.cls)) if error else under_test.code
    raise Fault(
        f"it changes the arrays that it is given: {line}. Work on a copy, or write y = y / 2 "
        "in place of y /= 2."
    )


@dataclass(frozen=True)
class WorkerCheck:
    """A job for another process, with the outcome that it had in this one."""

    job: bytes
    expected: Outcome
    code: str

    @classmethod
    def of(cls, under_test: ModelUnderTest) -> WorkerCheck:
        sample = under_test.usual.sample
        if issubclass(under_test.cls, Combination):
            raise NotChecked("a combination only merges its members' forecasts")
        job = Job("", False, under_test.factory(sample), sample.panel, sample.years, False, 1)
        return cls(packed(job), under_test.usual.outcome, under_test.code)

    def run(self) -> None:
        outcome, tracebacks = work(pickle.loads(self.job))
        collect(tracebacks)
        if _differ(outcome, self.expected):
            cause = next((f" ({text})" for text in outcome.message[outcome.status != OK]), "")
            raise Fault(
                f"its result differs in a worker process{cause}. Let {self.code} depend on its "
                "arguments alone: not on hash(), the order of a set, the clock, or a value drawn "
                "at random on import."
            )


def _differ(one: Outcome, other: Outcome) -> bool:
    ones, others = (
        {"": o.forecast, **o.limits, **({} if o.cohorts is None else {"cohorts": o.cohorts})}
        for o in (one, other)
    )
    return ones.keys() != others.keys() or not all(
        np.allclose(ones[key], others[key], rtol=_ROUNDING, equal_nan=True) for key in ones
    )


def _change(usual: Trial, moved: Trial, factor: float) -> str:
    """Say how the forecast departs from the usual one times `factor`, or return ""."""
    for row in usual.answered:
        if row not in moved.answered:
            return f"it gave no forecast {moved.account(row)}"
        expected = factor * usual.outcome.forecast[row]
        gap = np.nanmax(np.abs(moved.outcome.forecast[row] - expected)) / np.nanmax(expected)
        if gap > _SEARCH:
            return f"its forecast of {usual.sample.panel.series[row]} is off by {gap:.1%}"
    return ""


def _raw_call(under_test: ModelUnderTest) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    sample = under_test.usual.sample
    model, history = under_test.factory(sample).build(), sample.panel.history(0)
    if isinstance(model, PanelModel):
        return model.predict_panel, (sample.panel, sample.years)
    if isinstance(model, Combination):
        return model.merge, (np.stack([pace * sample.panel.population for pace in (3, 1, 2)]),)
    if not isinstance(model, Curve):
        return model.predict, (history, sample.years[0])

    def guess_and_draw(t: Floats, y: Floats) -> None:
        model.formula(t, **{**model._starting_values(t, y)[0], **model.fix})

    return guess_and_draw, (history.year - history.year[0], history.population)


def _error_of(method: Callable[..., Any], arguments: tuple[Any, ...]) -> Exception | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            method(*arguments)
    except Exception as error:
        return error
    return None


def _arrays(arguments: tuple[Any, ...]) -> Iterator[Floats]:
    for argument in arguments:
        if isinstance(argument, History | Panel):
            yield from (argument.year, argument.population, *argument.columns.values())
            yield from () if argument.cohorts is None else (argument.cohorts,)
        else:
            yield argument
