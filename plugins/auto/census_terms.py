"""Describe the places of a table as they looked at one census. Growth is in percent a year."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._lines import Floats, Ints
from .._regression import weighted_median
from .past import Past
from .predictors import LONG_RUN, tempered

SHORTEST_INTERVAL = 4
"""Closer observations are passed over, so that all growth rates are like those between censuses."""
RECENT_INTERVALS = 4
FADE = 0.5
"""In the volatility, each change of growth counts this much beside the next."""
VILLAGE = 3000
"""The size that counts as halfway between the smallest place and a nation."""
SCATTER_POWER, VOLATILITY_POWER = 0.6, 0.35
"""A table's errors are nearly in proportion to the scatter and the volatility of its growth."""
PLACES_TO_MEASURE_SCATTER = 25
OUTLYING = 3.0
"""A place's growth counts in a mean only up to this far from the others'."""
PLACES_IN_A_SIZE_CLASS, MOST_SIZE_CLASSES = 30, 8


@dataclass(frozen=True)
class Census:
    """Arrays have a row for each series that was counted then, and at least once before."""

    rows: Ints
    weight: Floats
    """What each place counts for in all that is learnt from the table, from 0 to 1."""
    interval: Floats
    """Years since the census before."""
    span: Floats
    """Years of history, up to twenty."""
    growth: Floats
    """The mean of growth over the last interval, the last ten years and the last twenty."""
    decade_growth: Floats
    smallness: Floats
    """From 1 for the smallest place to 0 for a nation."""
    pooling: float
    """How far the table's mean stands for something shared: 0 for one series, 1 for many."""
    measured: float
    """How well the scatter among places is known, on the same scale. It takes more series."""
    mean_growth: float
    dispersion: float
    """The mean distance of a place's growth from `mean_growth`."""
    trend_terms: Floats
    """The predictors of a place's departure from the growth that all share."""
    error_level: float
    """The logarithm of the factor by which the table's scatter enlarges every error."""
    spread_terms: Floats
    """The predictors of the logarithm of its error. The first is a constant."""

    @classmethod
    def at(cls, past: Past, parents: Ints, rows: Ints, column: int, weight: Floats) -> Census:
        """Describe these series as they were `column` years before their last observation."""
        places = max(float(weight.sum()), 1)
        known = past.years[rows] - column
        marks = [np.full(len(rows), column)]
        for _ in range(RECENT_INTERVALS):
            marks.append(past.observation_before(rows, marks[-1] + SHORTEST_INTERVAL))
        years = np.diff(marks, axis=0)
        logs = past.log[rows, np.array(marks)]
        rates = tempered(-np.diff(logs, axis=0) / np.maximum(years, 1))

        def over(span: int) -> Floats:
            back = np.minimum(np.maximum(span, years[0]), known)
            return tempered((logs[0] - past.log[rows, column + back]) / back)

        latest, g10, g20, g40 = rates[0], over(10), over(20), over(LONG_RUN)
        growth = (latest + g10 + g20) / 3
        smallness = 1 / (1 + np.sqrt(np.exp(logs[0] / 100) / VILLAGE))
        pooling = (places - 1) / (places + 2)
        mean_growth = _robust_mean(growth, weight)
        apart = np.clip(growth - mean_growth, -OUTLYING, OUTLYING)
        dispersion = float(np.average(np.abs(apart), weights=weight))

        def own(values: Floats) -> Floats:
            return values - pooling * _robust_mean(values, weight)

        turns = (years[1:] > 0) * FADE ** np.arange(RECENT_INTERVALS - 1)[:, None]
        change = np.abs(np.diff([own(rate) for rate in rates], axis=0)) * turns
        usual = 0.35 + 1.2 * smallness + 0.15 * np.abs(growth)
        volatility = (change.sum(axis=0) + usual) / (turns.sum(axis=0) + 1)
        noisy = volatility / (volatility + 1) - 0.5
        departure, turn = own(growth), own(latest - g10)
        trend = [
            departure,
            departure * smallness,
            departure * noisy,
            np.tanh(departure),
            pooling * own(np.maximum(apart, 0)),
            own(4 * smallness) * pooling * min(dispersion, 1),
            turn,
            turn * noisy,
            np.tanh(turn),
            own(g10 - g20),
            own(g20 - g40),
            _mean_of_others(apart, weight, parents[rows], 5),
            _mean_of_others(apart, weight, _size_classes(logs[0]), 10),
        ]
        measured = (places - 1) / (places + PLACES_TO_MEASURE_SCATTER)
        scatter = np.log(
            weighted_median(np.abs(latest - weighted_median(latest, weight)), weight) + 0.05
        )
        differences = [
            2 * smallness,
            np.log(volatility),
            np.log1p(np.maximum(growth, 0)),
            pooling * np.log1p(np.abs(growth - mean_growth)),
        ]
        spread = [np.ones(len(rows)), np.full(len(rows), measured)]
        spread += [term - measured * np.average(term, weights=weight) for term in differences]
        unsteadiness = np.average(np.log(volatility), weights=weight)
        level = measured * (SCATTER_POWER * scatter + VOLATILITY_POWER * unsteadiness)
        return cls(
            rows,
            weight,
            interval=years[0] * 1.0,
            span=np.minimum(known, 20.0),
            growth=growth,
            decade_growth=g10,
            smallness=smallness,
            pooling=pooling,
            measured=measured,
            mean_growth=mean_growth,
            dispersion=dispersion,
            trend_terms=np.column_stack(trend),
            error_level=float(level),
            spread_terms=np.column_stack(spread),
        )


def _robust_mean(values: Floats, weight: Floats) -> float:
    middle = weighted_median(values, weight)
    return float(middle + np.average(np.clip(values - middle, -OUTLYING, OUTLYING), weights=weight))


def _mean_of_others(values: Floats, weight: Floats, group: Ints, doubt: int) -> Floats:
    """Average the rest of each one's group, as if it had `doubt` more members at zero."""
    if (group == group[0]).all():
        return np.zeros(len(group))
    count, total = np.bincount(group, weight), np.bincount(group, weight * values)
    return np.asarray((total[group] - weight * values) / (count[group] - weight + doubt))


def _size_classes(size: Floats) -> Ints:
    classes = min(max(len(size) // PLACES_IN_A_SIZE_CLASS, 1), MOST_SIZE_CLASSES)
    return np.searchsorted(np.quantile(size, np.arange(1, classes) / classes), size)
