"""What the figures themselves show, whatever their labels say."""

import numpy as np

from popbench._core.arrays import Bools, Floats
from popbench._tables.cells.grid import Column, Ints, count_distinct
from popbench._tables.cells.numbers import NEARLY, split_number

_MOST_PARTS = 500


def rough_numbers(column: Column, most: int = 60) -> Floats:
    """Read the first cells well enough to compare columns, before their style is settled."""
    if column.typed:
        return np.asarray(column.cells[:most].to_numpy(zero_copy_only=False))
    cells = column.cells[:most].to_pylist()
    if all(map(str.isdecimal, cells)):
        return np.array(list(map(float, cells)))
    written = [split_number(text) for text in cells]
    marks = [w and (w.marks if len(w.marks) == 1 else ",."["." not in w.digits]) for w in written]
    return np.array(
        [w.value(m) if w and m else np.nan for w, m in zip(written, marks, strict=True)]
    )


def is_sum(total: Floats, added: Floats) -> bool:
    known = (total > 0) & (added > 0)
    close = np.abs(total - added)[known] <= NEARLY * total[known]
    return bool(known.any() and close.mean() >= 0.9)


def parts_of(total: Floats, others: Floats) -> Bools:
    """Mark the lines of `others` that are in a run of two or more that adds up to `total`."""
    found = np.zeros(len(others), dtype=bool)
    if not 1 < len(others) <= _MOST_PARTS:
        return found
    running = np.cumsum([0 * total, *others], axis=0)
    sizes = running.sum(axis=1)
    for start in range(len(others) - 1):
        stop = int(np.abs(sizes - sizes[start] - total.sum()).argmin())
        if np.count_nonzero(np.diff(sizes[start : stop + 1])) > 1:
            found[start:stop] |= is_sum(total, running[stop] - running[start])
    return found


def has_fractions(figures: Floats) -> bool:
    return bool((figures % 1 > 0).any())


def is_percentage(figures: Floats) -> bool:
    """Say whether these are fractions under a total of exactly 100."""
    return has_fractions(figures) and bool(np.nanmax(figures) == 100)


def is_plausible_change(before: Floats, after: Floats, years: float) -> bool:
    """Say whether most places could have gone from the one population to the other."""
    known = (before > 0) & (after > 0)
    change = np.abs(np.log(after[known] / before[known]))
    return not known.any() or bool(np.median(change) <= 0.15 + 0.06 * years)


def splits(column: Column, key: Ints, rows: Bools | slice = slice(None)) -> bool:
    """Say whether a column tells apart some of these rows that have the same key."""
    varied = len(column.distinct) > 1
    return varied and count_distinct(column.codes[rows], key[rows]) > count_distinct(key[rows])


def same_partition(one: Column, other: Column) -> bool:
    return len(one.distinct) == len(other.distinct) == count_distinct(one.codes, other.codes)


def crossing(one: Ints, other: Ints) -> float:
    """Return 0 where the one's groups lie within the other's, and 1 where they make a full grid."""
    sizes = count_distinct(one), count_distinct(other)
    return (count_distinct(one, other) - max(sizes)) / max(sizes[0] * sizes[1] - max(sizes), 1)
