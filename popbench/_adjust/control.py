"""Scales areas to given totals, at any level of their tree, so that whole persons add up exactly.

Totals are met from the lowest level upwards. A higher one moves the areas that have no total of
their own. Between the years that have a total, the scaling changes gradually.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench._adjust.areas import AreaFigures
from popbench._adjust.control_totals import Control, Total
from popbench._adjust.rounding import largest_remainders
from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._core.errors import listing
from popbench._core.notes import Note, warning


class _Unmet(Exception):
    """A total cannot be met. The message says why."""


def control_to_totals(
    figures: AreaFigures,
    control: Control,
    names: Texts,
    counted: Bools,
    anchors: Floats,
    parts: int,
) -> tuple[AreaFigures, list[Note]]:
    """`counted` marks the cells that are census counts, and `anchors` has each area's dates."""
    forecast, faults = figures.forecast.copy(), figures.faults.copy()
    notes: list[Note] = []
    covered = np.zeros(len(forecast), dtype=bool)
    # Cells of one group are rounded together: those under the nearest total given for that year.
    group = np.full(forecast.shape, -1)
    fixed = counted.copy()
    for index, total in enumerate(control.totals):
        areas = total.areas
        years, columns, persons = usable_years(total, figures, counted, notes)
        try:
            _require_forecasts(total, forecast[areas][:, years], names, faults)
            factor = _factors(total, forecast, covered, fixed, columns, persons, figures)
        except _Unmet as reason:
            fresh = areas[np.isfinite(forecast[areas][:, years]).all(axis=1)]
            forecast[areas], faults[fresh] = np.nan, str(reason)
            continue
        scaling = gradual(factor, figures.time, columns, anchor_times(total, anchors, figures))
        forecast[areas] *= np.where(fixed[areas] | ~years, 1.0, scaling)
        group[areas] = np.where(fixed[areas] | ~years, group[areas], index)
        fixed[np.ix_(areas, columns)] = covered[areas] = True
    row, column = ((group >= 0) & np.isfinite(forecast)).nonzero()
    cells = group[row, column] * forecast.shape[1] + column
    forecast[row, column] = largest_remainders(forecast[row, column] * parts, cells) / parts
    return replace(figures.scaled_to(forecast), faults=faults), notes


def usable_years(
    total: Total, figures: AreaFigures, counted: Bools, notes: list[Note]
) -> tuple[Bools, Ints, Floats]:
    """Return the columns in which every area has a figure, those with a total, and the totals."""
    years = np.asarray(figures.asked[total.areas].all(axis=0))
    candidates = np.flatnonzero(years)
    if not len(candidates):
        notes.append(
            warning(
                "control_unused",
                f"{total.name} is not used, because its areas have no year in common.",
            )
        )
        return years, candidates, total.persons[:0]
    time = figures.time[candidates]
    columns = candidates[np.abs(time - (total.year[:, None] + 0.5)).argmin(axis=1)]
    usable = np.floor(figures.time[columns]) == total.year
    census = usable & counted[np.ix_(total.areas, columns)].all(axis=0)
    sums = figures.forecast[np.ix_(total.areas, columns)].sum(axis=0)
    if (differs := census & ~np.isclose(sums, total.persons, rtol=0, atol=0.5)).any():
        notes.append(
            warning(
                "control_differs",
                f"{total.name} differs from the sum of the counts in "
                f"{listing(total.year[differs])}. The counts stand.",
            )
        )
    if not usable.all():
        notes.append(
            warning(
                "control_unused",
                f"{total.name} is not used for {listing(total.year[~usable], 3)}, outside the "
                "years that all its areas have.",
            )
        )
    return years, columns[usable & ~census], total.persons[usable & ~census]


def anchor_times(total: Total, anchors: Floats, figures: AreaFigures) -> Floats:
    """Return the dates on which the scaling is 1: the base year, or else the censuses."""
    if total.base_year is not None:
        return np.array([total.base_year + figures.time[0] % 1])
    times = anchors[total.areas]
    return np.unique(times[np.isfinite(times)])


def gradual(factor: Floats, time: Floats, columns: Ints, anchors: Floats) -> Floats:
    """Interpolate factors that are known in `columns` (their second axis) to every date."""
    anchors = anchors[~np.isclose(anchors[:, None], time[columns], rtol=0, atol=0.01).any(axis=1)]
    knots = np.r_[time[columns], anchors]
    order = np.argsort(knots)
    weights = [np.interp(time, knots[order], order == knot) for knot in range(len(columns))]
    spread = np.einsum("ik...,kt->it...", factor - 1, np.reshape(weights, (-1, len(time))))
    scaling: Floats = np.maximum(1 + spread, 0.0)
    scaling[:, columns] = factor
    return scaling


def _require_forecasts(total: Total, forecast: Floats, names: Texts, faults: Texts) -> None:
    failed = total.areas[np.isnan(forecast).any(axis=1)]
    if len(failed):
        raise _Unmet(
            next(filter(None, faults[failed]), None)
            or f"the areas cannot add up to {total.name}, because there is no figure for "
            f"{listing(names[failed], 3)}"
        )


def _factors(
    total: Total,
    forecast: Floats,
    covered: Bools,
    fixed: Bools,
    columns: Ints,
    persons: Floats,
    figures: AreaFigures,
) -> Floats:
    """Return each area's factor in each year that has a total."""
    values = forecast[np.ix_(total.areas, columns)]
    movable = ~fixed[np.ix_(total.areas, columns)]
    free = movable & ~covered[total.areas, None]
    enough = ((values * free).sum(axis=0) > 0) & ((values * ~free).sum(axis=0) <= persons)
    # Where the free areas cannot take up the gap, those with a total in other years move too.
    moved = np.where(enough, free, movable)
    have, need = (values * moved).sum(axis=0), persons - (values * ~moved).sum(axis=0)
    need = np.where(np.abs(need) < 1e-9 * (1 + persons), 0.0, need)
    if (impossible := (need < 0) | ((have == 0) & (need > 0))).any():
        year = int(figures.time[columns[impossible][0]])
        cause = "are empty, so cannot be scaled" if need[impossible][0] > 0 else "already exceed it"
        raise _Unmet(f"in {year}, the areas of {total.name} {cause}")
    ratio = np.divide(need, have, out=np.ones_like(have), where=have > 0)
    return np.where(moved, ratio, 1.0)
