"""Point out steps that growth cannot explain. The values are never changed."""

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats
from popbench._tables.cells.grid import Ints
from popbench._tables.tidy.values import decimal_years

_UNIT_SLIP = np.log(200)
_BOUNDARY_STEP = np.log(1.15)
_TIMES_ITS_NEIGHBOURS = 5
_SMALLEST_PLACE = 1000
_LONGEST_GAP = 25
_SMALLEST_NOT_TO_EMPTY = 100
_MOST_NAMED = 5


def describe_jumps(frame: pd.DataFrame, series: Ints, days: Ints) -> list[str]:
    """Describe false zeros and the largest jump in a sorted tidy frame. `days` are YYYYMMDD."""
    return [*_zeros(frame, series), *_largest_jump(frame, series, days)]


def _zeros(frame: pd.DataFrame, series: Ints) -> list[str]:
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
    return [
        f"A zero is probably a missing value for {', '.join(named)}{more}: "
        "if so, leave the cell empty."
    ]


def _largest_jump(frame: pd.DataFrame, series: Ints, days: Ints) -> list[str]:
    values = frame["population"].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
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
    others = len(np.unique(series[at])) - 1
    return [
        f"'{after['name']}' jumps from {before['population']:,.0f} in "
        f"{before['date'] or before['year']} to {after['population']:,.0f} in "
        f"{after['date'] or after['year']}: check for {cause}.",
        *[f"There are jumps in {others:,} more series."] * bool(others),
    ]
