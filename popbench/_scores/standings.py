"""The rows of the leaderboards: for each task, and overall for each kind of task."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from popbench._core.arrays import Floats, Ints, Texts
from popbench._scores.paired_test import PairedTest, gaps_to
from popbench._scores.ranking import demotion, ranks
from popbench._scores.resampling import shared
from popbench._scores.task_scores import TaskScores

Row = dict[str, Any]

# One task's lucky hit or wild miss must not decide the mean of several.
_RATIO_LIMITS = (0.01, 100.0)


def task_rows(task_scores: TaskScores, seconds: Mapping[str, float]) -> list[Row]:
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
        columns["tied_with_leader"] = task_scores.tied_with_leader
        if task_scores.has_skill:
            columns["skill_lo"], columns["skill_hi"] = task_scores.cached_test(
                "skill", lambda: _skill_limits(columns["skill"], task_scores.tests)
            )
    rows = _rows(task_scores.labels, columns)
    absent = {"scored": 0, "failed": task_scores.size, "excluded": 0}
    rows += [{"model": label, **absent} for label in seconds if label not in task_scores.labels]
    return [row | {"seconds": round(seconds[row["model"]], 4)} for row in rows]


def overall_rows(all_scores: Sequence[TaskScores], names: Sequence[Texts]) -> list[Row]:
    """Rank on the geometric mean of each task's error over its baseline's.

    `names` holds each task's series codes, so that a draw takes the same places from every task.
    """
    kept = [i for i, task in enumerate(all_scores) if task.ranked and task.has_skill]
    tasks, names = [all_scores[i] for i in kept], [names[i] for i in kept]
    placed = [np.array(task.labels, dtype=object)[np.isfinite(task.ranks)] for task in tasks]
    labels = [label for label in placed[0] if all(label in p for p in placed)] if placed else []
    if not labels:
        return []
    own = [np.array([task.labels.index(label) for label in labels]) for task in tasks]
    ranking = [task.ranked_as[at] for task, at in zip(tasks, own, strict=True)]
    errors = [np.append(task.errors, task.baseline_error) for task in tasks]
    size = sum(task.size for task in tasks)
    scored = np.sum([task.own[at] for task, at in zip(tasks, own, strict=True)], axis=0)
    lost = np.sum([task.lost[at] for task, at in zip(tasks, own, strict=True)], axis=0)
    demoted = demotion(lost, size)
    columns = {
        "rank": ranks(_mean_ratio(errors, ranking)[:-1], demoted),
        "skill": 1 - _mean_ratio(errors, own)[:-1],
        "scored": scored,
        "failed": size - scored,
        "tasks": np.full(len(labels), len(tasks)),
    }
    if tests := _shared_tests(tasks, names):
        leader = np.lexsort((columns["failed"], columns["rank"]))[0]
        of_models = [test.take(np.arange(len(labels))) for test in _combined(tests, ranking)]
        by_chance = gaps_to(of_models, leader).verdict == 0
        columns["tied_with_leader"] = by_chance & (demoted == demoted[leader])
        limits = _skill_limits(columns["skill"], _combined(tests, own))
        columns["skill_lo"], columns["skill_hi"] = limits
    return _rows(labels, columns)


def alone_overall(rows: Sequence[Row]) -> list[Row]:
    """The overall table of a kind with one ranked task is that task's own."""
    return [row | {"tasks": 1} for row in rows if np.isfinite(row.get("rank", np.nan))]


def _shared_tests(
    tasks: Sequence[TaskScores], names: Sequence[Texts]
) -> list[tuple[PairedTest, ...]]:
    """Tasks share places and years, so they are resampled together or not at all."""
    if not all(task.resampling for task in tasks):
        return []
    codes, origins = [], []
    for task, task_names in zip(tasks, names, strict=True):
        first = np.flatnonzero(np.diff(task.targets.trial, prepend=-1))
        codes.append(task_names[task.targets.series_index[first]])
        origins.append(task.targets.origin_time[first])
    seen: dict[str, int] = {}
    series = np.array([seen.setdefault(code, len(seen)) for code in np.concatenate(codes)])
    origin = np.unique(np.concatenate(origins), return_inverse=True)[1]
    window = np.unique(origin * len(seen) + series, return_inverse=True)[1]
    numbers = {"series": series, "origins": origin, "windows": window}
    counts = {by: int(number.max()) + 1 for by, number in numbers.items()}
    resamplings = shared([task.resampling for task in tasks], counts)
    if not resamplings:
        return []
    starts = np.cumsum([0, *map(len, codes)])
    return [
        task.tests_under(resamplings, {by: n[at + task.targets.trial] for by, n in numbers.items()})
        for task, at in zip(tasks, starts, strict=False)
    ]


def _combined(tests: Sequence[tuple[PairedTest, ...]], models: Sequence[Ints]) -> list[PairedTest]:
    """Return the tests of the mean ratios: of the errors, and then of the capped errors."""
    combined = []
    for which in (0, -1)[: max(map(len, tests))]:
        each = [of_task[which] for of_task in tests]
        # A draw that holds none of a task's origins leaves that task as it is.
        draws = [np.where(np.isnan(test.draws), test.errors, test.draws) for test in each]
        errors = _mean_ratio([test.errors for test in each], models)
        about = each[0].resamplings, all(test.additive for test in each)
        combined.append(PairedTest(errors, _mean_ratio(draws, models), *about))
    return combined


def _mean_ratio(errors: Sequence[Floats], models: Sequence[Ints]) -> Floats:
    """Average each task's errors over its baseline's. The baseline is last, and stays last."""
    with np.errstate(all="ignore"):
        pairs = zip(errors, models, strict=True)
        ratios = [each[..., [*at, -1]] / each[..., -1:] for each, at in pairs]
        if len(ratios) == 1:
            return ratios[0]
        return np.asarray(np.exp(np.log(np.clip(ratios, *_RATIO_LIMITS)).mean(axis=0)))


def _skill_limits(skill: Floats, tests: Sequence[PairedTest]) -> Floats:
    """A capped error is never the greater, so its lower limit also bounds the error."""
    limits = [test.ratio_limits(-1) for test in tests]
    least = np.fmax.reduce([low for low, _ in limits])[:-1]
    most = limits[0][1][:-1]
    both = np.minimum(1 - most, skill), np.maximum(1 - least, skill)
    return np.where(np.isfinite(most), both, np.nan)


def _rows(labels: Sequence[str], columns: Mapping[str, Any]) -> list[Row]:
    """Return a row for each model, best first, and among equals the one that failed least."""
    return [
        {"model": labels[index], **{name: values[index] for name, values in columns.items()}}
        for index in np.lexsort((columns["failed"], columns["rank"]))
    ]
