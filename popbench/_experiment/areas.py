"""Settles which areas of a table exist today, and which of their figures are missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import listing
from popbench._core.notes import Note, info, warning
from popbench._experiment.suspected import suspected_lookup
from popbench._tables.table import Table
from popbench._windows.boundaries import Change, find_changes, on_latest_boundaries
from popbench._windows.dates import SAME_DATE
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.observed import Observed

_MOST_YEARS_MISSED = 30
_ROUNDING = 5e-4
# A total that is this much larger than an area shows nothing if it falls by that area's size.
_DWARFS = 20


def totals_of(table: Table) -> dict[str, str]:
    """Return the name of each series that is marked as a total, by its code."""
    if "aggregate" not in (frame := table.frame):
        return {}
    rows = frame.loc[frame["aggregate"], ["series", "name"]].drop_duplicates("series")
    return dict(zip(rows["series"], rows["name"], strict=True))


def without_missing(data: Observed, table: Table, keep: bool) -> tuple[Observed, list[Note]]:
    """Drop the zeros that stand for missing figures. With `keep`, every value is real."""
    if keep:
        return replace(data, real=np.broadcast_to(True, len(data))), []
    sudden = np.flatnonzero(data.sudden_zeros)
    if not len(sudden):
        return data, []
    real = np.zeros(len(data), dtype=bool)
    real[sudden] = np.isfinite(_total_without(data, table, sudden - 1, data.time[sudden]))
    data = replace(data, real=real)
    missing = data.where(data.false_zeros)
    if not len(missing):
        return data, []
    index = missing.series_index
    cells = (f"{name} in {int(t)}" for name, t in zip(data.name[index], missing.time, strict=True))
    text = (
        f"A lone zero is taken for a missing figure: {listing(cells, 4)}. If nobody lived there, "
        "give --strays keep (strays:)."
    )
    note = warning("zero_as_missing", text, dict.fromkeys(data.series[index]))
    return data.where(~data.false_zeros), [note]


@dataclass(frozen=True)
class Areas:
    """The areas of a projection. The marks have one item for each series."""

    data: Observed
    """Their past, on the latest boundaries."""
    ended: Bools
    """Their people are in other areas."""
    lost: Bools
    """They stopped long ago, and nothing shows where their people went."""
    notes: list[Note]

    @property
    def present(self) -> Bools:
        observed = np.bincount(self.data.series_index, minlength=len(self.ended)) > 0
        return np.asarray(observed & ~self.ended)

    @classmethod
    def of(cls, data: Observed, table: Table) -> Areas:
        changes, last = find_changes(data), data.last_rows
        ended, lost = np.zeros((2, len(data.series)), dtype=bool)
        stopped = last[data.time[last] < data.time.max() - SAME_DATE]
        taken = np.isin(data.series_index[stopped], [area for c in changes for area in c.ended])
        absorbed = stopped[~taken][_absorbed(data, table, stopped[~taken])]
        ended[data.series_index[np.r_[stopped[taken], absorbed]]] = True
        lost[data.series_index[last]] = data.time[last] < data.time.max() - _MOST_YEARS_MISSED
        notes = [note_on(change, data, projected=True) for change in changes]
        notes += suspected_lookup(changes, data)
        if len(index := data.series_index[absorbed]):
            text = (
                f"The figures of {listing(data.name[index])} stop, and the table's own total "
                "counts those people in the other areas. They are left out."
            )
            notes.append(warning("area_absorbed", text, data.series[index]))
        return cls(on_latest_boundaries(data, changes), ended, lost & ~ended, notes)


def note_on(change: Change, data: Observed, projected: bool) -> Note:
    def names(areas: Ints) -> str:
        return listing(data.name[areas], 8)

    series = data.series[np.r_[change.ended, change.begun, change.resized]]
    when = f"between {int(change.before)} and {int(change.after)}"
    if projected and change.taker is not None:
        taker = data.name[change.taker]
        text = f"{taker} took in {names(change.ended)} {when}, so their past is added up."
        return (warning if change.after == data.time.max() else info)("merger", text, series)
    parts = {"ended": change.ended, "began": change.begun, "changed in size": change.resized}
    what = "; ".join(f"{names(areas)} {verb}" for verb, areas in parts.items() if len(areas))
    effect = "Only the later figures are used" if projected else "Those years have no estimate"
    text = f"Areas were split or merged {when}: {what}. {effect}."
    if projected and change.after < data.time.max():
        return info("boundary_change", text, series)
    return warning("boundary_change", f"{text} To use the whole past, give --boundaries.", series)


def across(changes: Sequence[Change], series_index: Ints, time: Floats) -> Bools:
    """Mark the dates that lie between counts of an area on different boundaries."""
    marked = np.zeros(len(time), dtype=bool)
    for change in changes:
        between = (time > change.before + SAME_DATE) & (time < change.after - SAME_DATE)
        marked |= between & np.isin(series_index, change.resized)
    return marked


def _absorbed(data: Observed, table: Table, last: Ints) -> Bools:
    """Whether a total goes on without each of these areas, and has not lost its people."""
    dates = np.unique(data.time)
    after = _total_without(data, table, last, dates[np.searchsorted(dates, data.time[last]) + 1])
    before, size = _stated(data, table, last, data.time[last])[0], data.population[last]
    # A spreadsheet's sum over a blank cell falls by the area's size.
    return np.asarray(
        (after > _DWARFS * size) | (after > before - size / 4 + _growth(data, last, before))
    )


def _growth(data: Observed, last: Ints, total: Floats) -> Floats:
    """What a total would gain by the next date at the median area's pace."""
    gain = np.zeros(len(last))
    follows = np.flatnonzero((np.diff(data.series_index) == 0) & (data.population[:-1] > 0))
    for time in np.unique(data.time[last[np.isfinite(total)]]):
        if len(rows := follows[data.time[follows] == time]):
            ratio = np.median(data.population[rows + 1] / data.population[rows])
            gain[data.time[last] == time] = ratio - 1
    return np.asarray(gain * total)


def _total_without(data: Observed, table: Table, rows: Ints, time: Floats) -> Floats:
    """Return each row's total at `time`, or NaN unless it leaves no room for that row's people."""
    total, counted = _stated(data, table, rows, time)
    size = data.population[rows]
    exact = (total == counted) | (size / 2 > _ROUNDING * total)
    return np.where(exact & (np.abs(total - counted) < size / 2), total, np.nan)


def _stated(data: Observed, table: Table, rows: Ints, time: Floats) -> tuple[Floats, Floats]:
    """The nearest total that the table gives over each row's area at `time`, and its areas' sum."""
    total, counted = np.full((2, len(rows)), np.nan)
    chosen = set(data.series)
    names = {code: name for code, name in totals_of(table).items() if code not in chosen}
    if not names or not len(rows):
        return total, counted
    tree = Hierarchy.of(data, table.parents, table.members, names)
    given = Observed.of(table.frame[table.frame["series"].isin(names)])
    for date in np.unique(time):
        own, theirs = data.where(data.time == date), given.where(given.time == date)
        sums = tree.add_up(np.bincount(own.series_index, own.population, tree.areas).astype(float))
        stated = dict(zip(theirs.series[theirs.series_index], theirs.population, strict=True))
        for index in np.flatnonzero(time == date):
            node = tree.parent[data.series_index[rows[index]]]
            while node >= 0 and tree.code[node] not in stated:
                node = tree.parent[node]
            if node >= 0:
                total[index], counted[index] = stated[tree.code[node]], sums[node]
    return total, counted
