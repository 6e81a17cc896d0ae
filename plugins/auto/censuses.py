"""Forecast series observed every four years or more, from a prior that their record updates.

Growth is a part that all places share, plus each place's departure from it. A table of a few
censuses holds many examples of the second and very few of the first, so they are learnt apart.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._lines import Floats, Ints
from .._regression import influence, quantile_regression, weighted_median, weighted_quantile
from .census_terms import SHORTEST_INTERVAL, Census
from .outlook import LEVELS, Outlook
from .past import Past
from .paths import NORMAL_QUANTILES
from .predictors import lin_exp


@dataclass(frozen=True)
class Prior:
    """For ten years ahead. `benchmarks/census_prior.py` fits these values."""

    trend: tuple[float, ...]
    """The coefficients of `Census.trend_terms`."""
    spread: tuple[float, ...]
    """Those of `Census.spread_terms`, for the 80% margin on a place's departure."""
    tail: float
    """The 95% margin, as a multiple of the 80% margin."""


PRIOR = Prior(
    trend=(0.58, 0.0, -0.07, 0.08, 0.16, -0.28, -0.05, 0.0, -0.04, -0.29, -0.11, 0.03, -0.07),
    spread=(-0.54, 0.57, 0.52, 0.35, 0.44, 0.16),
    tail=1.74,
)
"""From US counties alone. Countries are the peers on which `auto` is ranked, so none enters it."""
PRIOR_FOR_FEW = Prior(
    trend=(0.76, -0.21, -0.21, 0.04, 0.13, -0.09, 0.01, -0.05, 0.07, -0.12, 0.02, 0.07, -0.01),
    spread=(-0.23, 0.3, 0.4, 0.57, 0.3, 0.29),
    tail=1.92,
)
"""From countries too: under `FEW` places cannot show how a nation differs from a village."""
FEW = 30

HORIZONS = (5, 10)
DECADE = 10
ERROR_POWER = 0.75
"""Before the table shows otherwise, errors grow as this power of the horizon."""
COMPOUNDING = 1.0
"""The least such power beyond ten years."""
OLDEST = 50
"""Years back to the earliest census whose forecast is learnt from."""
SWAY, SWAY_POWER = 1.7, 0.3
"""A place counts for half if its growth swings `SWAY * places**SWAY_POWER` times the usual."""
SWING_YEARS = 30

SLOWDOWN = 0.25
"""Shared growth falls by at least this much in a decade, where places differ as much as usual."""
VILLAGE_DAMPING = 0.3
"""The further share of it that does not last, in a table of the smallest places."""
SHARED_SHOCK = 0.35
"""The standard deviation of the error in shared growth, in such a table."""
SHARED_BIAS = 0.2
"""That of the part which recurs from census to census."""
SHOCKS_IN_THE_PRIOR = 2
"""The decades of a table's record that count as much as `SHARED_SHOCK`."""
LIN_EXP_SHARES = (0.2, 0.5)
"""The weight of `lin_exp` in a large table, and for a single series."""
UNTESTED = 1.12
"""Widens the margins where the table holds no earlier forecast to check them on."""
SHARED_HALF_LIFE, OWN_HALF_LIFE = 20.0, 10.0
"""Years in which an earlier forecast loses half its weight."""

# Ridge penalties for one decade of record: a part for many places, and a part divided among few.
TREND_RIDGE = (0.05, 20.0)
SPREAD_RIDGE = (0.1, 10.0)
LEVEL_RIDGE = (0.15, 5.0)
CASES_TO_MATCH_THE_TAIL = 300


@dataclass(frozen=True)
class Trial:
    """The forecast that the prior would have made at an earlier census."""

    census: Census
    ago: int
    years: int
    """How far ahead it is scored."""
    shared_error: float
    own_error: Floats
    scale: Floats
    """What the prior's margins are multiplied by, for that horizon."""
    stretch: Floats
    """Enlarges an error that is measured between two censuses, where the path is interpolated."""


