"""The contents of `run.json`."""

from __future__ import annotations

import datetime as dt
import platform
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from popbench._experiment.entries import Entry
from popbench._experiment.plan import BASELINES, Plan, PlannedTask
from popbench._experiment.written import as_written
from popbench._fits.fingerprint import LIBRARIES, versions
from popbench._plugins import summary
from popbench._results.result import FORMAT_VERSION
from popbench._scores.contest import Contest


def describe_run(
    plan: Plan, name: str, contests: Sequence[Contest], own_intervals: set[str]
) -> dict[str, Any]:
    experiment = plan.experiment
    entries = {entry.label: entry for task in plan.tasks for entry in task.entries}
    offers = [offer for entry in entries.values() for offer in entry.recipe.offers]
    plugins = {offer.plugin for offer in [*offers, *plan.metric_offers]}
    about = {
        "format_version": FORMAT_VERSION,
        "name": experiment.name or name,
        "description": experiment.description,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "seed": experiment.seed,
        "command": "run",
        "experiment": as_written(experiment),
        "tables": plan.sources.records,
        "tasks": [_task(task, contest) for task, contest in zip(plan.tasks, contests, strict=True)],
        "models": {
            label: _model(entry, label in own_intervals) for label, entry in entries.items()
        },
        "metrics": [
            {"name": m.name, "summary": summary(type(m)), "unit": m.unit, "best": m.best}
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
        "summary": [],
    }
    return dict(as_written(about))


def _task(task: PlannedTask, contest: Contest) -> Mapping[str, Any]:
    windows, baseline = task.windows, BASELINES.get(task.spec.kind)
    plain = [
        entry.label
        for entry in task.entries
        if baseline and entry.recipe.offer == task.fallback.offer and entry.recipe.history is None
    ]
    resampling = contest.resampling[0] if contest.resampling else None
    years = [window.panel.year[np.isfinite(window.panel.year)] for window in windows]
    notes = list(task.notes)
    if contest.labels and not contest.ranked:
        notes.append(f"Nothing is ranked, because {contest.metrics[0].name} is undefined here.")
    return {
        "name": task.name,
        "kind": task.spec.kind,
        "data": task.data.key,
        "truth": task.truth.key,
        "baseline": baseline,
        "baseline_label": plain[0] if plain else None,
        "models": [entry.label for entry in task.entries],
        "origins": [window.origin.year for window in windows],
        "train": [[int(seen.min()), int(seen.max())] for seen in years],
        "censuses": np.unique(years[0]) if task.spec.kind == "intercensal" else [],
        "horizon": max(window.horizon for window in windows) or None,
        "series": len(np.unique(np.concatenate([w.owner[w.asked] for w in windows]))),
        "points": contest.size,
        "ranked": contest.ranked,
        "resampled": resampling.by if resampling else None,
        "resampled_count": resampling.count if resampling else 0,
        "notes": notes,
    }


def _model(entry: Entry, own_intervals: bool) -> Mapping[str, Any]:
    cls = entry.recipe.offer.cls
    return {
        "name": cls.name,
        "options": entry.written,
        "summary": summary(cls),
        "equation": cls.equation,
        "citation": cls.citation,
        "origin": entry.recipe.offer.plugin.origin,
        "own_intervals": own_intervals,
    }
