"""Fits the size of revisions to four old editions: the constants of `_intervals/revision.py`.

Needs POPBENCH_TEST_DATA. Exits with 1 if the constants in the package differ from the fit.
"""

import sys
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from common import EDITIONS, panel, verdict

from popbench._intervals.revision import LAW, Revision, RevisionLaw, Typical
from popbench._windows.observed import Observed
from popbench_plugins._regression import weighted_quantile
from popbench_plugins.auto.totals import project_totals

AHEAD = 10
SHAPES = {
    "size_power": [-0.05, -0.1, -0.15, -0.2, -0.25],
    "growth_power": [tenths / 10 for tenths in range(8, 19, 2)],
    "doubling_size": range(20_000, 120_001, 20_000),
}
# The counties by age end with the estimates for 2020 that were made before that year's census.
SOURCES = {name: years[:2] for name, years in EDITIONS.items()}
SOURCES["us_counties_by_age"] = "us_counties", 2020


@dataclass(frozen=True)
class Revised:
    """An old edition, with the size in percent of each place's revision."""

    known: Revision
    last_figure: np.ndarray
    forecast: np.ndarray


@cache
def revisions(edition: str) -> Revised:
    """Return how far each last figure was revised, and how far that moves `auto`'s forecast."""
    later, origin = SOURCES[edition]
    old = panel(edition).query("year <= @origin")
    old = old.groupby(["series", "year"], as_index=False)["population"].sum()
    both = old.merge(panel(later)[["series", "year", "population"]], on=["series", "year"])
    both = both[both.groupby("series")["year"].transform("size") == old["year"].nunique()]
    tables = [
        Observed.of(both.assign(name="", date="", population=both[f"population_{side}"]))
        for side in "xy"
    ]
    before, after = (table.panel(origin + 0.99, "forecast", 0)[0] for table in tables)
    forecasts = [project_totals(p, p.last_year[:, None] + AHEAD) for p in (before, after)]
    return Revised(
        Revision.choose(tables[0]),
        100 * np.abs(np.log(after.last_population / before.last_population)),
        100 * np.abs(np.log(np.divide(*(f.population[:, 0] for f in forecasts)))),
    )


def fit(without: str | None = None) -> RevisionLaw:
    editions = [revisions(edition) for edition in SOURCES if edition != without]
    # Each place counts once in its table, and once as a table of its own.
    editions += [
        replace(e, known=replace(e.known, typical=Typical(e.known.size, np.abs(e.known.growth))))
        for e in editions
    ]
    now = np.concatenate([e.last_figure for e in editions])
    ahead = np.concatenate([e.forecast for e in editions])
    # Each edition counts alike, however many places it has.
    weight = np.concatenate([np.full(len(e.forecast), 1 / len(e.forecast)) for e in editions])

    def relative(law: RevisionLaw) -> np.ndarray:
        tables = (edition.known for edition in editions)
        return np.concatenate([law.relative(t.size, t.growth, t.typical) for t in tables])

    def loss(law: RevisionLaw) -> float:
        """The quantile loss of the 80% margin, on the log scale."""
        excess = np.log((now + 1e-6) / relative(law))
        excess -= weighted_quantile(excess, weight, 0.8)
        return float(weight @ np.maximum(0.8 * excess, -0.2 * excess))

    shapes = (dict(zip(SHAPES, values, strict=True)) for values in product(*SHAPES.values()))
    law = min((replace(LAW, **shape) for shape in shapes), key=loss)

    def percentile(values: np.ndarray, level: int) -> float:
        return weighted_quantile(values / relative(law), weight, level / 100)

    median = percentile(now, 50)
    return replace(
        law,
        median=round(median, 2),
        multiples={level: round(percentile(now, level) / median, 2) for level in (80, 95)},
        yearly_increase=round((percentile(ahead, 80) / percentile(now, 80) - 1) / AHEAD, 2),
    )


def main() -> int:
    for edition in SOURCES:
        print(f"without {edition}: {fit(without=edition)}")
    law = fit()
    print(f"all editions: {law}")
    return 0 if verdict("the package has these constants", law == LAW) else 1


if __name__ == "__main__":
    sys.exit(main())
