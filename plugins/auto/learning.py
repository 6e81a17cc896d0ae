"""Forecast annual series, by regressions on the forecasts that could have been made before."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._lines import Bools, Floats, Ints
from .._regression import quantile_regression, weighted_quantile
from .outlook import LEVELS, Outlook
from .past import ENOUGH_FLOWS, SHORTEST_TEST, Past, View
from .predictors import Cases, tempered

HORIZONS = (1, 2, 5, 10)
"""Fixed, so that a forecast does not depend on which other dates are asked for.

Longer ones could be learnt only from old cases, and did worse than letting growth fade.
"""

ENOUGH_ALONE = 150
"""With fewer series than this to learn from, the world table is borrowed."""
ENOUGH_AT_ALL = 30
MOST_CASES = 12_000
OWN_WEIGHT = 5.0
"""What a case from the user's table counts for, beside one from the world table."""
HALF_LIFE = 10.0
"""Years in which a case loses half its weight."""
TREND_RIDGE = (0.0015, 2.0)
"""The penalty: a part for any table, and a part that is divided among its series."""
SPREAD_RIDGE = 0.02
_ACCOUNTS_SHARE, _ACCOUNT_YEARS = 0.3, 10
# The parts of natural increase and of net migration that go on.
_LASTING = (0.9, 0.6)


@dataclass(frozen=True)
class TrainingSet:
    """Past cases, with the growth that followed each."""

    cases: Cases
    outcome: Floats
    weight: Floats
    own: Floats
    """1 for a case from the user's table and 0 for a borrowed one."""
    series: int


def lin_exp_share(view: View) -> float:
    """Return the weight of `lin_exp`, which is less where the regression knows more than it."""
    return 0.2 if view.flows else 0.4


def learn(past: Past, world: Callable[[], Past], rows: Ints, view: View, seed: int) -> Outlook:
    """Forecast the series in `rows`, which share `view`."""
    today = Cases.at(past, rows, np.zeros_like(rows), view)
    alone = _series_with_cases([past], view, SHORTEST_TEST) >= ENOUGH_ALONE
    tables = [past] if alone else [past, world()]
    # Between observations the path is interpolated, and its errors would be too small.
    horizons = [h for h in HORIZONS if h >= view.step]
    horizons = [h for h in horizons if _series_with_cases(tables, view, h) >= ENOUGH_AT_ALL]
    if SHORTEST_TEST not in horizons:
        return _by_rule(today)
    share = lin_exp_share(view)
    rates, margins = zip(
        *(_forecast(_training_set(tables, view, h, seed), today, h, share) for h in horizons),
        strict=True,
    )
    years = np.array(horizons, dtype=np.float64)
    change = np.stack(rates, axis=-1) * years
    return Outlook("table" if alone else "world", years, change, np.stack(margins, axis=-1) * years)


def with_accounts(outlook: Outlook, past: Past, rows: Ints) -> tuple[Outlook, bool]:
    """Where births and deaths are too recent to learn from, give a share to a fixed rule.

    By the rule, natural increase goes on, and so does a part of the usual net migration.
    """
    span = min(past.log.shape[1] - 1, _ACCOUNT_YEARS)
    natural = past.natural[rows, :span]
    moves = -np.diff(past.log[rows, : span + 1], axis=1) - natural
    known = np.isfinite(moves[:, :SHORTEST_TEST]).sum(axis=1) == SHORTEST_TEST
    if known.sum() < ENOUGH_FLOWS:
        return outlook, False
    lasting = np.clip(natural[known, :3].mean(axis=1), -3, 5), np.nanmedian(moves[known], axis=1)
    growth = tempered(np.dot(_LASTING, lasting))
    share = _ACCOUNTS_SHARE * np.minimum(outlook.horizons / SHORTEST_TEST, 1)
    change = outlook.change.copy()
    change[known] += share * (np.outer(growth, outlook.horizons) - change[known])
    return replace(outlook, change=change), True


