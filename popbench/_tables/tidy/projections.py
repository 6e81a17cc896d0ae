"""Find the figures that a table itself labels as projections."""

import numpy as np

from popbench._tables.cells import vocabulary
from popbench._tables.layout.roles import Layout
from popbench._tables.report import Report
from popbench._tables.table import counted


def without_projections(layout: Layout, report: Report) -> Layout:
    """Keep a table that holds nothing else whole."""
    marked = np.zeros(len(layout.rows), dtype=bool)
    for column in filter(None, [layout.headers, *layout.times, *layout.labels]):
        if not column.typed and len(set(column.sample)) < 100:
            own = column.holds([vocabulary.PROJECTION.within(text) for text in column.distinct])
            marked |= own & ~own.all()
    if marked.all() or not marked.any():
        return layout
    report.left_out.append(f"{counted(int(marked.sum()), 'value')} labelled as projections")
    return layout.take(~marked)
