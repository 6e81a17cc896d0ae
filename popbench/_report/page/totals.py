"""Adds up the areas' counts for the totals above them, which a result holds only for forecasts."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats, Ints
from popbench._core.spill import release
from popbench._report.directory import Directory
from popbench._report.page.packing import Block, by_date, pack

_MOST_MISSING = 0.01
"""A past total is drawn if the areas that lack its date hold no more than this share of it."""
_ROWS_AT_ONCE = 200_000


def populations(rows: pd.DataFrame, place: Ints) -> Block:
    return pack(place, by_date(rows), [(0, rows["population"])], 1)


def counts(
    places: Directory, most: int, rows: pd.DataFrame, packed: Callable[[pd.DataFrame, Ints], Block]
) -> tuple[Block, list[int]]:
    """Pack the first `most` places' counts, with each total's added up from all its areas.

    Also return the totals that lack some area at some date.
    """
    if not places.totals or rows.empty:
        return packed(*places.located(most, rows)), []
    starts = np.flatnonzero(~rows["series"].duplicated())
    cuts = [*starts[np.diff(starts // _ROWS_AT_ONCE, prepend=-1) > 0].tolist(), len(rows)]
    parts, shown = [], []
    for start, end in pairwise(cuts):
        areas = packed(*places.located(len(places), rows.iloc[start:end]))
        parts.append(_sums(places, areas))
        shown.append(areas.where(areas.place < most))
        release()
    keys = sorted({key for part in parts for key in part.keys})
    position = {key: index for index, key in enumerate(keys)}

    def rekeyed(block: Block) -> Ints:
        return np.array([position[key] for key in block.keys], dtype=np.int64)[block.key]

    place, key, sums = _added(
        np.concatenate([part.place for part in parts]),
        np.concatenate([rekeyed(part) for part in parts]),
        np.concatenate([part.values for part in parts]),
    )
    members = np.bincount(places.memberships(np.arange(len(places)))[0], None, places.totals)
    complete = sums[:, -1] == members[place]
    kept = complete | (sums[:, -2] >= (1 - _MOST_MISSING) * places.latest[place])
    every = np.concatenate([place[kept], *(areas.place for areas in shown)])
    order = np.argsort(every, kind="stable")
    block = Block(
        every[order],
        np.concatenate([key[kept], *map(rekeyed, shown)])[order],
        keys,
        np.concatenate([sums[kept, :-2], *(areas.values for areas in shown)])[order],
    )
    return block, np.unique(place[kept & ~complete]).tolist()


def _sums(places: Directory, areas: Block) -> Block:
    """Add up each total's areas, and in two more columns their latest counts and number."""
    total, row = places.memberships(areas.place)
    values = np.column_stack([areas.values, places.latest[areas.place], np.ones(len(areas.key))])
    place, key, sums = _added(total, areas.key[row], values[row])
    return Block(place, key, areas.keys, sums)


def _added(place: Ints, key: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
    count = key.max(initial=0) + 1
    cell, cells = pd.factorize(place * count + key, sort=True)
    sums = np.column_stack([np.bincount(cell, column) for column in values.T])
    return cells // count, cells % count, sums.astype(float)
