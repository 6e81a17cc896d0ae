"""Words the look-up that a table's changes of boundary suggest, for the user to check and save."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.notes import Note, info, warning
from popbench._windows.boundaries import Change
from popbench._windows.observed import Observed

_MOST_ROWS_BESIDE_AN_ANSWER = 20
_MOST_PAIRINGS = 50_000
_STEM, _WORTH_OF_A_NAME = 5, 0.5


def suspected_lookup(changes: Sequence[Change], data: Observed) -> list[Note]:
    """It is a warning where the latest figures are the first on new boundaries, and it is short."""
    if not changes:
        return []
    rows = [row for change in changes for row in _rows(change, data)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([("from", "to", "year"), *sorted(rows)])
    advice = "The sizes suggest this look-up."
    if any(min((change.gain < 0).sum(), (change.gain > 0).sum()) > 1 for change in changes):
        advice += " Where several areas changed at once, which went to which is only a guess."
    advice += " Check each row, save it, and give it as --boundaries:"
    pressing = changes[-1].after == data.time.max() and len(rows) <= _MOST_ROWS_BESIDE_AN_ANSWER
    return [(warning if pressing else info)("suspected_boundaries", f"{advice}\n{text.getvalue()}")]


def _rows(change: Change, data: Observed) -> Iterator[tuple[str, str, int]]:
    areas, year = np.r_[change.ended, change.begun, change.resized], int(change.after)
    givers, takers = areas[change.gain < 0], areas[change.gain > 0]
    lost, gained = -change.gain[change.gain < 0], change.gain[change.gain > 0]
    words = [{word[:_STEM] for word in name.casefold().split()} for name in data.name[areas]]
    alike = np.array(
        [
            [
                len(a & b) / len(a | b)
                for b, gain in zip(words, change.gain, strict=True)
                if gain > 0
            ]
            for a, loss in zip(words, change.gain, strict=True)
            if loss < 0
        ]
    )
    if len(givers) <= len(takers):
        pairs = zip(givers[_hubs(lost, gained, alike)], takers, strict=True)
    else:
        pairs = zip(givers, takers[_hubs(gained, lost, alike.T)], strict=True)
    yield from ((data.series[old], data.series[new], year) for old, new in pairs)
    for area in np.intersect1d(givers, change.resized):
        yield data.series[area], data.series[area], year


def _hubs(hubs: Floats, parts: Floats, alike: Floats) -> list[int]:
    """Give each part to a hub, so that their people come nearest to each hub's."""
    if len(hubs) ** len(parts) <= _MOST_PAIRINGS:
        choices = np.array(list(product(range(len(hubs)), repeat=len(parts))))
        sums = (parts * (choices == np.arange(len(hubs))[:, None, None])).sum(axis=2).T
        cost = (((sums - hubs) / hubs) ** 2).sum(axis=1)
        cost -= _WORTH_OF_A_NAME * alike[choices, np.arange(len(parts))].sum(axis=1)
        return list(choices[cost.argmin()])
    room, chosen = hubs.copy(), [0] * len(parts)
    for part in np.argsort(-parts):
        fits = np.minimum(room / parts[part], 1) - 1e-3 * np.abs(room / parts[part] - 1).clip(max=9)
        chosen[part] = int((fits + alike[:, part]).argmax())
        room[chosen[part]] -= parts[part]
    return chosen
