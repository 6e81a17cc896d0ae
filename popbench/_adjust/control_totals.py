"""Matches a table of control totals to the areas' tree, and checks it before any fit."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from popbench._adjust.control_nodes import match_nodes
from popbench._adjust.rounding import rounded
from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import InputError, listing
from popbench._core.notes import Note, info, warning
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.observed import Observed
from popbench._windows.window import Window

UNIT_SLIP = 100
"""Two tables that differ by more than this factor are not in the same unit."""

MOST_ROUNDING = 5e-4
_LEAST_GAP_NAMED = 0.01


@dataclass(frozen=True)
class Total:
    """One node's given totals, at most one a year."""

    node: int
    name: str
    areas: Ints
    base_year: int | None
    """The last year of its areas' data, in a projection."""
    year: Ints
    persons: Floats
    cohorts: Floats | None = None


@dataclass(frozen=True)
class Control:
    label: str
    totals: list[Total]
    """A total comes before any that contains it."""
    sexes: tuple[str, ...]
    ages: tuple[int, ...]
    notes: list[Note]

    def years_beyond(self, to: int) -> set[int]:
        return {int(total.year[-1]) for total in self.totals if total.year[-1] > to}


@dataclass(frozen=True)
class ControlMatcher:
    data: Observed
    hierarchy: Hierarchy
    present: Bools
    """Marks the areas that take part."""
    to: int | None
    """The last year of a projection, or None between censuses."""
    parts: int

    def match(self, label: str, table: Observed, aggregates: Collection[str]) -> Control:
        data, hierarchy, present, to = self.data, self.hierarchy, self.present, self.to
        notes = [info("controlled", f"The areas are scaled to the totals in {label}.")]
        latest = np.zeros((2, hierarchy.areas))
        latest[:, data.series_index[data.last_rows]] = (
            np.floor(data.time[data.last_rows]),
            data.population[data.last_rows],
        )
        size = hierarchy.add_up(latest[1] * present)
        nodes = match_nodes(label, table, aggregates, hierarchy, size, data.time.max(), notes)
        totals, unused = [], [name for index, name in enumerate(table.name) if index not in nodes]
        differing = []
        for index, node in sorted(nodes.items(), key=lambda pair: pair[1]):
            areas = hierarchy.members[node][present[hierarchy.members[node]]]
            if not len(areas):
                unused.append(table.name[index])
                continue
            base_year = None if to is None else int(latest[0, areas].max())
            given = table.where(table.series_index == index)
            total = _total(
                label, given, f"'{table.name[index]}'", node, areas, base_year, to, self.parts
            )
            _check_unit(label, total, size[node])
            totals.append(total)
            stated = given.population[np.floor(given.time) == base_year]
            if len(stated) and abs(stated[-1] - size[node]) > _LEAST_GAP_NAMED * size[node]:
                differing.append(f"{stated[-1]:,.0f} against {size[node]:,.0f} in {base_year}")
        if differing:
            notes.append(
                warning(
                    "control_differs",
                    "A total for the last year of the data is not used, though it differs from "
                    f"the sum of its areas: {listing(differing, 3)}.",
                )
            )
        if unused:
            notes.append(
                info(
                    "control_unused",
                    f"Not used, because no area belongs to them: {listing(unused, 10)}.",
                )
            )
        free = present.copy()
        for total in totals:
            free[total.areas] = False
        if free.any():
            notes.append(
                warning(
                    "not_scaled",
                    f"No total covers {listing(data.name[free], 3)}; these are not scaled.",
                )
            )
        if to is not None and (ends := [int(t.year[-1]) for t in totals if t.year[-1] < to]):
            notes.append(
                info(
                    "control_ends", f"The totals end in {min(ends)}; later years keep that scaling."
                )
            )
        totals = _consistent(label, totals, self.parts, notes)
        return Control(label, totals, table.sexes, table.ages, notes)


