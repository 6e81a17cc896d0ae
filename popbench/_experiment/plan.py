"""Checks a whole experiment, its plugins and its data before any model is fitted."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from popbench._core.errors import InputError, listing
from popbench._core.notes import say
from popbench._experiment.document import Document, Place
from popbench._experiment.entries import Entries, Entry
from popbench._experiment.schema import Experiment, ModelSpec, Task
from popbench._experiment.sources import Loaded, Sources
from popbench._experiment.validation import validate
from popbench._fits.model_factory import ModelFactory
from popbench._models.metric import Metric
from popbench._registry.registry import Registration, Registry
from popbench._windows.kinds import TaskFault, windows_of
from popbench._windows.window import Window

BASELINES = {"forecast": "naive", "intercensal": "linear"}
MOST_FORECASTS = 100_000_000
_LEADERBOARD_COLUMNS = {"task", "model", "rank", "skill", "skill_lo", "skill_hi", "scored"} | {
    *("failed", "seconds", "excluded", "tied_with_leader", "by", "group", "points")
}


@dataclass(frozen=True, eq=False)
class PlannedTask:
    name: str
    spec: Task
    data: Loaded
    truth: Loaded
    entries: list[Entry]
    fallback: ModelFactory
    """Stands in for a failed forecast when it is scored; the baseline, where there is one."""
    windows: list[Window]
    notes: list[str]


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    tasks: list[PlannedTask]
    metrics: list[Metric]
    metric_registrations: list[Registration]
    sources: Sources


def make_plan(
    document: Document, data_folder: Path | None = None, sources: Sources | None = None
) -> Plan:
    """`data_folder` is what the top-level source is relative to, if not the experiment.

    `sources` holds tables that have been read already, as standard input can be only once.
    """
    experiment = validate(document)
    registry = _registry(experiment, document)
    registrations = _metric_registrations(experiment, registry, document)
    sources = sources or Sources(registry.readers, document)
    lists: dict[Place, list[ModelSpec]] = {("models",): experiment.models or []}
    lists |= {("tasks", i, "models"): t.models for i, t in enumerate(experiment.tasks) if t.models}
    entries = Entries(lists, registry, sources, document)
    tasks = []
    for index, task in enumerate(experiment.tasks):
        place = ("tasks", index)
        data, truth = _tables(experiment, task, place, sources, data_folder)
        try:
            windows, notes = _windows(task, data, truth, experiment.seed)
        except TaskFault as fault:
            message = f"in the task '{task.name}', {fault}"
            raise document.fault((*place, fault.key), message) from fault
        listed = entries.at[(*place, "models") if task.models else ("models",)]
        if task.kind == "fit" and (short := [e.label for e in listed if e.factory.history]):
            notes.append(
                f"{listing(short, 3)}: fitted on a shorter history, but scored on all the years."
            )
        fallback = ModelFactory(registry.find("model", BASELINES.get(task.kind, "naive")))
        tasks.append(
            PlannedTask(str(task.name), task, data, truth, listed, fallback, windows, notes)
        )
        size = sum(len(t.entries) * len(window.row) for t in tasks for window in t.windows)
        if size > MOST_FORECASTS:
            raise document.fault(
                place,
                f"the experiment makes over {MOST_FORECASTS:,} forecasts. "
                "Use fewer models, origins or years, or split it.",
            )
    for planned in tasks:
        for note in planned.notes:
            say(f"{planned.name}: {note}")
    return Plan(
        experiment,
        tasks,
        [registration.cls() for registration in registrations],
        registrations,
        sources,
    )


def _registry(experiment: Experiment, document: Document) -> Registry:
    registry = Registry.load()
    for plugin, cause in registry.broken.items():
        say(f"The plugin {plugin} did not load: {cause}")
    for index, path in enumerate(experiment.plugins):
        try:
            registry.add_file(document.folder / Path(path).expanduser())
        except InputError as error:
            raise document.fault(("plugins", index), error) from error
    return registry


def _metric_registrations(
    experiment: Experiment, registry: Registry, document: Document
) -> list[Registration]:
    registrations: dict[str, Registration] = {}
    for index, name in enumerate(experiment.metrics):
        try:
            registration = registry.find("metric", name)
        except InputError as error:
            raise document.fault(("metrics", index), error) from error
        if registration.cls.name in _LEADERBOARD_COLUMNS:
            message = (
                f"'{registration.cls.name}' is already a column of the results. Rename the metric."
            )
            raise document.fault(("metrics", index), message)
        registrations[registration.cls.name] = registration
    return list(registrations.values())


def _tables(
    experiment: Experiment, task: Task, place: Place, sources: Sources, data_folder: Path | None
) -> tuple[Loaded, Loaded]:
    if task.data:
        data = sources.observed(task.data, (*place, "data"))
    else:
        assert experiment.data is not None
        data = sources.observed(experiment.data, ("data",), data_folder)
    if task.truth:
        return data, sources.observed(task.truth, (*place, "truth"))
    if experiment.truth and task.kind in BASELINES:
        return data, sources.observed(experiment.truth, ("truth",))
    return data, data


def _windows(task: Task, data: Loaded, truth: Loaded, seed: int) -> tuple[list[Window], list[str]]:
    known = data.observed
    try:
        actual = known if truth is data else truth.observed.aligned_to(known)
    except InputError as error:
        raise TaskFault("truth", str(error)) from error
    if not len(actual):
        raise TaskFault(
            "truth",
            f"the data ({listing(known.series, 3)}) and the truth "
            f"({listing(truth.observed.series, 3)}) have no series in common. "
            "Use the same codes or names in both.",
        )
    windows = windows_of(task, known, actual, seed)
    notes = []
    scored, codes = np.unique(actual.series_index), set(truth.observed.series)
    if len(by_name := [i for i in scored if known.series[i] not in codes]):
        how = f"'{truth.observed.name[0]}'" if len(codes) == 1 else "namesakes with other codes"
        notes.append(f"Scored against {how} in the truth: {listing(known.name[by_name], 3)}.")
    used = np.concatenate([window.targets.series_index for window in windows])
    left_out = known.name[np.setdiff1d(np.arange(len(known.series)), used)]
    if len(left_out):
        notes.append(
            f"{len(left_out):,} series had no observation to learn from or none to score, "
            f"and {'is' if len(left_out) == 1 else 'are'} left out: {listing(left_out, 3)}."
        )
    return windows, notes
