"""The roles that headers give to columns, and the table laid out one value to a row."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from popbench._core.arrays import Bools
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints, find_column
from popbench._tables.cells.units import Unit
from popbench._tables.layout.column_inference import (
    holds_periods,
    is_called,
    is_numeric,
)
from popbench._tables.layout.readings import HEADER
from popbench._tables.source import MEASURES

_OPTIONAL = ("series", "name", "parent", "aggregate", "origin", "origin_date", *MEASURES[1:])
_ALIASES = {
    "series": ("unique id",),
    "net_migration": ("net mig", "netmig"),
    "birth_rate": ("crude birth rate",),
    "death_rate": ("crude death rate",),
}
SHEET = "sheet"
IN_HEADER = -1  # The position of a time column that was made from the headers.
ABOVE = -2  # The position of a column that was made from headings over the rows.


@dataclass(frozen=True)
class Layout:
    """One value to a row. `times` agree on the year, and `labels` are all that is left."""

    rows: Ints
    times: list[Column]
    value: Column
    labels: list[Column]
    named: dict[str, Column] = field(default_factory=dict)
    headers: Column | None = None  # Of each value's own column, where several were stacked.
    units: dict[str, Unit] = field(default_factory=dict)  # By role, in place of lost headers.

    @property
    def columns(self) -> list[Column]:
        return list(dict.fromkeys([*self.labels, *self.named.values(), *self.times, self.value]))

    def take(self, kept: Bools) -> "Layout":
        if kept.all():
            return self
        new = {column: column.take(kept) for column in self.columns}
        return Layout(
            self.rows[kept],
            [new[column] for column in self.times],
            new[self.value],
            [new[column] for column in self.labels],
            {role: new[column] for role, column in self.named.items()},
            self.headers and self.headers.take(kept),
            {role: u if isinstance(u, float) else u[kept] for role, u in self.units.items()},
        )

    def measure(self, role: str) -> Column:
        return self.value if role == "population" else self.named[role]

    def header(self, row: int | np.integer[Any]) -> str:
        return self.headers.at(row) if self.headers else self.value.name

    def where(self, row: int | np.integer[Any]) -> str:
        sheet = f" of '{self.named[SHEET].at(row)}'" if SHEET in self.named else ""
        return f"row {self.rows[row]}{sheet}"


def roles_and_rest(body: Grid, asked: dict[str, str]) -> tuple[dict[str, Column], list[Column]]:
    """Return the columns that the user or their own header gives a role, and the others."""
    chosen = {
        role: find_column(body.columns, name, f"--column {role} (columns:)")
        for role, name in asked.items()
        if role != "population" and (role, name.lower()) != ("series", HEADER)
    }
    free = [c for c in body.columns if c not in chosen.values() and c.filled.any()]
    named = dict(chosen)
    for role in _OPTIONAL:
        found = [c for c in free if is_called(c, vocabulary.fold(role), *_ALIASES.get(role, ()))]
        if role in named or len(found) != 1 or (role == "name" and "series" in chosen):
            continue
        if role == "origin" and not (is_numeric(found[0]) or holds_periods(found[0])):
            continue
        if role in MEASURES and not is_numeric(found[0]):
            continue
        if role == "series" and _lists_indicators(found[0], free):
            continue
        named[role] = found[0]
    return named, [column for column in free if column not in named.values()]


def _lists_indicators(column: Column, free: list[Column]) -> bool:
    """Publishers use "Series" for what is measured, beside another column for the place."""
    if any(is_called(other, "population", "y") for other in free):
        return False
    return any(vocabulary.PLACE.within(other.name) for other in free) and any(
        vocabulary.POPULATION.within(text) for text in column.sample
    )
