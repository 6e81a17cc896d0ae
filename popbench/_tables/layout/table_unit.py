"""Find the unit of a table's figures: in their header, a column, a title or a note."""

import re

import numpy as np

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Floats, Grid
from popbench._tables.cells.units import lists_units, stated_unit, unit_of_note, units_in
from popbench._tables.layout.column_inference import is_named_time, is_numeric
from popbench._tables.layout.place_columns import Use, use_of
from popbench._tables.layout.roles import Layout
from popbench._tables.layout.stubs import SECTION


def unit_of_header(column: Column) -> float | None:
    """Return persons per unit, if the header says."""
    own = next(filter(None, map(stated_unit, column.parts)), None)
    return own or (1.0 if re.search(r"(?i)\((?:persons|number|people)\)", column.name) else None)


def unit_of_table(layout: Layout, body: Grid) -> float | Floats:
    """Return persons per unit, for each row if a column gives it."""
    for column in layout.labels:
        if _may_state_units(column) and any(units := units_in(column)):
            return np.array([unit or 1.0 for unit in units])[column.codes]
    first = body.columns[0]
    corner = first.parts if is_named_time(first) or not is_numeric(first) else ()
    above = {stated_unit(text, prose=True) for text in [*body.titles, *corner]} - {None}
    units_said = above or set(map(unit_of_note, body.footnotes)) - {None}
    if len(units_said) > 1:
        raise InputError("the titles or notes state several units. Choose with --unit (unit:).")
    return next(iter(units_said), None) or 1.0


def _may_state_units(column: Column) -> bool:
    if vocabulary.UNIT.within(column.name) or column.parts == (SECTION,):
        return True
    if is_numeric(column) or use_of(column) == Use.PLACE:
        return False
    return use_of(column) == Use.BREAKDOWN or len(column.distinct) == 1 or lists_units(column)
