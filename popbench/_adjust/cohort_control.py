"""Makes cells by sex and age meet both their areas' totals and a control by age.

The method is iterative proportional fitting. Whole persons then come from a maximum flow, which
rounds each cell up or down so that both sets of sums still hold.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench._adjust.areas import AreaFigures
from popbench._adjust.control import anchor_times, gradual, usable_years
from popbench._adjust.control_totals import MOST_ROUNDING, Control, Total
from popbench._adjust.rounding import largest_remainders, round_within
from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import InputError, listing
from popbench._core.notes import Note, info

_MOST_ITERATIONS = 2_000
_TOLERANCE = 1e-4
# Lets an empty cell take persons when the control needs it to.
_SEED = 1e-7


def control_cohorts(
    figures: AreaFigures,
    control: Control,
    sexes: tuple[str, ...],
    ages: tuple[int, ...],
    counted: Bools,
    anchors: Floats,
    parts: int,
) -> tuple[AreaFigures, list[Note]]:
    """`figures` must meet the control's totals. `sexes` and `ages` are those of its cells."""
    assert figures.cohorts is not None
    _refuse_other_people(control, sexes, ages)
    common = [age for age in ages if age in control.ages]
    by_sex = len(sexes) > 1 and control.sexes == sexes
    if len(common) <= 1 and not by_sex:
        note = f"{control.label} has no age or sex groups to match, so only totals count."
        return figures, [info("control_totals_only", note)]
    if len(control.ages) == 1:
        common, control = [ages[0]], replace(control, ages=ages[:1])
    ours = _groups(sexes, ages, common, by_sex)
    theirs = _groups(control.sexes, control.ages, common, by_sex)
    cells = figures.cohorts.reshape(*figures.forecast.shape, -1).copy()
    fixed = counted | np.isnan(figures.forecast)
    for total in control.totals:
        years, columns, persons = usable_years(total, figures, counted, [])
        if total.cohorts is None or np.isnan(figures.forecast[np.ix_(total.areas, columns)]).any():
            continue
        given = total.cohorts[np.searchsorted(total.year, np.floor(figures.time[columns]))]
        given = _summed(given.reshape(len(given), len(theirs)), theirs)
        given = round_within(_scaled(given, persons), persons, parts)
        factor = np.ones((len(total.areas), len(columns), given.shape[1]))
        met = cells[np.ix_(total.areas, columns)]
        for place, column in enumerate(columns):
            free, own = ~fixed[total.areas, column], met[:, place]
            need = given[place] - _summed(own[~free], ours).sum(axis=0)
            _refuse_conflict(control, total, int(figures.time[column]), need, given[place], free)
            if free.any():
                sums = figures.forecast[total.areas[free], column]
                own[free], factor[free, place] = _fitted(own[free], sums, need, ours, parts)
        scaling = gradual(factor, figures.time, columns, anchor_times(total, anchors, figures))
        moved = _scaled(cells[total.areas] * scaling[..., ours], figures.forecast[total.areas])
        movable = (~fixed[total.areas] & years)[..., None]
        cells[total.areas] = np.where(movable, moved, cells[total.areas])
        cells[np.ix_(total.areas, columns)] = met
        fixed[np.ix_(total.areas, columns)] = True
    note = f"The age and sex groups meet those of {control.label} too"
    if common[-1] < control.ages[-1]:
        note += f", with its groups from {common[-1]} up taken together"
    controlled = replace(figures, cohorts=cells.reshape(figures.cohorts.shape))
    return controlled, [info("controlled", f"{note}.")]


def _refuse_other_people(control: Control, sexes: tuple[str, ...], ages: tuple[int, ...]) -> None:
    """A control that names no sex or age is taken to be for the same people as the data."""
    if control.sexes not in (sexes, ("both",)) and (len(control.sexes) == 1 or sexes != ("both",)):
        raise InputError(
            f"{control.label} counts the sexes {listing(control.sexes)}, but the data count "
            f"{listing(sexes)}. Give totals for the same people."
        )
    if len(control.ages) > 1 and control.ages[0] != ages[0]:
        raise InputError(
            f"{control.label} starts at age {control.ages[0]}, but the data start at {ages[0]}. "
            "Give totals for the same people."
        )


def _groups(sexes: tuple[str, ...], ages: tuple[int, ...], common: list[int], by_sex: bool) -> Ints:
    """Return the controlled group of each cell."""
    of_age = np.searchsorted(common, ages, side="right") - 1
    return np.add.outer(np.arange(len(sexes)) * len(common) * by_sex, of_age).ravel()


def _summed(cells: Floats, group: Ints) -> Floats:
    return np.asarray(cells @ np.eye(group.max() + 1)[group])


def _scaled(values: Floats, sums: Floats) -> Floats:
    have = values.sum(axis=-1)
    return np.asarray(values * (sums / np.where(have > 0, have, 1.0))[..., None])


def _refuse_conflict(
    control: Control, total: Total, year: int, need: Floats, given: Floats, free: Bools
) -> None:
    slack = MOST_ROUNDING * given + len(control.totals)
    if (need < -slack).any() or (not free.any() and (need > slack).any()):
        inner = [
            other.name
            for other in control.totals
            if other.node < total.node and other.areas[0] in total.areas and year in other.year
        ]
        raise InputError(
            f"{control.label}: the totals conflict in {year}. The age and sex groups of "
            f"{listing(inner, 6) or 'the counts'} do not fit within those of {total.name}. "
            "Correct one of them, or leave it out."
        )


def _fitted(
    cells: Floats, area_sums: Floats, group_sums: Floats, group: Ints, parts: int
) -> tuple[Floats, Floats]:
    """Return whole cells that meet both sums, and the factor of each area and group."""
    rows = np.round(area_sums * parts)
    total = np.asarray(rows.sum())
    columns = round_within(_scaled(np.maximum(group_sums, 0), total), total, 1)
    cells = (cells + _SEED * area_sums[:, None]) * parts
    table = seed = _summed(cells, group)
    for _ in range(_MOST_ITERATIONS):
        table = _scaled(_scaled(table.T, columns).T, rows)
        if np.abs(table.sum(axis=0) - columns).max() < _TOLERANCE:
            break
    seed = np.where(seed > 0, seed, 1.0)
    within = cells * (_rounded_both_ways(table, rows, columns) / seed)[:, group]
    block = np.add.outer(np.arange(len(cells)) * len(columns), group)
    whole = largest_remainders(within.ravel(), block.ravel()).reshape(cells.shape)
    return whole / parts, np.where(rows[:, None] > 0, table / seed, 1.0)


def _rounded_both_ways(table: Floats, rows: Floats, columns: Floats) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    whole = np.floor(table)
    row, column = np.nonzero((rows[:, None] > 0) & (columns > 0))
    n, m = table.shape
    source, sink = n + m, n + m + 1
    tails = np.r_[np.full(n, source), row, n + np.arange(m)].astype(np.int32)
    heads = np.r_[np.arange(n), n + column, np.full(m, sink)].astype(np.int32)
    odd = rows - whole.sum(axis=1), columns - whole.sum(axis=0)
    # Cells with a real remainder are tried alone first, so that an empty cell stays empty.
    for open_cells in ((table - whole)[row, column] > _TOLERANCE, np.ones(len(row))):
        capacity = np.maximum(np.r_[odd[0], open_cells, odd[1]], 0).astype(np.int32)
        graph = csr_array((capacity, (tails, heads)), shape=(sink + 1, sink + 1))
        found = maximum_flow(graph, source, sink)
        if found.flow_value == odd[0].sum():
            break
    return np.asarray(whole + found.flow[:n, n : n + m].toarray())
