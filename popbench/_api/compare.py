"""Says what changed between two results. It fits nothing."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from popbench._api.result import Result, read_result
from popbench._report.provenance import source_name
from popbench._scores.ranking import NO_ERROR, SAME

Key = tuple[str, str, str]
"""A task, a model and a measure. The first two may be empty."""
Value = float | str

_ADVICE = ("rank", "error", "peers_error", "own_error", "peers_coverage_80")
_FIGURES = ("forecast", "lo_80", "hi_80")
_CHECKSUM_DIGITS = 12


def compare(old: Result | str | Path, new: Result | str | Path) -> pd.DataFrame:
    """Return what changed between two results, as `popbench compare --csv` prints it.

    The columns are `task`, `model`, `measure`, `old` and `new`. There is a row for each checksum of
    data or code, setting, rank, error and final figure that differs, or that only one result has.

    Parameters
    ----------
    old, new : Result or path
        Results, or their folders.

    Examples
    --------
    >>> popbench.compare("results/before", "results/after").query("measure == 'rank'")
    """
    results = (each if isinstance(each, Result) else read_result(each) for each in (old, new))
    before, after = ({k: v for k, v in _measures(each) if not pd.isna(v)} for each in results)
    rows = [
        (*key, before.get(key), after.get(key))
        for key in after | before
        if not _same(before.get(key), after.get(key))
    ]
    return pd.DataFrame(rows, columns=["task", "model", "measure", "old", "new"], dtype=object)


def _same(old: Value | None, new: Value | None) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=SAME, abs_tol=NO_ERROR)
    return old == new


def _measures(result: Result) -> Iterator[tuple[Key, Value]]:
    yield from _inputs(result)
    record, advice = result.record, result.advice
    scores = ["rank", *(metric.name for metric in record.metrics), "failed"]
    for task in record.tasks:
        board = result.leaderboard[result.leaderboard["task"] == task.name]
        if task.advice:
            yield (task.name, "", "recommended"), task.advice.recommended
            yield from _cells(task.name, advice[advice["task"] == task.name], list(_ADVICE))
        # A projection's rank is that of its advice.
        yield from _cells(task.name, board, scores[1:] if task.advice else scores)
        if task.advice or not task.ranked:
            yield from _final_figures(result, task.name)
    for kind, rows in result.overall.groupby("kind", sort=False):
        yield from _cells(f"overall ({kind!s})", rows, ["rank", "skill"])


def _inputs(result: Result) -> Iterator[tuple[Key, Value]]:
    record = result.record
    for key, table in record.tables.items():
        yield ("", "", key), f"{source_name(table)} {table.sha256[:_CHECKSUM_DIGITS]}".strip()
    for name, version in record.plugins.items():
        if version.startswith("sha256:"):
            yield ("", "", f"code {name}"), version.removeprefix("sha256:")[:_CHECKSUM_DIGITS]
        elif not version.startswith("popbench "):
            yield ("", "", f"code {name}"), version
    for name, version in record.versions.items():
        yield ("", "", f"version {name}"), version
    yield ("", "", "seed"), str(record.seed)
    for label, model in record.models.items():
        yield ("", label, "options"), json.dumps(model.options, sort_keys=True)
    for task in record.experiment.get("tasks", []):
        for key, value in task.items():
            if key not in ("name", "models", "data", "truth"):
                yield (task.get("name", ""), "", key), json.dumps(value).strip('"')


def _cells(task: str, rows: pd.DataFrame, measures: list[str]) -> Iterator[tuple[Key, Value]]:
    values = rows[measures].to_numpy(float, na_value=math.nan).tolist()
    for model, own in zip(rows["model"], values, strict=True):
        yield from (((task, model, name), v) for name, v in zip(measures, own, strict=True))


def _final_figures(result: Result, task: str) -> Iterator[tuple[Key, Value]]:
    """Yield each model's figure for the last year: of the one place, or of all added up."""
    rows = result.forecasts[result.forecasts["task"] == task]
    year = rows["year"].max()
    rows = rows[rows["year"] == year].drop_duplicates(["model", "series"], keep="last")
    # Ranges do not add up, and a sum that lacks an area is no total.
    figures = list(_FIGURES if rows["series"].nunique() == 1 else _FIGURES[:1])
    sums = rows.groupby("model", sort=False, observed=True)[figures].agg(
        lambda own: own.sum(skipna=False)
    )
    for (_, model, name), value in _cells(task, sums.reset_index(), figures):
        yield (task, model, f"{name} {year!s}"), value


def as_text(changes: pd.DataFrame) -> str:
    """Lay the changes out by task, with a line for each model."""
    if changes.empty:
        return "Nothing changed."
    sections = []
    for task in dict.fromkeys(["", *changes["task"]]):
        rows, lines = changes[changes["task"] == task], []
        for model, own in rows.groupby("model", sort=False):
            said = _changes_in_words(own)
            lines += [f"{model!s}: {', '.join(said)}"] if model else said
        if lines:
            sections.append("\n  ".join([task or "Data and code", *lines]))
    return "\n\n".join(sections)


def _changes_in_words(rows: pd.DataFrame) -> list[str]:
    changes = list(zip(rows["measure"], rows["old"], rows["new"], strict=True))
    return [f"{name} {' -> '.join(_told_apart(old, new))}" for name, old, new in changes]


def _told_apart(old: Value | None, new: Value | None) -> tuple[str, str]:
    """Write two values with as few digits as still show the change."""

    def written(value: Value | None, digits: int) -> str:
        if not isinstance(value, float):
            return "none" if value is None else value
        return f"{value:,.0f}" if abs(value) > 10**digits - 1 else f"{value:,.{digits}g}"

    pairs = [(written(old, digits), written(new, digits)) for digits in range(3, 9)]
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[-1])