def forecast_censuses(past: Past, parents: Ints, rows: Ints) -> Outlook:
    """Forecast the series in `rows`, which must be all those of the table that are so spaced."""
    prior = PRIOR if len(past.log) >= FEW else PRIOR_FOR_FEW
    weight = _influence(past, rows)
    today = Census.at(past, parents, rows, 0, weight)
    columns = np.arange(min(past.step.shape[1], OLDEST + 1))
    counted = (past.step[rows][:, columns] > 0) & (past.years[rows, None] > columns)
    earlier = {
        ago: Census.at(past, parents, rows[counted[:, ago]], ago, weight[counted[:, ago]])
        for ago in np.flatnonzero(counted.any(axis=0)).tolist()
        if ago >= SHORTEST_INTERVAL
    }
    trials = {
        h: [trial(prior, past, census, ago, min(h, ago)) for ago, census in earlier.items()]
        for h in HORIZONS
    }
    rates, margins = zip(*(_forecast(prior, today, trials[h], h) for h in HORIZONS), strict=True)
    years = np.array(HORIZONS, dtype=np.float64)
    change, margin = np.stack(rates, axis=-1) * years, np.stack(margins, axis=-1) * years
    # Between censuses that are further apart, nothing tests the shorter horizon.
    sparse = today.interval > years.mean()
    margin[:, sparse, 0] = margin[:, sparse, 1] * np.sqrt(years[0] / years[1])
    return Outlook("censuses" if earlier else "prior", years, change, margin, COMPOUNDING)


def _influence(past: Past, rows: Ints) -> Floats:
    """Give less weight to a place whose growth has swung enough to sway a table of this size."""
    growth = np.diff(past.log[rows, : min(past.years[rows].max(), SWING_YEARS) + 1], axis=1)
    growth -= np.nanmedian(growth, axis=0)
    swing = np.maximum(np.nanmax(growth, axis=1), 0) - np.minimum(np.nanmin(growth, axis=1), 0)
    return influence(swing + 0.1, SWAY * len(rows) ** SWAY_POWER)


def shared_growth(census: Census) -> float:
    """Return the growth that all places are expected to share over the next ten years."""
    growth = float(lin_exp(np.array(census.mean_growth), DECADE, DECADE))
    growth = min(growth, census.mean_growth - SLOWDOWN * _relative_dispersion(census))
    growth -= VILLAGE_DAMPING * weighted_median(census.smallness, census.weight) * max(growth, 0)
    return float(census.pooling * growth)


def trial(prior: Prior, past: Past, census: Census, ago: int, years: int) -> Trial:
    rows = census.rows
    growth = (past.log[rows, ago - years] - past.log[rows, ago]) / years
    error = growth - _prior_growth(prior, census, years)
    shared = weighted_median(error, census.weight)
    gap = ago - past.observation_after(rows, ago)
    stretch = np.sqrt(np.maximum(gap / years, 1))
    return Trial(
        census, ago, years, shared, error - census.pooling * shared, _scale(years, gap), stretch
    )


def _forecast(
    prior: Prior, today: Census, trials: list[Trial], horizon: int
) -> tuple[Floats, Floats]:
    """Return the mean yearly growth up to `horizon`, and the margins on it."""
    bias, shock = _shared_error(today, trials, horizon)
    growth = _prior_growth(prior, today, horizon) + bias
    margin = prior_margin(prior, today) * _scale(horizon, today.interval)
    tail = prior.tail
    if trials:
        weight = np.concatenate([_weight(today, each, horizon) for each in trials])
        decades = weight.sum() / today.weight.sum()

        def ridge(parts: tuple[float, float]) -> float:
            return float(parts[0] / max(decades, 1e-9) + parts[1] / weight.sum())

        terms = np.concatenate([_centred(each.census) for each in trials])
        error = np.concatenate([each.own_error for each in trials])
        slopes = quantile_regression(terms, error, weight, ridge(TREND_RIDGE))
        growth += _centred(today) @ slopes

        error = np.abs(error - terms @ slopes) * np.concatenate([each.stretch for each in trials])
        terms = np.concatenate([each.census.spread_terms for each in trials])
        error /= np.concatenate([prior_margin(prior, each.census) * each.scale for each in trials])
        centre = np.append(0, np.average(terms[:, 1:], axis=0, weights=weight))
        ridges = np.append(ridge(LEVEL_RIDGE), np.full(len(centre) - 1, ridge(SPREAD_RIDGE)))
        slopes = quantile_regression(terms - centre, np.log(error + 0.01), weight, ridges, 0.8)
        margin *= np.exp((today.spread_terms - centre) @ slopes)

        error = (error + 0.01) / np.exp((terms - centre) @ slopes)
        inner, outer = (weighted_quantile(error, weight, share) for share in (0.8, 0.95))
        known = weight.sum() / (weight.sum() + CASES_TO_MATCH_THE_TAIL)
        tail += known * (np.clip(outer / inner, 1.5, 3) - tail)
    else:
        margin *= UNTESTED
    # A shared shock moves every place, and unsteady places most.
    unsteady = np.maximum(margin / weighted_median(margin, today.weight), 1)
    shocks = shock * _scale(horizon, today.interval) * np.sqrt(unsteady)
    shared = np.outer([NORMAL_QUANTILES[level] for level in LEVELS], shocks)
    return growth, np.hypot([margin, tail * margin], shared)


