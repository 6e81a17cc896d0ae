"""Fits the size of revisions to three old editions: the constants of `_intervals/revision.py`.

Needs POPBENCH_TEST_DATA. Exits with 1 if the constants in the package differ from the fit.
"""

import sys
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from common import EDITIONS, panel, verdict

from popbench._intervals.revision import LAW, Revision, RevisionLaw
from popbench._windows.observed import Observed
from popbench_plugins.auto.regression import weighted_quantile
from popbench_plugins.auto.totals import project_totals

AHEAD = 10
# In percent. Without it, a revision that is near zero by chance would weigh most in the fit.
NEGLIGIBLE = 0.3


@cache
def revisions(edition: str) -> pd.DataFrame:
    """Return how far each last figure was revised, and how far that moves `auto`'s forecast."""
    later, origin, _ = EDITIONS[edition]
    old = panel(edition).query("year <= @origin").assign(date="")
    new = old.drop(columns="population").merge(panel(later)[["series", "year", "population"]])
    complete = new.groupby("series").size() == old.groupby("series").size()[new["series"].unique()]
    tables = [Observed.of(t[t["series"].isin(complete.index[complete])]) for t in (old, new)]
    before, after = (table.panel(origin + 0.99, "forecast", 0)[0] for table in tables)
    forecasts = [project_totals(p, p.last_year[:, None] + AHEAD) for p in (before, after)]
    known = Revision.choose(tables[0])
    return pd.DataFrame(
        {
            "size_ratio": known.size / known.typical_size,
            "growth": known.growth,
            "now": 100 * np.abs(np.log(after.last_population / before.last_population)),
            "ahead": 100 * np.abs(np.log(np.divide(*(f.population for f in forecasts))))[:, 0],
            # Each edition counts alike, however many places it has.
            "weight": 1 / len(before),
        }
    )


def fit(editions: Iterable[str]) -> RevisionLaw:
    rows = pd.concat(map(revisions, editions))
    size_ratio, growth, now, ahead, weight = rows.to_numpy().T
    pace = replace(LAW, size_power=0, growth_power=1).relative(size_ratio, growth)
    terms = np.column_stack([np.ones(len(rows)), np.log(size_ratio), np.log(pace)])
    root = np.sqrt(weight)
    powers = np.linalg.lstsq(terms * root[:, None], np.log(now + NEGLIGIBLE) * root)[0][1:]
    relative = np.exp(terms[:, 1:] @ powers)

    def percentile(values: np.ndarray, level: int) -> float:
        return weighted_quantile(values / relative, weight, level / 100)

    median = percentile(now, 50)
    return RevisionLaw(
        median=round(median, 2),
        size_power=round(float(powers[0]), 2),
        growth_power=round(float(powers[1]), 2),
        multiples={level: round(percentile(now, level) / median, 2) for level in (80, 95)},
        yearly_increase=round((percentile(ahead, 80) / percentile(now, 80) - 1) / AHEAD, 2),
    )


def main() -> int:
    for edition in EDITIONS:
        print(f"without {edition}: {fit(name for name in EDITIONS if name != edition)}")
    law = fit(EDITIONS)
    print(f"all editions: {law}")
    return 0 if verdict("the package has these constants", law == LAW) else 1


if __name__ == "__main__":
    sys.exit(main())
