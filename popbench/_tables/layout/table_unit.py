"""Find the unit of a table's figures: in their header, a column, a title or a note."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid
from popbench._tables.cells.units import (
    UNSTATED,
    Unit,
    lists_units,
    says_persons,
    stated_unit,
    unit_by_row,
    unit_of_header,
    unit_of_note,
    units_in,
)
from popbench._tables.layout.column_inference import is_named_time, is_numeric
from popbench._tables.layout.place_columns import Use, use_of
from popbench._tables.layout.roles import ABOVE, Layout
from popbench._tables.source import INTERVALS, RATES, Source, persons_per


@dataclass(frozen=True)
class Units:
    layout: Layout
    body: Grid
    source: Source

    def of(self, role: str) -> Unit:
        """Return persons per unit: from the user, the header, a column, a title or a note."""
        if role in RATES:
            return 1.0
        own, main = self._in_header(role), self._in_header("population")
        if self.source.unit:
            # The option describes the population, so a header in some other unit still holds.
            given = persons_per(self.source.unit)
            return given if np.all(own == main) else _or_else(own * (own != main), given)
        if role in INTERVALS:
            own = _or_else(own, main)
        return own if np.all(own) else _or_else(own, self._of_table)

    def _in_header(self, role: str) -> Unit:
        if role in self.layout.units:
            return self.layout.units[role]
        return unit_of_header(self.layout.measure(role).parts)

    @cached_property
    def _of_table(self) -> Unit:
        own = _unit_of_columns(self.layout.labels)
        return own if np.all(own) else _or_else(own, _unit_of_titles(self.body))


def _or_else(unit: Unit, other: Unit) -> Unit:
    if isinstance(unit, float):
        return unit or other
    return np.where(unit == UNSTATED, other, unit)


def _unit_of_columns(labels: list[Column]) -> Unit:
    """A scale comes first, as offices write "Persons" in one column and "thousands" in the next."""
    labels = list(filter(_may_state_units, labels))
    for column in labels:
        if any(units := units_in(column)):
            pairs = zip(units, column.distinct, strict=True)
            return unit_by_row(
                [u or (1.0 if text else UNSTATED) for u, text in pairs], column.codes
            )
    for column in labels:
        if vocabulary.UNIT.within(column.name) and any(plain := says_persons(column)):
            return unit_by_row([1.0 if each else UNSTATED for each in plain], column.codes)
    return UNSTATED


def _unit_of_titles(body: Grid) -> float:
    first = body.columns[0]
    corner = first.parts if is_named_time(first) or not is_numeric(first) else ()
    above = {stated_unit(text, prose=True) for text in [*body.titles, *corner]} - {None}
    units_said = above or set(map(unit_of_note, body.footnotes)) - {None}
    if len(units_said) > 1:
        raise InputError("the titles or notes state several units. Choose with --unit (unit:).")
    return next(iter(units_said), None) or 1.0


def _may_state_units(column: Column) -> bool:
    if vocabulary.UNIT.within(column.name) or column.position == ABOVE:
        return True
    if is_numeric(column) or use_of(column) == Use.PLACE:
        return False
    return use_of(column) == Use.BREAKDOWN or len(column.distinct) == 1 or lists_units(column)
