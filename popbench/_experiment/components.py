"""The births, deaths and migrants behind a task's figures, which balance each year exactly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from popbench._adjust.areas import AreaFigures
from popbench._adjust.rounding import rounded
from popbench._core.arrays import Floats
from popbench._experiment.task_plan import TaskPlan
from popbench._models.outcome import FLOWS, Outcome
from popbench._results.columns import Block
from popbench._windows.dates import SAME_DATE
from popbench._windows.window import Window


def component_rows(
    task: TaskPlan, fitted: Sequence[Outcome], delivered: Sequence[Outcome]
) -> Iterator[Block]:
    """Yield the rows of each area that has components, and of each total whose areas all have."""
    if not any(outcome.components for outcome in fitted):
        return
    found = [_balanced(task, *each) for each in zip(task.windows, fitted, delivered, strict=True)]
    for window, components in zip(task.windows, found, strict=True):
        cells = window.row, window.column
        columns = {name: values[cells] for name, values in components.items()}
        kept = window.targets.reported & np.isfinite(list(columns.values())).any(axis=0)
        yield {
            "series": window.panel.series[window.row[kept]],
            "origin": window.origin.year,
            "year": np.floor(window.targets.time[kept]),
            **{name: values[kept] for name, values in columns.items()},
        }
    if task.spec.totals and task.kind.is_advised and all(set(FLOWS) <= own.keys() for own in found):
        yield _of_totals(task, delivered, found)


def _balanced(
    task: TaskPlan, window: Window, fitted: Outcome, delivered: Outcome
) -> dict[str, Floats]:
    """Scale the flows with the figures. A control moves people, and rounding falls on deaths."""
    scale = delivered.forecast / np.where(fitted.forecast > 0, fitted.forecast, 1)
    own = {
        name: values * scale if name in FLOWS else np.where(np.isnan(scale), np.nan, values)
        for name, values in fitted.components.items()
    }
    if task.parts:
        own |= {name: rounded(own[name], task.parts) for name in FLOWS if name in own}
    if not set(FLOWS) <= own.keys():
        return own
    panel = window.panel
    change = np.diff(delivered.forecast, axis=1, prepend=panel.last_population[:, None])
    years = np.diff(window.years, axis=1, prepend=panel.last_year[:, None])
    gap = change - (own["births"] - own["deaths"] + own["net_migration"])
    gap = np.where(np.abs(years - 1) <= SAME_DATE, gap, 0.0)
    of_rounding = (np.abs(gap) <= 3 / (task.parts or np.inf)) & (gap <= own["deaths"])
    own["deaths"] = own["deaths"] - np.where(of_rounding, gap, 0.0)
    own["net_migration"] = own["net_migration"] + np.where(of_rounding, 0.0, gap)
    return own


def _of_totals(
    task: TaskPlan, delivered: Sequence[Outcome], found: Sequence[dict[str, Floats]]
) -> Block:
    tree = task.hierarchy
    assert tree is not None
    sums = {}
    for name in FLOWS:
        flows = [replace(o, forecast=own[name]) for o, own in zip(delivered, found, strict=True)]
        areas = AreaFigures.of(task.windows, flows, detail=False)
        sums[name] = tree.add_up(np.where(areas.present, areas.forecast, 0.0))
    whole = areas.whole_totals(tree) & np.isfinite(list(sums.values())).all(axis=0)
    node, column = np.nonzero(whole)
    return {
        "series": tree.code[node],
        "origin": task.windows[-1].origin.year,
        "year": np.floor(areas.time[column]),
        **{name: values[node, column] for name, values in sums.items()},
    }