def _prior_growth(prior: Prior, census: Census, horizon: int) -> Floats:
    growth = shared_growth(census) + census.trend_terms @ prior.trend
    many, one = LIN_EXP_SHARES
    share = one + (many - one) * census.measured
    growth += share * (lin_exp(census.decade_growth, DECADE, DECADE) - growth)
    # Growth moves gradually from its past rate to the one that is expected.
    return np.asarray(growth + max(1 - horizon / DECADE, 0) / 2 * (census.growth - growth))


def prior_margin(prior: Prior, census: Census) -> Floats:
    return np.asarray(np.exp(census.error_level + census.spread_terms @ prior.spread))


def _shared_error(today: Census, trials: list[Trial], horizon: int) -> tuple[float, float]:
    """Return the bias in the prior's shared growth, and the standard deviation of what is left."""
    errors = np.array([each.shared_error for each in trials])
    weights = np.array(
        [
            0.5 ** ((each.ago - each.years) / SHARED_HALF_LIFE)
            * min(each.census.interval.mean(), each.years, DECADE) / DECADE
            * each.census.weight.sum() / today.weight.sum()
            for each in trials
        ]
    )  # fmt: skip
    seen = weights.sum()
    mean = errors @ weights / seen if trials else 0.0
    usual = SHARED_SHOCK * _relative_dispersion(today) + 0.02
    variance = (usual**2 + (errors - mean) ** 2 @ weights) / max(seen, 1)
    lasting = (SHARED_BIAS * usual / SHARED_SHOCK) ** 2 * seen
    bias = mean * lasting / (lasting + variance)
    variance = (SHOCKS_IN_THE_PRIOR * usual**2 + (errors - bias) ** 2 @ weights) / (
        SHOCKS_IN_THE_PRIOR + seen
    )
    return today.pooling * bias, today.pooling * float(np.sqrt(variance))


def _weight(today: Census, trial: Trial, horizon: int) -> Floats:
    """Weigh each case in decades, less where it is old or unlike the forecast to be made."""
    census = trial.census
    alike = trial.years / horizon * np.minimum(census.span / today.span.mean(), 1)
    decades = np.minimum(census.interval, DECADE) / DECADE
    recent = 0.5 ** ((trial.ago - trial.years) / OWN_HALF_LIFE)
    return np.asarray(census.weight * recent * alike**2 * decades)


def _scale(horizon: float, interval: Floats | Ints) -> Floats:
    """Return the error in yearly growth at this horizon, as a multiple of that at ten years."""
    # Nothing tests a horizon below the interval, so there errors shrink only as its square root.
    tested = np.maximum(horizon, interval)
    return np.asarray((tested / DECADE) ** (ERROR_POWER - 1) * np.sqrt(tested / horizon))


def _centred(census: Census) -> Floats:
    terms = census.trend_terms
    return np.asarray(terms - census.pooling * np.average(terms, axis=0, weights=census.weight))


def _relative_dispersion(census: Census) -> float:
    """Where places hardly differ, as in a table of flat series, little is shared either."""
    return min(census.dispersion, 1.0)
