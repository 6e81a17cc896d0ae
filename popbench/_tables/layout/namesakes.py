"""Tell apart the rows of one name in a list of areas, each followed by its parts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from popbench._core.arrays import Floats
from popbench._tables.cells.grid import Grid, combined_codes
from popbench._tables.layout.breakdowns import holds_groups
from popbench._tables.layout.column_inference import (
    holds_figures,
    holds_periods,
    is_named_time,
    is_numeric,
)
from popbench._tables.layout.evidence import rough_numbers
from popbench._tables.report import Report, quoted

_MOST_ROWS = 100_000
_COLUMNS_TRIED = 3


def with_namesakes_apart(body: Grid, report: Report) -> Grid:
    """Write "San Jose, Tarlac", if the sums show which area each San Jose is a part of."""
    if not 3 < len(body.rows) <= _MOST_ROWS or body.columns[0].typed:
        return body
    labels = [c for c in body.columns[:10] if not holds_figures(c)]
    labels += body.above + [c for c in body.columns[:10] if is_named_time(c) or holds_periods(c)]
    figures = [c for c in body.columns[:10] if c not in labels]
    worded = [column for column in labels if not is_numeric(column) and column not in body.above]
    if not worded or not figures:
        return body
    names = max(worded, key=lambda column: len(column.distinct))
    counted = np.flatnonzero(names.filled & np.logical_or.reduce([c.filled for c in figures]))
    keys = pd.Series(combined_codes([column.codes for column in labels])[counted])
    again = keys.duplicated().to_numpy()
    if not 0 < again.sum() < len(counted) / 3 or holds_groups(names):
        return body
    texts = np.array(names.distinct, dtype=object)[names.codes]
    twins = np.flatnonzero(keys.duplicated(keep=False))
    for column in figures[:_COLUMNS_TRIED]:
        above = _areas_above(np.nan_to_num(rough_numbers(column, len(body.rows)))[counted])
        wholes = set(above)
        new = texts.copy()
        for at in twins.tolist():
            if above[at] >= 0 and (again[at] or at not in wholes):
                new[counted[at]] = f"{texts[counted[at]]}, {texts[counted[above[at]]]}"
        explained = all(above[at] >= 0 or at in wholes for at in twins.tolist())
        if explained and len(set(zip(keys[twins], new[counted[twins]], strict=True))) == len(twins):
            shown = quoted(new[new != texts], 2)
            report.detected.append(f"namesakes named after the row that they add up to ({shown})")
            named = replace(names, cells=pa.array(new, pa.string()))
            return replace(body, columns=[named if c is names else c for c in body.columns])
    return body


def _areas_above(persons: Floats) -> list[int]:
    """Give each row the row above whose sum it is a part of, or -1."""
    above = [-1] * len(persons)
    free: list[int] = []  # The rows below that have no sum yet, the nearest last.
    sums = [0.0]  # Of the first so many of them.
    depths = {0.0: 0}
    for row in reversed(range(len(persons))):
        depth = depths.get(round(sums[-1] - persons[row], 3), len(free))
        if depth < len(free) and sums[depth] == round(sums[-1] - persons[row], 3):
            for part in free[depth:]:
                above[part] = row
            del free[depth:], sums[depth + 1 :]
        free.append(row)
        sums.append(round(sums[-1] + persons[row], 3))
        depths[sums[-1]] = len(free)
    return above
