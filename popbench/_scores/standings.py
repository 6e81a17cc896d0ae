"""The rows of the leaderboards: for each task, and overall for each kind of task."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._scores.bootstrap import Resampling
from popbench._scores.ranking import demotion, ranks, separated, skill_interval
from popbench._scores.task_scores import TaskScores

Row = dict[str, Any]

# One task's lucky hit or wild miss must not decide the mean of several.
_RATIO_LIMITS = (0.01, 100.0)


def task_rows(task_scores: TaskScores, seconds: Mapping[str, float], seed: int) -> list[Row]:
    columns: dict[str, Any] = {
        "rank": task_scores.ranks,
        **task_scores.scores,
        "scored": task_scores.own,
        "failed": task_scores.size - task_scores.own,
        "excluded": task_scores.excluded,
    }
    if task_scores.has_skill:
        columns["skill"] = 1 - task_scores.errors / task_scores.baseline_error
    if task_scores.resampling:
        resampling = task_scores.resampling[0]
        raw, capped, baseline = task_scores.draws(*task_scores.resampling, seed)
        tests = [(task_scores.errors, raw), (task_scores.capped_errors(), capped)]
        columns["tied_with_leader"] = _tied(
            task_scores.ranks, task_scores.demoted, tests, resampling
        )
        if task_scores.has_skill:
            with np.errstate(all="ignore"):
                limits = skill_interval(columns["skill"], 1 - raw / baseline, resampling)
            columns["skill_lo"], columns["skill_hi"] = limits
    rows = _rows(task_scores.labels, columns)
    absent = {"scored": 0, "failed": task_scores.size, "excluded": 0}
    rows += [{"model": label, **absent} for label in seconds if label not in task_scores.labels]
    return [row | {"seconds": round(seconds[row["model"]], 4)} for row in rows]


def overall_rows(all_scores: Sequence[TaskScores], names: Sequence[Any], seed: int) -> list[Row]:
    """Rank on the geometric mean of each task's error over its baseline's.

    `names` holds each task's series codes, so that a draw takes the same places from every task.
    """
    kept = [
        i
        for i, task_scores in enumerate(all_scores)
        if task_scores.ranked and task_scores.has_skill
    ]
    all_scores, names = [all_scores[i] for i in kept], [names[i] for i in kept]
    placed = [np.array(c.labels, dtype=object)[np.isfinite(c.ranks)] for c in all_scores]
    labels = [label for label in placed[0] if all(label in p for p in placed)] if placed else []
    if not labels:
        return []
    tasks = [(c, [c.labels.index(label) for label in labels]) for c in all_scores]
    size = sum(task_scores.size for task_scores in all_scores)
    ratio = _geometric_mean([c.errors[at] / c.baseline_error for c, at in tasks])
    own = np.sum([c.own[at] for c, at in tasks], axis=0)
    demoted = demotion(np.sum([c.lost[at] for c, at in tasks], axis=0), size)
    columns = {
        "rank": ranks(ratio, demoted),
        "skill": 1 - ratio,
        "scored": own,
        "failed": size - own,
        "tasks": np.full(len(labels), len(tasks)),
    }
    if shared := _shared_resampling(all_scores, names):
        resampling, units = shared
        raw, capped = [], []
        for (task_scores, at), unit in zip(tasks, units, strict=True):
            *draws, baseline = task_scores.draws(resampling, unit, seed)
            with np.errstate(all="ignore"):
                raw.append(draws[0][:, at] / baseline)
                capped.append(draws[1][:, at] / baseline)
        capped_ratio = _geometric_mean(
            [c.capped_errors()[at] / c.baseline_error for c, at in tasks]
        )
        tests = [(ratio, _geometric_mean(raw)), (capped_ratio, _geometric_mean(capped))]
        columns["tied_with_leader"] = _tied(columns["rank"], demoted, tests, resampling)
        columns["skill_lo"], columns["skill_hi"] = skill_interval(
            1 - ratio, 1 - tests[0][1], resampling
        )
    return _rows(labels, columns)


def alone_overall(rows: Sequence[Row]) -> list[Row]:
    """The overall table of a kind with one ranked task is that task's own."""
    return [row | {"tasks": 1} for row in rows if np.isfinite(row.get("rank", np.nan))]


def _shared_resampling(
    all_scores: Sequence[TaskScores], names: Sequence[Any]
) -> tuple[Resampling, list[Any]] | None:
    """Tasks on the same places share their luck, so they are resampled together or not at all."""
    chosen = [task_scores.resampling[0] for task_scores in all_scores if task_scores.resampling]
    if len(chosen) < len(all_scores) or len({resampling.by for resampling in chosen}) > 1:
        return None
    keys = []
    for task_scores, codes in zip(all_scores, names, strict=True):
        by_series = chosen[0].by == "series"
        present, index = np.unique(
            task_scores.targets.series_index if by_series else task_scores.targets.origin,
            return_inverse=True,
        )
        keys.append((codes[present] if by_series else present, index))
    every = np.unique(np.concatenate([present for present, _ in keys]))
    if chosen[0].by == "origins" and any(len(present) < len(every) for present, _ in keys):
        return None
    block = max(resampling.block for resampling in chosen)
    units = [np.searchsorted(every, present)[index] for present, index in keys]
    return Resampling(chosen[0].by, len(every), block), units


def _geometric_mean(ratios: list[Floats]) -> Floats:
    if len(ratios) == 1:
        return ratios[0]
    return np.asarray(np.exp(np.log(np.clip(ratios, *_RATIO_LIMITS)).mean(axis=0)))


def _tied(
    rank: Floats, demoted: Ints, tests: list[tuple[Floats, Floats]], resampling: Resampling
) -> Bools:
    leader = int(np.nanargmin(rank))
    rivals = np.flatnonzero(np.isfinite(rank) & (demoted == demoted[leader]))
    tied = np.zeros(len(rank), dtype=bool)
    tied[rivals] = True
    position = int(np.searchsorted(rivals, leader))
    for errors, draws in tests:
        tied[rivals] &= ~separated(errors[rivals], draws[:, rivals], position, resampling)
    return tied


def _rows(labels: Sequence[str], columns: Mapping[str, Any]) -> list[Row]:
    """Return a row for each model, best first."""
    return [
        {"model": labels[index], **{name: values[index] for name, values in columns.items()}}
        for index in np.argsort(columns["rank"], kind="stable")
    ]
