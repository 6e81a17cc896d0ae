"""The places that a page can show: a table's areas, and the totals that they add up to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._core.names import ONLY_SERIES
from popbench._report.packing import Block, by_date, pack
from popbench._report.rows import Rows
from popbench._report.tasks import Task

MOST_PLACES = 50_000
"""No page has room for more."""
_MOST_MISSING = 0.01
"""A past total is drawn if the areas that lack its date hold no more than this share of it."""
_ROWS_AT_ONCE = 200_000


class Directory:
    """The totals come first, from the top down, and then the areas, from the largest down."""

    def __init__(self, observations: Rows, hierarchy: Rows) -> None:
        last = observations.ends("series")[1]
        largest = np.argsort(-observations.where(last)["population"], kind="stable")
        areas, level = observations.where(last[largest]), hierarchy["level"]
        upper = np.flatnonzero(level > 0)
        totals = hierarchy.where(upper[np.argsort(-level[upper], kind="stable")])
        both = totals.joined(areas)
        self.totals, self.codes = len(totals), both.texts("series")
        self.labels = _labels(self.codes, both.texts("name"), both.texts("parent"), self.totals)
        self._totals = {code: i for i, code in enumerate(self.codes[: self.totals])}
        self._areas = {code: i for i, code in enumerate(self.codes) if i >= self.totals}

        self.parent = np.full(len(self), -1)
        """The position of the total that a place is in, or -1."""
        rows, place = self.located(len(self), hierarchy.where(level == 0), totals)
        self.parent[place] = rows.looked_up("parent", self._totals)
        self.latest = self.last_counts(areas)[1]
        self._members = np.bincount(self._memberships(np.arange(len(self)))[0], None, self.totals)
        self.observed, self.incomplete = self.counts(MOST_PLACES, observations, populations)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def has_names(self) -> bool:
        return self.labels != [ONLY_SERIES]

    def position(self, code: str, is_total: bool) -> int:
        return (self._totals if is_total else self._areas)[code]

    def located(self, most: int, areas: Rows, totals: Rows | None = None) -> tuple[Rows, Ints]:
        """Return the rows of the first `most` places, and the position of each row's place."""
        areas, place = areas.numbered_below(most, "series", self._areas)
        if totals is None:
            return areas, place
        totals, above = totals.numbered_below(most, "series", self._totals)
        return totals.joined(areas), np.concatenate([above, place])

    def last_counts(self, observations: Rows) -> tuple[Floats, Floats]:
        """Return each place's last year and count. A total has no year if its areas' differ."""
        rows, place = self.located(len(self), observations.where(observations.ends("series")[1]))
        year, count = np.full((2, len(self)), np.nan)
        year[place], count[place] = rows["year"], rows["population"]
        total, area = self._memberships(np.arange(len(self)))
        count[: self.totals] = np.bincount(total, count[area], self.totals)
        year[total] = year[area]
        year[total[year[total] != year[area]]] = np.nan
        return year, count

    def counts(
        self, most: int, rows: Rows, packed: Callable[[Rows, Ints], Block]
    ) -> tuple[Block, list[int]]:
        """Pack the first `most` places' counts, with each total's added up from all its areas.

        Also return the totals that lack some area at some date.
        """
        areas = packed(*self.located(most, rows))
        if not self.totals or not len(rows):
            return areas, []
        starts = rows.ends("series")[0]
        cuts = [*starts[np.diff(starts // _ROWS_AT_ONCE, prepend=-1) > 0].tolist(), len(rows)]
        parts = [
            self._sums(packed(*self.located(len(self), rows.where(slice(*cut)))))
            for cut in pairwise(cuts)
        ]
        keys = sorted({key for part in parts for key in part.keys})
        position = {key: index for index, key in enumerate(keys)}

        def rekeyed(block: Block) -> Ints:
            return np.array([position[key] for key in block.keys], dtype=np.int64)[block.key]

        place, key, sums = _added(
            np.concatenate([part.place for part in parts]),
            np.concatenate([rekeyed(part) for part in parts]),
            np.concatenate([part.values for part in parts]),
        )
        complete = sums[:, -1] == self._members[place]
        kept = complete | (sums[:, -2] >= (1 - _MOST_MISSING) * self.latest[place])
        block = Block(
            np.concatenate([place[kept], areas.place]),
            np.concatenate([key[kept], rekeyed(areas)]),
            keys,
            np.concatenate([sums[kept, :-2], areas.values]),
        )
        return block, np.unique(place[kept & ~complete]).tolist()

    def _sums(self, areas: Block) -> Block:
        """Add up each total's areas, and in two more columns their latest counts and number."""
        total, row = self._memberships(areas.place)
        values = np.column_stack([areas.values, self.latest[areas.place], np.ones(len(areas.key))])
        place, key, sums = _added(total, areas.key[row], values[row])
        return Block(place, key, areas.keys, sums)

    def _memberships(self, place: Ints) -> tuple[Ints, Ints]:
        """Pair each item of `place` that is an area, by its index, with every total above it."""
        index = np.flatnonzero(place >= self.totals)
        node, totals, indices = place[index], [index[:0]], [index[:0]]
        while len(node):
            node = self.parent[node]
            node, index = node[node >= 0], index[node >= 0]
            totals.append(node)
            indices.append(index)
        return np.concatenate(totals), np.concatenate(indices)


def directories(tasks: list[Task]) -> dict[str, Directory]:
    """Return each task's. Tasks on one table share one, unless their totals differ."""
    made: dict[str, dict[tuple[str, ...], Directory]] = {}
    found = {}
    for task in sorted(tasks, key=lambda task: not len(task.rows("hierarchy"))):
        hierarchy, of_table = task.rows("hierarchy"), made.setdefault(task.about["data"], {})
        tree = (*hierarchy.texts("series"), *hierarchy.texts("parent")) or next(iter(of_table), ())
        if tree not in of_table:
            of_table[tree] = Directory(task.rows("observations"), hierarchy)
        found[task.key] = of_table[tree]
    return found


def populations(rows: Rows, place: Ints) -> Block:
    return pack(place, by_date(rows), [(0, rows["population"])], 1)


def _added(place: Ints, key: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
    count = key.max(initial=0) + 1
    cells, cell = np.unique(place * count + key, return_inverse=True)
    sums = np.column_stack([np.bincount(cell, column) for column in values.T])
    return cells // count, cells % count, sums.astype(float)


def _labels(codes: list[str], names: list[str], parents: list[str], totals: int) -> list[str]:
    """Tell namesakes apart by their parents, and then by their codes."""
    labels = [name or code for name, code in zip(names, codes, strict=True)]

    def repeated() -> list[int]:
        uses = Counter(labels)
        return [index for index, label in enumerate(labels) if uses[label] > 1]

    for index in repeated():
        labels[index] += " (total)" if index < totals else parents[index] and f", {parents[index]}"
    for index in repeated():
        labels[index] += f" ({codes[index]})"
    return labels
