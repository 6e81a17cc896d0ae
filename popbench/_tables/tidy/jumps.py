"""Point out steps that growth cannot explain. The values are never changed."""

import numpy as np
import pandas as pd

from popbench._core.ages import age_labels
from popbench._core.arrays import Bools, Floats
from popbench._core.notes import Note, info, warning
from popbench._tables.cells.grid import Ints
from popbench._tables.tidy.records import Records
from popbench._tables.tidy.values import decimal_years

_UNIT_SLIP = np.log(200)
_BOUNDARY_STEP = np.log(1.15)
_TIMES_ITS_NEIGHBOURS = 5
_SMALLEST_PLACE = 1000
_LONGEST_GAP = 25
_SMALLEST_NOT_TO_EMPTY = 100
_MOST_NAMED = 5
_DIGIT_SLIP = 5
_SMALLEST_GROUP = 200  # Below this, a few families or one institution can make such a step.
_BLOCK_CELLS = 2**16
_MOST_GROUPS_NAMED = 3


def describe_jumps(frame: pd.DataFrame, series: Ints, days: Ints) -> list[Note]:
    """Describe false zeros and the largest jump in a sorted tidy frame. `days` are YYYYMMDD."""
    return [*_zeros(frame, series), *_largest_jump(frame, series, days)]


def _zeros(frame: pd.DataFrame, series: Ints) -> list[Note]:
    """A place may start from nothing, and a hamlet may empty, but a town does not."""
    values = frame["population"].to_numpy()
    sudden = (
        (values[1:] == 0) & (values[:-1] >= _SMALLEST_NOT_TO_EMPTY) & (series[1:] == series[:-1])
    )
    at = np.flatnonzero(sudden) + 1
    if not len(at):
        return []
    first = frame.iloc[at[:_MOST_NAMED]].itertuples()
    named = [f"'{row.name!s}' in {row.date or row.year!s}" for row in first]
    more = f" and {len(at) - len(named):,} more" * (len(at) > len(named))
    text = (
        f"A zero is probably a missing value for {', '.join(named)}{more}: "
        "a projection takes a lone one as missing, unless --strays keep is given."
    )
    return [info("zero", text, frame["series"].iloc[at].unique())]


def _largest_jump(frame: pd.DataFrame, series: Ints, days: Ints) -> list[Note]:
    values = frame["population"].to_numpy()
    with np.errstate(all="ignore"):
        steps = np.full(len(values), np.nan)
        np.divide(values[1:], values[:-1], out=steps[:-1])
        np.abs(np.log(steps, out=steps), out=steps)
    steps[np.flatnonzero(series[1:] != series[:-1])] = np.nan
    steps[np.isinf(steps)] = np.nan

    def years_to_next(rows: Ints) -> Floats:
        start, end = (decimal_years(days.take(each, mode="wrap")) for each in (rows, rows + 1))
        return np.maximum(end - start, 1 / 366)

    at = np.flatnonzero(steps > _BOUNDARY_STEP)
    size, gaps = steps[at], years_to_next(at)
    usual = np.fmax(*(steps[beside] / years_to_next(beside) for beside in (at - 1, at + 1)))
    abrupt = (size > _TIMES_ITS_NEIGHBOURS * usual * gaps) & (size - usual * gaps > _BOUNDARY_STEP)
    # One stray value makes two steps, each of which would excuse the other.
    abrupt |= (size > np.log(5)) & (gaps <= 10)
    abrupt &= np.maximum(values[at], values[at + 1]) >= _SMALLEST_PLACE
    at = at[(abrupt | (size > _UNIT_SLIP)) & (gaps <= _LONGEST_GAP)]
    if not len(at):
        return []
    worst = at[np.argmax(steps[at])]
    before, after = frame.iloc[worst], frame.iloc[worst + 1]
    cause = "a slip of unit or digit" if steps[worst] > np.log(5) else "a boundary change"
    named = frame["series"].iloc[at].unique()
    others = f" There are jumps in {len(named) - 1:,} more series." * (len(named) > 1)
    text = (
        f"'{after['name']}' jumps from {before['population']:,.0f} in "
        f"{before['date'] or before['year']} to {after['population']:,.0f} in "
        f"{after['date'] or after['year']}: check for {cause}.{others}"
    )
    return [warning("jump", text, named)]


