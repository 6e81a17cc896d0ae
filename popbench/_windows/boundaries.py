"""Finds changes of boundary: areas that end, begin or jump at one date, and whose people balance.

An area that stops with no such balance has only missed a count, and still exists.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._windows.observed import Observed

# A jump is a change in the log of the population, beyond what was to be expected.
_LEAST_JUMP = 0.03
_SURE_JUMP, _SURE_JUMP_A_YEAR = 0.05, 0.02
_ENOUGH_NEIGHBOURS = 5
_CLOSE = 0.2
_CLEAR_FALL_A_YEAR = 0.008
_LEAST_SLACK, _MOST_SLACK = 0.05, 0.4
# A new area has no past to judge its growth by, and is often one that boomed.
_ERROR_OF_NEW = 0.2
# In a wave of mergers, some people go to places that are too large to show it.
_WAVE, _SLACK_IN_A_WAVE = 5, 0.3


@dataclass(frozen=True)
class Change:
    """Areas are indices into the table's series."""

    before: float
    after: float
    """The last date on the old boundaries, and the first on the new."""
    ended: Ints
    begun: Ints
    resized: Ints
    gain: Floats
    """The persons that each of those gained or lost, in that order."""

    @property
    def taker(self) -> int | None:
        """The one area that took in all those that ended, if there is only one."""
        takers = np.r_[self.begun, self.resized]
        return int(takers[0]) if len(takers) == 1 and len(self.ended) else None


def find_changes(data: Observed) -> list[Change]:
    """Return the changes among the areas of each parent, the earliest first."""
    data = data if data.population.all() else data.where(data.population > 0)
    first, last = data.first_rows, data.last_rows
    if not len(data) or (np.ptp(data.time[first]) == 0 and np.ptp(data.time[last]) == 0):
        return []
    steps = _Steps(data)
    family = np.unique(data.parent[last].astype(str), return_inverse=True)[1]
    family = np.repeat(family, last - first + 1)
    order = np.argsort(family, kind="stable")
    families = np.split(order, np.flatnonzero(np.diff(family[order])) + 1)
    found = [change for rows in families for change in steps.changes(rows)]
    return sorted(found, key=lambda change: change.after)


class _Steps:
    """Each observation, with the step that led to it."""

    def __init__(self, data: Observed) -> None:
        self.data = data
        self.is_first = np.diff(data.series_index, prepend=-1) != 0
        self.is_last = np.append(self.is_first[1:], True)
        self.gap = np.where(self.is_first, np.nan, np.diff(data.time, prepend=np.nan))
        self.rate = np.diff(np.log(data.population), prepend=np.nan) / self.gap
        self.usual = cache(self._usual)

    def changes(self, rows: Ints) -> Iterator[Change]:
        """`rows` are all those of some areas."""
        time = self.data.time[rows]
        dates, explained = np.unique(time), np.zeros(0, dtype=np.int64)
        starts = np.searchsorted(dates, time[self.is_first[rows]])
        stops = np.searchsorted(dates, time[self.is_last[rows]]) + 1
        for step in np.union1d(starts, stops):
            if 0 < step < len(dates):
                before, after = rows[time == dates[step - 1]], rows[time == dates[step]]
                begun = self.is_first[after]
                if step > 1 and self.is_last[before].any():
                    # A table may give its last old date on the new boundaries too.
                    early = ~begun & self.is_first[after - 1] & np.isin(after - 1, before)
                    begun |= early & ~np.isin(self.data.series_index[after], explained)
                if change := self._change(before, after, begun):
                    explained = np.r_[explained, change.begun]
                    yield change

    def _change(self, before: Ints, after: Ints, is_new: Bools) -> Change | None:
        size, series = self.data.population, self.data.series_index
        start, end = self.data.time[[before[0], after[0]]]
        ended, begun = before[self.is_last[before]], after[is_new]
        going_on = after[~is_new & np.isin(after - 1, before)]
        rate, scatter, count = self.usual(end)
        jump = (self.rate[going_on] - self._expected(going_on - 1, rate, count)) * (end - start)
        # The more places there are, the further the furthest of them strays by chance.
        by_chance = scatter * (end - start) * max(np.sqrt(2 * np.log(len(going_on) + 1)), 2)
        # With no area gone, only a clear fall shows that a new one was carved out of another.
        least = _LEAST_JUMP + (0 if len(ended) else _CLEAR_FALL_A_YEAR * (end - start))
        bar = np.clip(by_chance, least, _SURE_JUMP + _SURE_JUMP_A_YEAR * (end - start))
        lost = size[ended] * np.exp(self._expected(ended, rate, count) * (end - start))
        odd = np.abs(jump) > bar
        if len(ended) and len(going_on):
            # The largest jump counts at half the size, if it is just the people who are missing.
            top, missing = np.abs(jump).argmax(), lost.sum() - size[begun].sum()
            gained = -size[going_on[top]] * np.expm1(-jump[top])
            odd[top] |= (
                jump[top] > max(bar / 2, _LEAST_JUMP) and abs(gained - missing) < _CLOSE * missing
            )
        jumped, jump = going_on[odd], jump[odd]
        rows = np.r_[ended, begun, jumped]
        gain = np.r_[-lost, size[begun], -size[jumped] * np.expm1(-jump)]
        error = size[rows] * np.where(np.isin(rows, begun), max(bar / 2, _ERROR_OF_NEW), bar / 2)
        moved = _balancing(gain, error, len(ended) + len(begun), len(ended) >= _WAVE)
        if not moved.any():
            return None
        parts = np.split(moved, [len(ended), len(ended) + len(begun)])
        ended, begun, jumped = (
            series[own[part]] for own, part in zip((ended, begun, jumped), parts, strict=True)
        )
        return Change(float(start), float(end), ended, begun, jumped, gain[moved])

    def _expected(self, rows: Ints, usual: float, neighbours: int) -> Floats:
        """The next rate of growth: the area's last, drawn towards that of the others."""
        own = np.where(self.is_first[rows], usual, self.rate[rows])
        return np.asarray((own + usual) / 2 if neighbours >= _ENOUGH_NEIGHBOURS else own)

    def _usual(self, time: float) -> tuple[float, float, int]:
        """The whole table's rate of growth up to a date, the scatter of its areas, and how many."""
        rows = np.flatnonzero((self.data.time == time) & ~self.is_first)
        if not len(rows):
            return 0.0, np.inf, 0
        # Of two, the one nearer to zero is the less likely to have jumped.
        rates = self.rate[rows]
        rate = np.median(rates) if len(rows) > 2 else rates[np.abs(rates).argmin()]
        misses = np.abs(rates - self._expected(rows - 1, rate, len(rows)))
        return float(rate), float(np.quantile(misses, 0.4, method="lower")) / 0.52, len(rows)


