"""Lays out a task's outcomes as blocks of rows for the result's tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from popbench._core.arrays import Texts
from popbench._models.outcome import SKIPPED, STATUSES, Outcome
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._windows.window import Window, coincide

Block = dict[str, Any]

_STATUSES = np.array(STATUSES, dtype=object)


def target_columns(targets: TargetPoints, series: Texts) -> Block:
    return {
        "series": series[targets.series_index],
        "origin": targets.origin,
        "year": np.floor(targets.time),
        "horizon": targets.horizon,
        "actual": targets.actual,
        "date": targets.date,
    }


def answer_columns(answers: Forecasts) -> Block:
    return {"forecast": answers.forecast, **answers.limits}


def fit_rows(window: Window, outcome: Outcome) -> Block:
    asked = window.asked
    return {
        "series": window.panel.series[asked],
        "origin": window.origin.year,
        "status": _STATUSES[outcome.status[asked]],
        "message": outcome.message[asked],
        "n": outcome.n[asked],
        "rss": outcome.rss[asked],
        **{name: values[asked] for name, values in outcome.criteria().items()},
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
        "series": window.panel.series[rows].repeat(len(names)),
        "origin": window.origin.year,
        "parameter": np.tile(names, len(rows)),
        "value": value[rows].ravel(),
        "stderr": stderr[rows].ravel(),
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
        "origin": window.origin.year,
        "year": np.floor(time[order]),
        "date": date[order],
        "population": population[order],
    }
