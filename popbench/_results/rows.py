"""Lays out a task's outcomes as blocks of rows for the result's tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from popbench._core.arrays import Floats, Ints, Texts
from popbench._core.categories import Coded
from popbench._models.outcome import SKIPPED, STATUSES, Outcome
from popbench._results.columns import Block
from popbench._scores.forecasts import TargetPoints
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.observed import Observed
from popbench._windows.window import Window, coincide

_STATUSES = np.array(STATUSES, dtype=object)


def target_columns(targets: TargetPoints, series: Texts) -> Block:
    return {
        "series": Coded(series, targets.series_index),
        "origin": targets.origin,
        "year": np.floor(targets.time),
        "horizon": targets.horizon,
        "actual": targets.actual,
        "date": targets.date,
        "origin_date": targets.origin_date,
    }


def point_columns(window: Window, series: Texts, time: Floats, date: Texts, since: Floats) -> Block:
    """`since` is the date of each point's last observation."""
    year, looks_ahead = np.floor(time), window.panel.looks_ahead
    return {
        "series": series,
        **_origin(window),
        "year": year,
        "horizon": year - np.floor(since) if looks_ahead else np.nan,
        "date": date,
    }


def age_columns(points: Block, sexes: Sequence[str], ages: Sequence[int]) -> Block:
    """Repeat each point for every sex and age, as views that broadcast."""
    block = {
        name: cells[:, None, None] if isinstance(cells, np.ndarray | Coded) else cells
        for name, cells in points.items()
    }
    return block | {"sex": np.array(sexes, dtype=object)[:, None], "age": np.array(ages)}


def population_rows(table: Observed) -> Block:
    return {
        "series": Coded(table.series, table.series_index),
        "year": np.floor(table.time),
        "date": table.date,
        "population": table.population,
    }


def observation_rows(table: Observed) -> Iterator[tuple[str, Block]]:
    block = population_rows(table)
    name = Coded(table.name, table.series_index)
    yield "observations", block | {"name": name, "parent": table.parent, **_recast(table)}
    if table.cohorts is not None:
        by_age = age_columns(block, table.sexes, table.ages)
        yield "observed_cohorts", by_age | {"population": table.cohorts}


def _recast(table: Observed) -> Block:
    return {} if table.shares_from is None else {"recast": np.isfinite(table.shares_from)}


def hierarchy_rows(tree: Hierarchy, series_index: Ints) -> Block:
    """List the areas that a task has figures for, and the totals that they are in."""
    kept = tree.add_up(np.bincount(series_index, minlength=tree.areas).astype(float)) > 0
    return {
        "series": tree.code[kept],
        "name": tree.name[kept],
        "parent": np.where(tree.parent < 0, "", tree.code[tree.parent])[kept],
        "level": tree.level[kept],
    }


def _origin(window: Window) -> Block:
    return {"origin": window.origin.year, "origin_date": window.origin.date}


def fit_rows(window: Window, outcome: Outcome) -> Block:
    asked = window.asked
    return {
        "series": Coded(window.panel.series, asked),
        **_origin(window),
        "status": Coded(_STATUSES, outcome.status[asked]),
        "message": outcome.message[asked],
        "n": outcome.n[asked],
        "rss": outcome.rss[asked],
        **{name: values[asked] for name, values in outcome.criteria().items()},
        "durbin_watson": outcome.durbin_watson[asked],
    }


def parameter_rows(window: Window, outcome: Outcome) -> Iterator[Block]:
    if not outcome.parameters:
        return
    names = np.array(list(outcome.parameters), dtype=object)
    value, stderr = (
        np.column_stack([known[name] for name in names])
        for known in (outcome.parameters, outcome.stderr)
    )
    estimated = np.isfinite(value).any(axis=1) & (outcome.status != SKIPPED)
    rows = window.asked[estimated[window.asked]]
    yield {
        "series": Coded(window.panel.series, rows[:, None]),
        **_origin(window),
        "parameter": names,
        # The value of an unidentified parameter shows only where the search stopped.
        "value": np.where(np.isinf(stderr), np.nan, value)[rows],
        "stderr": np.where(np.isinf(stderr), np.nan, stderr)[rows],
    }


def curve_rows(window: Window, outcome: Outcome) -> Block:
    """Return the model's values on the training dates, and on dates asked for only to draw it."""
    panel, targets = window.panel, window.targets
    drawn = ~targets.reported
    row, time, date = window.row[drawn], targets.time[drawn], targets.date[drawn]
    population = outcome.forecast[row, window.column[drawn]]
    if outcome.fitted is not None:
        year = panel.year[:, -outcome.fitted.shape[1] :]
        known = np.isfinite(outcome.fitted) & np.isin(np.arange(len(panel)), window.asked)[:, None]
        seen = known.nonzero()[0]
        new = coincide(row, time, seen, year[known]) < 0
        source = coincide(
            window.series_index[seen], year[known], window.past.series_index, window.past.time
        )
        row, time = np.r_[row[new], seen], np.r_[time[new], year[known]]
        date = np.concatenate([date[new], window.past.date[source]])
        population = np.r_[population[new], np.maximum(outcome.fitted[known], 0.0)]
    order = np.lexsort((time, row))
    order = order[np.isfinite(population[order])]
    return {
        "series": panel.series[row[order]],
        **_origin(window),
        "year": np.floor(time[order]),
        "date": date[order],
        "population": population[order],
    }
