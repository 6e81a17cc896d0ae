"""A median regression, for each sex and age, of a place's next cohort change on its past ones.

Changes are log ratios, taken as departures from those that the whole table had in common.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._lines import Floats
from .._regression import quantile_regression
from .cohort_history import WIDTH, CohortHistory, advanced, common_ratios, log_ratios, sources

# Each term's usual coefficient, for a cohort and for children. The regression is drawn towards
# these, and they stand alone where there is nothing to learn from.
USUAL = {
    "constant": (0.0, 0.0),
    "last": (0.8, 1.0),
    "last, small group": (-0.6, -0.6),
    "both sexes": (0.2, 0.2),
    "the one before": (0.0, 0.0),
    "long mean": (0.4, 0.0),
    "large surprise": (-0.3, 0.0),
    "large departure": (0.0, 0.0),
    "same size": (0.0, 0.0),
    "own cohort": (-0.1, 0.0),
    "own cohort, small group": (-0.2, 0.0),
    "neighbouring ages": (0.1, 0.0),
    "growth": (0.0, 0.0),
    "growth before": (0.0, 0.0),
    "boom or exodus": (-0.6, 0.0),
    "growth by size": (0.0, 0.0),
    "last by size": (0.0, 0.0),
}
_LONG_MEAN_YEARS = 30
# In a group of this many persons, half of a departure is taken for chance.
_SMALL_GROUP = 100
_HALF_LIFE = 25.0
_OLD_AGE = 70
_MOST_CASES = 4000
_ITERATIONS = 4
# No cohort is forecast to grow or shrink in a step by more than this factor beyond the table's.
_LARGEST_DEPARTURE = np.log(50)


@dataclass(frozen=True)
class _State:
    """Some places on one date, with their departures."""

    persons: Floats
    last: Floats
    before: Floats
    mean: Floats

    @classmethod
    def of(cls, persons: Floats, departures: Floats, step: int) -> _State:
        """`departures` has one entry for each interval back from this date."""
        recent = departures[:, : _LONG_MEAN_YEARS // step]
        last, before = recent[:, 0], recent[:, min(1, recent.shape[1] - 1)]
        before = np.where(np.isnan(before), last, before)
        return cls(persons, last, before, np.nanmean(recent, axis=1))

    def terms(self, holding: Floats, typical_size: float, shift: int) -> Floats:
        """Return the terms of `USUAL`, shaped (groups, terms, places)."""
        persons, last = self.persons, self.last
        small = _SMALL_GROUP / (_SMALL_GROUP + sources(persons, persons, shift))
        total = persons.sum(axis=(1, 2), keepdims=True) + 1
        size = np.clip(0.3 * np.log(total / typical_size), -1.5, 1.5)
        share = persons[..., shift:] + 0.5
        share /= share.sum(axis=(1, 2), keepdims=True)
        growth, growth_before = (
            (change[..., shift:] * share).sum(axis=(1, 2), keepdims=True)
            for change in (last, self.before)
        )
        both = last.mean(axis=1, keepdims=True)
        beside = np.concatenate([both[..., 1:2], both, both[..., -2:-1]], axis=-1)
        own_cohort = np.zeros_like(last)
        own_cohort[..., shift:] = last[..., :-shift]
        terms = {
            "constant": np.full((1, 1, 1), 0.2),
            "last": last,
            "last, small group": last * small,
            "both sexes": both - last,
            "the one before": self.before - last,
            "long mean": self.mean - last,
            "large surprise": _beyond(last - self.mean, 0.1),
            "large departure": _beyond(last, 0.15),
            # The change that would keep this age's number, as a university keeps its students.
            "same size": log_ratios(persons, persons, shift) - holding - last,
            "own cohort": own_cohort,
            "own cohort, small group": own_cohort * small,
            "neighbouring ages": (beside[..., 2:] + beside[..., :-2]) / 2,
            "growth": growth,
            "growth before": growth_before - growth,
            "boom or exodus": _beyond(growth, 0.1 * shift),
            "growth by size": growth * size,
            "last by size": last * size,
        }
        stacked = np.empty((last[0].size, len(USUAL), len(last)))
        for number, name in enumerate(USUAL):
            stacked[:, number] = np.broadcast_to(terms[name], last.shape).reshape(len(last), -1).T
        return stacked


@dataclass(frozen=True)
class CohortRegression:
    coefficients: Floats
    """Shaped (groups, terms)."""
    common: Floats
    holding: Floats
    """With `common`, the whole table's log ratios in each interval; see `CohortHistory.common`."""
    typical_size: float

    @classmethod
    def usual(cls, history: CohortHistory) -> CohortRegression:
        sexes, ages = history.persons.shape[2:]
        usual = np.array(list(USUAL.values()))
        is_child = np.tile(np.arange(ages) < history.shift, sexes)[:, None]
        size = float(np.median(history.persons[:, 0].sum(axis=(1, 2)))) + 1
        common, holding = history.common()
        return cls(np.where(is_child, usual[:, 1], usual[:, 0]), common, holding, size)

    @classmethod
    def learnt(cls, history: CohortHistory, countries: bool, seed: int) -> CohortRegression:
        """Learn from every forecast of one step that could have been made in the past.

        The areas of one country share each period's shocks, so a few periods teach less than the
        number of areas suggests, and a change in the common ratios counts only if it recurs.
        """
        usual, shift = cls.usual(history), history.shift
        departures = history.departures(usual.common)
        periods = [
            back for back in range(1, departures.shape[1]) if history.reaches(back + 1).any()
        ]
        drift = -np.diff(usual.common[: len(periods) + 1], axis=0)
        if not countries:
            doubt = drift.var(axis=0) / (len(periods) - 2) if len(periods) > 2 else np.inf
            drift *= drift.mean(axis=0) ** 2 / (drift.mean(axis=0) ** 2 + doubt + 1e-12)
        random, terms, outcomes, weights = np.random.default_rng(abs(seed)), [], [], []
        for back in periods:
            rows = np.flatnonzero(history.calm[:, back - 1 : back + 1].all(axis=1))
            rows = random.permutation(rows)[: _MOST_CASES // len(periods)]
            if len(rows):
                state = _State.of(
                    history.persons[rows, back], departures[rows, back:], history.step
                )
                terms.append(state.terms(usual.holding[back], usual.typical_size, shift))
                outcomes.append(
                    (departures[rows, back - 1] + drift[back - 1]).reshape(len(rows), -1)
                )
                weights.append(np.full(len(rows), 0.5 ** (back * history.step / _HALF_LIFE)))
        if not terms:
            return usual
        x, weight = np.concatenate(terms, axis=2), np.concatenate(weights)
        ridge = 0.0025 if countries else min(1 / len(periods) ** 3, 0.15) + 2.5 / len(weight)
        unexplained = np.concatenate(outcomes).T - _applied(usual.coefficients, x)
        sexes = history.persons.shape[2]
        change = _median_regressions(x, unexplained, weight, ridge, sexes)
        return replace(usual, coefficients=usual.coefficients + change)

    def project(self, history: CohortHistory, steps: int, common: Floats | None = None) -> Floats:
        """Return the persons now and after each step, shaped (places, steps + 1, sexes, ages).

        `common` gives the table's log ratios in each step, if they are not to stay as they were.
        """
        state = _State.of(history.persons[:, 0], history.departures(self.common), history.step)
        path, shift = [state.persons], history.shift
        # The ratios that would hold the table still change as its own cohorts move on.
        offset = self.holding[0] - common_ratios(state.persons, state.persons, shift)
        # Gains in survival fade, or in time the old would outnumber the cohorts they came from.
        old = np.arange(state.persons.shape[-1]) * WIDTH >= _OLD_AGE
        for step in range(steps):
            holding = offset + common_ratios(state.persons, state.persons, shift)
            terms = state.terms(holding, self.typical_size, shift)
            departure = _applied(self.coefficients, terms).T.reshape(state.persons.shape)
            departure = np.clip(departure, -_LARGEST_DEPARTURE, _LARGEST_DEPARTURE)
            fading = np.where(old, 0.5 ** (step * history.step / _HALF_LIFE), 1.0)
            departure = state.last + fading * (departure - state.last)
            shared = self.common[0] if common is None else common[step]
            path.append(advanced(state.persons, shared + departure, shift))
            mean = state.mean + (departure - state.mean) * history.step / _LONG_MEAN_YEARS
            state = _State(path[-1], departure, state.last, mean)
        return np.stack(path, axis=1)


def _beyond(values: Floats, usual: float) -> Floats:
    """Return the part of each value that exceeds about `usual`, either way."""
    return np.asarray(values - usual * np.tanh(values / usual))


def _applied(coefficients: Floats, terms: Floats) -> Floats:
    return np.asarray((coefficients[:, None] @ terms)[:, 0])


def _median_regressions(x: Floats, y: Floats, weight: Floats, ridge: float, sexes: int) -> Floats:
    """Fit one regression for each age, to both sexes."""
    ages, weight, slopes = len(x) // sexes, np.tile(weight, sexes), []
    for age in range(ages):
        terms, target = np.hstack(list(x[age::ages])).T, y[age::ages].ravel()
        # The regression expects errors of about one half.
        unit = 2 * np.median(np.abs(target)) + 2e-3
        slopes.append(
            quantile_regression(
                terms / unit, target / unit, weight, ridge / unit, iterations=_ITERATIONS
            )
        )
    return np.tile(slopes, (sexes, 1))
