"""Hands a forecast over from the trend of the total to the cohorts and their rates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench import Note, Panel, Prediction

from .._lines import Bools, Floats
from ..vital_rates.forecast import forecast
from ..vital_rates.given import interpolated
from ..vital_rates.projection import FLOWS
from .by_age import divide, local_share
from .outlook import LEVELS
from .past import STEP_LIMITS
from .totals import SHOCK, project_totals

DRAWS = 200
ANNUAL, CENSUSES = (1.0, 5.0), (0.15, 10.0)
"""The trend's share of the first year's growth, and the years in which that share halves.

A yearly series shows a turn before five-year steps of the cohorts do, and censuses do not.
"""
# The usual errors of a year's births, and of net migration for each person in ten million.
_BIRTHS_ERROR, _MIGRATION_ERROR = 0.03, 0.001
_MOST_CHANGE_IN_BIRTHS = 0.15


def project_with_rates(panel: Panel, years: Floats) -> Prediction:
    """Places without ages or rates keep their trend. Raises `SkipSeries` if none has them."""
    ahead = np.maximum(years - panel.last_year[:, None], 0)
    yearly = np.arange(np.ceil(np.nanmax(ahead, initial=1)) + 1)
    wanted = np.where(np.isfinite(years).any(axis=1), panel.last_year, np.nan)
    dates, asked = np.hstack([years, wanted[:, None] + yearly]), np.s_[..., : years.shape[1]]
    cohorts = forecast(panel, dates, DRAWS)
    trend = project_totals(panel, dates)
    by_cohorts, by_trend = np.asarray(cohorts.population), np.asarray(trend.population)
    used = ((by_cohorts > 0) | np.isnan(dates)).all(axis=1) & np.isfinite(wanted)

    local = local_share(panel)
    share = local[:, None] + (1 - local[:, None]) * _first_years_share(panel, yearly[1:] - 0.5)
    apart = np.log(by_trend[:, -len(yearly) :] / by_cohorts[:, -len(yearly) :])

    def so_far(yearly_values: Floats, until: Floats) -> Floats:
        sums = np.pad(np.cumsum(yearly_values, axis=1), ((0, 0), (1, 0)))
        return interpolated(sums, yearly, until)

    # Each year's growth is the mean of the two, so the forecast ends on the cohorts' course.
    pull, before = (np.exp(so_far(share * np.diff(apart), h)) for h in (ahead, ahead - 1))
    population = np.where(used[:, None], by_cohorts[asked] * pull, by_trend[asked])
    weight = np.where(ahead > 0, so_far(share, ahead) / np.maximum(ahead, 1e-9), 1)
    intervals = {}
    for level in LEVELS:
        low, high = np.quantile(
            np.asarray(cohorts.paths)[asked], 0.5 + np.array([-level, level]) / 200, axis=0
        )
        simulated = np.log(high / low) / 2
        limits = []
        for sign, limit in zip((-1, 1), trend.intervals[level], strict=True):
            own = np.asarray(limit)[asked]
            with np.errstate(invalid="ignore", divide="ignore"):
                margin = weight * np.log(own / by_trend[asked]) + (1 - weight) * sign * simulated
            limits.append(np.where(used[:, None], population * np.exp(margin), own))
        intervals[level] = (limits[0], limits[1])

    components = {name: np.asarray(own)[asked] for name, own in cohorts.components.items()}
    components = _balanced(components, by_cohorts[asked], pull, before)
    notes, of_rates = (np.array(own.note, dtype=object) for own in (trend, cohorts))
    notes[used] = list(map(_explain, notes[used], of_rates[used], local[used]))
    answer = Prediction(population, intervals, note=notes.tolist(), components=components)
    if panel.cohorts is None:
        return answer
    if cohorts.cohorts is None:
        return replace(answer, cohorts=divide(panel, years)[0])
    groups = np.asarray(cohorts.cohorts)[:, : years.shape[1]]
    return replace(answer, cohorts=_groups(panel, years, groups, used, local))


def _first_years_share(panel: Panel, ahead: Floats) -> Floats:
    annual = panel.last_year - panel.year[:, -2] < STEP_LIMITS[1]
    first, half_life = np.where(annual[:, None], ANNUAL, CENSUSES).T[..., None]
    return np.asarray(first * 0.5 ** (ahead / half_life))


def _balanced(
    own: dict[str, Floats], population: Floats, pull: Floats, before: Floats
) -> dict[str, Floats]:
    """Put the trend's part of the growth down to births and migration, as each is uncertain."""
    births, deaths, moves = (own[name] * pull for name in FLOWS)
    gap = (population - (births - deaths + moves) / pull) * (pull - before)
    of_births = (_BIRTHS_ERROR * births) ** 2
    of_moves = (_MIGRATION_ERROR * population * (population / 1e7) ** (-1 / 3)) ** 2 + moves**2 / 4
    more = gap * of_births / (of_births + of_moves) / np.maximum(births, 1e-9)
    more = np.clip(more, -_MOST_CHANGE_IN_BIRTHS, _MOST_CHANGE_IN_BIRTHS)
    flows = births * (1 + more), deaths, moves + gap - births * more
    return own | dict(zip(FLOWS, flows, strict=True)) | {"tfr": own["tfr"] * (1 + more)}


def _groups(panel: Panel, years: Floats, projected: Floats, used: Bools, local: Floats) -> Floats:
    """Within a country, moves have an age pattern of their own, which the regression learns."""
    weight = np.where(used, np.where(local > 0, np.maximum(local, 0.5), 0), 1)
    if not weight[np.isfinite(years).any(axis=1)].any():
        return projected
    shares = [
        np.nan_to_num(own / np.maximum(own.sum(axis=(2, 3), keepdims=True), 1e-30))
        for own in (divide(panel, years)[0], projected)
    ]
    return np.asarray(shares[1] + weight[:, None, None, None] * (shares[0] - shares[1]))


def _explain(of_trend: Note, of_rates: Note, local: float) -> Note:
    blend = (
        "In so small a place, the trend of the total has most of the weight."
        if local > 0.5
        else "The trend of the total has a share in the first years."
    )
    text = f"Projected the cohorts by their births, deaths and migration. {of_rates.text} {blend}"
    if of_rates.severity == "warning":
        return replace(of_rates, text=text)
    if of_trend.code == "auto_shock":
        return replace(of_trend, text=f"{SHOCK} {text}")
    return replace(of_trend, text=text)
