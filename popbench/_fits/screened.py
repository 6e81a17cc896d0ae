"""Fits models to screened windows, and puts each season back into their forecasts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench._core.ages import regroup
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._models.outcome import SKIPPED, Outcome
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
    for outcome, screening, (_, window) in zip(outcomes, screenings, requests, strict=True):
        _restore(outcome, screening)
        if window.as_read_then and screening.adjusted and outcome.cohorts is not None:
            outcome.cohorts = regroup(
                outcome.cohorts, screening.adjusted.panel.ages, window.panel.ages
            )
    return outcomes


def screening_for(factory: ModelFactory, window: Window) -> Screening:
    """A forecast that was made elsewhere is scored as it was published."""
    return Screening() if factory.made_elsewhere else screen(window)


def _restore(outcome: Outcome, screening: Screening) -> None:
    for row, note in screening.notes:
        if outcome.status[row] != SKIPPED:
            outcome.add_note(np.array([row]), note)
    if screening.adjusted and screening.adjusted.season is not None:
        outcome.scale(screening.adjusted.season)
    if screening.past_season is not None and outcome.fitted is not None:
        outcome.fitted = outcome.fitted * screening.past_season[:, -outcome.fitted.shape[1] :]
