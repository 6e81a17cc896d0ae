"""The contents of `run.json`."""

from __future__ import annotations

import datetime as dt
import platform
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from popbench._core.arrays import Ints
from popbench._core.serialize import serialize
from popbench._experiment.entries import Entry
from popbench._experiment.plan import Plan
from popbench._experiment.task_plan import TaskPlan
from popbench._fits.fingerprint import LIBRARIES, versions
from popbench._registry.registry import summary
from popbench._results.migrations import METRIC_NAMES
from popbench._results.run_record import RunRecord
from popbench._scores.task_scores import TaskScores


def describe_run(
    plan: Plan, name: str, tasks: Sequence[Mapping[str, Any]], own_intervals: set[str]
) -> RunRecord:
    experiment = plan.experiment
    entries = {entry.label: entry for task in plan.tasks for entry in task.entries}
    registrations = [
        registration for entry in entries.values() for registration in entry.factory.registrations
    ]
    plugins = {registration.plugin for registration in [*registrations, *plan.metric_registrations]}
    about = {
        "name": experiment.name or name,
        "description": experiment.description or "",
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "seed": experiment.seed,
        "experiment": serialize(experiment),
        "tables": plan.records,
        "tasks": [
            {**about, "ranges": _ranges(task, about["advice"], own_intervals)}
            for task, about in zip(plan.tasks, tasks, strict=True)
        ],
        "models": {
            label: _model(entry, label in own_intervals) for label, entry in entries.items()
        },
        "metrics": [
            {"name": m.name, "summary": summary(type(m)), "unit": m.unit, "best": m.best}
            | METRIC_NAMES.get(m.name, {})
            for m in plan.metrics
        ],
        "versions": {
            "python": platform.python_version(),
            **versions((*LIBRARIES, "pluggy", "jinja2", "pyyaml")),
        },
        "plugins": {
            plugin.origin if plugin.file else plugin.name: (
                f"sha256:{plugin.file.checksum}" if plugin.file else plugin.origin
            )
            for plugin in sorted(plugins, key=lambda plugin: plugin.name)
        },
    }
    return RunRecord.model_validate(serialize(about))


def describe_task(task: TaskPlan, task_scores: TaskScores) -> dict[str, Any]:
    windows, baseline = (
        task.windows,
        task.fallback.registration.cls.name if task.kind.is_test else None,
    )
    plain = [
        entry.label
        for entry in task.entries
        if baseline
        and entry.factory.registration == task.fallback.registration
        and entry.factory.history is None
    ]
    resampling = task_scores.resampling[0] if task_scores.resampling else None
    last = windows[-1].panel
    return {
        "name": task.name,
        "kind": task.spec.kind,
        "data": task.data.key,
        "truth": task.truth.key,
        "baseline": baseline,
        "baseline_label": plain[0] if plain else None,
        "models": [entry.label for entry in task.entries],
        "origins": [window.origin.year for window in windows],
        "train": [[int(w.panel.first_year.min()), int(w.panel.last_year.max())] for w in windows],
        "censuses": np.unique(windows[0].past.time) if task.spec.kind == "intercensal" else [],
        "horizon": max(window.horizon for window in windows) or None,
        "series": len(covered_series(task)),
        "points": task_scores.size,
        "ranked": task_scores.ranked,
        "resampled": task_scores.resampled,
        "resampled_count": resampling.count if resampling else 0,
        "notes": [note.text for note in task.notes],
        "origin_dates": [window.origin.date for window in windows],
        "day": task.spec.on,
        "sexes": last.sexes if last.cohorts is not None else [],
        "ages": last.ages if last.cohorts is not None else [],
        "asked_ages": task.spec.ages or [],
        "closure": task.closes,
        "control": task.control.label if task.control else None,
        "scenario": task.scenario,
        "variant_of": task.variant_of,
        "ranges": None,
        "advice": None,
        "yardstick": None,
    }


def covered_series(task: TaskPlan) -> Ints:
    """Return the series that the models are asked about, by their index in the data."""
    return np.unique(np.concatenate([w.series_index[w.asked] for w in task.windows]))


def _ranges(
    task: TaskPlan, advice: Mapping[str, Any] | None, own_intervals: set[str]
) -> str | None:
    """Say what the recommended model's ranges allow for, or else those of all, if they agree."""
    revision, sentences = task.revisions.get(task.windows[-1]), set()
    if revision is None:
        return None
    for entry in task.entries:
        if not advice or entry.label == advice["recommended"]:
            own = entry.label in own_intervals
            widened = not own or entry.factory.registration.cls.widen_for_revision
            sentences.add(revision.sentence(own, widened and not entry.factory.made_elsewhere))
    return sentences.pop() if len(sentences) == 1 else None


def _model(entry: Entry, own_intervals: bool) -> Mapping[str, Any]:
    cls = entry.factory.registration.cls
    return {
        "name": cls.name,
        "options": entry.written,
        "summary": summary(cls),
        "equation": cls.equation,
        "citation": cls.citation,
        "origin": entry.factory.registration.plugin.origin,
        "own_intervals": own_intervals,
    }