def _series_with_cases(tables: list[Past], view: View, horizon: int) -> int:
    return sum(int(table.examples(view, horizon).any(axis=1).sum()) for table in tables)


def _training_set(tables: list[Past], view: View, horizon: int, seed: int) -> TrainingSet:
    parts, outcome, weights, own = [], [], [], []
    for table in tables:
        is_own = table is tables[0]
        rows, columns = np.nonzero(table.examples(view, horizon))
        # A value stands for as many annual cases as there are years between values.
        weight = table.step[rows, columns] * 0.5 ** (columns / HALF_LIFE)
        kept, weight = _sample(weight, np.random.default_rng([abs(seed), horizon]))
        rows, columns = rows[kept], columns[kept]
        parts.append(Cases.at(table, rows, columns, view))
        outcome.append((table.log[rows, columns - horizon] - table.log[rows, columns]) / horizon)
        weights.append(weight * (OWN_WEIGHT if is_own else 1))
        own.append(np.full(len(rows), float(is_own)))
    return TrainingSet(
        Cases.joined(parts),
        np.concatenate(outcome),
        np.concatenate(weights),
        np.concatenate(own),
        _series_with_cases(tables, view, horizon),
    )


def _sample(weight: Floats, random: np.random.Generator) -> tuple[Bools, Floats]:
    """Keep each case with a chance in proportion to its weight, and return the new weights."""
    chance = np.minimum(weight * MOST_CASES / max(weight.sum(), 1e-9), 1)
    # A systematic sample takes its share of every series, so it depends less on the seed.
    kept = np.diff(np.floor(random.random() + np.cumsum(np.append(0, chance)))) > 0
    return kept, weight[kept] / chance[kept]


def _forecast(
    training_set: TrainingSet, today: Cases, horizon: int, share: float
) -> tuple[Floats, Floats]:
    """Return the mean yearly growth up to `horizon`, and the margins on it."""
    cases = training_set.cases
    weight = training_set.weight / np.sqrt(cases.volatility + 0.3)
    ridge = TREND_RIDGE[0] + TREND_RIDGE[1] / training_set.series
    slopes = quantile_regression(cases.trend_terms, training_set.outcome, weight, ridge)

    def growth(of: Cases) -> Floats:
        pooled = of.trend_terms @ slopes
        return (1 - share) * pooled + share * of.lin_exp(horizon)

    margins = _margins(training_set, np.abs(training_set.outcome - growth(cases)), today)
    # Akaike's final prediction error, with a whole series counted as one observation.
    optimism = 1 + np.count_nonzero(slopes) / training_set.series
    return growth(today), optimism * margins


def _margins(training_set: TrainingSet, errors: Floats, today: Cases) -> Floats:
    """Model how the error varies between series, then scale it to cover each level's share."""
    weight = training_set.weight
    terms = np.column_stack([training_set.cases.spread_terms, training_set.own])
    wanted = np.column_stack([today.spread_terms, np.ones(len(today.spread_terms))])
    centre = np.average(terms, axis=0, weights=weight)
    terms, wanted = (np.column_stack([t - centre, np.ones(len(t))]) for t in (terms, wanted))
    size = np.log(errors + 0.01)
    size -= weighted_quantile(size, weight, 0.8)
    slopes = quantile_regression(terms, size, weight, SPREAD_RIDGE, quantile=0.8)
    relative = errors / np.exp(terms @ slopes)
    multiples = [weighted_quantile(relative, weight, level / 100) for level in LEVELS]
    return np.outer(multiples, np.exp(wanted @ slopes))


def _by_rule(today: Cases) -> Outlook:
    """With nothing to learn from: `lin_exp`, and margins that grow with volatility and growth."""
    years = np.array(HORIZONS, dtype=np.float64)
    change = np.column_stack([today.lin_exp(h) * h for h in years])
    yearly = 0.5 + 0.75 * today.volatility + 0.125 * np.abs(today.lin_exp(10))
    margin = np.outer(yearly, years)
    return Outlook("rule", years, change, np.stack([margin, 2 * margin]))
