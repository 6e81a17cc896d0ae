"""The roles that headers give to columns, and the table laid out one value to a row."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from popbench._core.arrays import Bools
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints, find_column
from popbench._tables.cells.periods import cell_period
from popbench._tables.cells.units import Unit
from popbench._tables.layout import long
from popbench._tables.layout.column_inference import (
    Rank,
    holds_periods,
    is_called,
    is_named_time,
    is_numeric,
    rank,
)
from popbench._tables.source import MEASURES

_OPTIONAL = ("series", "name", "parent", "aggregate", "origin", "origin_date", *MEASURES[1:])
_ALIASES = {
    "series": ("unique id",),
    "birth_rate": ("crude birth rate",),
    "death_rate": ("crude death rate",),
}
SHEET = "sheet"
IN_HEADER = -1  # The position of a time column that was made from the headers.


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

    def where(self, row: int | np.integer[Any]) -> str:
        sheet = f" of '{self.named[SHEET].at(row)}'" if SHEET in self.named else ""
        return f"row {self.rows[row]}{sheet}"


def roles_and_rest(body: Grid, asked: dict[str, str]) -> tuple[dict[str, Column], list[Column]]:
    """Return the columns that the user or their own header gives a role, and the others."""
    chosen = {
        role: find_column(body.columns, name, f"--column {role} (columns:)")
        for role, name in asked.items()
        if role != "population" and (role, name.lower()) != ("series", long.HEADER)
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


def time_columns(
    free: list[Column], dated: list[Column], *, by_contents: bool = True
) -> list[Column]:
    if sum(any(map(cell_period, column.parts)) for column in dated) > 1:
        return []
    found = [column for column in free if is_named_time(column) or column.position == IN_HEADER]
    if len(dated) > 1 and not any(is_called(c, "year", "date", "time") for c in found):
        return []
    headed = set(dated)
    if (
        by_contents
        and not found
        and not any(rank(column.name) >= Rank.POPULATION for column in dated)
    ):
        found = [
            column
            for column in free
            if column not in headed and holds_periods(column)
            and (rank(column.name) < Rank.VALUE or not is_numeric(column))
            and not vocabulary.CODE.within(column.name)
            and not vocabulary.ANNOTATION.within(column.name)
        ]  # fmt: skip
        # Counts from 1,700 to 2,400 look like years. Of two columns, either could be the counts.
        if len(free) > 2:
            found[1:] = [c for c in found[1:] if not is_numeric(c) or c.sample == found[0].sample]
    if not found and not dated:  # Headers such as DateCode, which are no first choice.
        found = [c for c in free if vocabulary.TIME.within(c.name) and holds_periods(c)]
    if not found and not dated:  # Let the parser say what is wrong with its cells.
        found = [column for column in free if is_called(column, "year", "date", "period")]
    if len(found) == len(free) > 1 and not any(column.parts for column in found):
        return found[:1]
    return found
