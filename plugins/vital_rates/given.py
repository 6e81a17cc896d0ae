"""Finds the ages and the levels of fertility and survival that a panel's places come with."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench import Panel

from .._lines import Floats, Ints
from .patterns import CHILDBEARING, life_by_sex
from .projection import Places

LEVELS = ("tfr", "life_expectancy_female", "life_expectancy_male")
NEEDS_AGES = "needs the population by age; add --by age,sex (in a file, by: [age, sex])"
WIDEST_GROUP = 15
"""Groups this wide move a 30-year total by about 1%, groups of 20 years by 5%, and 15-64 by 14%."""
# The UN's and the World Bank's totals of one country differ by up to 22%.
_SAME_SIZE, _YEARLY_DRIFT = 0.25, 0.03
_OLDEST_PYRAMID = 15


def interpolated(values: Floats, dates: Floats, wanted: Floats) -> Floats:
    """Join each place's figures by straight lines, and hold them beyond. NaN if it has none."""
    found = np.full((len(values), wanted.shape[-1]), np.nan)
    for row, known in enumerate(np.isfinite(values)):
        if known.any():
            own = wanted[row] if wanted.ndim > 1 else wanted
            found[row] = np.interp(own, dates[known], values[row, known])
    return found


def levels(panel: Panel) -> Floats:
    """Return `LEVELS` by place and `rate_year`. A figure for each sex comes before one for both."""
    missing = np.full((len(panel), len(panel.rate_year)), np.nan)
    tfr, *apart, both = (panel.rates.get(name, missing) for name in (*LEVELS, "life_expectancy"))
    usual = np.moveaxis(life_by_sex(both), -1, 0)
    return np.array([tfr, *np.where(np.isnan(apart), usual, apart)])


def unfit_ages(panel: Panel) -> str:
    """Return why the method cannot follow cohorts through a panel's groups, or ""."""
    ages, widths = panel.ages, np.diff(panel.ages)
    if panel.cohorts is None or not len(widths):
        return NEEDS_AGES
    if panel.sexes == ("male",):
        return "needs the women, to whom the births are related"
    if ages[0] > 0:
        return f"needs every age, and the table starts at {ages[0]}; add the children"
    if widths.max() > WIDEST_GROUP:
        at = widths.argmax()
        return (
            f"cannot follow cohorts through the ages {ages[at]}-{ages[at + 1] - 1}; give the "
            f"population in groups of {WIDEST_GROUP} years or fewer"
        )
    return ""


def unfit_for_patterns(panel: Panel) -> str:
    if not (reason := unfit_ages(panel)) and panel.ages[-1] < CHILDBEARING[1]:
        return f"needs the mothers' ages; give the population in groups up to {CHILDBEARING[1]}"
    return reason


def rows_in(world: Panel, panel: Panel) -> Ints:
    """Return each place's row among the shipped countries, by its code and size, or else -1."""
    if not np.isin(panel.series, world.series).any():
        return np.full(len(panel), -1)
    row = np.searchsorted(world.series, panel.series).clip(max=len(world) - 1)
    older = panel.last_year - world.last_year[row]
    apart = np.abs(np.log(np.maximum(panel.last_population, 1) / world.last_population[row]))
    same = (world.series[row] == panel.series) & (apart < _SAME_SIZE + _YEARLY_DRIFT * older)
    return np.where(same & (older > -0.6) & (older < _OLDEST_PYRAMID), row, -1)


def with_ages(panel: Panel) -> Places:
    """Take the table's own ages, or where it has only rates, those of the shipped countries."""
    own = Places(panel, np.arange(len(panel)), panel.pyramids or panel)
    if len(own.aged.ages) > 1 or not panel.rates or (rows_in(panel.world(), panel) < 0).all():
        return own
    world = panel.world(by_age=True)
    row = rows_in(world, panel)
    if not (found := row >= 0).any():
        return own
    rates = {name: values[found] for name, values in panel.rates.items()}
    aged = replace(world.select(row[found]), rates=rates, rate_year=panel.rate_year)
    return Places(panel, np.flatnonzero(found), replace(aged, kind=panel.kind), borrowed=True)


def known_rates(panel: Panel, world: Panel) -> Panel:
    """Keep `LEVELS` and net migration up to the origin. A country may take levels from `world`."""
    past, row = panel.rate_year <= panel.origin, rows_in(world, panel)
    dates = np.union1d(panel.rate_year[past], world.rate_year if (row >= 0).any() else [])
    found = np.full((len(LEVELS) + 1, len(panel), len(dates)), np.nan)
    own = np.searchsorted(dates, panel.rate_year[past])
    found[:-1, :, own] = levels(panel)[..., past]
    if "net_migration" in panel.rates:
        found[-1][:, own] = panel.rates["net_migration"][:, past]
    if (row >= 0).any():
        for values, theirs in zip(found, levels(world), strict=False):
            lacking = np.isnan(values).all(axis=1) & (row >= 0)
            values[np.ix_(lacking, np.searchsorted(dates, world.rate_year))] = theirs[row[lacking]]
    rates = dict(zip((*LEVELS, "net_migration"), found, strict=True))
    return replace(panel, rates=rates, rate_year=dates)
