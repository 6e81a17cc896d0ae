"""The origins and limits of a table of forecasts."""

from itertools import combinations

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.errors import InputError
from popbench._tables.cells.grid import Ints
from popbench._tables.layout.roles import Layout
from popbench._tables.report import Report, more_like_it
from popbench._tables.source import Source
from popbench._tables.tidy.values import UNDATED, column_stamps, refuse_cells

_RISING = ("lo_95", "lo_80", "hi_80", "hi_95")


def read_origins(layout: Layout, source: Source, report: Report) -> Ints | None:
    """Return each row's origin as the number YYYYMMDD, with 0000 for a bare year."""
    origins = None
    for role in ("origin", "origin_date"):
        if column := layout.named.get(role):
            stamps = column_stamps(column, source, report)
            origins = stamps if origins is None else np.where(column.filled, stamps, origins)
            fault = "is not a year or date. Give the last one that the forecast saw."
            refuse_cells(layout, column, origins == UNDATED, fault)
    return origins


def refuse_crossed_limits(measures: dict[str, Floats], rows: Ints) -> None:
    for lower, upper in combinations([role for role in _RISING if role in measures], 2):
        crossed = measures[lower] > measures[upper]
        if crossed.any():
            at = np.flatnonzero(crossed)[np.argmin(rows[crossed])]
            more = more_like_it(crossed)
            raise InputError(
                f"row {rows[at]}: {lower} ({measures[lower][at]:,.10g}) is above {upper} "
                f"({measures[upper][at]:,.10g}){more}. Put the limits in the order "
                f"{', '.join(_RISING)}, or correct their headers."
            )
