"""Checks a whole experiment, its plugins and its data before any model is fitted."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from popbench._core.errors import InputError
from popbench._core.notes import Note, say
from popbench._core.paths import user_path
from popbench._experiment.advice_plan import AdvicePlan, plan_advice, with_tested_history
from popbench._experiment.document import Document, Place
from popbench._experiment.entries import Entries
from popbench._experiment.schema import Experiment, ModelSpec, Task
from popbench._experiment.sources import Loaded, Sources
from popbench._experiment.task_kinds import KINDS
from popbench._experiment.task_plan import TaskPlan, plan_task
from popbench._experiment.validation import validate
from popbench._experiment.yardstick import Yardstick, load_yardstick
from popbench._fits.model_factory import ModelFactory
from popbench._models.metric import Metric
from popbench._models.needs import column_choices
from popbench._registry.registry import Registration, Registry
from popbench._results.columns import RESERVED_NAMES
from popbench._tables.source import Source
from popbench._windows.kinds import TaskFault

MOST_FORECASTS = 100_000_000


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    tasks: list[TaskPlan]
    advice: list[AdvicePlan]
    yardstick: Yardstick | None
    metrics: list[Metric]
    metric_registrations: list[Registration]
    loaded: list[Loaded]
    records: dict[str, dict[str, Any]]
    notes: list[Note]
    """Those on the tables. Each task has its own."""
    files: set[Path]
    """Every file that was read."""

    def has_ranges(self, task: TaskPlan) -> bool:
        scored = task.kind.looks_ahead and any(metric.needs_intervals for metric in self.metrics)
        return scored or task.kind.is_advised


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
    entries = Entries(lists, registry, sources, document, _all_detail(experiment))
    tasks: list[TaskPlan] = []
    outlines = [
        TaskPlan(
            str(spec.name),
            spec,
            *_tables(experiment, spec, ("tasks", index), sources, data_folder),
            entries.at[("tasks", index, "models") if spec.models else ("models",)],
            ModelFactory(registry.baseline(spec.kind)),
        )
        for index, spec in enumerate(experiment.tasks)
    ]
    for outline in outlines:
        models = [entry.factory.build() for entry in outline.entries]
        needs = map(column_choices, models)
        sources.add_columns(outline.data, (name for own in needs for one in own for name in one))
    for index, outline in enumerate(outlines):
        place, task = ("tasks", index), with_tested_history(outline, outlines)
        try:
            tasks += plan_task(task, sources, place, experiment.seed)
        except TaskFault as fault:
            raise document.task_fault((*place, fault.key), task.name, fault) from fault
        _check_size(tasks, document, place)
    advice = plan_advice(tasks, experiment.peers, sources, experiment.seed)
    yardstick = load_yardstick(experiment.yardstick, sources) if advice else None
    sources.as_read.clear()
    return Plan(
        experiment,
        tasks,
        advice,
        yardstick,
        [registration.cls() for registration in registrations],
        registrations,
        list(sources.loaded.values()),
        sources.records,
        sources.notes,
        sources.files,
    )


def _all_detail(experiment: Experiment) -> list[str]:
    holders: list[Experiment | Task] = [experiment, *experiment.tasks]
    lists = [*(each.by for each in holders), *(each.data.by for each in holders if each.data)]
    return sorted({name for by in lists for name in by or ()})


def _check_size(tasks: list[TaskPlan], document: Document, place: Place) -> None:
    if len({task.name for task in tasks}) < len(tasks):
        raise document.fault(place, "a scenario's task has the name of another. Rename one.")
    if sum(len(t.entries) * len(w.row) for t in tasks for w in t.windows) > MOST_FORECASTS:
        raise document.fault(
            place,
            f"the experiment makes over {MOST_FORECASTS:,} forecasts. "
            "Use fewer models, origins or years, or split it.",
        )


def _registry(experiment: Experiment, document: Document) -> Registry:
    registry = Registry.load()
    for plugin, cause in registry.broken.items():
        say(f"The plugin {plugin} did not load: {cause}")
    for index, path in enumerate(experiment.plugins):
        try:
            registry.add_file(user_path(path, document.folder))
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
        if registration.cls.name in RESERVED_NAMES:
            message = (
                f"'{registration.cls.name}' is already a column of the results. Rename the metric."
            )
            raise document.fault(("metrics", index), message)
        registrations[registration.cls.name] = registration
    return list(registrations.values())


def _tables(
    experiment: Experiment, task: Task, place: Place, sources: Sources, data_folder: Path | None
) -> tuple[Loaded, Loaded]:
    """Return a task's data and its truth, both in the task's detail of age and sex."""
    by = experiment.by if task.by is None else task.by

    def load(source: Source, where: Place, folder: Path | None = None) -> Loaded:
        detailed = source if by is None else source.model_copy(update={"by": by})
        return sources.observed(detailed, where, folder)

    if task.data:
        data = load(task.data, (*place, "data"))
    else:
        assert experiment.data is not None
        data = load(experiment.data, ("data",), data_folder)
    if task.truth:
        return data, load(task.truth, (*place, "truth"))
    if experiment.truth and KINDS[task.kind].is_test:
        return data, load(experiment.truth, ("truth",))
    return data, data
