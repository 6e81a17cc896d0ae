"""Fits models to screened windows, and puts each season back into their forecasts."""

from __future__ import annotations

from collections.abc import Sequence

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
    for outcome, screening in zip(outcomes, screenings, strict=True):
        _restore(outcome, screening)
    return outcomes


def screening_for(factory: ModelFactory, window: Window) -> Screening:
    """A forecast that was made elsewhere is scored as it was published."""
    return Screening() if factory.made_elsewhere else screen(window)


def _restore(outcome: Outcome, screening: Screening) -> None:
    for rows, note in screening.notes:
        outcome.add_note(rows[outcome.status[rows] != SKIPPED], note)
    if screening.adjusted and outcome.cohorts is not None:
        outcome.ages = screening.adjusted.panel.ages
    if screening.adjusted and screening.adjusted.season is not None:
        outcome.scale(screening.adjusted.season)
    if screening.past_season is not None and outcome.fitted is not None:
        outcome.fitted = outcome.fitted * screening.past_season[:, -outcome.fitted.shape[1] :]
