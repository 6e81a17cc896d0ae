"""Divides each place's forecast among its age and sex groups."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popbench import CohortModel, Panel, Prediction, Pyramid

from .._lines import Floats
from ..vital_rates.given import rows_in
from .cohort_history import CUSHION, WIDTH, CohortHistory, interpolated, log_ratios
from .cohort_regression import CohortRegression
from .paths import faded

ENOUGH_ALONE = 50
"""With fewer places than this that span two steps, the world table is borrowed."""
_YOUNGEST_OPEN_GROUP, _OLDEST_OPEN_GROUP = 45, 100
_WORLD_STEP = 10
# The world table's ten-year steps cannot use a table's last five years alone, so those get a share.
_SHORT_STEP_WEIGHT = 0.25
# At about this size a place changes less by migration than by its age structure, as countries do.
LARGE_PLACE = 200_000
_MOST_WEIGHT_IN_TOTAL = 0.85
# The persons at which a single year's own ratio counts as much as the whole table's.
_SMALL_GROUP = 100
_DECADE = 10.0
# The part of a steady change in a group's share that goes on.
_LASTING = 0.8


def divide(panel: Panel, years: Floats) -> tuple[Floats, str]:
    """Return persons by sex and age, to be scaled to the total, and how they were found."""
    assert panel.cohorts is not None
    if panel.ages[-1] < _YOUNGEST_OPEN_GROUP:
        # With no ages, or the mothers in the open group, there are no cohorts to follow.
        how = "Each group's share of the total goes on changing, ever more slowly, if it has done."
        return _by_shares(panel, years), how
    cohorts, source = _by_cohorts(panel, years)
    # Where the cohorts die out, those who remain in the total keep the last shares.
    row, column = np.nonzero(cohorts.sum(axis=(2, 3)) == 0)
    cohorts[row, column] = panel.cohorts[row, -1]
    return cohorts, f"The total is divided by a median regression of each cohort's change. {source}"


def local_share(panel: Panel) -> Floats:
    """Return the trend's lasting share: a small part of a country changes mostly by moves."""
    small = 1 / (1 + (panel.last_population / LARGE_PLACE) ** 2)
    return np.where(rows_in(panel.world(), panel) >= 0, 0, small)


def drawn_to_cohorts(panel: Panel, years: Floats, trend: Prediction) -> Prediction:
    """Move a large place's total, with its limits, towards the sum of its projected cohorts."""
    pyramids = panel.pyramids
    # Wide bands hide the large and small cohorts, which are what the trend cannot see.
    is_rough = panel.detail is not None and panel.detail.from_wide_bands
    if pyramids is None or is_rough or pyramids.ages[-1] < _YOUNGEST_OPEN_GROUP:
        return trend
    weight = _MOST_WEIGHT_IN_TOTAL * np.maximum(1 - 2 * local_share(panel), 0)[:, None]
    if not weight.any():
        return trend
    is_divided = (pyramids.ages, pyramids.sexes) == (panel.ages, panel.sexes)
    cohorts = trend.cohorts if is_divided else divide(pyramids, years)[0]
    total, summed = np.asarray(trend.population), np.asarray(cohorts).sum(axis=(2, 3))
    usable = (total > 0) & (summed > 0)
    factor = np.divide(summed, total, out=np.ones(total.shape), where=usable) ** weight
    intervals = {
        level: (np.multiply(low, factor), np.multiply(high, factor))
        for level, (low, high) in trend.intervals.items()
    }
    return replace(trend, population=total * factor, intervals=intervals)


def _by_shares(panel: Panel, years: Floats) -> Floats:
    """Carry on the lesser of the last two decades' changes in each share, if they agree."""
    persons, rows = np.asarray(panel.cohorts), np.arange(len(panel))
    shares = np.log(persons + CUSHION)
    shares -= np.log((persons + CUSHION).sum(axis=(2, 3), keepdims=True))
    year = np.where(panel.population > 0, panel.year, np.nan)
    first = np.isfinite(year).argmax(axis=1)
    later, rates = np.full(len(panel), year.shape[1] - 1), []
    for _ in range(2):
        old_enough = year <= year[rows, later, None] - 0.85 * _DECADE
        earlier = np.maximum((old_enough * np.arange(year.shape[1])).max(axis=1), first)
        span = np.where(earlier < later, year[rows, later] - year[rows, earlier], np.nan)
        change = shares[rows, later] - shares[rows, earlier]
        rates.append(change / np.maximum(span, _DECADE)[:, None, None])
        later = earlier
    rate = _LASTING * np.nanmedian([*rates, np.zeros_like(change)], axis=0)
    ahead = faded(np.maximum(years - panel.last_year[:, None], 0))
    return np.asarray(persons[:, -1:] * np.exp(rate[:, None] * ahead[..., None, None]))


def _by_cohorts(panel: Panel, years: Floats) -> tuple[Floats, str]:
    from threadpoolctl import threadpool_limits

    fives = tuple(range(0, min(panel.ages[-1], _OLDEST_OPEN_GROUP) + 1, WIDTH))
    # Sorted, so that the sample of past cases does not depend on the order of the file.
    coarse = _regrouped(panel.select(np.argsort(panel.series, kind="stable")), fives)
    ahead = np.nanmax(years - panel.last_year[:, None], initial=0)
    with threadpool_limits(limits=1):
        forecasts, source = _five_year_groups(coarse, ahead)
        finest = _regrouped(panel, tuple(sorted({*panel.ages, *fives})))
        cohorts = np.zeros(())
        for share, steps in forecasts:
            cohorts = cohorts + share * np.asarray(steps.predict_panel(finest, years).cohorts)
    if finest.ages != panel.ages:
        cohorts = np.add.reduceat(cohorts, np.searchsorted(finest.ages, panel.ages), axis=-1)
    return cohorts, source


