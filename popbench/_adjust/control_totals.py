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

UNIT_SLIP = 100
"""Two tables that differ by more than this factor are not in the same unit."""

MOST_ROUNDING = 5e-4
_LEAST_GAP_NAMED = 0.01
_SAME_DAY = 0.01
# Two sources may differ by so much over the same territory, as an estimate and a census can.
_MOST_JUMP, _MOST_YEARLY_GROWTH = np.log(1.25), 0.015
# A total that names one area, or one parent among others, may plan for its growth.
_PLANNED_FOR_ONE, _PLANNED_FOR_SEVERAL = np.log(3.5), np.log(1.4)
_FEW_PERSONS = 200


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
    day: float
    """The figures' day, as a fraction of the year."""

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
        differing, territories, moved = [], [], False
        for index, node in sorted(nodes.items(), key=lambda pair: pair[1]):
            areas = hierarchy.members[node][present[hierarchy.members[node]]]
            if not len(areas):
                unused.append(table.name[index])
                continue
            base_year = None if to is None else int(latest[0, areas].max())
            given = table.where(table.series_index == index)
            name, own = f"'{table.name[index]}'", data.where(_rows_of(data, areas))
            territories.append((name, given, own, len(areas) == present.sum()))
            dated = _on_day(given, own, self.day)
            moved |= dated is not given
            total = _total(label, dated, name, node, areas, base_year, to, self.parts)
            totals.append(total)
            stated = given.population[np.floor(given.time) == base_year]
            if len(stated) and abs(stated[-1] - size[node]) > _LEAST_GAP_NAMED * size[node]:
                differing.append(f"{stated[-1]:,.0f} against {size[node]:,.0f} in {base_year}")
        if moved:
            text = (
                f"The totals in {label} are for another day of the year, so they are moved along "
                "their own path to the day of the figures. To meet them exactly, give that day "
                "with --on."
            )
            notes.append(warning("control_dates", text))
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
        for territory in territories:
            _check_territory(label, *territory, projected=to is not None)
        return Control(label, totals, table.sexes, table.ages, notes)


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


def _on_day(given: Observed, areas: Observed, day: float) -> Observed:
    """Move each total to the day of its year that the figures are for, along the totals' path."""
    wanted = np.floor(given.time) + day
    if (np.abs(wanted - given.time) <= _SAME_DAY).all() or not given.population.all():
        return given
    time, persons = given.time, given.population
    if len(time) == 1:
        last = areas.where(areas.last_rows)
        if abs(last.time.max() - time[0]) < 1 or not last.population.any():
            return given
        time, persons = np.r_[last.time.max(), time], np.r_[last.population.sum(), persons]
    from scipy.interpolate import make_interp_spline

    order = np.argsort(time)
    path = make_interp_spline(time[order], np.log(persons[order]), k=1)
    scale = np.where(
        np.abs(wanted - given.time) <= _SAME_DAY, 1, np.exp(path(wanted)) / given.population
    )
    cohorts = None if given.cohorts is None else given.cohorts * scale[:, None, None]
    return replace(given, time=wanted, population=given.population * scale, cohorts=cohorts)


def _check_territory(
    label: str, name: str, given: Observed, areas: Observed, whole: bool, projected: bool
) -> None:
    """Refuse a total that growth cannot reconcile with its areas, at their nearest dates."""
    dates = np.unique(areas.time)
    apart = np.abs(given.time[:, None] - dates)
    if projected:
        apart[:, :-1] = np.inf
    # Of dates equally near, the latest has the areas as they are now.
    row, column = (at[-1] for at in np.nonzero(apart <= apart.min() + _SAME_DAY))
    size = _size_at(areas, dates[column])
    earlier = dates[max(column - 1, 0)]
    with np.errstate(all="ignore"):
        pace = np.nan_to_num(np.log(size / _size_at(areas, earlier)) / (dates[column] - earlier))
        gap = np.log(given.population[row] / size)
    allowed = _MOST_JUMP + _MOST_YEARLY_GROWTH * apart[row, column]
    # The areas' own pace may go on, or stop.
    trend = np.clip(pace, -0.1, 0.1) * (given.time[row] - dates[column])
    allowed += max(trend * np.sign(gap), 0)
    if not whole:
        allowed += _PLANNED_FOR_ONE if len(areas.last_rows) == 1 else _PLANNED_FOR_SEVERAL
    slip = np.log(UNIT_SLIP) < abs(gap) < np.inf
    if size and (slip or (abs(gap) > allowed and abs(given.population[row] - size) > _FEW_PERSONS)):
        remedy = (
            "Give the totals in persons."
            if slip
            else "It seems to be for another territory: give the total of these areas alone. If "
            f"such a change is meant, add their total for {int(dates[column])} to the control."
        )
        raise InputError(
            f"{label}: {name} is {given.population[row]:,.0f} in {int(given.time[row])}, but its "
            f"areas add up to {size:,.0f} in {int(dates[column])}. {remedy}"
        )


def _rows_of(data: Observed, areas: Ints) -> Ints:
    starts, ends = (np.searchsorted(data.series_index, areas, side) for side in ("left", "right"))
    return np.concatenate([np.arange(*own) for own in zip(starts, ends, strict=True)])


def _size_at(areas: Observed, time: float) -> float:
    """Add up each area's latest figure by that date."""
    known = areas.between(-np.inf, time)
    return float(known.population[known.last_rows].sum())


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
