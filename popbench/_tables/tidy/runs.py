"""Find the runs of consecutive series that add up to another, without trying each run."""

import math
from typing import NamedTuple

import numpy as np

from popbench._tables.cells.grid import Ints
from popbench._tables.tidy.sums import Sums

_FEWEST_STEPS = 10  # A figure so near its rounding is the sum of others by chance.
_END_OF_CHAIN = math.log(10)  # A run that no other follows needs this evidence of its own.


class Run(NamedTuple):
    total: int
    parts: Ints
    evidence: float


def runs_beside(sums: Sums, order: Ints, share: float) -> list[Run]:
    """Find each series in `order` that is the sum of those right after it.

    Where one run ends at the next total, the runs of the chain share their evidence: a whole
    table does not fall into such blocks by chance, even if each block might.
    """
    heads = np.arange(len(order) - 1)
    links = {}
    for head, start, stop in _best_runs(sums, order, order[heads], heads + 1, share):
        own = sums.evidence(sums.values[order[head]], order[start:stop], share)
        if own > math.log(stop - start) + 1:
            links[head] = stop, own - math.log(stop - start) - 1
    before: dict[int, float] = {}
    after: dict[int, float] = {}
    for head, (stop, own) in links.items():
        before[stop] = max(before.get(stop, 0), before.get(head, 0) + own)
    for head, (stop, own) in reversed(links.items()):
        after[head] = own + after.get(stop, 0)
    return [
        Run(int(order[head]), order[head + 1 : stop], 1 + before.get(head, 0) + after[head])
        for head, (stop, own) in links.items()
        if own > _END_OF_CHAIN or stop in links or stop == len(order)
    ]


def runs_anywhere(sums: Sums, order: Ints, totals: Ints, share: float) -> list[Run]:
    """Find a run in `order` for each of `totals`, wherever it starts."""
    each, starts = np.repeat(totals, len(order)), np.tile(np.arange(len(order)), len(totals))
    found = []
    for at, start, stop in _best_runs(sums, order, each, starts, share, fewest=2):
        own = sums.evidence(sums.values[each[at]], order[start:stop], share)
        found.append(Run(int(each[at]), order[start:stop], own - math.log(stop - start)))
    return found


def _best_runs(
    sums: Sums, order: Ints, totals: Ints, starts: Ints, share: float, fewest: int = 1
) -> list[tuple[int, int, int]]:
    """Try each total from its start, and return each total's best (trial, start, stop)."""
    running = np.zeros((len(order) + 1, len(sums.years)))
    np.cumsum(sums.values[order], axis=0, out=running[1:])
    anchors = sums.anchors(sums.values) & (sums.values >= _FEWEST_STEPS * sums.step)
    trials, stops = [starts[:0]], [starts[:0]]
    for date in np.flatnonzero(anchors.any(axis=0)):
        at = np.flatnonzero(anchors[:, date][totals])
        column, figure = np.ascontiguousarray(running[:, date]), sums.values[:, date][totals[at]]
        target = column[starts[at]] + figure
        middles = (column[1:] + column[:-1]) / 2
        nearest = middles.searchsorted(target)
        most = sums.step[date] * (1 + np.sqrt(np.abs(nearest - starts[at]))) + share * figure
        near = np.abs(column[nearest] - target) <= most
        # Series that are empty at this date may lie on either side of the run's end.
        for side in ("left", "right"):
            trials.append(at[near])
            stops.append(column.searchsorted(column[nearest[near]], side) - (side == "right"))
    at, stop = np.concatenate(trials), np.concatenate(stops)
    long_enough = stop - starts[at] >= fewest
    at, stop = at[long_enough], stop[long_enough]
    start, total = starts[at], totals[at]
    position = np.full(len(sums.values), -1)
    position[order] = np.arange(len(order))
    count = (stop - start)[:, None]
    scores = sums.closeness(sums.values[total], running[stop] - running[start], count, share)
    scores[(start <= position[total]) & (position[total] < stop)] = 0
    ranked = np.lexsort((count[:, 0], -scores))[: np.count_nonzero(scores)]
    best = ranked[np.unique(total[ranked], return_index=True)[1]]
    return sorted(zip(at[best].tolist(), start[best].tolist(), stop[best].tolist(), strict=True))
