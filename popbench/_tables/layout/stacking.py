"""Stack columns of figures into one, with what their headers say as columns beside it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from popbench._tables.cells.cohort_labels import Cohort
from popbench._tables.cells.grid import Column, text_column
from popbench._tables.cells.limits import check_cells
from popbench._tables.cells.sexes import Sex
from popbench._tables.cells.units import unit_by_row, unit_of_header
from popbench._tables.layout import long
from popbench._tables.layout.roles import IN_HEADER, Layout
from popbench._tables.report import Report
from popbench._tables.source import MEASURES


class Heading(NamedTuple):
    """A column of populations, and whichever of these its header gives."""

    column: Column
    cohort: Cohort
    period: str = ""
    season: str = ""
    place: str = ""
    residence: str = ""


def stack(columns: Sequence[Column]) -> Column:
    if len({column.typed for column in columns}) > 1:
        arrays = [pa.array(c.distinct, pa.string()).take(c.codes) for c in columns]
    else:
        arrays = [column.cells for column in columns]
    return replace(columns[0], cells=pa.concat_arrays(arrays))


def stacked(layout: Layout, headings: list[Heading], report: Report) -> Layout:
    """Give each row of `layout` once for each heading, in place of its own value."""
    height, width = len(layout.rows), len(headings)
    across = any(heading.place for heading in headings)
    if across:  # The places keep the file's order, which helps to find their totals.
        which, again = np.divmod(np.arange(height * width), height)
    else:
        again, which = np.divmod(np.arange(height * width), width)

    def spread(name: str, texts: list[str], position: int = 0) -> Column:
        return text_column((name,), texts, position).take(which)

    check_cells(height * width, 1)
    times = [column.take(again) for column in layout.times]
    if headings[0].period:
        times = [spread("year", [heading.period for heading in headings], IN_HEADER)]
    elif headings[0].season:
        times = long.with_month(times, [], spread("month", [h.season for h in headings]))
    measures = [column.name for role, column in layout.named.items() if role in MEASURES]
    report.unused(measures, "not kept beside several columns of populations")
    named = {role: c.take(again) for role, c in layout.named.items() if role not in MEASURES}
    if across:
        named.pop("series", None)
        named["name"] = spread(long.HEADER, [heading.place for heading in headings])
    labels = [column.take(again) for column in layout.labels]
    if any(heading.cohort.sex != Sex.BOTH for heading in headings):
        labels.append(spread("sex", [heading.cohort.sex_label for heading in headings]))
    if any(heading.cohort.age for heading in headings):
        labels.append(spread("age", [heading.cohort.age or "total" for heading in headings]))
    if headings[0].residence:
        labels.append(spread("type of residence", [heading.residence for heading in headings]))
    values = [heading.column for heading in headings]
    value = replace(stack(values).take(which * height + again), parts=("value",))
    headers = spread("header", [column.name for column in values])
    unit = unit_by_row([unit_of_header(column.parts) for column in values], which)
    return Layout(layout.rows[again], times, value, labels, named, headers, {"population": unit})
