"""Ranges for age and sex groups, calibrated for each group from a model's own back-tests.

A group's log error is taken as a multiple of the total's, plus an error of its own. The first
part has the total's range, with whatever that allows for. The multiple and the size of the second
part come from the back-tests, and stay near usual values where those are few.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from popbench._core.arrays import Floats
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._intervals import at_any_reach
from popbench._intervals.age_groups import CUSHION, AgeGroups
from popbench._intervals.outlying import of_outlying_places
from popbench._models.cohort_pyramid import MOTHERS
from popbench._models.outcome import LEVELS, LIMITS, Outcome
from popbench._windows.backtests import backtests_of
from popbench._windows.screening import screened
from popbench._windows.window import Window

_MOST_ORIGINS = 4
_POINTS_AT_ONCE = 4096
# The back-tests that count as much as the usual values.
_USUAL_WEIGHT = 10
# The 80th and 95th percentiles of an error over its usual size, for a model that follows cohorts.
_USUAL_QUANTILES = np.array([1.0, 1.9])
# Holding the last age shares misses by about this many times as much.
_HELD_SHARES = 3.0
_LEAST_TAIL = 1.5
# How far the back-tests may correct the width of the total's range, for its groups.
_RESCALING = (0.85, 1.15)
# The least variance that chance adds to a count, for each person and year.
_LEAST_CHANCE = 0.02
_WIDEST = np.log(1000)


@dataclass(frozen=True)
class CohortErrors:
    """One model's forecasts by sex and age before an origin, with what came to pass."""

    forecast: Floats
    actual: Floats
    """With `forecast`, shaped (points, sexes, ages)."""
    ahead: Floats
    total_margins: Floats
    """Half the width of the total's ranges on the log scale, where the model gave its own."""
    trials: int
    """How many separate forecasts of a place the points come from."""
    ages: tuple[int, ...]
    holds_shares: bool
    weight: Floats
    """A back-test counts for the years of history that it had, as one with few errs more."""
    counted: tuple[int, ...]
    """The table's own groups, which `ages` may have been split from."""

    @classmethod
    def backtested(
        cls, fitter: Fitter, factory: ModelFactory, window: Window, outcome: Outcome
    ) -> CohortErrors:
        """Back-test the model that gave `outcome`, on what was known at the window's origin."""
        counted, window = (window.as_read_then or window).panel.ages, screened(window)
        tests = backtests_of(at_any_reach(window))
        chosen = np.unique(np.linspace(0, len(tests) - 1, min(len(tests), _MOST_ORIGINS)).round())
        tests = [tests[int(number)] for number in chosen]
        made = fitter.outcomes([(factory, test) for test in tests], "Back-testing by age")
        ages = window.panel.ages
        holds_shares = len(ages) > 1 and (outcome.cohorts is None or ages[-1] < MOTHERS[1])
        return cls.of(list(zip(tests, made, strict=True)), window, holds_shares, counted)

    @classmethod
    def of(
        cls,
        tests: Sequence[tuple[Window, Outcome]],
        window: Window,
        holds_shares: bool,
        counted: tuple[int, ...],
    ) -> CohortErrors:
        none = np.empty((0, len(window.panel.sexes), len(window.panel.ages)))
        numbers = np.empty((0, 2), dtype=np.int64)
        parts = [(none, none, np.empty(0), np.empty((0, len(LEVELS))), numbers, np.empty(0))]
        for number, (test, outcome) in enumerate(tests):
            cells, series = (test.row, test.column), test.targets.series_index
            made, came = outcome.by_cohort(test.panel)[cells], test.targets.cohorts
            assert came is not None
            trial = np.column_stack([series, np.full_like(series, number)])
            span = (test.panel.last_year - test.panel.first_year)[test.row]
            parts.append((made, came, test.years_ahead, _own_margins(outcome)[cells], trial, span))
        forecast, actual, ahead, margins, trial, span = map(
            np.concatenate, zip(*parts, strict=True)
        )
        kept = np.flatnonzero((forecast.sum(axis=(1, 2)) > 0) & (actual.sum(axis=(1, 2)) > 0))
        made, came = forecast[kept] + CUSHION, actual[kept] + CUSHION
        error = np.average(np.abs(np.log(came / made)), axis=(1, 2), weights=made + came)
        kept = kept[~of_outlying_places(error / np.sqrt(ahead[kept]), trial[kept, 0])]
        forecast, actual, ahead, margins = (v[kept] for v in (forecast, actual, ahead, margins))
        trials = len(np.unique(trial[kept], axis=0))
        ages, weight = window.panel.ages, np.maximum(span[kept], 1)
        return cls(forecast, actual, ahead, margins, trials, ages, holds_shares, weight, counted)

    def ranges(self, ages: Sequence[int] | None = None, by_sex: bool = True) -> GroupRanges:
        """Calibrate the groups with these lower bounds, for each sex or for both together."""
        groups = AgeGroups(
            self.ages, tuple(self.ages if ages is None else ages), by_sex, self.counted
        )
        forecast, actual = groups.of(self.forecast), groups.of(self.actual)
        ones = np.ones(forecast.shape[1:])
        usual = np.multiply.outer(
            _USUAL_QUANTILES, ones * (_HELD_SHARES if self.holds_shares else 1)
        )
        if not self.trials:
            return GroupRanges(groups, np.ones_like(usual), usual, np.zeros(2), np.ones((2, 2)))
        trust = self.trials / (self.trials + _USUAL_WEIGHT)
        error = np.log((actual + CUSHION) / (forecast + CUSHION))
        total = np.log(self.actual.sum(axis=(1, 2)) / self.forecast.sum(axis=(1, 2)))[:, None, None]
        scale = groups.usual_error(forecast, self.ahead)
        multiple = 1 + trust * _slope(error - total, total, scale)
        own, traits = np.abs(error - multiple * total), _traits(forecast, self.ahead)
        powers = trust * _powers(np.log(traits), own / scale)
        scale *= _trait_factor(traits, powers)
        learnt, multiples = np.empty_like(usual), np.array([multiple] * len(LEVELS))
        quantile = partial(np.quantile, axis=0, weights=self.weight, method="inverted_cdf")
        for number, level in enumerate(LEVELS):
            # As in conformal prediction, few back-tests reach further into the errors.
            share = min(level / 100 * (1 + 1 / self.trials), 1.0)
            learnt[number] = quantile(own / scale, share)
            if np.isfinite(margins := self.total_margins[:, number, None, None]).all():
                # With the total's ranges known, the two parts are calibrated together.
                needed = quantile(np.abs(total) / (margins + 1e-9), share)
                multiples[number] *= np.clip(needed, *_RESCALING) ** trust
                beyond = np.sqrt(np.maximum(error**2 - (multiples[number] * margins) ** 2, 0))
                together = quantile(beyond / scale, share)
                learnt[number] = np.maximum(together, learnt[number] / 2)
        usual /= np.exp(np.log(traits).mean(axis=0) @ powers)
        quantiles = np.sqrt(trust * learnt**2 + (1 - trust) * usual**2)
        quantiles[1] = np.maximum(quantiles[1], _LEAST_TAIL * quantiles[0])
        tested = np.array([traits.min(axis=0), traits.max(axis=0)])
        return GroupRanges(groups, multiples, quantiles, powers, tested)


