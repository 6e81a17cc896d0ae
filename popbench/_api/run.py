"""Runs an experiment: file -> tables -> windows -> fits -> scores -> result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from popbench._core.errors import InputError, listing, nearest
from popbench._core.notes import say
from popbench._core.shipped import shipped_experiments, shipped_folder
from popbench._experiment.document import Document, read_document
from popbench._experiment.plan import Plan, make_plan
from popbench._fits.fitter import Fitter
from popbench._intervals.calibrate import calibrate
from popbench._results.assemble import assemble
from popbench._results.result import Result
from popbench._windows.kinds import TaskFault


def run(
    experiment: str | os.PathLike[str] | Mapping[str, Any],
    *,
    data: Any = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
) -> Result:
    """Run an experiment: a YAML file, the name of a shipped one, or a dict of the same keys.

    `data` replaces the top-level source. `jobs` is the most worker processes to use; by default,
    one for each core. `scheduler` is the address of a Dask scheduler. Nothing is written but the
    cache; call `write` on the result for a result folder.
    """
    document = _document(experiment)
    if data is not None:
        document = _with_data(document, data)
    try:
        plan = make_plan(document, None if data is None else Path())
    except InputError as error:
        if document.folder != shipped_folder() or not isinstance(error.__cause__, TaskFault):
            raise
        raise InputError(
            f"{error} To change a shipped experiment's years, copy it out with `popbench init`; "
            "or let `popbench project` choose them."
        ) from error
    title = Path(document.name).stem if document.lines else "Experiment"
    with Fitter(jobs, scheduler, cache) as fitter:
        return carry_out(plan, fitter, title)


def carry_out(plan: Plan, fitter: Fitter, title: str) -> Result:
    requests = [
        (factory, window)
        for task in plan.tasks
        for factory in dict.fromkeys([*(entry.factory for entry in task.entries), task.fallback])
        for window in task.windows
    ]
    outcomes = dict(zip(requests, fitter.outcomes(requests), strict=True))
    own_intervals = {
        entry.label
        for task in plan.tasks
        for entry in task.entries
        for window in task.windows
        for limit in outcomes[entry.factory, window].limits.values()
        if np.isfinite(limit).any()
    }
    scores_intervals = any(metric.needs_intervals for metric in plan.metrics)
    wanted = []
    for task in plan.tasks:
        factories = [entry.factory for entry in task.entries]
        if task.spec.kind == "forecast" and scores_intervals:
            factories.append(task.fallback)
        elif task.spec.kind != "projection":
            continue
        wanted += [(r, window, outcomes[r, window]) for r in factories for window in task.windows]
    calibrate(fitter, wanted)
    return assemble(plan, outcomes, title, own_intervals)


def _document(experiment: str | os.PathLike[str] | Mapping[str, Any]) -> Document:
    if isinstance(experiment, Mapping):
        return Document(experiment)
    if not isinstance(experiment, str | os.PathLike):
        raise InputError("an experiment is a YAML file or a dict. Give a table under its key data.")
    path, shipped = Path(experiment).expanduser(), shipped_experiments()
    if not path.is_file() and str(experiment) in shipped:
        original = shipped[str(experiment)]
        for own in (Path(original.name), Path("experiments", original.name)):
            if own.is_file() and own.read_bytes() != original.read_bytes():
                say(f"This runs the shipped {experiment}. For your own copy, run {own} instead.")
        return read_document(original)
    if not path.exists():
        beside = [str(other) for other in path.parent.glob("*.y*ml")]
        raise InputError(
            f"{path}: there is no such experiment file. {nearest(str(path), [*beside, *shipped])}"
        )
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet"):
        raise InputError(
            f"{path}: this is a table, not an experiment. Name it under data: in a YAML file, "
            f"or run `popbench project {path} --to YEAR`."
        )
    return read_document(path)


def _with_data(document: Document, data: Any) -> Document:
    """Replace the source. The description was written for the old one, so it goes too."""
    if not isinstance(document.content, Mapping):
        return document
    content = {**document.content, "data": data}
    given = data.get("source") if isinstance(data, Mapping) else data
    if content.get("name") and isinstance(given, str | os.PathLike):
        content["name"] = f"{content['name']}, run on {Path(given).name}"
    content.pop("description", None)
    tasks = content["tasks"] if isinstance(content.get("tasks"), list) else []
    own = [t for t in tasks if isinstance(t, Mapping) and t.get("data")]
    if own:
        names = listing(task.get("name") or task.get("kind") for task in own)
        say(f"These tasks name their own data, and do not use the table that you gave: {names}.")
    return replace(document, content=content)
