"""Learns how wide a model's errors are, by horizon and by the size and volatility of a series."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._intervals.outlying import of_outlying_places
from popbench._models.outcome import LEVELS
from popbench._windows.window import Window

LEAST_BACKTESTS = 4
_SHARES = np.divide(LEVELS, 100)

# How the log of an error moves with the logs of horizon, size, volatility and pace of growth.
# Few back-tests leave the slopes near these usual values, and many overrule them.
_USUAL_SLOPES = np.array([1.1, -0.05, 0.3, 0.1])
_LEAST_SLOPES = np.array([0.5, -0.5, 0.0, 0.0])
_MOST_SLOPES = np.array([2.0, 0.0, 1.0, 1.0])
_BACKTESTS_TO_MATCH_THE_USUAL = 10
_RECENT_STEPS = 10
# The part of an outlying place's own errors that its range allows for, as they seldom recur.
_RECURRING = 0.5
# Years in which a growth rate, or a back-test, loses half its weight.
_HALF_LIFE = 5
# Few series need their older back-tests too: these years, divided among them, are added to it.
_FURTHER_HALF_LIFE = 100
# Keeps logarithms finite, at a rate of growth too slight to tell from none.
_SLIGHT_RATE = 1e-3
# The ratio of the 95% to the 80% limit in Student's t with 6 degrees of freedom.
_LEAST_TAIL = 1.7
# Births and deaths a year for each person. Chance in their number sets the narrowest interval.
TURNOVER = 0.03
_NORMAL_QUANTILES = {80: 1.2816, 95: 1.96}


@dataclass(frozen=True)
class Traits:
    """What is known of each point of a window at its origin."""

    logs: Floats
    """One row for each point: the logs of its horizon, size, volatility and pace of growth."""
    cushion: Floats
    """Persons added before taking logarithms, so that a forecast of zero has an error too."""
    still: Bools
    """True where the series has not moved lately."""

    @classmethod
    def of(cls, window: Window) -> Traits:
        panel, row = window.panel, window.row
        year, count = (values[:, -_RECENT_STEPS - 1 :] for values in (panel.year, panel.population))
        level = np.nanmean(count, axis=1)
        cushion = np.where(level > 0, 0.02 * level, 1.0)
        with warnings.catch_warnings(action="ignore"):
            rates = np.diff(np.log(count + cushion[:, None]), axis=1) / np.diff(year, axis=1)
            weight = 0.5 ** ((year[:, -1:] - year[:, 1:]) / _HALF_LIFE) * np.isfinite(rates)
            weight /= np.nansum(weight, axis=1, keepdims=True)
            mean = np.nansum(weight * rates, axis=1)
            deviation = np.sqrt(np.nansum(weight * (rates - mean[:, None]) ** 2, axis=1))
        pace = np.where(panel.count > 1, np.abs(mean), np.nan)
        volatility = np.where(panel.count > 2, deviation, np.nan)
        ahead = window.years_ahead
        traits = ahead, (level + cushion)[row], *(v[row] + _SLIGHT_RATE for v in (volatility, pace))
        return cls(np.log(np.column_stack(traits)), cushion[row], pace[row] == 0)


@dataclass(frozen=True)
class Backtests:
    """The points of some windows, end to end. All the models that run on them share this."""

    traits: Traits
    actual: Floats
    time: Floats
    series_index: Ints
    number: Ints
    """The same for all the points of one series from one origin."""
    years_of_origins: int

    @classmethod
    def of(cls, windows: Sequence[Window]) -> Backtests:
        traits = [Traits.of(window) for window in windows]
        first_rows = np.cumsum([0, *(len(window.panel) for window in windows)])
        origins = [window.origin.year for window in windows]
        return cls(
            Traits(*(np.concatenate([getattr(t, f.name) for t in traits]) for f in fields(Traits))),
            actual=np.concatenate([window.targets.actual for window in windows]),
            time=np.concatenate([window.targets.time for window in windows]),
            series_index=np.concatenate([window.targets.series_index for window in windows]),
            number=np.concatenate([w.row + n for w, n in zip(windows, first_rows, strict=False)]),
            years_of_origins=max(origins) - min(origins),
        )


@dataclass(frozen=True)
class Widths:
    """Half-widths on the log scale: a quantile of past errors, times a power of each trait."""

    slopes: Floats
    centre: Floats
    least: Floats
    most: Floats
    quantiles: dict[int, float]
    own_errors: dict[int, Floats]
    """The errors of each outlying series, at each level. They widen its range and no other."""

    @classmethod
    def learn(cls, tests: Backtests, forecast: Floats) -> Widths | None:
        """Take a model's forecast of each point. Return None if its back-tests are too few."""
        traits = tests.traits
        # Empty or unchanging places are no test, and would narrow everyone else's intervals.
        idle = traits.still & (np.abs(forecast - tests.actual) <= 1e-9 * tests.actual + 1e-8)
        made = np.isfinite(forecast) & (idle.all() | ~idle)
        ratio = (tests.actual + traits.cushion) / (forecast + traits.cushion)
        error, apart = np.abs(np.log(ratio)), np.zeros_like(made)
        # Volatility is left out, as a shock raises it too.
        usual = np.exp(traits.logs[made, :2] @ _USUAL_SLOPES[:2])
        apart[made] = of_outlying_places(error[made] / usual, tests.series_index[made])
        own_errors = {
            series: np.quantile(error[apart & (tests.series_index == series)], _SHARES)
            for series in np.unique(tests.series_index[apart]).tolist()
        }
        made &= ~apart
        backtests = int(np.count_nonzero(np.bincount(tests.number[made])))
        if backtests < LEAST_BACKTESTS:
            return None
        x, error = traits.logs[made], error[made]
        known = np.isfinite(x)
        centre = np.where(known, x, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        x = np.where(known, x - centre, 0.0)
        slopes = _slopes(x, error, backtests)
        scaled = error / np.exp(x @ slopes)
        # Overlapping back-tests of one series share their shocks, and count as fewer.
        series = np.count_nonzero(np.bincount(tests.series_index[made]))
        independent = min(backtests, series * (1 + tests.years_of_origins / np.exp(centre[0])))
        age = tests.time.max() - tests.time[made]
        weight = 0.5 ** (age / (_HALF_LIFE + _FURTHER_HALF_LIFE / series))
        quantiles = _quantiles(scaled, weight, max(independent, LEAST_BACKTESTS))
        return cls(slopes, centre, x.min(axis=0), x.max(axis=0), quantiles, own_errors)

    @property
    def years_tested(self) -> float:
        return float(np.exp(self.centre[0] + self.most[0]))

    def limits(self, traits: Traits, series_index: Ints, forecast: Floats) -> dict[str, Floats]:
        x = np.nan_to_num(traits.logs - self.centre)
        tested = np.clip(x, self.least, self.most)
        # Beyond the horizons tested, the width grows in proportion to the horizon. Below them it
        # shrinks only as the square root, as the sum of independent yearly shocks would.
        untested = x[:, 0] - tested[:, 0]
        untested = np.where(untested > 0, untested, untested / 2)
        # A matrix product's last digit can depend on which other dates were asked for.
        scale = np.exp((tested * self.slopes).sum(axis=1) + untested)
        ahead, size = np.exp(traits.logs[:, :2].T)
        own = np.zeros((len(LEVELS), len(forecast)))
        for series, errors in self.own_errors.items():
            own[:, series_index == series] = errors[:, None]
        # Shocks do not go on adding up as a wrong trend does.
        own *= _RECURRING * np.exp(np.minimum(x[:, 0], 0) / 2)
        limits = {}
        for (level, quantile), shock in zip(self.quantiles.items(), own, strict=True):
            margin = np.hypot(quantile * scale, shock)
            margin = np.maximum(margin, chance_margin(level, ahead, size))
            factor = np.exp(np.minimum(margin, 50.0))
            base = forecast + traits.cushion
            limits[f"lo_{level}"] = np.clip(base / factor - traits.cushion, 0.0, forecast)
            limits[f"hi_{level}"] = np.maximum(base * factor - traits.cushion, forecast)
        return limits


def chance_margin(level: int, ahead: Floats, size: Floats) -> Floats:
    """Return the half-width, on the log scale, that chance in births and deaths alone gives."""
    return np.asarray(_NORMAL_QUANTILES[level] * np.sqrt(TURNOVER * ahead / np.maximum(size, 1)))


def _slopes(x: Floats, error: Floats, backtests: int) -> Floats:
    """Ridge regression of the log error, drawn towards the usual slopes."""
    relative = error / np.exp(x @ _USUAL_SLOPES)
    # An error that is near zero by chance would otherwise weigh most.
    y = np.log(relative + 0.1 * np.median(relative) + 1e-12)
    weight = backtests / len(y)
    normal = weight * x.T @ x + _BACKTESTS_TO_MATCH_THE_USUAL * np.eye(x.shape[1])
    change = np.linalg.solve(normal, weight * x.T @ (y - y.mean()))
    return np.asarray(np.clip(_USUAL_SLOPES + change, _LEAST_SLOPES, _MOST_SLOPES))


def _quantiles(scaled: Floats, weight: Floats, independent: float) -> dict[int, float]:
    """Reach further into the errors when there are few, as conformal prediction does."""
    shares = np.minimum(_SHARES * (1 + 1 / independent), 1.0)
    order = np.argsort(scaled)
    running = np.cumsum(weight[order]) - weight[order]
    inner, outer = np.interp(shares, running / running[-1], scaled[order])
    return {80: float(inner), 95: float(max(outer, _LEAST_TAIL * inner))}
