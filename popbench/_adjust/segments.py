"""The stretches between neighbouring censuses, and the dates to estimate in each."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._windows.observed import Observed
from popbench._windows.window import Targets, coincide, sort_key


def censuses_around(censuses: Observed, series_index: Ints, time: Floats) -> tuple[Ints, Ints]:
    """Return the census before each date and the next. After a series' last, both are that one."""
    first = np.searchsorted(censuses.series_index, series_index)
    last = np.searchsorted(censuses.series_index, series_index, side="right") - 1
    keys = sort_key(censuses.series_index, censuses.time)
    start = np.clip(np.searchsorted(keys, sort_key(series_index, time)) - 1, first, last)
    return start, np.minimum(start + 1, last)


@dataclass(frozen=True)
class Segments:
    censuses: Observed
    targets: Targets
    start: Ints
    """For each target, the index of the census that opens its stretch."""

    @classmethod
    def of(cls, censuses: Observed, targets: Targets) -> Segments:
        _, end = censuses_around(censuses, targets.series_index, targets.time)
        return cls(censuses, targets, end - 1)

    @property
    def counted(self) -> Floats:
        """The count, for a target that falls on a census day; otherwise NaN."""
        censuses = self.censuses
        found = coincide(
            self.targets.series_index, self.targets.time, censuses.series_index, censuses.time
        )
        return np.where(found >= 0, censuses.population[found], np.nan)

    def in_pairs(self, starts: Ints) -> Observed:
        """Return each of these stretches as a series of its own."""
        series_index = self.censuses.series_index[starts]
        return replace(
            self.censuses.where(np.column_stack([starts, starts + 1]).ravel()),
            series=self.censuses.series[series_index],
            name=self.censuses.name[series_index],
            series_index=np.arange(len(starts)).repeat(2),
        )

    def closed(self, path: Floats, opening: Floats, closing: Floats) -> Floats:
        """Bend a path through the counts, given its own values on the two census days.

        The error of closure is spread geometrically (Das Gupta). A zero has no ratio, so next to
        one the error is spread in equal steps, and the result is floored at zero.
        """
        time, count, start = self.censuses.time, self.censuses.population, self.start
        share = (self.targets.time - time[start]) / (time[start + 1] - time[start])
        first, second = count[start], count[start + 1]
        with np.errstate(all="ignore"):
            geometric = path * (first / opening) ** (1 - share) * (second / closing) ** share
        stepped = path + (first - opening) * (1 - share) + (second - closing) * share
        positive = np.min([first, second, opening, closing], axis=0) > 0
        return np.where(positive, geometric, np.maximum(stepped, 0.0))
