"""The contents of `run.json`."""

from __future__ import annotations

import datetime as dt
import hashlib
import platform
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from popbench._core.arrays import Ints
from popbench._core.notes import Note
from popbench._core.serialize import serialize
from popbench._core.tracebacks import source_path
from popbench._experiment.entries import Entry
from popbench._experiment.plan import Plan
from popbench._experiment.task_plan import TaskPlan
from popbench._fits.fingerprint import LIBRARIES, versions
from popbench._models.metric import Metric
from popbench._registry.registry import Registration, summary
from popbench._results.run_record import (
    AdviceRecord,
    MetricRecord,
    ModelRecord,
    RunRecord,
    TaskRecord,
    YardstickRecord,
)
from popbench._scores.task_scores import TaskScores


def describe_run(
    plan: Plan, name: str, tasks: list[TaskRecord], own_intervals: set[str]
) -> RunRecord:
    experiment = plan.experiment
    entries = {entry.label: entry for task in plan.tasks for entry in task.entries}
    registrations = [own for entry in entries.values() for own in entry.factory.registrations]
    registrations += plan.metric_registrations
    return RunRecord(
        name=experiment.name or name,
        description=experiment.description or "",
        created=dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        seed=experiment.seed,
        experiment=serialize(experiment),
        tables=serialize(plan.records),
        tasks=tasks,
        models={label: _model(entry, label in own_intervals) for label, entry in entries.items()},
        metrics=list(map(_metric, plan.metrics)),
        versions={
            "python": platform.python_version(),
            **versions((*LIBRARIES, "pluggy", "jinja2", "pyyaml")),
        },
        plugins=dict(_code(sorted(registrations, key=lambda each: each.plugin.name))),
    )


def _code(registrations: Sequence[Registration]) -> Iterator[tuple[str, str]]:
    """Yield each plugin's version or checksum, and those of the user's files that it uses."""
    for registration in registrations:
        plugin, cls = registration.plugin, registration.cls
        if plugin.file:
            yield plugin.origin, f"sha256:{plugin.file.checksum}"
            yield from ((name, f"sha256:{own}") for name, own in plugin.file.neighbours)
        else:
            yield plugin.name, plugin.origin
        for name in getattr(cls, "depends_on", ()):
            if (path := Path(source_path(cls) or "").parent / name).is_file():
                yield name, f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}"


def describe_task(
    task: TaskPlan,
    task_scores: TaskScores,
    notes: Sequence[Note],
    advice: AdviceRecord | None,
    yardstick: YardstickRecord | None,
    own_intervals: set[str],
) -> TaskRecord:
    windows, last = task.windows, task.windows[-1].panel
    baseline = task.fallback.registration.cls.name if task.kind.is_test else None
    plain = [
        entry.label
        for entry in task.entries
        if baseline
        and entry.factory.registration == task.fallback.registration
        and entry.factory.history is None
        and not entry.factory.choices
    ]
    return TaskRecord(
        name=task.name,
        kind=task.spec.kind,
        data=task.data.key,
        truth=task.truth.key,
        baseline=baseline,
        baseline_label=plain[0] if plain else None,
        models=[entry.label for entry in task.entries],
        origins=[window.origin.year for window in windows],
        train=[[int(w.panel.first_year.min()), int(w.panel.last_year.max())] for w in windows],
        censuses=np.unique(windows[0].past.time).tolist()
        if task.kind.lies_between_censuses
        else [],
        horizon=max(window.horizon for window in windows) or None,
        series=len(covered_series(task)),
        points=task_scores.size,
        ranked=task_scores.ranked,
        resampled=task_scores.resampled,
        resampled_count=task_scores.resampling[0].count if task_scores.resampling else 0,
        notes=[note.text for note in notes],
        origin_dates=[window.origin.date for window in windows],
        day=task.spec.on,
        sexes=list(last.sexes) if last.cohorts is not None else [],
        ages=list(last.ages) if last.cohorts is not None else [],
        asked_ages=task.spec.ages or [],
        closure=task.closes,
        control=task.control.label if task.control else None,
        scenario=task.scenario,
        variant_of=task.variant_of,
        ranges=_ranges(task, advice, own_intervals),
        advice=advice,
        yardstick=yardstick,
    )


def covered_series(task: TaskPlan) -> Ints:
    """Return the series that the models are asked about, by their index in the data."""
    return np.unique(np.concatenate([w.series_index[w.asked] for w in task.windows]))


def _ranges(task: TaskPlan, advice: AdviceRecord | None, own_intervals: set[str]) -> str | None:
    """Say what the recommended model's ranges allow for, or else those of all, if they agree."""
    revision, sentences = task.revisions.get(task.windows[-1]), set()
    if revision is None:
        return None
    for entry in task.entries:
        if not advice or entry.label == advice.recommended:
            own = entry.label in own_intervals
            widened = not own or entry.factory.registration.cls.widen_for_revision
            sentences.add(revision.sentence(own, widened and not entry.factory.made_elsewhere))
    return sentences.pop() if len(sentences) == 1 else None


def _model(entry: Entry, own_intervals: bool) -> ModelRecord:
    cls = entry.factory.registration.cls
    return ModelRecord(
        name=cls.name,
        options=serialize(entry.written),
        summary=summary(cls),
        equation=cls.equation,
        citation=cls.citation,
        original_citation=cls.original_citation,
        origin=entry.factory.registration.plugin.origin,
        own_intervals=own_intervals,
    )


def _metric(metric: Metric) -> MetricRecord:
    # A subclass with a name of its own is another metric, and must not inherit these words.
    own = vars(type(metric))
    return MetricRecord(
        name=metric.name,
        summary=summary(type(metric)),
        unit=metric.unit,
        best=metric.best,
        title=own.get("title", ""),
        abbreviation=own.get("abbreviation", ""),
        signed=metric.signed,
    )
