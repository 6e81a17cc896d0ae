"""Decides how many places' detail the page has room for, and embeds it."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from popbench._report.directory import Directory, last_rows
from popbench._report.page import places
from popbench._report.page.packing import Block
from popbench._report.page.totals import counts, populations
from popbench._report.task import Task

BYTES = {"run": 9_000_000, "project": 2_700_000, "intercensal": 2_700_000}
"""Of detail, by command. The chart library and the tables add about 3 MB."""
_MOST_PLACES = 50_000
"""No page has room for more."""
_KEPT_FOR_EACH_LATER_PART = 0.05
_LEAST_BYTES_PER_VALUE, _USUAL_BYTES_PER_VALUE = 4 / 3, 3

Json = dict[str, Any]


class Detail(NamedTuple):
    tables: list[Json]
    tasks: dict[str, Json]
    limits: dict[str, list[str]]
    """Sentences on what was left out of each task."""


class _Part(NamedTuple):
    task: Task
    values: float
    """How many numbers it has for all its places together."""
    blocks: Callable[[int], dict[str, Block]]


def embed_detail(tasks: list[Task], command: str) -> Detail:
    """Give room to the answers' totals, then their ages, then the tests; largest places first."""
    room = float(BYTES[command])
    listed = dict.fromkeys((task.directory for task in tasks), 0)
    detail = Detail([], {}, {task.key: [] for task in tasks})
    answers: list[_Part] = []
    by_age: list[_Part] = []
    tests: list[_Part] = []
    for task in tasks:
        giving = task.giving("forecasts", "lo_80")
        ranged = [model for model in task.drawable if model in giving]
        if len(ranged) > 1 and places.size(task, ranged) * _USUAL_BYTES_PER_VALUE > room:
            ranged = ranged[:1]
            detail.limits[task.key].append("Ranges are drawn for the leading model only.")
        detail.tasks[task.key] = {
            "table": list(listed).index(task.directory),
            "ranged": [task.drawable.index(model) for model in ranged],
        }
        part = _Part(task, places.size(task, ranged), partial(places.blocks, task, ranged))
        (answers if task.is_answer else tests).append(part)
        if task.model and len(task.about.ages) > 1:
            by_age.append(_Part(task, places.size_by_age(task), partial(places.age_blocks, task)))

    observed = cache(lambda table: counts(table, _MOST_PLACES, table.observations, populations))
    listing = cache(lambda table, count: _listing(table, count, *observed(table)))
    groups = [group for group in (answers, by_age, tests) if group]
    for later, group in zip(reversed(range(len(groups))), groups, strict=True):
        share = room - later * _KEPT_FOR_EACH_LATER_PART * BYTES[command]
        used = {part.task.directory: listed[part.task.directory] for part in group}
        blocks, embedded, kept, size = _fitted(group, used, listing, share)
        room -= size
        listed |= {table: max(count, min(kept, len(table))) for table, count in used.items()}
        for (task, *_), own, packed in zip(group, blocks, embedded, strict=True):
            detail.tasks[task.key] |= packed
            if kept < len(task.directory):
                detail.limits[task.key] += _left_out(task, own, kept, group is by_age)
    detail.tables.extend(listing(table, count) for table, count in listed.items())
    return detail


def _fitted(
    parts: list[_Part],
    listed: dict[Directory, int],
    listing: Callable[[Directory, int], Json],
    room: float,
) -> tuple[list[dict[str, Block]], list[Json], int, int]:
    """Return the parts' blocks, the same embedded, how many places of them fit, and their size."""
    least, most = max(table.totals for table in listed) + 1, max(map(len, listed))
    each = _LEAST_BYTES_PER_VALUE * sum(part.values for part in parts) / max(most, 1)
    kept = min(most, _MOST_PLACES, least + int(max(room, 0) / max(each, 1e-9)))
    blocks = [part.blocks(kept) for part in parts]
    while True:
        embedded = [
            {name: block.embed(min(kept, len(part.task.directory))) for name, block in own.items()}
            for part, own in zip(parts, blocks, strict=True)
        ]
        size = _size(embedded)
        for table, count in listed.items():
            if count < (wanted := min(kept, len(table))):
                size += _size(listing(table, wanted)) - _size(listing(table, count))
        if size <= room or kept <= least:
            return blocks, embedded, kept, size
        # The largest places take the most bytes each, so aim a little low.
        kept = max(int(0.9 * kept * max(room, 0) / size), least)


def _size(embedded: object) -> int:
    return len(json.dumps(embedded, separators=(",", ":")))


def _left_out(task: Task, blocks: dict[str, Block], kept: int, by_age: bool) -> list[str]:
    """Count the task's own places, since a sample has only some of the table's."""
    place = blocks["pyramids" if by_age else "forecasts"].place
    shown = len(np.unique(place[(place >= task.directory.totals) & (place < kept)]))
    sentence = (
        f"To keep the page small, only the {shown:,} largest of {task.places:,} places "
        f"{'are shown by age' if by_age else 'can be looked up'} here. "
        "The result folder holds them all."
    )
    return [sentence] * (shown < task.places)


def _listing(table: Directory, count: int, observed: Block, incomplete: list[int]) -> Json:
    seen = table.observations
    recast, place = table.located(count, last_rows(seen[seen["recast"]]))
    return {
        "recastUntil": dict(zip(place.tolist(), recast["year"].tolist(), strict=True)),
        "codes": table.codes[:count].tolist(),
        "labels": table.labels[:count],
        "named": table.has_names,
        "totals": table.totals,
        "whole": count == len(table),
        "parents": table.parent[:count].tolist() if table.totals else [],
        "incomplete": incomplete,
        "observed": observed.embed(count),
    }
