"""Gathers what the tables, the tasks and the fits have to say into the result's `notes`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from popbench._core.arrays import Bools
from popbench._core.notes import Note, warning
from popbench._experiment.plan import Plan
from popbench._experiment.task_plan import TaskPlan
from popbench._models.outcome import OK, SKIPPED, Outcome
from popbench._results.columns import Block
from popbench._windows.window import Window

_RECENT_STEPS = 5
_JUMP_OFF = warning("jump_off", "the projection starts with a jump from the last count")


def on_fits(task: TaskPlan, model: str, outcomes: Sequence[Outcome]) -> Iterator[Block]:
    """Yield each note on one model's fits once, whatever the origin, with its series."""
    series: dict[Note, dict[str, None]] = defaultdict(dict)
    asked: set[str] = set()
    for window, outcome in zip(task.windows, outcomes, strict=True):
        codes = window.panel.series[window.asked]
        asked.update(codes)
        fits = zip(codes, outcome.status[window.asked], outcome.notes[window.asked], strict=True)
        for code, status, notes in fits:
            if status == OK:
                for note in notes:
                    series[note][code] = None
            elif task.gives_figures:
                verb = "it was skipped" if status == SKIPPED else "it failed"
                series[warning("no_figure", f"figures are empty, as {verb}: {notes}")][code] = None
        if task.kind.is_advised and task.control is None:
            for code in codes[_jumps_off(window, outcome)]:
                series[_JUMP_OFF][code] = None
    for note, own in series.items():
        if note.series:
            # It is about the data, and so the same for every model.
            yield _rows(note)
        else:
            yield _rows(note, model=model, series=() if 1 < len(own) == len(asked) else tuple(own))


def note_rows(
    plan: Plan,
    of_tasks: Mapping[str, Sequence[Note]],
    of_fits: Sequence[Block],
    recommended: Mapping[str, str | None],
) -> list[Block]:
    """The mappings are by the task's name. A model that gives no answer gives no warning."""
    blocks = [_rows(note) for note in plan.notes]
    answers = {
        (task.name, entry.label)
        for task in plan.tasks
        for entry in task.entries
        if task.gives_figures and recommended[task.name] in (entry.label, None)
    }
    answering = {task for task, _ in answers} or set(of_tasks)
    for task, own in of_tasks.items():
        # A caution about a back-test does not change how a projection is read.
        about = {"task": task} if task in answering else {"task": task, "severity": "info"}
        blocks += [_rows(note) | about for note in own]
    seen = set()
    for block in of_fits:
        task, model = block["task"], block["model"]
        if model or (task, block["text"]) not in seen:
            seen.add((task, block["text"]))
            matters = (task, model) in answers if model else task in answering
            blocks.append(block if matters else block | {"severity": "info"})
    return blocks


def _rows(note: Note, model: str = "", series: tuple[str, ...] = ()) -> Block:
    return {
        "code": note.code,
        "severity": note.severity,
        "model": model,
        "series": np.array(series or note.series or [""], dtype=object),
        "text": note.text,
    }


def _jumps_off(window: Window, outcome: Outcome) -> Bools:
    """A curve fitted to the whole past need not pass near the last count."""
    rows, recent = window.asked, np.s_[-_RECENT_STEPS - 1 :]
    year, count = window.panel.year[rows, recent], window.panel.population[rows, recent]
    forecast = outcome.forecast[rows, :2]
    past = np.abs(np.diff(count)) / np.maximum(np.diff(year), 1e-3)
    # A path that is steep throughout has not jumped.
    pace = np.fmax.reduce(np.hstack([past, np.abs(np.diff(forecast))]), axis=1, initial=0)
    usual = pace * (window.years[rows, 0] - year[:, -1])
    return np.asarray(np.abs(forecast[:, 0] - count[:, -1]) > 2 * usual + 0.002 * count[:, -1] + 1)
