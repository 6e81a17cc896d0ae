"""Choose, among a table's age groups, those that count everyone once."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from popbench._tables.cells.ages import OPEN, Band

_AS_GOOD_AS_OPEN = 100
_FEWEST_REGULAR = 6


def close_bounds(bands: Sequence[Band]) -> list[Band]:
    """End each bare lower bound at the next, unless a regular run has plainly skipped one."""
    lows = sorted({band.low for band in bands})
    steps = [high - low for low, high in pairwise(lows)]
    usual, count = Counter(steps).most_common(1)[0] if steps else (0, 0)
    ends = dict(zip(lows, [*lows[1:], OPEN], strict=False))
    for index, step in enumerate(steps):
        between = usual in steps[index + 1 :] and (index == 0 or usual in steps[:index])
        if count >= max(_FEWEST_REGULAR, 0.7 * len(steps)) and step > usual and between:
            ends[lows[index]] = lows[index] + usual
    return [band if band.high else Band(band.low, ends[band.low]) for band in bands]


def finest_cover(bands: Sequence[Band], *, closed: bool = False) -> list[int] | None:
    """Return the most groups that run from 0 to an open group, with no gap or overlap.

    With `closed`, the oldest group may have an upper age.
    """
    best: dict[int, list[int]] = {0: []}
    for index in sorted(range(len(bands)), key=bands.__getitem__):
        low, high = bands[index]
        if low in best and len(best[low]) >= len(best.get(high, [])):
            best[high] = [*best[low], index]
    top = max((band.high for band in bands), default=0)
    if top == OPEN or top >= _AS_GOOD_AS_OPEN or closed:
        return best.get(top) or None
    return None


def overlapping(bands: Sequence[Band], cover: Sequence[int]) -> list[Band]:
    """Return the groups that are neither in the cover nor a sum of some of its groups."""
    bounds = {bound for index in cover for bound in bands[index]} | {OPEN}
    return [band for band in bands if not bounds.issuperset(band)]


def subtotals(bands: Sequence[Band], cover: Sequence[int]) -> list[tuple[int, list[int]]]:
    """Return each group that spans several of the cover's, with those."""
    found = []
    for index in sorted(set(range(len(bands))) - set(cover)):
        low, high = bands[index]
        parts = [part for part in cover if low <= bands[part].low and bands[part].high <= high]
        if parts and (bands[parts[0]].low, bands[parts[-1]].high) == (low, high):
            found.append((index, parts))
    return found


def describe_fault(bands: Sequence[Band]) -> str:
    """Name the first gap or overlap."""
    if not bands:
        return "there are no age groups"
    reached, last = 0, None
    inner = [
        b for b in bands if not any(o != b and b.low <= o.low < o.high <= b.high for o in bands)
    ]
    if (cover := finest_cover(bands)) and (extra := overlapping(bands, cover)):
        other = next(bands[index] for index in cover if bands[index].high > extra[0].low)
        return f"the age groups {other} and {extra[0]} overlap"
    for band in sorted(inner):
        if band.low > reached:
            return f"there is a gap in the age groups: nothing covers {Band(reached, band.low)}"
        if band.low < reached:
            return f"the age groups {last} and {band} overlap"
        reached, last = band.high, band
    return f"the age groups end at {last}, with no open group such as {reached}+"
