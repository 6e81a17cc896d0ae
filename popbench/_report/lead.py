"""The place that the answer, the page, the workbook and the paper all lead with."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popbench._report.rows import Rows
from popbench._results.result import ResultTables

TaskRows = Callable[[str], Rows]
"""Returns one task's rows of the table with that name."""


class Lead(NamedTuple):
    series: str
    is_total: bool
    year: int
    horizon: float
    figures: tuple[float, float, float]
    """Its population in that year, and the limits of the 80% range."""
    standing: str
    """What follows the name of one area among several, as in ", the largest of 3 places"."""


def rows_of(result: ResultTables, task: Mapping[str, Any]) -> TaskRows:
    return lambda table: Rows.of(getattr(result, table)).having("task", task["name"])


def lead_place(task: Mapping[str, Any], rows: TaskRows, model: str) -> Lead | None:
    """Choose the whole table if it has figures to give, or else the largest area that has."""
    projected, places = task["kind"] == "projection", task["series"]
    totals = rows("aggregates").having("model", model)
    if places > 1 and len(totals):
        tree = rows("hierarchy")
        top = tree.where(tree["level"] > 0).having("parent", "").texts("series")
        whole = totals.where(totals.positions("series", top) >= 0)
        # Areas whose censuses barely overlap leave a total for one year, which shows no change.
        spans = projected or np.isfinite(whole["forecast"]).sum() > 1
        if spans and len(last := last_figures(whole, projected)):
            return _largest(last, is_total=True, standing="")
    last = last_figures(rows("forecasts").having("model", model), projected)
    if not len(last):
        return None
    standing = f", the largest of {places:,} places" * (places > 1)
    if len(last) == 1 < places:
        standing = f", the only one of {places:,} places that has a figure"
    elif len(last) < places:
        standing = f", the largest of the {len(last):,} places that have a figure"
    return _largest(last, is_total=False, standing=standing)


def past_of_total(observed: pd.DataFrame, areas: Sequence[str]) -> pd.DataFrame:
    """Add up the areas' observations, for the dates that every one of them has."""
    own = observed[observed["series"].isin(areas)]
    sums = own.groupby(["year", "date"], observed=True)["population"].agg(["sum", "size"])
    complete = sums.loc[sums["size"] == len(areas), "sum"].rename("population").reset_index()
    return complete.astype({"date": object}).sort_values(["year", "date"])


def last_figures(rows: Rows, projected: bool) -> Rows:
    """Projections share their last year, but estimates end at each place's own last census."""
    if not projected:
        rows = rows.where(rows.ends("series")[1])
    known = ~np.isnan(rows["forecast"])
    if projected:
        year = rows["year"]
        known &= year == year.max(initial=0, where=known)
    return rows.where(known)


def _largest(last: Rows, is_total: bool, standing: str) -> Lead:
    row = last.where(np.array([last["forecast"].argmax()]))
    ((series, year, horizon, figure, low, high),) = row.tuples(
        ["series"], ["year", "horizon", "forecast", "lo_80", "hi_80"]
    )
    return Lead(series, is_total, int(year), horizon, (figure, low, high), standing)
