"""Tests whether two models' errors differ by more than chance, given their bootstrap draws.

Places share their good and bad years, so a gap must pass a t test across series, one across
origins, and one with the two-way clustered variance of Cameron, Gelbach and Miller (2011).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._scores.ranking import NO_ERROR, ranks, same
from popbench._scores.resampling import Resampling

LEVEL = 0.05


class Gaps(NamedTuple):
    """Each model's error less a rival's. The interval excludes 0 where `p_adjusted` < `LEVEL`."""

    p_value: Floats
    gap: Floats
    gap_lo: Floats
    gap_hi: Floats
    p_adjusted: Floats

    @property
    def verdict(self) -> Floats:
        """1 where the model is worse beyond chance, -1 where it is better, and otherwise 0."""
        return np.where(self.p_adjusted < LEVEL, np.sign(self.gap), 0.0)


@dataclass(frozen=True)
class PairedTest:
    """Some models' errors, and their draws under each resampling."""

    errors: Floats
    draws: Floats
    """By resampling, draw and model."""
    resamplings: tuple[Resampling, ...]
    additive: bool
    """Whether the errors add up over points, and cannot cancel as those of a bias do."""

    def take(self, models: Ints) -> PairedTest:
        return replace(self, errors=self.errors[models], draws=self.draws[..., models])

    def against(self, rival: int, level: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each gap's two-sided p-value, and the least and the most that its size may be.

        The least is below zero where the p-value is above `level`.
        """
        equal = same(self.errors, self.errors[rival])
        size = np.where(equal, 0.0, np.abs(self.errors - self.errors[rival]))
        p_value, margin = self._t_tests(rival, level, by_ratio=False)
        least, most = size - margin, size + margin
        # A panel's ratios vary less between periods than its differences do. One series' error
        # can be near zero at an origin, which makes its ratios unstable.
        if self.additive and self.resamplings[0].by == "series":
            p_value, of_ratio = self._t_tests(rival, level, by_ratio=True)
            logs = _logs(self.errors)
            with np.errstate(all="ignore"):
                reach = of_ratio * np.where(equal, self.errors, size / np.abs(logs - logs[rival]))
                # A ratio can be sure while the errors' level is not. That doubt can shrink the
                # gap, but not reverse it.
                least = np.fmin(size - reach, size * np.exp(-margin / size))
            most = np.maximum(most, size + reach)
        return np.where(equal, 1.0, p_value), least, most

    def ratio_limits(self, baseline: int) -> tuple[Floats, Floats]:
        """Return the 95% interval of each model's error over the baseline's."""
        with np.errstate(all="ignore"):
            errors, draws = (each / each[..., [baseline]] for each in (self.errors, self.draws))
            ratios = replace(self, errors=errors, draws=draws)
            margin = ratios._t_tests(baseline, LEVEL, by_ratio=self.additive)[1]
            if self.additive:
                return errors / np.exp(margin), errors * np.exp(margin)
            return np.maximum(errors - margin, 0), errors + margin

    @cached_property
    def places(self) -> Ints:
        """Each model's place among the distinct errors."""
        return np.unique(ranks(self.errors), return_inverse=True)[1]

    @cached_property
    def _variances(self) -> Floats:
        return _variances_of_gaps(self.draws, self.errors)

    @cached_property
    def _log_variances(self) -> Floats:
        return _variances_of_gaps(_logs(self.draws), _logs(self.errors))

    def _t_tests(self, rival: int, level: Floats | float, by_ratio: bool) -> tuple[Floats, Floats]:
        """Return each gap's largest p-value, and the least gap that would pass every test."""
        from scipy.special import stdtr, stdtrit

        errors = _logs(self.errors) if by_ratio else self.errors
        variances = self._log_variances if by_ratio else self._variances
        freedom = [resampling.degrees_of_freedom for resampling in self.resamplings]
        inflation = np.array([resampling.inflation for resampling in self.resamplings])
        if by_ratio:
            # A log ratio of a few units is not normal. Without this, three to eight origins
            # separate equal models in 7% of trials; with it, in under 6%.
            inflation *= 1 + 1 / np.array(freedom)
        with np.errstate(all="ignore"):
            variance = variances[..., rival] * inflation[:, None]
            tests: list[tuple[Floats, Floats | float]]
            tests = list(zip(np.sqrt(variance[:2]), freedom[:2], strict=True))
            if len(variance) == 3:
                series, origins, windows = variance
                # Both one-way variances hold the windows' own noise, which must count once.
                rest = np.maximum(series - windows, 0)
                share = np.nan_to_num(origins / (origins + rest))
                satterthwaite = 1 / (share**2 / freedom[1] + (1 - share) ** 2 / freedom[0])
                tests.append((np.sqrt(origins + rest), satterthwaite))
            size = np.abs(errors - errors[rival])
            p_values = [2 * stdtr(degrees, -size / spread) for spread, degrees in tests]
            margins = [spread * stdtrit(degrees, 1 - level / 2) for spread, degrees in tests]
        return np.max(p_values, axis=0), np.max(margins, axis=0)


def gaps_to(tests: Sequence[PairedTest], rival: int) -> Gaps:
    """Compare every model with one. A second test, of capped errors, may also tell them apart.

    Among many equal models, the best and the worst lie far apart by chance. So a p-value is
    multiplied by the number of pairs among the two and the distinct models between them.
    """
    errors = tests[0].errors
    apart = np.abs(tests[0].places - tests[0].places[rival])
    pairs = np.maximum(apart * (apart + 1) / 2, 1)
    gap = np.where(same(errors, errors[rival]), 0.0, errors - errors[rival])
    p_value, least, most = tests[0].against(rival, LEVEL / pairs)
    for capped in tests[1:]:
        its_p, its_least, _ = capped.against(rival, LEVEL / pairs)
        with np.errstate(all="ignore"):
            ratio = gap / (capped.errors - capped.errors[rival])
            # It counts where it puts the two models in the same order.
            agrees = (ratio > 0) & np.isfinite(ratio)
            p_value = np.where(agrees, np.fmin(p_value, its_p), p_value)
            its_least = np.where(agrees & (its_least > 0), its_least * np.minimum(ratio, 1), np.nan)
            least = np.fmax(least, its_least)
    low, high = np.where(gap < 0, (-most, -least), (least, most))
    return Gaps(p_value, gap, low, high, np.minimum(p_value * pairs, 1))


def all_gaps(tests: Sequence[PairedTest]) -> Floats:
    """Return the fields of `Gaps`, each by model and rival."""
    return np.stack([gaps_to(tests, rival) for rival in range(len(tests[0].errors))], axis=2)


def _logs(errors: Floats) -> Floats:
    return np.log(np.maximum(errors, NO_ERROR))


def _variances_of_gaps(draws: Floats, errors: Floats) -> Floats:
    """By resampling, model and rival. A draw that lacks every point of a model shows no change."""
    with np.errstate(all="ignore"):
        noise = np.where(np.isfinite(draws - errors), draws - errors, 0.0)
        noise -= noise.mean(axis=1, keepdims=True)
        shared = noise.swapaxes(1, 2) @ noise / noise.shape[1]
        own = shared.diagonal(axis1=1, axis2=2)
        return np.asarray(np.maximum(own[:, None] + own[..., None] - 2 * shared, 0.0))
