"""The stage after fitting: control to totals, and rounding. Its output is scored and printed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popbench._adjust.areas import AreaFigures
from popbench._adjust.closure import closed_outcome
from popbench._adjust.cohort_control import control_cohorts
from popbench._adjust.control import control_to_totals
from popbench._adjust.control_totals import Control
from popbench._adjust.rounding import in_whole_persons
from popbench._adjust.segments import Segments
from popbench._core.ages import cuts_a_band, finest_ages
from popbench._core.arrays import Bools
from popbench._core.notes import Note
from popbench._experiment.task_plan import TaskPlan, TopDown
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._fits.screened import screened_outcomes, screening_for
from popbench._models.outcome import FAILED, OK, SKIPPED, Outcome
from popbench._windows.age_patterns import regrouped
from popbench._windows.window import Window


def adjusted(
    task: TaskPlan, factory: ModelFactory, outcomes: list[Outcome], fitter: Fitter
) -> tuple[list[Outcome], list[Note]]:
    """Return one model's outcome in each window as the task delivers it, with notes."""
    control, parts = task.control, task.parts
    notes: list[Note] = []
    if task.lost is not None and task.lost.any():
        outcomes = [_without(task.lost, *pair) for pair in zip(task.windows, outcomes, strict=True)]
    if isinstance(control, TopDown):
        if task.closes:
            own = closed_outcome(fitter, factory, control.window, None)
        else:
            (own,) = screened_outcomes(fitter, [(factory, control.window)])
        if own.status[0] != OK:
            reason = f"there are no figures of {control.label} to scale to: {own.notes[0]}"
            return [Outcome.blank(w.years.shape, FAILED, reason) for w in task.windows], []
        control = _projected(control, own)
    panel = task.windows[0].panel
    # Groups are split once for each area, so that every grouping at every level is a plain sum.
    ages = finest_ages(panel.ages, task.spec.ages or (), control.ages if control else ())
    if panel.cohorts is not None:
        outcomes = [
            _in_groups(ages, outcome, screening_for(factory, window).adjusted or window)
            for window, outcome in zip(task.windows, outcomes, strict=True)
        ]
    if parts is not None:
        if control is not None:
            outcomes, notes = _controlled(task.windows, outcomes, control, parts)
        starts = [ages.index(age) for age in panel.ages]
        outcomes = [in_whole_persons(outcome, parts, starts) for outcome in outcomes]
    return outcomes, notes


def _in_groups(ages: tuple[int, ...], outcome: Outcome, seen: Window) -> Outcome:
    """A model of totals holds the shares that it was shown, which may have been screened."""
    own = outcome.ages or seen.panel.ages
    if not cuts_a_band(own, ages):
        return replace(outcome, cohorts=outcome.by_cohort(seen.panel, ages), ages=ages)
    # Estimates between censuses, and forecasts made elsewhere, are still in the table's bands.
    cells = seen.row, seen.column
    made = np.isfinite(outcome.forecast[cells])
    cells, targets = (seen.row[made], seen.column[made]), seen.targets.where(made)
    table = replace(
        seen.past.where(np.zeros(made.sum(), dtype=np.int64)),
        series_index=targets.series_index,
        time=targets.time,
        population=outcome.forecast[cells],
        cohorts=outcome.by_cohort(seen.panel, own)[cells],
    )
    cohorts = np.full((*outcome.forecast.shape, len(table.sexes), len(ages)), np.nan)
    cohorts[cells] = regrouped(table, ages, seen.origin.end)
    return replace(outcome, cohorts=cohorts, ages=ages)


def _without(lost: Bools, window: Window, outcome: Outcome) -> Outcome:
    rows = lost[window.series_index]
    outcome = replace(outcome, status=outcome.status.copy(), notes=outcome.notes.copy())
    outcome.scale(np.where(rows, np.nan, 1.0)[:, None])
    reason = (
        "the data stop too long ago, and nothing shows which areas took the people. Fill in a "
        "later figure, or delete the area"
    )
    outcome.set_status(np.flatnonzero(rows), SKIPPED, reason)
    return outcome


def _projected(top_down: TopDown, outcome: Outcome) -> Control:
    window = top_down.window
    table = replace(
        window.past.where(np.zeros(len(window.row), dtype=np.int64)),
        time=window.targets.time,
        date=window.targets.date,
        population=outcome.forecast[0],
        cohorts=None if outcome.cohorts is None else outcome.by_cohort(window.panel)[0],
    )
    return top_down.matcher.match(top_down.label, table, set(table.series))


def _controlled(
    windows: Sequence[Window], outcomes: Sequence[Outcome], control: Control, parts: int
) -> tuple[list[Outcome], list[Note]]:
    figures, last = AreaFigures.of(windows, outcomes, outcomes[0].ages), windows[-1]
    counted = np.zeros(figures.forecast.shape, dtype=bool)
    anchors = np.full((len(counted), last.panel.year.shape[1]), np.nan)
    if not last.panel.looks_ahead:
        counted[figures.cells(last)] = np.isfinite(Segments.of(last.past, last.targets).counted)
        anchors[last.series_index] = last.panel.year
    figures, notes = control_to_totals(figures, control, last.past.name, counted, anchors, parts)
    if figures.cohorts is not None:
        detail = last.panel.sexes, outcomes[0].ages or last.panel.ages
        figures, by_age = control_cohorts(figures, control, *detail, counted, anchors, parts)
        notes += by_age
    moved = [figures.outcome(*pair) for pair in zip(windows, outcomes, strict=True)]
    return moved, [*control.notes, *notes]
