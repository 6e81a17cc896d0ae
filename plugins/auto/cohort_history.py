"""Each place's past by age, at even steps back from its last date, as the regression needs it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from popbench import Panel, Pyramid

from .._lines import Bools, Floats
from .._regression import influence
from ..hamilton_perry import HamiltonPerry

WIDTH = 5
CUSHION = 0.5
"""Persons added above and below the line of a ratio, so that an empty group has one too."""
_MOST_YEARS_BACK = 70
# A first interval may be stretched back by this share of a step, as from nine years to ten.
_STRETCH = 0.21
# In the table's own ratios, a place counts for its size to this power.
_SIZE_POWER = 0.65
# A place whose ratios are this many times as far from the table's as is usual counts for half.
_OUTLYING = 4.0
# A total that changes in one step by more than this factor says nothing of the cohorts' future.
_UPHEAVAL = 2.0


@dataclass(frozen=True)
class CohortHistory:
    """Persons in five-year groups. The second axis counts steps back; NaN is before the data."""

    persons: Floats
    """Shaped (places, steps back, sexes, ages)."""
    last_pair: Floats
    """The later and earlier pyramid that give each place's last ratios."""
    step: int

    @classmethod
    def of(cls, panel: Panel, step: int) -> CohortHistory:
        """Take a panel in five-year groups. Dates between its own are interpolated."""
        assert panel.cohorts is not None
        span = np.max(panel.last_year - panel.first_year, initial=0)
        steps = max(int(min(span, _MOST_YEARS_BACK) / step + _STRETCH), 1)
        persons = np.full((len(panel), steps + 1, *panel.cohorts.shape[2:]), np.nan)
        last_pair = persons[:, :2].copy()
        for rows, past in Pyramid.of(panel):
            reach = int((past[-1].year - past[0].year) / step + _STRETCH)
            for back in range(min(reach, steps) + 1):
                persons[rows, back] = _at(past, past[-1].year - back * step)
            last_pair[rows] = persons[rows, :2]
            if not reach and len(past) > 1:
                # Too short a past for a whole step: take what its own ratios make of one.
                years = np.full((len(rows), 1), past[-1].year + step)
                ahead = HamiltonPerry().predict_panel(panel.select(rows), years).cohorts
                last_pair[rows] = np.stack([np.asarray(ahead)[:, 0], past[-1].persons], axis=1)
        return cls(persons, last_pair, step)

    def __len__(self) -> int:
        return len(self.persons)

    @property
    def shift(self) -> int:
        """How many groups a cohort moves in a step."""
        return self.step // WIDTH

    def reaches(self, back: int) -> Bools:
        if back >= self.persons.shape[1]:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(np.isfinite(self.persons[:, back, 0, 0]))

    def pair(self, back: int) -> Floats:
        """Return the later and the earlier pyramid of the interval that ends `back` steps back."""
        return self.persons[:, back : back + 2] if back else self.last_pair

    @cached_property
    def ratios(self) -> Floats:
        """The log ratios of each interval, the latest first."""
        return np.stack([log_ratios(p[:, 0], p[:, 1], self.shift) for p in self._pairs], axis=1)

    @cached_property
    def calm(self) -> Bools:
        """For each place and interval: it was counted, and was not emptied, founded or shocked."""
        totals = np.stack([pair.sum(axis=(2, 3)) for pair in self._pairs], axis=1)
        return np.asarray(totals.max(axis=2) < _UPHEAVAL * totals.min(axis=2))

    def departures(self, common: Floats) -> Floats:
        """Return the ratios less `common`. A place in upheaval is taken to have had `common`."""
        ratios = self.ratios[:, : len(common)]
        departures = ratios - common[: ratios.shape[1]]
        departures[~self.calm[:, : len(common)]] *= 0
        return np.asarray(departures)

    def common(self) -> tuple[Floats, Floats]:
        """Return the table's log ratios in each interval, and those that would hold it still."""
        ratios, holding = [], []
        for pair, weight in zip(self._pairs, self._weights.T, strict=True):
            later, earlier = np.nan_to_num(pair).swapaxes(0, 1)
            if not weight.any():
                earlier, weight = later, np.ones(len(self))
            ratios.append(common_ratios(later, earlier, self.shift, weight))
            holding.append(common_ratios(later, later, self.shift, weight))
        return np.array(ratios), np.array(holding)

    def added_up(self) -> CohortHistory:
        """Return the calm places as one, as far back as most of them were calm."""
        spell = np.logical_and.accumulate(self.calm, axis=1).sum(axis=1)
        back = int(np.quantile(spell, 0.5, method="higher"))
        weight = self._weights[:, :back].min(axis=1, initial=1)
        persons, last_pair = (
            np.tensordot(weight[weight > 0], x[weight > 0], 1)[None]
            for x in (self.persons[:, : max(back, 1) + 1], self.last_pair)
        )
        return replace(self, persons=persons, last_pair=last_pair)

    @property
    def _pairs(self) -> list[Floats]:
        """The later and the earlier pyramid of each interval, the latest first."""
        older = range(1, self.persons.shape[1] - 1)
        return [self.last_pair, *(self.persons[:, back : back + 2] for back in older)]

    @cached_property
    def _weights(self) -> Floats:
        """What each place counts for in each interval's common ratios, from 0 to 1."""
        weights = np.zeros(self.calm.shape)
        for back, pair in enumerate(self._pairs):
            if (calm := self.calm[:, back]).any():
                ratios, persons = self.ratios[calm, back], pair[calm].sum(axis=1)
                apart = np.abs(ratios - np.median(ratios, axis=0))
                apart = np.average(apart, axis=(1, 2), weights=persons) + 0.01
                weights[calm, back] = influence(apart, _OUTLYING)
        return weights


