"""Runs an experiment: file -> tables -> windows -> fits -> scores -> result."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from popbench._api.result import Result, as_result
from popbench._core.errors import InputError, listing, nearest
from popbench._core.notes import say
from popbench._core.paths import user_path
from popbench._core.shipped import shipped_experiments, shipped_folder
from popbench._core.streams import stdout_to_stderr
from popbench._experiment.document import Document, read_document
from popbench._experiment.pipeline import carry_out
from popbench._experiment.plan import make_plan
from popbench._experiment.selection import selected
from popbench._fits.fitter import Fitter
from popbench._report.notes import for_terminal
from popbench._results.folder import RECORD
from popbench._tables.load import as_source
from popbench._windows.kinds import TaskFault


@stdout_to_stderr()
def run(
    experiment: str | os.PathLike[str] | Mapping[str, Any],
    *,
    data: Any = None,
    plugin: str | Path | Sequence[str | Path] = (),
    plugins: Sequence[str | Path] = (),
    model: str | Sequence[str] = (),
    task: str | Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    timeout: float | None = None,
    notes: bool = False,
    **options: Any,
) -> Result:
    """Run an experiment, as `popbench run` does. Call `write` on the result for a result folder.

    Parameters
    ----------
    experiment : path, str or dict
        A YAML file, the name of a shipped experiment, a result's `run.json`, or a dict of the
        same keys as a YAML file.
    data : source, optional
        Replaces the experiment's top-level data.
    plugin, plugins : path or list of paths, optional
        Plugin files. Their models join every task that they suit, and their metrics are added.
    model, task : str or list of str, optional
        Keep only the models, or the tasks, of these names.
    jobs : int, optional
        The most worker processes to use. By default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to fit on.
    cache : bool
        Whether to keep fits, and to reuse those that were kept.
    timeout : float, optional
        The longest that one model may take on one series, in seconds. By default, 300.
    notes : bool
        Say every note on stderr, and not only the warnings.
    **options
        How to read the top-level data, as for `read_table`.

    Examples
    --------
    >>> popbench.run("experiments/nigeria.yaml").write("results/nigeria")
    """
    document = _document(experiment)
    if data is not None:
        document = _with_data(document, data)
    if options:
        document = _with_options(document, options)
    files = _listed(plugin) + _listed(plugins)
    document = selected(document, files, _listed(model), _listed(task))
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
    with Fitter(jobs, scheduler, cache, timeout) as fitter:
        result = as_result(carry_out(plan, fitter, title))
    for line in for_terminal(result, notes):
        say(line)
    return result


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | os.PathLike) else list(given or ())


def _document(experiment: str | os.PathLike[str] | Mapping[str, Any]) -> Document:
    if isinstance(experiment, Mapping):
        return Document(experiment)
    if not isinstance(experiment, str | os.PathLike):
        raise InputError("an experiment is a YAML file or a dict. Give a table under its key data.")
    path, shipped = user_path(experiment), shipped_experiments()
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
    if path.name == RECORD:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return Document(json.loads(path.read_bytes())["experiment"], str(path))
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


def _with_options(document: Document, options: Mapping[str, Any]) -> Document:
    if not isinstance(content := document.content, Mapping):
        return document
    if content.get("data") is None:
        raise InputError(
            f"{document.name} has no top-level data for {listing(options)} to apply to. Write "
            "these keys under each task's data."
        )
    content = {**content, "data": as_source(content["data"], **options)}
    return replace(
        document, content=content | {"by": options["by"]} if "by" in options else content
    )
