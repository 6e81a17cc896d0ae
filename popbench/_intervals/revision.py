"""Allows for the later revision of the figures that a forecast starts from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.notes import Note, info
from popbench._models.outcome import LEVELS
from popbench._windows.observed import Observed
from popbench._windows.window import Window, sort_key
from popbench._windows.world import _world

_LONGEST_STEP_OF_ESTIMATES = 5.25
# Months differ in length by a tenth.
_EVEN_SPACING = 1.12
_GROWTH_YEARS = 10
# Faster growth, in percent a year, is an event or a boundary change, and beyond the fitted range.
_FASTEST_GROWTH = 4.0
# The old editions hold few places that are smaller.
_SMALLEST_SIZE = 500
# Beyond this many times the typical size of their table, places are revised no less.
_LARGEST_RATIO = 20
# In logarithms: two sources' totals of one country differ by less.
_SAME_COUNTRY = 0.3


@dataclass(frozen=True)
class Typical:
    """The medians of a table's last figures, and of its absolute growth in percent a year."""

    size: float | Floats
    growth: float | Floats

    @classmethod
    def of(cls, size: Floats, growth: Floats) -> Typical:
        # Of two places, the slower is the less likely to have had a shock.
        return cls(float(np.median(size)), float(np.quantile(np.abs(growth), 0.5, method="lower")))


@dataclass(frozen=True)
class RevisionLaw:
    """How large revisions are. `benchmarks/revisions.py` fits these values to old editions."""

    median: float
    """In percent, for a large place of its table's typical size, where nothing grows or shrinks."""
    size_power: float
    """The power of the place's size over the table's typical size."""
    growth_power: float
    """The power of one plus the mean of the place's absolute growth and the table's."""
    doubling_size: float
    """Chance in the moves of single people doubles the variance for a place of this size."""
    multiples: dict[int, float]
    """The 80th and 95th percentiles, as multiples of the median."""
    yearly_increase: float
    """The share by which a forecast's revision grows for each year ahead, through its trend."""

    def relative(self, size: ArrayLike, growth: ArrayLike, typical: Typical) -> Floats:
        """Return the median revision of some places, as a multiple of `median`."""
        size = np.maximum(size, _SMALLEST_SIZE)
        pace = 1 + np.minimum((np.abs(growth) + typical.growth) / 2, _FASTEST_GROWTH)
        ratio = np.minimum(size / np.maximum(typical.size, _SMALLEST_SIZE), _LARGEST_RATIO)
        systematic = ratio**self.size_power * pace**self.growth_power
        return np.asarray(np.sqrt(systematic**2 + self.doubling_size / size))


LAW = RevisionLaw(
    median=0.65,
    size_power=-0.15,
    growth_power=1.4,
    doubling_size=80_000,
    multiples={80: 2.29, 95: 4.76},
    yearly_increase=0.06,
)


@dataclass(frozen=True)
class Revision:
    """The revision that the last figures of one table are expected to meet."""

    law: RevisionLaw
    estimated: Bools
    """For each series of the table: true if its last figure is an estimate, not a count."""
    size: Floats
    growth: Floats
    """With `size`, each series' last figure and its recent growth in percent a year."""
    typical: Typical
    percent: float
    """The median revision over the estimated series. Zero if there are none."""
    note: Note | None
    """Says which basis was assumed. None if the user gave one."""

    @classmethod
    def choose(
        cls, data: Observed, basis: str | None = None, percent: float | None = None
    ) -> Revision:
        """Take `data`, which must end at the origin, for counts or for estimates."""
        present, size, growth = _launch_values(data)
        assumed = basis is None and percent is None
        estimated = _estimated(data) if assumed else present & (basis != "count")
        peopled = present & (size > 1) if (size[present] > 1).any() else present
        typical = _of_the_world(data, present, size) or Typical.of(size[peopled], growth[peopled])
        law, median = LAW, 0.0
        if estimated.any():
            usual_places = estimated & peopled if (estimated & peopled).any() else estimated
            usual = float(np.median(law.relative(size, growth, typical)[usual_places]))
            median = law.median * usual if percent is None else percent
            law = replace(law, median=median / usual)
        said = info("basis_assumed", _note(int(estimated.sum()), int(present.sum())))
        return cls(law, estimated, size, growth, typical, median, said if assumed else None)

    def sentence(self, own_intervals: bool = False, widened: bool = True) -> str:
        """What a model's range allows for, in words for the page."""
        errors = "errors like those of past forecasts"
        if own_intervals:
            errors = "the model's own estimate of its errors"
        if not self.percent:
            return f"The range allows for {errors}, and takes the latest figures as final."
        revision = f"a later revision of the latest estimates, typically by {self.percent:.2g}%"
        if widened:
            return f"The range allows for {errors}, and for {revision}."
        return f"The range allows for {errors}. Nothing is added for {revision}."

    def margin(self, level: int, size: ArrayLike, ahead: ArrayLike, growth: ArrayLike) -> Floats:
        """Return the half-width, on the log scale, that revision alone gives an interval."""
        law = self.law
        relative = law.relative(size, growth, self.typical)
        start = law.median / 100 * law.multiples[level] * relative * bool(self.percent)
        return np.asarray(start * (1 + law.yearly_increase * np.maximum(ahead, 0)))

    def margin_of(self, level: int, series_index: Ints, ahead: Floats) -> Floats:
        """Return `margin` for series of the table. It is zero for those that are counts."""
        margin = self.margin(level, self.size[series_index], ahead, self.growth[series_index])
        return np.where(self.estimated[series_index], margin, 0.0)

    def widened(
        self, limits: dict[str, Floats], forecast: Floats, window: Window
    ) -> dict[str, Floats]:
        """Return limits that also allow for revision. All are shaped like the window's `years`."""
        if not self.percent:
            return limits
        ahead, wider = window.years - window.panel.last_year[:, None], {}
        for level in LEVELS:
            margin = self.margin_of(level, window.series_index[:, None], ahead)
            for name, sign in ((f"lo_{level}", -1), (f"hi_{level}", 1)):
                # The revision and the forecast's own error are taken as independent.
                with np.errstate(all="ignore"):
                    both = np.hypot(np.log(limits[name] / forecast), margin)
                    limit = forecast * np.exp(sign * both)
                wider[name] = np.where((forecast > 0) & (margin > 0), limit, limits[name])
        return wider