@dataclass(frozen=True)
class GroupRanges:
    """The calibrated ranges of one set of groups."""

    groups: AgeGroups
    multiples: Floats
    """For each level and group, its share of the total's margin."""
    quantiles: Floats
    """For each level and group, its own error over the usual one."""
    powers: Floats
    """How that changes with the horizon and the place's size, between the values `tested`."""
    tested: Floats

    def limits(
        self, forecast: Floats, ahead: Floats, total_limits: Mapping[str, Floats], departure: Floats
    ) -> dict[str, Floats]:
        """Return the limits of `forecast`, which is shaped (points, sexes, groups).

        `ahead`, in years, each of the total's limits, and the place's `departure` from the pattern
        that split its groups have a value for each point. Where the total has no range, its groups
        have none.
        """
        limits = {name: np.full(forecast.shape, np.nan) for name in LIMITS}
        for start in range(0, len(forecast), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            of_total = {name: total_limits[name][part] for name in LIMITS if name in total_limits}
            found = self._limits(forecast[part], ahead[part], of_total, departure[part])
            for name, limit in found.items():
                limits[name][part] = limit
        return limits

    def _limits(
        self, forecast: Floats, ahead: Floats, total_limits: Mapping[str, Floats], departure: Floats
    ) -> dict[str, Floats]:
        if forecast[0].size == 1:
            return {name: limit[:, None, None] for name, limit in total_limits.items()}
        traits = np.clip(_traits(forecast, ahead), *self.tested)
        scale = self.groups.usual_error(forecast, ahead) * _trait_factor(traits, self.powers)
        base, total = forecast + CUSHION, forecast.sum(axis=(1, 2)) + CUSHION
        least = np.sqrt(_LEAST_CHANCE * np.maximum(ahead, 0)[:, None, None] / base)
        splitting = self.groups.error_of_splitting(forecast, departure)
        limits, reached = {}, {-1: np.zeros(1), 1: np.zeros(1)}
        for number, (level, normal) in enumerate(zip(LEVELS, (1.28, 1.96), strict=True)):
            own = np.maximum(self.quantiles[number] * scale, normal * least) ** 2
            own += (_USUAL_QUANTILES[number] * splitting) ** 2
            for name, sign in ((f"lo_{level}", -1), (f"hi_{level}", 1)):
                if name in total_limits:
                    shared = np.log((total_limits[name] + CUSHION) / total)[:, None, None]
                    margin = np.sqrt(own + (self.multiples[number] * shared) ** 2)
                    # Each side of a wider range must reach at least as far as the narrower one's.
                    margin = reached[sign] = np.clip(margin, reached[sign], _WIDEST)
                    limits[name] = np.maximum(base * np.exp(sign * margin) - CUSHION, 0.0)
        return limits


def _own_margins(outcome: Outcome) -> Floats:
    unknown = np.full_like(outcome.forecast, np.nan)
    low, high = (
        np.stack([outcome.limits.get(f"{side}_{level}", unknown) for level in LEVELS], axis=-1)
        for side in ("lo", "hi")
    )
    return np.asarray(np.log((high + CUSHION) / (low + CUSHION)) / 2)


def _traits(forecast: Floats, ahead: Floats) -> Floats:
    return np.column_stack([np.maximum(ahead, 0.01), forecast.sum(axis=(1, 2)) + CUSHION])


def _trait_factor(traits: Floats, powers: Floats) -> Floats:
    return np.asarray(np.prod(traits**powers, axis=1)[:, None, None])


def _slope(error: Floats, total: Floats, scale: Floats) -> Floats:
    """Regress each group's error on the total's, with less weight for the largest of either."""
    weight = 1 / (scale**2 + error**2 + total**2)
    slope = (weight * total * error).sum(axis=0) / ((weight * total**2).sum(axis=0) + 1)
    return np.asarray(np.clip(slope, -0.7, 1.0))


def _powers(logs: Floats, relative: Floats) -> Floats:
    """Regress the log of each point's mean error on the logs of its horizon and size."""
    x, y = logs - logs.mean(axis=0), np.log(relative.mean(axis=(1, 2)) + 0.05)
    powers = np.linalg.solve(x.T @ x + np.eye(2), x.T @ (y - y.mean()))
    return np.asarray(np.clip(powers, (-0.3, -0.25), (0.6, 0.1)))
