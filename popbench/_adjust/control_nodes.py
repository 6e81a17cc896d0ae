"""Decides which area or parent each series of a control table is the total of."""

from __future__ import annotations

import difflib
from collections.abc import Collection

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.errors import InputError, listing
from popbench._core.names import ONLY_SERIES, match_key
from popbench._core.notes import Note, info, warning
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.observed import Observed

_NAMES_OF_THE_WHOLE = ("total", "all", "grand total")
# A total that is further than this from an area's size belongs to some other territory.
_MOST_JUMP, _MOST_YEARLY_GROWTH = 0.1, 0.03


def match_nodes(
    label: str,
    table: Observed,
    aggregates: Collection[str],
    hierarchy: Hierarchy,
    size: Floats,
    base_time: float,
    notes: list[Note],
) -> dict[int, int]:
    """Return the node of each series that has one. `size` is each node's at `base_time`."""
    lookup: dict[str, list[int]] = {}
    for node, labels in enumerate(zip(hierarchy.code, hierarchy.name, strict=True)):
        for key in set(map(match_key, labels)):
            lookup.setdefault(key, []).append(node)
    root, alone = hierarchy.root, len(table.series) == 1
    apart = np.abs(table.time - base_time)
    nearest_row = np.lexsort((apart, table.series_index))[table.first_rows]

    def gaps(index: int, found: list[int]) -> Floats:
        given = float(table.population[nearest_row[index]])
        return np.abs(np.log((given + 1) / (size[found] + 1)))

    def fits(index: int, node: int) -> bool:
        allowed = _MOST_JUMP + _MOST_YEARLY_GROWTH * apart[nearest_row[index]]
        return bool(gaps(index, [node])[0] <= allowed)

    def closest(index: int, found: list[int]) -> int:
        """A city and its region may share a name; the size tells which is meant."""
        return found[len(found) - 1 - int(gaps(index, found)[::-1].argmin())]

    nodes: dict[int, int] = {}
    for index, (code, name) in enumerate(zip(table.series, table.name, strict=True)):
        key = match_key(name)
        found = lookup.get(match_key(code)) or lookup.get(key)
        found = found or lookup.get(key.removesuffix(" total").removeprefix("total "), [])
        if key in _NAMES_OF_THE_WHOLE and (not found or found[-1] < hierarchy.areas):
            found = [*found, root]
        if found := [node for node in found if node not in nodes.values()]:
            nodes[index] = closest(index, found)
    if alone and nodes and nodes[0] < hierarchy.areas and closest(0, [nodes[0], root]) == root:
        # A country may have the name of one of its areas.
        is_the_area = fits(0, nodes[0])
        if not is_the_area or hierarchy.areas == 1:
            nodes[0] = root
        if hierarchy.areas > 1:
            notes.append(
                warning(
                    "control_matched",
                    f"'{table.name[0]}' is taken as the total of that area alone. If it is for "
                    "all the areas, call it Total."
                    if is_the_area
                    else f"'{table.name[0]}' is too large for the area of that name, "
                    "so it is taken as "
                    "the total of all the areas.",
                )
            )
    if len(nodes) < len(table.series) / 2:
        # In a table that is mostly of other territories, a match may be only a namesake.
        whole = [
            i for i, node in nodes.items() if node == root and table.series[i] not in aggregates
        ]
        whole = [index for index in whole if fits(index, root)]
        nodes = {
            index: nodes[index] for index in whole or nodes if fits(index, nodes[index])
        } or nodes
    others = [index for index in range(len(table.series)) if index not in nodes]
    if len(others) == 1 and root not in nodes.values():
        index, name = others[0], table.name[others[0]]
        if alone or table.series[index] in aggregates:
            alike = difflib.get_close_matches(match_key(name), lookup, n=1, cutoff=0.8)
            if alike and (meant := closest(index, [*lookup[alike[0]], root])) != root:
                raise InputError(
                    f"{label}: no area is called '{name}'. Did you mean '{hierarchy.name[meant]}'? "
                    "If it is the total of all the areas, call it Total."
                )
            nodes[index] = root
            if name != ONLY_SERIES and _parents(hierarchy):
                notes.append(
                    info(
                        "control_matched",
                        f"'{name}' is none of the parents ({_parents(hierarchy)}), so it is taken "
                        "as the total of all the areas.",
                    )
                )
    if not nodes:
        parents = _parents(hierarchy)
        have = f"the areas' parents are {parents}" if parents else "no area has a parent"
        raise InputError(
            f"{label} has totals for {listing(table.series, 3)}, but {have}. Give one series "
            "for the whole table, or give each area a parent that has the same code as its total."
        )
    return nodes


def _parents(hierarchy: Hierarchy) -> str:
    return listing(hierarchy.code[hierarchy.areas : hierarchy.root + hierarchy.root_is_named], 3)
