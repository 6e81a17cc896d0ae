"""Checks an experiment against the schema and against itself, in words that a user can act on."""

from __future__ import annotations

from collections import Counter
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from popbench._core.errors import InputError, nearest
from popbench._experiment.document import Document, Place
from popbench._experiment.schema import Experiment, Task, Yardstick
from popbench._experiment.task_kinds import KINDS
from popbench._tables.source import Source
from popbench._windows.dates import Period
from popbench._windows.kinds import MOST_HORIZON

Schema = TypeVar("Schema", bound=BaseModel)

_SHARED_KEYS = {"name", "kind", "data", "models", "by", "ages", "whole_persons"}


def validate(document: Document) -> Experiment:
    """Return the experiment, with a name on every task."""
    experiment = parse(Experiment, document.content, document, ())
    unnamed = Counter(task.kind for task in experiment.tasks if not task.name)
    tasks: dict[str, Task] = {}
    for index, task in enumerate(experiment.tasks):
        place = ("tasks", index)
        name = task.name or (task.kind if unnamed[task.kind] == 1 else f"{task.kind}-{index + 1}")
        if name in tasks:
            raise document.fault((*place, "name"), f"two tasks are named '{name}'. Rename one.")
        for key in ("data", "models"):
            if getattr(task, key) is None and getattr(experiment, key) is None:
                raise document.fault(place, f"the task '{name}' has no {key}. Add the key {key}.")
        if fault := _contradiction(task):
            raise document.task_fault((*place, fault[0]), name, fault[1])
        tasks[name] = task.model_copy(update={"name": name})
    return experiment.model_copy(update={"tasks": list(tasks.values())})


def parse(schema: type[Schema], content: Any, document: Document, place: Place) -> Schema:
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the one to report.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        shown = [f for f in faults if f["type"] != "missing" or faults[0]["type"] == "missing"]
        lines = [f"{document.locate(place + f['loc'])}: {_explain(f, schema)}" for f in shown[:5]]
        raise InputError("\n".join(lines)) from error


def _explain(fault: Any, schema: type[BaseModel]) -> str:
    names = [key for key in fault["loc"] if isinstance(key, str)]
    key = names[-1] if names else ""
    if fault["type"] == "extra_forbidden":
        within: dict[str, type[BaseModel]] = {"tasks": Task, "yardstick": Yardstick}
        holder = schema if len(names) == 1 else within.get(names[-2], Source)
        return f"'{key}' is not a key here. {nearest(key, holder.model_fields)}"
    if fault["type"] == "missing":
        choices = f" It is one of {', '.join(KINDS)}." if key == "kind" else ""
        return f"the key '{key}' is missing. Add it.{choices}"
    if key == "kind":
        return f"'{fault['input']}' is not a kind of task. {nearest(str(fault['input']), KINDS)}"
    prefix = f"{key}: " if key else ""
    if fault["type"] == "value_error":
        return f"{prefix}{fault['ctx']['error']}"
    if fault["type"] == "model_type":
        return f"{prefix}'{fault['input']!s:.60}' should be keys and values, as in {{kind: fit}}."
    if fault["type"] == "too_short":
        return f"{prefix}the list is empty. Add at least one item."
    return f"{prefix}{fault['msg'].replace('Input', 'the value')}, but is {fault['input']!r:.60}."


def _contradiction(task: Task) -> tuple[str, str] | None:
    """Return the key at fault and what is wrong with it."""
    given = [key for key in Task.model_fields if getattr(task, key) is not None]
    for key in given:
        if key not in (*_SHARED_KEYS, *KINDS[task.kind].keys):
            takes = ", ".join(sorted(KINDS[task.kind].keys))
            return key, f"'{key}' does not apply. A task of kind {task.kind} takes {takes}."
    for key, span in (("train", task.train), ("test", task.test)):
        if span and Period.of(span[0]).start > Period.of(span[1]).end:
            return key, f"{key} runs backwards, from {span[0]} to {span[1]}. Swap them."
    for key, dates in (("origins", task.origins), ("censuses", task.censuses)):
        times = Counter(dates if isinstance(dates, list) else [])
        if times and max(times.values()) > 1:
            return key, f"{key} lists {times.most_common(1)[0][0]} twice. Keep one."
    if task.sample and (task.totals or task.control or task.censuses == "all"):
        return "sample", "a sample of the areas cannot be added up or delivered. Remove sample."
    if task.postcensal and task.closure is False:
        return "closure", "postcensal revises estimates to meet the censuses. Remove closure."
    if task.kind == "intercensal" and len(task.censuses or []) < 2:
        return "censuses", "censuses needs at least two years, as in [1991, 2006]."
    if task.kind == "projection" and task.to is None:
        return "to", "the last year to project is missing. Add it, as in to: 2050."
    return _forecast_contradiction(task) if task.kind == "forecast" else None


def _forecast_contradiction(task: Task) -> tuple[str, str] | None:
    forms = "Give either train and test, or origins and horizon."
    if task.origins is not None and (task.train or task.test):
        return "origins", f"origins cannot go with train or test. {forms}"
    if task.test and task.horizon:
        return "horizon", f"horizon cannot go with test. {forms}"
    if not ((task.origins or task.train) and (task.horizon or task.test)):
        return "kind", f"the years are incomplete. {forms}"
    if task.train and task.test:
        origin, first, last = (Period.of(when) for when in (task.train[1], *task.test))
        if first.start <= origin.end:
            return "test", (
                f"the test years start in {task.test[0]}, but training runs to {task.train[1]}. "
                "Start the test after the training years."
            )
        if last.year - origin.year > MOST_HORIZON:
            return "test", f"the test ends over {MOST_HORIZON} years after training. End it sooner."
    return None
