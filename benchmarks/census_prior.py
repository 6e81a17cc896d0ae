"""Fits the priors that `auto` starts from on census tables, in `plugins/auto/censuses.py`.

`PRIOR` is fitted to US counties, and `PRIOR_FOR_FEW` to countries too. Each is thinned to every
fifth or tenth year up to 2010, as whole tables, as tables of twelve and as single series. No
census panel enters them.
Needs POPBENCH_TEST_DATA. Exits with 1 if the constants in the package differ from the fit.
"""

import sys
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from common import counties, panel, verdict

from popbench._windows.observed import Observed
from popbench_plugins._regression import quantile_regression, weighted_quantile
from popbench_plugins.auto.census_terms import Census
from popbench_plugins.auto.censuses import DECADE, PRIOR, PRIOR_FOR_FEW, Prior, shared_growth
from popbench_plugins.auto.past import Past

LAST_YEAR = 2010
# The places in a table (None for all), how many such tables are drawn, and their joint weight.
TABLES = ((None, 1, 1.0), (12, 40, 0.5), (1, 300, 0.3))
RIDGE = 0.04


def drawn(source: str) -> Iterator[tuple[Census, np.ndarray, float]]:
    """Yield tables as they looked at a census, with the growth that followed and a weight."""
    table = counties() if source == "counties" else panel("wpp2024")
    random = np.random.default_rng(0)
    for step in (5, 10):
        kept = table[(table["year"] % step == 0) & table["year"].between(1960, LAST_YEAR)]
        places = Observed.of(kept.assign(date="")).panel(LAST_YEAR + 0.99, "forecast", 0)[0]
        past, parents = Past.of(places), np.unique(places.parent, return_inverse=True)[1]
        origins = range(DECADE, past.years.min() - DECADE + 1, step)
        for ago in origins:
            growth = (past.log[:, ago - DECADE] - past.log[:, ago]) / DECADE
            for size, tables, weight in TABLES:
                for row in random.integers(len(places), size=tables):
                    rows = np.arange(len(places))
                    if size:
                        rows = random.permutation(rows[parents == parents[row]])[:size]
                    share = weight / (len(origins) * tables * len(rows))
                    census = Census.at(past, parents, rows, ago, np.ones(len(rows)))
                    yield census, growth[rows], share


@cache
def cases(source: str) -> list[tuple[Census, np.ndarray, float]]:
    return list(drawn(source))


def fit(sources: Iterable[str]) -> Prior:
    tables = [table for source in sources for table in cases(source)]
    weight = np.concatenate([np.full(len(growth), share) for _, growth, share in tables])

    def own(census: Census, error: np.ndarray) -> np.ndarray:
        return error - census.pooling * np.median(error)

    # The error that a table shares depends on the coefficients, so the two are found in turn.
    trend = np.zeros(tables[0][0].trend_terms.shape[1])
    terms = np.concatenate([census.trend_terms for census, _, _ in tables])
    for _ in range(3):
        error = np.concatenate(
            [own(c, growth - shared_growth(c) - c.trend_terms @ trend) for c, growth, _ in tables]
        )
        previous, trend = trend, quantile_regression(terms, error + terms @ trend, weight, RIDGE)
    error = np.abs(error - terms @ (trend - previous))
    error /= np.concatenate([np.full(len(c.rows), np.exp(c.error_level)) for c, _, _ in tables])
    terms = np.concatenate([census.spread_terms for census, _, _ in tables])
    spread = quantile_regression(terms, np.log(error + 0.01), weight, RIDGE / 40, 0.8)
    inner, outer = (
        weighted_quantile(error / np.exp(terms @ spread), weight, share) for share in (0.8, 0.95)
    )
    return Prior(
        tuple(trend.round(2).tolist()), tuple(spread.round(2).tolist()), round(outer / inner, 2)
    )


def main() -> int:
    priors = fit(["counties"]), fit(["counties", "world"])
    print(*priors, sep="\n")
    same = priors == (PRIOR, PRIOR_FOR_FEW)
    return 0 if verdict("the package has these constants", same) else 1


if __name__ == "__main__":
    sys.exit(main())
