"""Join the layouts of several sheets: one for each year, or for each sex."""

from collections.abc import Sequence

import numpy as np

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.cohort_labels import split_cohorts
from popbench._tables.cells.grid import Column, Grid, text_column
from popbench._tables.cells.periods import known_period
from popbench._tables.cells.sexes import SEX_LABELS, Sex
from popbench._tables.cells.units import Unit
from popbench._tables.layout.arrange import lay_out
from popbench._tables.layout.column_inference import holds_figures
from popbench._tables.layout.roles import SHEET, Layout
from popbench._tables.layout.stacking import stack
from popbench._tables.layout.table_unit import Units
from popbench._tables.report import Report
from popbench._tables.source import MEASURES, Source


def lay_out_sheets(bodies: Sequence[Grid], source: Source, report: Report) -> Layout:
    if len(bodies) == 1:
        return lay_out(bodies[0], source, report)
    layouts: list[Layout] = []
    units: list[dict[str, Unit]] = []
    for body in bodies:
        try:
            layouts.append(layout := lay_out(body, source, report))
            own = Units(layout, body, source)
            units.append({r: own.of(r) for r in MEASURES if r in ("population", *layout.named)})
        except InputError as error:
            raise type(error)(f"in '{body.sheet}', {error}") from None
    sizes = [len(layout.rows) for layout in layouts]
    which = np.repeat(np.arange(len(sizes)), sizes)

    def of_sheets(name: str, texts: list[str]) -> Column:
        return text_column((name,), texts).take(which)

    def joined(found: Sequence[Column | None]) -> Column:
        model = next(filter(None, found))
        blank = "total" if model.parts in (("sex",), ("age",)) else ""
        columns = [
            column or text_column(model.parts, [blank] * size, model.position)
            for column, size in zip(found, sizes, strict=True)
        ]
        return stack(columns)

    keyed = [_labels_by_header(layout) for layout in layouts]
    headers = dict.fromkeys(header for labels in keyed for header in labels)
    labels = [joined([own.get(header) for own in keyed]) for header in headers]
    sexes = [sex_of_sheet(body) for body in bodies]
    if len(set(sexes)) > 1:
        labels.append(of_sheets("sex", [SEX_LABELS[sex] for sex in sexes]))
    roles = dict.fromkeys(role for layout in layouts for role in layout.named)
    named = {role: joined([layout.named.get(role) for layout in layouts]) for role in roles}
    named[SHEET] = of_sheets(SHEET, [body.sheet for body in bodies])
    times = [sorted(layout.times, key=_has_days, reverse=True) for layout in layouts]
    depth = max(map(len, times))
    return Layout(
        np.concatenate([layout.rows for layout in layouts]),
        [stack([own[min(at, len(own) - 1)] for own in times]) for at in range(depth)],
        stack([layout.value for layout in layouts]),
        labels,
        named,
        units={
            role: _joined_unit([own.get(role, 1.0) for own in units], sizes)
            for role in MEASURES
            if role in ("population", *named)
        },
    )


def sex_of_sheet(body: Grid) -> Sex:
    """Take the sheet's name, or else the one sex that its titles speak of."""
    for texts in ([body.sheet], body.titles):
        found = {cohort.sex for cohort in split_cohorts([(text,) for text in texts])} - {Sex.BOTH}
        if len(found) == 1:
            return found.pop()
    return Sex.BOTH


def _labels_by_header(layout: Layout) -> dict[tuple[str, int], Column]:
    """Headers such as "Code 2020" and "Code 2021" are the same column."""
    found: dict[tuple[str, int], Column] = {}
    for column in layout.labels:
        if not holds_figures(column) or not column.parts:
            words = [w for w in vocabulary.fold(" ".join(column.parts)).split() if not w.isdigit()]
            name = " ".join(words)
            found[name, sum(key[0] == name for key in found)] = column
    return found


def _has_days(times: Column) -> bool:
    return any(period and period.month for period in map(known_period, times.sample))


def _joined_unit(units: list[Unit], sizes: list[int]) -> Unit:
    if all(isinstance(unit, float) for unit in units) and len(set(units)) == 1:
        return units[0]
    return np.concatenate([np.broadcast_to(*pair) for pair in zip(units, sizes, strict=True)])
