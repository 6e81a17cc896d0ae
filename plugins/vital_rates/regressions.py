"""Median regressions, pooled over places, of each rate's next five years on its past."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._lines import Bools, Floats
from .._regression import quantile_regression
from .record import STEP, Record, Trail

LAGS = 5
HALF_LIFE = 25.0
"""Years in which a case loses half its weight."""
RIDGE, SPREAD_RIDGE = 0.003, 0.01
# The errors are kept at these normal scores, which leave out the worst one in 200 on each side.
_SCORES = np.linspace(-2.6, 2.6, 27)
# The part of an error's variance that places share, counted as one step beside those observed.
_USUALLY_SHARED = 0.3

Lags = Sequence[Floats]
"""A rate's values at steps back, the latest first."""


@dataclass(frozen=True)
class Rate:
    """What the regression of one rate is made of."""

    trail: Callable[[Record], Trail]
    terms: Callable[[Lags, Floats, Floats], list[Floats]]
    """From its past, life expectancy and size."""
    restless: Callable[[Lags], Floats]
    """What the size of its errors depends on, beside the place's size and last changes."""
    kept: float
    """1 where the regression gives the change, and 0 where it gives the next value itself."""
    limits: tuple[float, float]


def _saturating(values: Floats, most: float) -> Floats:
    """A war or a change of boundary must not count as a trend of its full size."""
    return np.asarray(most * np.tanh(values / most))


def _still_high(fertility: Lags) -> Floats:
    """From 0 at two births for each woman to 1 at three."""
    return np.asarray(np.clip(np.exp(fertility[0] / 10) - 2, 0, 1))


def _life_level(life: Lags) -> Floats:
    return np.asarray((np.clip(life[0], 40, 80) - 60) / 10)


def _fertility_terms(past: Lags, life: Floats, size: Floats) -> list[Floats]:
    level, change = past[0] / 10, _saturating(past[0] - past[1], 3)
    bends = [np.maximum(level - np.log(tfr), 0) for tfr in (1, 2.1, 3.5, 5.5)]
    # Survival and the last change matter more while fertility is falling than after it has.
    high = _still_high(past)
    survival = (np.clip(life, 40, 70) - 60) / 10
    return [np.ones_like(level), bends[0] - 0.5, *bends[1:], change, high * change, high * survival]


def _life_terms(past: Lags, life: Floats, size: Floats) -> list[Floats]:
    level = _life_level(past)
    # Beside the usual gain of about three years in ten.
    gain = _saturating(past[0] - past[2] - 3, 3)
    return [np.ones_like(level), level, np.maximum(level - 0.5, 0), gain]


def _migration_terms(past: Lags, life: Floats, size: Floats) -> list[Floats]:
    last, lasting = _saturating(past[0], 1), _saturating(np.median(past, axis=0), 5)
    # Small countries keep up emigration, and long-lived ones any flow, better than others do.
    survival = np.clip(life - 60, -10, 10) / 10
    return [last, _saturating(past[1], 1), lasting, np.minimum(lasting, 0) * size, last * survival]


FERTILITY = Rate(
    trail=lambda record: record.fertility,
    terms=_fertility_terms,
    restless=_still_high,
    kept=1,
    limits=(10 * np.log(0.5), 10 * np.log(10)),
)
LIFE = Rate(
    trail=lambda record: record.life,
    terms=_life_terms,
    restless=_life_level,
    kept=1,
    limits=(15, 100),
)
MIGRATION = Rate(
    trail=lambda record: record.migration,
    terms=_migration_terms,
    restless=lambda past: np.log(np.abs(past).mean(axis=0) + 0.05),
    kept=0,
    limits=(-10, 15),
)


@dataclass(frozen=True)
class Cases:
    """Every past step of every place, shaped (places, steps back), with what followed it."""

    terms: Floats
    spread_terms: Floats
    outcome: Floats
    weight: Floats

    @classmethod
    def of(cls, rate: Rate, record: Record) -> Cases:
        trail = rate.trail(record)
        steps = trail.values.shape[1]
        held = _held_back(trail.values, steps + LAGS)
        past = [held[:, 1 + lag : steps + lag] for lag in range(LAGS)]
        life, size = (_held_back(v, steps)[:, 1:] for v in (record.life.values, record.size))
        outcome = trail.values[:, :-1] - rate.kept * past[0]
        usable = trail.observed[:, 1:] & np.isfinite(trail.values[:, 1:]) & np.isfinite(outcome)
        if rate is not LIFE:
            # The step before is a main predictor, so it must be known.
            usable &= np.pad(np.isfinite(trail.values[:, 2:]), ((0, 0), (0, 1)))
        recent = 0.5 ** (STEP * np.arange(steps - 1) / HALF_LIFE)
        return cls(
            np.stack(rate.terms(past, life, _largeness(size)), axis=-1),
            _spread_terms(rate, past, size),
            outcome,
            usable * recent * np.clip(size, 1e5, 1e7) ** 0.25,
        )

    @property
    def usable(self) -> Bools:
        return np.asarray(self.weight > 0)


