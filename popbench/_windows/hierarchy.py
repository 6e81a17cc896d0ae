"""The tree of a table's areas: each one's parent, and theirs, up to the whole table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._windows.observed import Observed

WHOLE_TABLE = "Total"


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The areas come first, numbered as in the data. Every node comes before its parent."""

    code: Texts
    name: Texts
    parent: Ints
    """-1 for the last node, which is the whole table."""
    areas: int
    root_is_named: bool

    @classmethod
    def of(
        cls,
        data: Observed,
        parents: Mapping[str, str],
        members: Mapping[str, Sequence[str]],
        totals: Mapping[str, str],
    ) -> Hierarchy:
        """`parents` and `members` are the table's own; `totals` has its totals' names by code."""
        code_of = {name: code for code, name in totals.items()} | {code: code for code in totals}
        # Where a place is in several totals, the one with the most members divides it most finely.
        by_size = sorted(members, key=lambda total: len(members[total]))
        above = {member: total for total in by_size for member in members[total]}
        above |= {code_of.get(c, c): code_of.get(p, p) for c, p in parents.items() if p and p != c}
        stated = np.full(len(data.series), "", dtype=object)
        stated[data.series_index[data.last_rows]] = data.parent[data.last_rows]
        first = [
            code_of.get(parent, parent) or above.get(code, "")
            for code, parent in zip(data.series, stated, strict=True)
        ]
        lines = {parent: _line(parent, above) for parent in dict.fromkeys(first)}
        tops = {line[-1] if line else "" for line in lines.values()}
        named = len(tops) == 1 and "" not in tops
        upward: dict[str, str] = {}
        depth: dict[str, int] = {}
        for line in lines.values():
            for steps, (code, parent) in enumerate(zip(line, [*line[1:], ""], strict=False)):
                if code not in upward:
                    upward[code], depth[code] = parent, len(line) - steps
        upper = sorted(upward, key=lambda code: (-depth[code], code))
        node = {code: len(first) + place for place, code in enumerate(upper)}
        root = node[""] = len(first) + len(upper) - named
        nodes_above = [node[code] for code in [*first, *map(upward.__getitem__, upper)]]
        if not named:
            taken = WHOLE_TABLE in node or WHOLE_TABLE in data.series
            upper.append("Grand total" if taken else WHOLE_TABLE)
        return cls(
            np.array([*data.series, *upper], dtype=object),
            np.array([*data.name, *(totals.get(code, code) for code in upper)], dtype=object),
            np.array([*nodes_above[:root], -1], dtype=np.int64),
            len(first),
            named,
        )

    @property
    def root(self) -> int:
        return len(self.code) - 1

    @cached_property
    def members(self) -> list[Ints]:
        """The areas within each node."""
        area = node = np.arange(self.areas)
        pairs = []
        while len(node):
            pairs.append((node, area))
            above = self.parent[node]
            node, area = above[above >= 0], area[above >= 0]
        nodes, areas = (np.concatenate(side) for side in zip(*pairs, strict=True))
        order = np.lexsort((areas, nodes))
        return np.split(areas[order], np.cumsum(np.bincount(nodes))[:-1])

    @cached_property
    def level(self) -> Ints:
        """0 for an area, and for any other node one more than its highest child."""
        level = np.zeros(len(self.code), dtype=np.int64)
        for node, parent in enumerate(self.parent[:-1].tolist()):
            level[parent] = max(level[parent], level[node] + 1)
        return level

    def add_up(self, areas: Floats | Bools) -> Floats:
        """Return a row for every node from a row for every area. NaN spreads upwards."""
        nodes = np.zeros((len(self.code), *areas.shape[1:]))
        nodes[: self.areas] = areas
        for level in range(self.level[-1]):
            children = np.flatnonzero(self.level == level)
            np.add.at(nodes, self.parent[children], nodes[children])
        return nodes


def _line(code: str, above: Mapping[str, str]) -> list[str]:
    """Return a parent and its ancestors. Parents that name each other in a circle have none."""
    line: list[str] = []
    while code and code not in line:
        line.append(code)
        code = above.get(code, "")
    return line[: line.index(code) + 1] if code else line
