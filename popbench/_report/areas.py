"""How each area and total changes from the start of a projection, or of estimates, to its end."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from popbench._report.directory import last_rows
from popbench._report.task import Task
from popbench._report.wording import count, percent, persons

_found: WeakKeyDictionary[Task, pd.DataFrame] = WeakKeyDictionary()


def changes(task: Task) -> pd.DataFrame:
    """Return a row for each place that has a figure in its last year, by its position.

    page/static/areas.js reads the columns in this order.
    """
    if task not in _found:
        _found[task] = _changes(task)
    return _found[task]


def _changes(task: Task) -> pd.DataFrame:
    places = task.directory
    tables = [task.rows(table, model=task.model) for table in ("forecasts", "aggregates")]
    rows, place = places.located(len(places), *map(last_rows, tables))
    last = rows[["year", "forecast", "lo_80", "hi_80"]].set_axis(place).dropna(subset="forecast")
    if task.kind == "projection":
        seen = task.rows("observations")
        later = seen["year"].max() > task.last_seen
        year, figure = places.last_counts(seen[seen["year"] <= task.last_seen] if later else seen)
        first = pd.DataFrame({"first_year": year, "first": figure})
    else:
        rows, place = places.located(len(places), *(t[~t["series"].duplicated()] for t in tables))
        first = rows[["year", "forecast"]].set_axis(place).set_axis(["first_year", "first"], axis=1)
    found = first.join(last, how="right").sort_index().astype(float)
    if task.kind != "projection":
        # A total that its areas share for one year only would seem not to have changed.
        found = found[(found.index >= places.totals) | (found["first_year"] < found["year"])]
    return found.assign(percent=100 * (found["forecast"] / found["first"].replace(0, np.nan) - 1))


def lead_change(task: Task) -> pd.Series[float]:
    assert task.lead is not None
    own = task.directory.position(task.lead.series, task.lead.is_total)
    return changes(task).reindex([own]).iloc[0]


def change_sentence(task: Task) -> str:
    """Set a projection beside the last count."""
    year, first, change = lead_change(task)[["first_year", "first", "percent"]]
    if not np.isfinite(change):
        return ""
    when = "at the latest counts" if np.isnan(year) else f"in {year:.0f}"
    size = percent(abs(change), decimals=0)
    more = f"{size} {'more' if change > 0 else 'fewer'} than"
    return f"That is {'about the same as' if size == '0%' else more} the {persons(first)} {when}."


def growth_sentences(task: Task) -> str:
    """Say how many areas grow and shrink, and which do so most."""
    if task.places < 2 or (total := len(areas := changes(task).loc[task.directory.totals :])) < 2:
        return ""
    gain, change = areas["forecast"] - areas["first"], areas["percent"].dropna()
    grow, shrink = (
        ("grew", "shrank") if task.kind != "projection" else ("would grow", "would shrink")
    )
    growing, shrinking = int((gain > 0).sum()), int((gain < 0).sum())
    text = f"Of the {total:,} areas, {growing:,} {grow} and {shrinking:,} {shrink}."
    if total in (growing, shrinking):
        text = f"All {total:,} areas {grow if growing else shrink}."
    if change.max() > change.min():
        most, least = (
            f"{task.directory.labels[place]} ({percent(change[place], signed=True, decimals=0)})"
            for place in change.index[[int(change.argmax()), int(change.argmin())]]
        )
        text += f" The change runs from {most} to {least}."
    if (missing := task.places - total) > 0:
        text += f" There is no figure for {count(missing, 'other area')}."
    return text