def _five_year_groups(panel: Panel, ahead: float) -> tuple[list[tuple[float, _Steps]], str]:
    """Return the forecasts to average, each with its weight, and what they were learnt from."""
    own = CohortHistory.of(panel, _step(panel))
    steps = math.ceil(ahead / own.step)
    if own.reaches(2).sum() >= ENOUGH_ALONE:
        path = CohortRegression.learnt(own, countries=False, seed=panel.seed).project(own, steps)
        return [(1.0, _Steps(panel, path, own.step))], "It was learnt from the table's own places."
    alone = _Steps(panel, CohortRegression.usual(own).project(own, steps), own.step)
    world = _world(panel)
    if world is None:
        note = "It has its usual coefficients: by this origin no table has enough to learn from."
        return [(1.0, alone)], note
    borrowed = _Steps(panel, _as_countries_do(world, panel, ahead), _WORLD_STEP)
    note = "It was learnt from world_by_age, cut at the origin."
    if own.step == _WORLD_STEP:
        return [(1.0, borrowed)], note
    return [(1 - _SHORT_STEP_WEIGHT, borrowed), (_SHORT_STEP_WEIGHT, alone)], note


def _as_countries_do(world: CohortRegression, panel: Panel, ahead: float) -> Floats:
    """Forecast a large place as a country, and a small one by its departure from the whole."""
    own, steps = CohortHistory.of(panel, _WORLD_STEP), math.ceil(ahead / _WORLD_STEP)
    local, whole = CohortRegression.usual(own), own.added_up()
    expected = world.project(whole, steps)[0]
    change = log_ratios(expected[1:], expected[:-1], own.shift) - whole.ratios[0, 0]
    as_part = local.project(own, steps, local.common[0] + change)
    size = panel.last_population[:, None, None, None]
    return as_part + size / (size + LARGE_PLACE) * (world.project(own, steps) - as_part)


def _step(panel: Panel) -> int:
    """Five years where the latest dates are about that close, and otherwise ten."""
    longest = np.nanmax(np.diff(panel.year[:, -3:], axis=1), axis=1)
    return WIDTH if np.median(longest) <= 1.5 * WIDTH else _WORLD_STEP


def _world(panel: Panel) -> CohortRegression | None:
    world = panel.world(by_age=True)
    if not len(world) or world.cohorts is None or world.year.shape[1] <= 2 * _WORLD_STEP:
        return None
    if panel.sexes == ("both",):
        cohorts = world.cohorts.sum(axis=2, keepdims=True)
    else:
        cohorts = world.cohorts[:, :, [world.sexes.index(sex) for sex in panel.sexes]]
    world = _regrouped(replace(world, cohorts=cohorts, sexes=panel.sexes), panel.ages)
    return CohortRegression.learnt(CohortHistory.of(world, _WORLD_STEP), True, panel.seed)


def _regrouped(panel: Panel, ages: tuple[int, ...]) -> Panel:
    if ages == panel.ages or panel.cohorts is None:
        return panel
    every_date = panel.cohorts.reshape(-1, *panel.cohorts.shape[2:])
    groups = Pyramid(every_date, panel.origin, panel.ages, panel.sexes, panel.series).between(
        ages, [*ages[1:], np.inf]
    )
    return replace(panel, cohorts=groups.reshape(*panel.cohorts.shape[:3], -1), ages=ages)


class _Steps(CohortModel):
    """Follows forecasts of five-year groups, and divides each among any finer ages in it."""

    def __init__(self, coarse: Panel, path: Floats, step: int) -> None:
        self._series, self._ages, self._path, self._years = coarse.series, coarse.ages, path, step

    def step_years(self, past: Sequence[Pyramid]) -> float:
        return self._years

    def step(self, now: Pyramid, years: float, past: Sequence[Pyramid]) -> Floats:
        number = round((now.year - past[-1].year) / years) + 1
        groups = self._path[np.searchsorted(self._series, now.series), number]
        if now.ages == self._ages:
            return np.asarray(groups)
        fine = self._within_groups(now, years, past) + 1e-9
        sums = np.add.reduceat(fine, np.searchsorted(now.ages, self._ages), axis=-1)
        group = np.searchsorted(self._ages, now.ages, side="right") - 1
        return np.asarray(fine * (groups / sums)[..., group])

    def _within_groups(self, now: Pyramid, years: float, past: Sequence[Pyramid]) -> Floats:
        """Apply each age's last ratio, drawn towards the whole table's where it has few people."""
        last, start, ratios = past[-1], past[-1].year - years, np.ones(1)
        if start > past[0].year - years / 4:
            earlier = interpolated(past, start).aged(years)
            later = last.older_than(years)
            common = (later.sum(axis=0) + 1) / (earlier.sum(axis=0) + 1)
            ratios = (later + _SMALL_GROUP * common) / (earlier + _SMALL_GROUP)
        survivors = now.aged(years) * ratios
        return np.asarray(survivors + now.children(years, survivors))
