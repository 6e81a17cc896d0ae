"""Point out steps that growth cannot explain. The values are never changed."""

import numpy as np
import pandas as pd

from popbench._tables.grid import Floats, Ints

_UNIT_SLIP = np.log(200)
_BOUNDARY_STEP = np.log(1.15)
_TIMES_ITS_NEIGHBOURS = 5
_SMALLEST_PLACE = 1000


def describe_jumps(frame: pd.DataFrame, series: Ints, years: Floats) -> str | None:
    """Describe the largest jump in a sorted tidy frame, and count the rest."""
    values = frame["population"].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.abs(np.diff(np.log(values)))
        steps[(np.diff(series) != 0) | ~np.isfinite(steps)] = np.nan
        gaps = np.diff(years)
        rates = np.concatenate([[np.nan], steps / gaps, [np.nan]])
    at = np.flatnonzero(steps > _BOUNDARY_STEP)
    usual = np.fmax(rates[at], rates[at + 2])
    abrupt = rates[at + 1] > _TIMES_ITS_NEIGHBOURS * usual
    abrupt &= steps[at] - usual * gaps[at] > _BOUNDARY_STEP
    # One stray value makes two steps, each of which would excuse the other.
    abrupt |= (steps[at] > np.log(5)) & (gaps[at] <= 10)
    abrupt &= np.maximum(values[at], values[at + 1]) >= _SMALLEST_PLACE
    at = at[abrupt | ((steps[at] > _UNIT_SLIP) & (gaps[at] <= 25))]
    if not len(at):
        return None
    worst = at[np.argmax(steps[at])]
    before, after = frame.iloc[worst], frame.iloc[worst + 1]
    cause = "a slip of unit or digit" if steps[worst] > np.log(5) else "a boundary change"
    others = len(np.unique(series[at])) - 1
    return (
        f"'{after['name']}' jumps from {before['population']:,.0f} in "
        f"{before['date'] or before['year']} to {after['population']:,.0f} in "
        f"{after['date'] or after['year']}: check for {cause}."
    ) + (f" There are jumps in {others:,} more series." if others else "")