def _of_the_world(data: Observed, present: Bools, size: Floats) -> Typical | None:
    """A country is revised as much alone as in a table of all, so it is set among them all."""
    world = _world("world").between(-np.inf, np.floor(data.time.max(initial=0)) + 1)
    if not len(world) or len(data.series) > 2 * len(world.series):
        return None
    row = np.searchsorted(world.series, data.series).clip(max=len(world.series) - 1)
    known, sizes, growth = _launch_values(world)
    same = (world.series[row] == data.series) & (np.abs(np.log(size / sizes[row])) < _SAME_COUNTRY)
    return Typical.of(sizes[known], growth[known]) if same[present].mean() > 0.9 else None


def _launch_values(data: Observed) -> tuple[Bools, Floats, Floats]:
    """Return which series have data, and the last figure and the recent growth of each."""
    counts = np.bincount(data.series_index, minlength=len(data.series))
    last = np.maximum(np.cumsum(counts) - 1, 0)
    key = sort_key(data.series_index, data.time)
    # The latest observation that is at least ten years old, or else the first.
    earlier = np.searchsorted(key, key[last] - _GROWTH_YEARS + 0.5) - 1
    earlier = np.clip(earlier, last - np.maximum(counts - 1, 0), last)
    size = np.maximum(data.population[last], 1)
    change = 100 * np.log(size / np.maximum(data.population[earlier], 1))
    return counts > 0, size, change / np.maximum(data.time[last] - data.time[earlier], 1)


def _estimated(data: Observed) -> Bools:
    """Mark the series that mostly keep one short step, or have most dates of a table that does."""
    calendar, position = np.unique(data.time, return_inverse=True)
    estimated, first, last = np.zeros(len(data.series), dtype=bool), data.first_rows, data.last_rows
    judged = cache(lambda dates: _mostly_even(np.frombuffer(dates)))
    own = [
        judged(data.time[start : end + 1].tobytes()) for start, end in zip(first, last, strict=True)
    ]
    with_blanks = last - first + 1 > (position[last] - position[first] + 1) / 2
    with_blanks &= (last > first) & _mostly_even(calendar)
    estimated[data.series_index[last]] = own | with_blanks
    return estimated


def _mostly_even(dates: Floats) -> bool:
    gaps = np.diff(dates)
    if not len(gaps):
        return False
    step = np.quantile(gaps, 0.5, method="lower")
    even = np.abs(np.log(gaps / step)) <= np.log(_EVEN_SPACING)
    # Censuses too may be five years apart for a time, but seldom two years or less.
    latest = gaps[-1] if step > _LONGEST_STEP_OF_ESTIMATES / 2 else step
    return bool(even.mean() >= 0.5 and max(step, latest) <= _LONGEST_STEP_OF_ESTIMATES)


def _note(estimated: int, series: int) -> str:
    if estimated == series:
        return (
            "The figures come at regular steps of five years or less, so they are taken for "
            "estimates, which will be revised. If the latest are census or register counts, "
            "give --basis count (basis:)."
        )
    if not estimated:
        return (
            "The figures are unevenly spaced or more than five years apart, so they are taken for "
            "counts, which will stand. If the latest will be revised, give "
            "--basis estimate (basis:)."
        )
    return (
        f"{estimated:,} of the {series:,} series come at regular steps of five years or less, so "
        "they are taken for estimates, which will be revised. The others are taken for counts. "
        "To treat all alike, give --basis count or --basis estimate (basis:)."
    )
