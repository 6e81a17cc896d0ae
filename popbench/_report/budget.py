"""Decides how many places' detail the page has room for, and embeds it."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from popbench._core.arrays import Floats
from popbench._report import ages, areas
from popbench._report.directory import MOST_PLACES, Directory
from popbench._report.packing import Block
from popbench._report.places import models_with_ranges, place_blocks, values_per_place
from popbench._report.tasks import Task

BYTES = {"run": 9_000_000, "project": 2_700_000, "intercensal": 2_700_000}
"""Of detail, by command. The chart library and the tables add about 5 MB."""
_KEPT_FOR_EACH_LATER_PART = 0.05
_LEAST_BYTES_PER_VALUE, _USUAL_BYTES_PER_VALUE = 4 / 3, 3


class Detail(NamedTuple):
    tables: list[dict[str, Any]]
    tasks: dict[str, dict[str, Any]]
    limits: dict[str, list[str]]
    """Sentences on what was left out of each task."""


class _Part(NamedTuple):
    task: Task
    values_per_place: float
    blocks: Callable[[int], dict[str, Block]]


def embed_detail(
    tasks: list[Task],
    models: dict[str, list[str]],
    places: dict[str, Directory],
    changes: dict[str, areas.Changes],
    command: str,
) -> Detail:
    """Give room to the answers' totals, then their ages, then the tests; largest places first."""
    room = float(BYTES[command])
    tables = list(dict.fromkeys(places.values()))
    detail = Detail([], {}, {task.key: [] for task in tasks})
    answers: list[_Part] = []
    by_age: list[_Part] = []
    tests: list[_Part] = []
    for task in tasks:
        labels, own = models[task.key], places[task.key]
        ranged = models_with_ranges(task, labels)
        values = values_per_place(task, len(labels), len(ranged))
        if len(ranged) > 1 and values * task.places * _USUAL_BYTES_PER_VALUE > room:
            ranged = ranged[:1]
            values = values_per_place(task, len(labels), 1)
            detail.limits[task.key].append("Ranges are drawn for the leading model only.")
        detail.tasks[task.key] = {
            "table": tables.index(own),
            "ranged": [labels.index(label) for label in ranged],
        }
        part = _Part(task, values, partial(place_blocks, task, labels, ranged, own))
        (answers if task.is_answer else tests).append(part)
        if task.key in changes and task.places > 1:
            answers.append(_Part(task, 0, partial(areas.change_blocks, changes[task.key])))
        if ages.has_ages(task):
            by_age.append(_Part(task, ages.values_per_place(task), partial(ages.blocks, task, own)))

    listed = dict.fromkeys(tables, 0)
    groups = [group for group in (answers, by_age, tests) if group]
    for later, group in zip(reversed(range(len(groups))), groups, strict=True):
        share = room - later * _KEPT_FOR_EACH_LATER_PART * BYTES[command]
        used = {places[part.task.key]: None for part in group}
        blocks, kept, size = _fitted(group, {table: listed[table] for table in used}, share)
        room -= size
        listed |= {table: max(listed[table], min(kept, len(table))) for table in used}
        for part, own_blocks in zip(group, blocks, strict=True):
            table = places[part.task.key]
            embedded = {name: b.embed(min(kept, len(table))) for name, b in own_blocks.items()}
            detail.tasks[part.task.key] |= embedded
            note = _left_out(table, kept, by_age=group is by_age)
            if kept < len(table) and note not in detail.limits[part.task.key]:
                detail.limits[part.task.key].append(note)
    detail.tables.extend(_embedded(table, count) for table, count in listed.items())
    return detail


def _fitted(
    parts: list[_Part], listed: dict[Directory, int], room: float
) -> tuple[list[dict[str, Block]], int, float]:
    """Return the parts' blocks, how many places of them fit, and their size."""
    totals, most = max(table.totals for table in listed), max(map(len, listed))
    least_each = _LEAST_BYTES_PER_VALUE * sum(part.values_per_place for part in parts)
    most = min(most, MOST_PLACES, totals + 1 + int(max(room, 0) / max(least_each, 1)))
    blocks = [part.blocks(most) for part in parts]
    if most == 1:
        return blocks, 1, 0
    sizes = np.zeros(most + 1)
    for block in (block for own in blocks for block in own.values()):
        sizes += block.sizes(most)
    for table, count in listed.items():
        if count < min(most, len(table)):
            own = _directory_sizes(table, most)
            sizes += np.maximum(own - own[count], 0)
    kept = max(int(np.searchsorted(sizes, room, side="right")) - 1, min(totals + 1, most))
    return blocks, kept, float(sizes[kept])


def _directory_sizes(table: Directory, most: int) -> Floats:
    names = zip(table.codes[:most], table.labels[:most], strict=True)
    lengths = [len(json.dumps(pair)) + 2 for pair in names]
    text = np.cumsum([0, *lengths, *[0] * (most - len(lengths))])
    return np.asarray(text + table.observed.sizes(most))


def _left_out(table: Directory, kept: int, by_age: bool) -> str:
    shown = "are shown by age" if by_age else "can be looked up"
    return (
        f"To keep the page small, only the {kept - table.totals:,} largest of "
        f"{len(table) - table.totals:,} places {shown} here. The result folder holds them all."
    )


def _embedded(table: Directory, count: int) -> dict[str, Any]:
    return {
        "codes": table.codes[:count],
        "labels": table.labels[:count],
        "named": table.has_names,
        "totals": table.totals,
        "parents": table.parent[:count].tolist() if table.totals else [],
        "incomplete": table.incomplete,
        "observed": table.observed.embed(count),
    }
