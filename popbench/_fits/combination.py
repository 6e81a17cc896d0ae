"""Makes the outcome of a `Combination` from the outcomes of its members."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.errors import FitFailed
from popbench._fits.model_factory import ModelFactory
from popbench._models.base import Combination
from popbench._models.guard import guarded, settle, skipped_for_needs
from popbench._models.outcome import FAILED, OK, SKIPPED, STATUSES, Outcome
from popbench._windows.panel import Panel


def combine(
    factory: ModelFactory, members: Sequence[Outcome], years: Floats, panel: Panel
) -> Outcome:
    """Merge the members' forecasts, under the guard and the rules of every other model."""
    model = factory.build()
    assert isinstance(model, Combination)
    outcome, able = skipped_for_needs(model, panel, years)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if len(able):
            forecasts = np.stack([member.forecast[able] for member in members])
            merged = guarded(model, lambda: _merged(model, forecasts), forecasts.shape[1:])
            outcome.place(able, merged)
        if panel.cohorts is not None and any(member.cohorts is not None for member in members):
            outcome.cohorts = _mean_shares(members, panel)
        _name_missing_members(outcome, factory, members, years)
        settle(outcome, years)
    outcome.n = np.max([member.n for member in members], axis=0)
    outcome.seconds = sum(member.seconds for member in members)
    return outcome


def _merged(model: Combination, forecasts: Floats) -> Outcome:
    outcome = Outcome.blank(forecasts.shape[1:])
    merged, needed = np.asarray(model.merge(forecasts)), outcome.forecast.shape
    if merged.dtype == object and not merged.ndim:
        raise FitFailed("merge returned no array; is a `return` missing?")
    if np.iscomplexobj(merged):
        raise FitFailed("the forecast has complex numbers")
    if merged.squeeze().shape not in (outcome.forecast.squeeze().shape, (outcome.forecast.size,)):
        raise FitFailed(f"the forecast has the shape {merged.shape}, but {needed} is needed")
    outcome.forecast = merged.astype(float).reshape(needed)
    return outcome


def _mean_shares(members: Sequence[Outcome], panel: Panel) -> Floats:
    """Average the members' shares by age and sex. `settle` scales them to the merged total."""
    cohorts = np.stack([member.by_cohort(panel) for member in members])
    return np.asarray(np.nansum(cohorts / cohorts.sum(axis=(3, 4), keepdims=True), axis=0))


def _name_missing_members(
    outcome: Outcome, factory: ModelFactory, members: Sequence[Outcome], years: Floats
) -> None:
    lacking = (np.isfinite(years) & ~np.isfinite(outcome.forecast)).any(axis=1)
    for part, member in zip(factory.members, members, strict=True):
        for row in np.flatnonzero(lacking & (member.status != OK) & ~outcome.notes.astype(bool)):
            verb = "was skipped" if member.status[row] == SKIPPED else STATUSES[FAILED]
            status = OK if np.isfinite(outcome.forecast[row]).any() else member.status[row]
            name = part.registration.cls.name
            outcome.set_status([int(row)], status, f"its member {name} {verb}: {member.notes[row]}")