def describe_stray_groups(
    frame: pd.DataFrame, records: Records, series: Ints, days: Ints
) -> list[Note]:
    """Describe slips in one age group or sex, which hardly move the total.

    `frame`, `series` and `days` have a row for each place and date.
    """
    if records.groups == 1:
        return []
    cube = records.measures["population"].reshape(len(frame), max(len(records.sexes), 1), -1)
    # Whether each row has a next date to compare with. The last has none, so -1 is a safe index.
    linked = np.append(series[1:] == series[:-1], False)
    linked[:-1] &= np.diff(days // 10_000) <= _LONGEST_GAP
    size = max(_BLOCK_CELLS // records.groups, 1)
    cells = np.unique(
        np.concatenate([_strays(cube, linked, start, size) for start in range(0, len(cube), size)])
    )
    if not len(cells):
        return []

    def figure(row: int, sex: int, age: int) -> str:
        when = frame["date"].iloc[row] or frame["year"].iloc[row]
        return f"{cube[row, sex, age]:,.0f} in {when}"

    named = []
    for cell in cells[:_MOST_GROUPS_NAMED]:
        row, sex, age = map(int, np.unravel_index(cell, cube.shape))
        beside = row - 1 if linked[row - 1] else row + 1
        named.append(
            f"{_group(records, sex, age)} in '{frame['name'].iloc[row]}' number "
            f"{figure(row, sex, age)} but {figure(beside, sex, age)}"
        )
    text = "; ".join(named)
    more = f" ({len(cells) - len(named):,} more like it)" * (len(cells) > len(named))
    text = (
        f"{text[0].upper()}{text[1:]}{more}, unlike the groups beside them: "
        "check for a slip of unit or digit."
    )
    return [warning("stray_group", text, frame["series"].iloc[cells // records.groups].unique())]


def _strays(cube: Floats, linked: Bools, start: int, size: int) -> Ints:
    """Return the flat positions of the stray cells at the steps from one block of rows."""
    block = cube[start : start + size + 1]
    low, high = np.minimum(block[:-1], block[1:]), np.maximum(block[:-1], block[1:])
    steep = (high >= _DIGIT_SLIP * low) & (high >= _SMALLEST_GROUP)
    steep[~linked[start : start + len(steep)]] = False
    groups = cube[0].size
    early = np.flatnonzero(steep) + start * groups
    cells = np.append(early, early + groups)
    return cells[_is_stray(cube, linked, cells)] if len(cells) else cells


def _is_stray(cube: Floats, linked: Bools, cells: Ints) -> Bools:
    """Say which cells are far from each neighbouring date, in a way that no group beside is."""
    row, sex, age = np.unravel_index(cells, cube.shape)
    _, sexes, ages = cube.shape

    def logs(rows: Ints) -> tuple[Floats, Floats]:
        """The cell's own group, and the younger, older and other sex, or NaN for none."""
        beside = [
            np.where(age > 0, cube[rows, sex, age - 1], np.nan),
            np.where(age + 1 < ages, cube[rows, sex, (age + 1) % ages], np.nan),
            *[cube[rows, 1 - sex, age] for _ in range(sexes - 1)],
        ]
        return np.log(np.maximum(cube[rows, sex, age], 1)), np.log(np.maximum(beside, 1))

    own, beside = logs(row)
    far = np.log(_DIGIT_SLIP)
    above, below = np.ones((2, len(cells)), dtype=bool)
    odder = np.zeros(len(cells), dtype=bool)
    for rows, known in ((row - 1, linked[row - 1]), ((row + 1) % len(cube), linked[row])):
        own_then, beside_then = logs(rows)
        step = own - own_then
        unshared = np.vstack([step, step - (beside - beside_then)])
        above &= ~known | (np.fmin.reduce(unshared) >= far)
        below &= ~known | (np.fmax.reduce(unshared) <= -far)
        # Of two dates, the slip is at the one where the group is less like those beside it.
        odd, odd_then = (np.nansum(np.abs(d), 0) for d in (own - beside, own_then - beside_then))
        odder |= known & (odd >= odd_then)
    stray: Bools = (above | below) & (odder | (linked[row - 1] & linked[row]))
    return stray


def _group(records: Records, sex: int, age: int) -> str:
    who = f"{records.sexes[sex]}s" if records.sexes else "persons"
    return f"{who} aged {age_labels(records.ages)[age]}" if records.ages else who