@dataclass(frozen=True)
class Regression:
    rate: Rate
    slopes: Floats
    spread_slopes: Floats
    errors: Floats
    """At each of `_SCORES`, as multiples of a place's spread."""
    unknown: Floats
    """The least terms of spread for a place with no past, which must not pass for a steady one."""

    @classmethod
    def learnt(cls, rate: Rate, cases: Cases) -> Regression:
        terms, spread_terms, outcome, weight = (
            values[cases.usable]
            for values in (cases.terms, cases.spread_terms, cases.outcome, cases.weight)
        )
        slopes = quantile_regression(terms, outcome, weight, RIDGE)
        errors = outcome - terms @ slopes
        size = np.log(np.abs(errors) + 0.01)
        spread = quantile_regression(spread_terms, size, weight, SPREAD_RIDGE, quantile=0.7)
        shares = [NormalDist().cdf(score) for score in _SCORES]
        errors /= np.exp(spread_terms @ spread)
        quantiles = np.quantile(errors, shares, weights=weight, method="inverted_cdf")
        unknown = np.quantile(spread_terms, 0.7, axis=0)
        unknown[:2] = -np.inf
        return cls(rate, slopes, spread, quantiles, unknown)

    def shared(self, cases: Cases) -> float:
        """Return how alike the errors of two places in one step are, from 0 to 1."""
        errors = cases.outcome - cases.terms @ self.slopes
        errors /= np.exp(cases.spread_terms @ self.spread_slopes)
        scores = np.where(cases.usable, np.interp(errors, self.errors, _SCORES), 0)
        places, squares = cases.usable.sum(axis=0), (scores**2).sum(axis=0)
        steps = places > 1
        products = (scores.sum(axis=0) ** 2 - squares)[steps] / (places[steps] - 1)
        alike = np.clip(products.sum() / max(squares[steps].sum(), 1e-9), 0, 1)
        return float((steps.sum() * alike + _USUALLY_SHARED) / (steps.sum() + 1))

    def ahead(self, record: Record, life: Floats | None, scores: Floats) -> Floats:
        """Return the last value and then one for each step, by step, draw and place.

        `scores` are the errors of each step, draw and place as standard normal figures. `life`
        is the life expectancy at the start of each step.
        """
        values, size = self.rate.trail(record).values, record.size[:, 0]
        lives = np.tile(record.life.values[:, 0], (len(scores), 1)) if life is None else life
        past = list(_held_back(values, LAGS).T)
        terms = _spread_terms(self.rate, past, size)
        terms = np.where(np.isnan(values[:, 1:2]), np.maximum(terms, self.unknown), terms)
        spread = np.exp(terms @ self.spread_slopes)
        if self.rate.kept:
            # Before its first figure, a place is taken to have moved as others at its level do.
            change = self._expected(past, lives[0], size) - past[0]
            past = list(past - change * np.isnan(values[:, :LAGS]).cumsum(axis=1).T)
        past = [np.broadcast_to(lag, scores.shape[1:]) for lag in past]
        errors = np.interp(scores, _SCORES, self.errors - np.median(self.errors))
        for error, level in zip(errors, lives, strict=False):
            following = self._expected(past[:LAGS], level, size) + spread * error
            past.insert(0, np.clip(following, *self.rate.limits))
        return np.array(past[len(scores) :: -1])

    def _expected(self, past: Lags, life: Floats, size: Floats) -> Floats:
        terms = self.rate.terms(past, life, _largeness(size))
        return np.asarray(self.rate.kept * past[0] + sum(map(np.multiply, terms, self.slopes)))


def _spread_terms(rate: Rate, past: Lags, size: Floats) -> Floats:
    """Errors are larger in small places, and in those that have been unsteady."""
    moves = np.diff(past, axis=0) if rate.kept else np.array(past)
    unsteady = np.abs(np.diff(moves, axis=0)).mean(axis=0)
    lately = np.log(unsteady + 0.1), np.log(np.abs(moves[0]) + 0.1)
    return np.stack([np.ones_like(size), _largeness(size), *lately, rate.restless(past)], axis=-1)


def _largeness(size: Floats) -> Floats:
    return np.asarray(np.clip(np.log10(np.maximum(size, 1)) - 6.5, -1.5, 1.5))


def _held_back(values: Floats, steps: int) -> Floats:
    """Repeat each place's oldest value for the steps before it."""
    known = np.maximum(np.isfinite(values).sum(axis=1, keepdims=True), 1)
    return np.take_along_axis(values, np.minimum(np.arange(steps), known - 1), axis=1)