def _balancing(gain: Floats, error: Floats, sure: int, wave: bool) -> Bools:
    """Mark gains and losses that add up to nothing. The first `sure` are whole areas.

    Jumps are taken in to balance those areas. Then areas that still do not balance are let go.
    """
    moved = np.arange(len(gain)) < sure

    def balanced() -> bool:
        people = max(gain[moved & (gain > 0)].sum(), -gain[moved & (gain < 0)].sum())
        slack = people * (_SLACK_IN_A_WAVE if wave else _LEAST_SLACK)
        slack += np.linalg.norm(error[moved])
        return bool(abs(gain[moved].sum()) <= min(slack, _MOST_SLACK * people))

    by_size = np.argsort(-np.abs(gain))
    if not wave:
        # A jump that is small beside the areas would close a gap only by chance.
        least = _LEAST_JUMP * np.abs(gain[:sure]).max(initial=0)
        by_size = by_size[(by_size < sure) | (np.abs(gain[by_size]) > least)]
    for index in [*by_size[by_size >= sure], *by_size[by_size < sure]]:
        if index < sure and balanced():
            break
        left = gain[moved].sum()
        if abs(left + (-gain[index] if moved[index] else gain[index])) < abs(left):
            moved[index] = ~moved[index]
    return moved if moved[:sure].any() and balanced() else np.zeros_like(moved)


def on_latest_boundaries(data: Observed, changes: list[Change]) -> Observed:
    """Add up the past of areas that merged into one. Drop that of any other whose size changed."""
    for change in changes:
        old = data.time <= change.before
        if change.taker is None:
            data = data.where(~(old & np.isin(data.series_index, change.resized)))
            continue
        parts = np.r_[change.ended, change.resized]
        merged = _added_up(data.where(old & np.isin(data.series_index, parts)), change.taker)
        rest = data.where(~(old & np.isin(data.series_index, [*parts, change.taker])))
        data = rest.joined(merged)
    return data


def _added_up(parts: Observed, taker: int) -> Observed:
    """Keep the dates that every part has."""
    _, row, date, count = np.unique(
        parts.time, return_index=True, return_inverse=True, return_counts=True
    )

    def summed(values: Floats) -> Floats:
        sums = np.zeros((len(row), *values.shape[1:]))
        np.add.at(sums, date, values)
        return sums

    whole = replace(
        parts.where(row),
        series_index=np.full(len(row), taker),
        population=summed(parts.population),
        columns={name: np.full(len(row), np.nan) for name in parts.columns},
        cohorts=None if parts.cohorts is None else summed(parts.cohorts),
        detail=parts.detail and parts.detail.each(summed),
    )
    return whole.where(count == len(parts.last_rows))
