"""Fits models to screened windows, and puts each season back into their forecasts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._models.outcome import SKIPPED, Outcome
from popbench._models.published import MadeElsewhere
from popbench._windows.screening import Screening, screen
from popbench._windows.window import Window


def screened_outcomes(
    fitter: Fitter, requests: Sequence[tuple[ModelFactory, Window]], doing: str = "Fitting"
) -> list[Outcome]:
    """Return what `Fitter.outcomes` does, with seasons and stray values dealt with and named."""
    screenings = [screening_for(*request) for request in requests]
    adjusted = [
        (factory, screening.adjusted or window)
        for (factory, window), screening in zip(requests, screenings, strict=True)
    ]
    outcomes = fitter.outcomes(adjusted, doing)
    for outcome, screening in zip(outcomes, screenings, strict=True):
        _restore(outcome, screening)
    return outcomes


def screening_for(factory: ModelFactory, window: Window) -> Screening:
    """A forecast that was made elsewhere is scored as it was published."""
    return Screening() if made_elsewhere(factory) else screen(window)


def made_elsewhere(factory: ModelFactory) -> bool:
    return issubclass(factory.registration.cls, MadeElsewhere)


def _restore(outcome: Outcome, screening: Screening) -> None:
    for row, note in screening.notes:
        if outcome.status[row] != SKIPPED:
            outcome.add_note(np.array([row]), note)
    season, past_season = screening.season, screening.past_season
    if season is None or past_season is None:
        return
    outcome.forecast = outcome.forecast * season
    outcome.limits = {name: limit * season for name, limit in outcome.limits.items()}
    if outcome.cohorts is not None:
        outcome.cohorts = outcome.cohorts * season[..., None, None]
    if outcome.fitted is not None:
        outcome.fitted = outcome.fitted * past_season[:, -outcome.fitted.shape[1] :]
