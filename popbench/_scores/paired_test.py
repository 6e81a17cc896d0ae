"""Tests whether two models' errors differ by more than chance, given their bootstrap draws.

Places share their good and bad years, so a gap must pass a t test across series, one across
origins, and one with the two-way clustered variance of Cameron, Gelbach and Miller (2011).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._scores.ranking import NO_ERROR, SAME, same
from popbench._scores.resampling import Resampling

LEVEL = 0.05


@dataclass(frozen=True)
class PairedTest:
    """Some models' errors, and their draws under each resampling."""

    errors: Floats
    draws: Floats
    """By resampling, draw and model."""
    resamplings: tuple[Resampling, ...]
    additive: bool
    """Whether the errors add up over points, and cannot cancel as those of a bias do."""
    by_ratio: bool
    """Whether a gap is a log ratio, and not a difference."""

    @classmethod
    def of(
        cls, errors: Floats, draws: Floats, resamplings: tuple[Resampling, ...], additive: bool
    ) -> PairedTest:
        # A panel's ratios vary less between periods than its differences do. One series' error
        # can be near zero at an origin, which makes its ratios unstable.
        return cls(errors, draws, resamplings, additive, additive and resamplings[0].by == "series")

    def take(self, models: Ints) -> PairedTest:
        return replace(self, errors=self.errors[models], draws=self.draws[..., models])

    def p_values(self, model: int) -> Floats:
        """Return the two-sided p-value of each model's gap to this one."""
        from scipy.special import stdtr

        gap, tests = self._gaps(model)
        with np.errstate(all="ignore"):
            each = [2 * stdtr(freedom, -np.abs(gap) / spread) for spread, freedom in tests]
        return np.where(same(self.errors, self.errors[model]), 1.0, np.max(each, axis=0))

    def worse_than(self, leader: int) -> Bools:
        """Mark the models whose error exceeds the leader's by more than chance allows.

        The leader was picked by these same data, so the level is set by the largest standardised
        gap between any two models in a draw, as in Tukey's test.
        """
        from scipy.special import ndtr

        bars = [self._largest_gap(noise) for noise in self._noise[:2]]
        levels = [min(2 * ndtr(-bar), LEVEL) for bar in bars]
        gap, margin = self._margins(leader, [*levels, max(levels)])
        worse: Bools = gap > margin
        return worse & ~same(self.errors, self.errors[leader])

    def ratio_limits(self, baseline: int) -> tuple[Floats, Floats]:
        """Return the 95% interval of each model's error over the baseline's."""
        with np.errstate(all="ignore"):
            errors, draws = (each / each[..., [baseline]] for each in (self.errors, self.draws))
            ratios = replace(self, errors=errors, draws=draws, by_ratio=self.additive)
            margin = ratios._margins(baseline, [LEVEL] * 3)[1]
            if self.additive:
                return errors / np.exp(margin), errors * np.exp(margin)
            return np.maximum(errors - margin, 0), errors + margin

    def _scaled(self, errors: Floats) -> Floats:
        return np.log(np.maximum(errors, NO_ERROR)) if self.by_ratio else errors

    @cached_property
    def _noise(self) -> Floats:
        """The draws about their mean. One that lacks every point of a model shows no change."""
        with np.errstate(all="ignore"):
            noise = self._scaled(self.draws) - self._scaled(self.errors)
            noise = np.where(np.isfinite(noise), noise, 0.0)
            return np.asarray(noise - noise.mean(axis=1, keepdims=True))

    def _gaps(self, model: int) -> tuple[Floats, list[tuple[Floats, Floats | float]]]:
        """Return the gaps to `model`, and each test's standard errors and degrees of freedom."""
        scaled = self._scaled(self.errors)
        freedom = [resampling.degrees_of_freedom for resampling in self.resamplings]
        inflation = np.array([resampling.inflation for resampling in self.resamplings])
        if self.by_ratio:
            # A log ratio of a few units is not normal. Without this, three to eight origins
            # separate equal models in 7% of trials; with it, in under 6%.
            inflation *= 1 + 1 / np.array(freedom)
        with np.errstate(all="ignore"):
            gaps = self._noise - self._noise[..., [model]]
            variance = np.square(gaps).mean(axis=1) * inflation[:, None]
            tests: list[tuple[Floats, Floats | float]]
            tests = list(zip(np.sqrt(variance[:2]), freedom[:2], strict=True))
            if len(variance) == 3:
                series, origins, windows = variance
                # Both one-way variances hold the windows' own noise, which must count once.
                rest = np.maximum(series - windows, 0)
                share = np.nan_to_num(origins / (origins + rest))
                satterthwaite = 1 / (share**2 / freedom[1] + (1 - share) ** 2 / freedom[0])
                tests.append((np.sqrt(origins + rest), satterthwaite))
            return scaled - scaled[model], tests

    def _margins(self, model: int, levels: list[float]) -> tuple[Floats, Floats]:
        """Return the gaps to `model`, and the least that would pass every test at its level."""
        from scipy.special import stdtrit

        gap, tests = self._gaps(model)
        margins = [
            spread * stdtrit(freedom, 1 - level / 2)
            for (spread, freedom), level in zip(tests, levels, strict=False)
        ]
        return gap, np.max(margins, axis=0)

    def _largest_gap(self, noise: Floats) -> float:
        largest = np.zeros(len(noise))
        with np.errstate(all="ignore"):
            for model, error in enumerate(self.errors[:-1]):
                gaps = np.abs(noise[:, model + 1 :] - noise[:, [model]])
                deviation = np.sqrt(np.square(gaps).mean(axis=0))
                real = deviation > (SAME if self.by_ratio else SAME * error + NO_ERROR)
                sizes = np.nan_to_num(gaps[:, real] / deviation[real])
                largest = np.maximum(largest, sizes.max(axis=1, initial=0.0))
        return min(float(np.quantile(largest, 1 - LEVEL)), 6.0)