def note_on_dates(table: Observed, window: Window) -> list[Note]:
    day, asked = table.time % 1, window.targets.time[0] % 1
    if (np.abs(day - asked) < 0.01).all():
        return []
    when = "mid-year" if window.targets.date[0] == "" else "on the day that was asked for"
    return [
        warning(
            "control_dates", f"Each total is taken as its year's, though it is not dated {when}."
        )
    ]


def _total(
    label: str,
    given: Observed,
    name: str,
    node: int,
    areas: Ints,
    base_year: int | None,
    to: int | None,
    parts: int,
) -> Total:
    if base_year is not None:
        given = given.between(base_year + 1, np.inf)
        if not len(given):
            raise InputError(
                f"{label}: {name} has no total after {base_year}, where the areas' data end. "
                "Give totals for the years to project."
            )
    year = np.floor(given.time).astype(np.int64)
    if (np.diff(year) == 0).any():
        raise InputError(f"{label}: {name} has several totals in a year. Keep one a year.")
    # The next total after the last year still tells where the scaling is heading.
    needed = slice(None if to is None else np.searchsorted(year, to) + 1)
    cohorts = None if given.cohorts is None else given.cohorts[needed]
    persons = rounded(given.population[needed], parts)
    return Total(node, name, areas, base_year, year[needed], persons, cohorts)


def _check_unit(label: str, total: Total, size: float) -> None:
    given = total.persons[0 if total.base_year else -1]
    if size and given and not 1 / UNIT_SLIP < given / size < UNIT_SLIP:
        raise InputError(
            f"{label}: {total.name} is about {given:,.0f}, but its areas last added up to "
            f"{size:,.0f}. Give the totals in persons."
        )


def _consistent(label: str, totals: list[Total], parts: int, notes: list[Note]) -> list[Total]:
    """Refuse totals that cannot all be met. Where only rounding parts them, the higher one wins."""
    totals = [replace(total, persons=total.persons.copy()) for total in totals]
    for place in reversed(range(len(totals))):
        upper = totals[place]
        inner = [t for t in totals[:place] if np.isin(t.areas[0], upper.areas)]
        for year, persons in zip(upper.year, upper.persons, strict=True) if inner else ():
            lower = outermost([total for total in inner if year in total.year])
            given = np.array([total.persons[total.year == year][0] for total in lower])
            complete = sum(len(total.areas) for total in lower) == len(upper.areas)
            excess = round((given.sum() - persons) * parts) / parts
            if excess == 0 or (excess < 0 and not complete):
                continue
            names = listing((total.name for total in lower), 6)
            if not complete or abs(excess) > _rounding(np.r_[given, persons], parts):
                raise InputError(
                    f"{label}: the totals conflict in {year}. {upper.name} is {persons:,.10g}, but "
                    f"{names} within it {'add up to' if len(lower) > 1 else 'is'} "
                    f"{given.sum():,.10g}. Correct one of them, or leave it out."
                )
            largest = lower[int(given.argmax())]
            largest.persons[largest.year == year] -= excess
            notes.append(
                info(
                    "control_rounded",
                    f"In {year}, {names} differ from {upper.name} by a rounding error of "
                    f"{abs(excess):,.10g}, which {largest.name} takes up.",
                )
            )
    return totals


def outermost(totals: list[Total]) -> list[Total]:
    """Drop each total that lies within another. They are in the order of `Control.totals`."""
    covered: set[int] = set()
    kept = []
    for total in reversed(totals):
        if total.areas[0] not in covered:
            covered.update(total.areas.tolist())
            kept.append(total)
    return kept[::-1]


def _rounding(figures: Floats, parts: int) -> float:
    """The most that a sum can differ from its total through the rounding that the figures show."""
    unit = max(u for u in (1, 10, 100, 1000) if not (np.round(figures * parts) % u).any()) / parts
    return float(min(unit * len(figures) / 2, MOST_ROUNDING * figures[-1]))