def common_ratios(later: Floats, earlier: Floats, shift: int, weight: Floats | float = 1) -> Floats:
    """Large places count for less than their size, so that no one place sets these."""
    size = later.sum(axis=(1, 2)) + 1
    weight = weight * (size / size.max(initial=1)) ** (_SIZE_POWER - 1)
    return log_ratios(np.tensordot(weight, later, 1), np.tensordot(weight, earlier, 1), shift)


def sources(earlier: Floats, later: Floats, shift: int) -> Floats:
    """Return what each group is related to: its cohort a step earlier, or its mothers.

    The mothers of 0-4 are a sixth of the women of 15-44 at the later date, and so on upwards.
    """
    found = np.empty_like(earlier)
    found[..., shift:] = earlier[..., :-shift]
    found[..., -1] = earlier[..., -shift - 1 :].sum(axis=-1)
    for group in range(shift):
        found[..., group] = later[..., :1, 3 + group : 9 + group].sum(axis=-1) / 6
    return found


def log_ratios(later: Floats, earlier: Floats, shift: int) -> Floats:
    return np.asarray(np.log((later + CUSHION) / (sources(earlier, later, shift) + CUSHION)))


def advanced(persons: Floats, ratios: Floats, shift: int) -> Floats:
    """Return the pyramids one step later, by these log ratios."""
    later, factor = persons, np.exp(ratios)
    # The second pass relates the children to the women that the first one gives.
    for _ in range(2):
        later = np.maximum((sources(persons, later, shift) + CUSHION) * factor - CUSHION, 0.0)
    return later


def _at(past: Sequence[Pyramid], year: float) -> Floats:
    for pyramid in past:
        if abs(pyramid.year - year) < 0.02:
            return pyramid.persons
    return interpolated(past, year).persons


def interpolated(past: Sequence[Pyramid], year: float) -> Pyramid:
    """Follow the cohorts between the dates on either side of `year`, or else the first two."""
    after = max(int(np.searchsorted([pyramid.year for pyramid in past], year)), 1)
    return past[after - 1].toward(past[after], year)
