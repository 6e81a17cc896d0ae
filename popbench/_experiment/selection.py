"""Changes an experiment for one run: adds plugin files, and keeps some of its models or tasks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from popbench._core.errors import InputError, nearest
from popbench._core.notes import say
from popbench._core.paths import user_path
from popbench._core.serialize import serialize
from popbench._experiment.document import Document, Place
from popbench._experiment.grid import Variant, expand, labels
from popbench._experiment.options import options_of
from popbench._experiment.schema import Experiment, ModelSpec, Task
from popbench._experiment.validation import validate
from popbench._models.base import Combination, Model
from popbench._models.cohort_model import CohortModel
from popbench._models.metric import Metric
from popbench._models.needs import cannot_serve, least_observations
from popbench._registry.registry import Registry


def selected(
    document: Document, plugins: Sequence[str | Path], models: Sequence[str], tasks: Sequence[str]
) -> Document:
    """The result is an experiment like any other, so `run.json` records what was run."""
    if not (plugins or models or tasks):
        return document
    experiment = validate(document)
    files = [user_path(path).resolve() for path in plugins]
    listed = [user_path(path, document.folder).resolve() for path in experiment.plugins]
    registry = Registry.load(listed)
    for path in plugins:
        for registration in registry.registered_by(registry.add_file(user_path(path)).file):
            if issubclass(registration.cls, Model):
                experiment = _with_model(experiment, registration.cls)
            elif issubclass(registration.cls, Metric):
                metrics = dict.fromkeys([*experiment.metrics, registration.cls.name])
                experiment = experiment.model_copy(update={"metrics": list(metrics)})
    names = [str(task.name) for task in experiment.tasks]
    for name in set(tasks) - set(names):
        raise InputError(f"{document.name} has no task '{name}'. {nearest(name, names)}")
    if models:
        experiment = _only_models(experiment, models, registry, document)
    kept = [
        index
        for index, task in enumerate(experiment.tasks)
        if task.name in (tasks or names) and _models_of(task, experiment)
    ]
    if not kept:
        raise InputError("none of the tasks that you chose has any of the models that you chose.")
    content = dict(experiment) | {
        "plugins": [*experiment.plugins, *(file for file in files if file not in listed)],
        "models": experiment.models or None,
        "tasks": [experiment.tasks[index] for index in kept],
    }
    return replace(document, content=content, lines=_moved(document.lines, kept, bool(models)))


def _models_of(task: Task, experiment: Experiment) -> list[ModelSpec]:
    return (experiment.models or []) if task.models is None else task.models


def _with_model(experiment: Experiment, cls: type[Model]) -> Experiment:
    """Add a model to each task that it suits, unless the task lists it already."""
    lacking = [
        task
        for task in experiment.tasks
        if all(spec.model != cls.name for spec in _models_of(task, experiment))
    ]
    if issubclass(cls, Combination) or any(o.required for o in options_of(cls).values()):
        reasons = {task.name: "needs options, which only an experiment gives" for task in lacking}
    else:
        reasons = {task.name: _unsuited(cls(), task, experiment) for task in lacking}
    if len(lacking) == len(experiment.tasks) and all(reasons.values()):
        say(f"{cls.name} is in no task, because it {reasons[lacking[0].name]}.")
    suited = {name for name, why in reasons.items() if not why}
    new = ModelSpec.model_validate(cls.name)
    sharing = {task.name for task in experiment.tasks if task.models is None}
    if sharing and sharing <= suited:
        experiment = experiment.model_copy(update={"models": [*(experiment.models or []), new]})
        suited -= sharing
    tasks = [
        task.model_copy(update={"models": [*_models_of(task, experiment), new]})
        if task.name in suited
        else task
        for task in experiment.tasks
    ]
    return experiment.model_copy(update={"tasks": tasks})


def _unsuited(model: Model, task: Task, experiment: Experiment) -> str:
    source = task.data or experiment.data
    by = next((by for by in (task.by, experiment.by) if by is not None), source and source.by)
    if isinstance(model, CohortModel) and "age" not in (by or ()):
        return "needs a table by age"
    if isinstance(task.censuses, list) and len(task.censuses) < least_observations(model):
        return f"needs at least {least_observations(model)} observations"
    return cannot_serve(model, task.kind)


def _only_models(
    experiment: Experiment, names: Sequence[str], registry: Registry, document: Document
) -> Experiment:
    """A name is a label of the leaderboard, or one without its settings in brackets."""
    lists: dict[Place, list[ModelSpec] | None] = {("models",): experiment.models}
    lists |= {("tasks", i, "models"): task.models for i, task in enumerate(experiment.tasks)}
    variants = {
        place: [v for i, s in enumerate(specs) for v in expand(s, (*place, i), registry, document)]
        for place, specs in lists.items()
        if specs
    }
    label_of = labels(variant for own in variants.values() for variant in own)
    stem_of = {v: v.spec.label or v.registration.cls.name for v in label_of}
    known = dict.fromkeys([*stem_of.values(), *label_of.values()])
    for name in set(names) - set(known):
        raise InputError(f"{document.name} has no model '{name}'. {nearest(name, known)}")
    chosen = [v for v in label_of if label_of[v] in names or stem_of[v] in names]
    by_label = {label: variant for variant, label in label_of.items()}

    def whole(variant: Variant, inside: tuple[Variant, ...] = ()) -> ModelSpec:
        """Write out each model that it names by label, since that one may not be kept."""

        def inner(given: Any) -> Any:
            name = given.model if isinstance(given, ModelSpec) else given
            bare = isinstance(name, str) and serialize(given) in (name, {"model": name})
            if not bare or name not in by_label or by_label[name] in (variant, *inside):
                return given
            return whole(by_label[name], (*inside, variant))

        spec, options = variant.spec, options_of(variant.registration.cls)
        update = {
            n: inner(v) for n, v in (spec.model_extra or {}).items() if options[n].takes(Model)
        }
        if spec.members:
            update["members"] = list(map(inner, spec.members))
        return spec.model_copy(update=update)

    def kept(place: Place) -> list[ModelSpec] | None:
        if place not in variants:
            return None
        own = [variant for variant in variants[place] if variant in chosen]
        # With its twins gone, a variant would be labelled differently.
        return [whole(v).model_copy(update={"label": label_of[v]}) for v in own]

    tasks = [
        task.model_copy(update={"models": kept(("tasks", index, "models"))})
        for index, task in enumerate(experiment.tasks)
    ]
    return experiment.model_copy(update={"models": kept(("models",)), "tasks": tasks})


def _moved(lines: dict[Place, int], kept: list[int], models_moved: bool) -> dict[Place, int]:
    """Keep each fault pointing at its line in the file."""
    moved = {}
    for place, line in lines.items():
        if models_moved and "models" in place[:-1]:
            continue
        if place[:1] != ("tasks",) or len(place) == 1:
            moved[place] = line
        elif place[1] in kept:
            moved["tasks", kept.index(int(place[1])), *place[2:]] = line
    return moved
