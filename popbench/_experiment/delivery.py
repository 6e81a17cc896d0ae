"""Turns a task's fits into the figures that it delivers: adjusted, broken down and added up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from popbench._adjust.cohort_interpolation import METHOD
from popbench._core.notes import Note
from popbench._core.spill import spill
from popbench._experiment.adjusting import adjusted
from popbench._experiment.breakdowns import Breakdowns
from popbench._experiment.components import component_rows
from popbench._experiment.fitting import Fits
from popbench._experiment.notes import on_fits
from popbench._experiment.plan import Plan
from popbench._experiment.task_plan import TaskPlan
from popbench._fits.fitter import Fitter
from popbench._results import rows
from popbench._results.columns import Block
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._windows.kinds import MOST_SERIES_DRAWN


@dataclass(frozen=True)
class TaskRows:
    """One task's rows of the result's tables, and its notes."""

    task: TaskPlan
    notes: list[Note]
    blocks: dict[str, list[Block]] = field(default_factory=lambda: defaultdict(list))

    def add(self, table: str, found: Iterable[Block], **same: object) -> None:
        self.blocks[table] += [{"task": self.task.name, **same, **spill(block)} for block in found]


@dataclass(frozen=True)
class Delivery:
    rows: TaskRows
    targets: TargetPoints
    forecasts: dict[str, Forecasts]
    """By the model's label."""
    fallback: Forecasts


def deliver(plan: Plan, task: TaskPlan, fits: Fits, fitter: Fitter) -> Delivery:
    windows, made, forecasts = task.windows, TaskRows(task, list(task.notes)), {}
    if task.kind.lies_between_censuses and windows[0].panel.cohorts is not None:
        made.notes.append(METHOD)
    targets = TargetPoints.of(windows)
    fallback = Forecasts.of(windows, [fits[task.fallback, window] for window in windows])
    asked = spill(rows.target_columns(targets, windows[0].past.series))
    asked["baseline"] = fallback.forecast if task.kind.is_test else np.nan
    drawn = len(np.unique(targets.series_index)) <= MOST_SERIES_DRAWN
    for entry in task.entries:
        model, fitted = entry.label, [fits[entry.factory, window] for window in windows]
        delivered, notes = adjusted(task, entry.factory, fitted, fitter)
        own = forecasts[model] = Forecasts.of(windows, delivered)
        made.add("forecasts", [asked | {"forecast": own.forecast, **own.limits}], model=model)
        for window, outcome in zip(windows, delivered, strict=True):
            made.add("fits", [rows.fit_rows(window, outcome)], model=model)
            made.add("parameters", rows.parameter_rows(window, outcome), model=model)
            made.add("curves", [rows.curve_rows(window, outcome)] if drawn else [], model=model)
        made.add("components", component_rows(task, fitted, delivered), model=model)
        made.add("notes", on_fits(task, model, delivered))
        breakdowns = Breakdowns(task, entry.factory, fitter, plan.has_ranges(task))
        for table, block in breakdowns.blocks(fitted, delivered):
            made.add(table, [block], model=model)
        made.notes.extend(note for note in [*notes, *breakdowns.notes] if note not in made.notes)
    if task.hierarchy is not None:
        made.add("hierarchy", [rows.hierarchy_rows(task.hierarchy, targets.series_index)])
    return Delivery(made, targets, forecasts, fallback)
