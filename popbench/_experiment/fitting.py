"""The first stages: fit each model to each window, meet the censuses, and add ranges."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench._adjust.closure import closed_outcome
from popbench._adjust.cohort_interpolation import cohorts_between_censuses
from popbench._experiment.plan import Plan
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._fits.screened import screened_outcomes
from popbench._intervals.calibrate import calibrate
from popbench._models.outcome import Outcome
from popbench._windows.window import Window

Fits = dict[tuple[ModelFactory, Window], Outcome]


def fit(plan: Plan, fitter: Fitter) -> Fits:
    """A task that closes on its censuses is fitted a stretch at a time, by the next stage."""
    requests = [
        (factory, window)
        for task in plan.tasks
        if not task.closes
        for factory in task.factories
        for window in task.windows
    ]
    requests += [request for advice in plan.advice for request in advice.requests()]
    requests = list(dict.fromkeys(requests))
    return dict(zip(requests, screened_outcomes(fitter, requests), strict=True))


def close_on_censuses(plan: Plan, fits: Fits, fitter: Fitter) -> Fits:
    """Make estimates meet each count where that is asked, and carry ages from count to count."""
    fits = dict(fits)
    for task in plan.tasks:
        if not task.kind.lies_between_censuses or task.variant_of:
            continue
        (window,) = task.windows
        for factory in task.factories:
            if task.closes:
                revised = None if factory is task.fallback else task.postcensal
                fits[factory, window] = closed_outcome(fitter, factory, window, revised)
            if window.panel.cohorts is not None:
                outcome = fits[factory, window]
                cohorts = cohorts_between_censuses(window, outcome.forecast)
                fits[factory, window] = replace(outcome, cohorts=cohorts)
    return fits


def with_own_ranges(plan: Plan, fits: Fits) -> set[str]:
    """Name the models that gave ranges of their own."""
    return {
        entry.label
        for task in plan.tasks
        for entry in task.entries
        for window in task.windows
        for limit in fits[entry.factory, window].limits.values()
        if np.isfinite(limit).any()
    }


def add_ranges(plan: Plan, fits: Fits, fitter: Fitter) -> Fits:
    """The outcomes are changed in place, since copies would double their memory."""
    wanted = [
        (factory, window, fits[factory, window])
        for task in plan.tasks
        for factory in task.factories
        for window in task.windows
        if (plan.has_ranges(task) and (factory is not task.fallback or task.kind.is_test))
        # A model's own intervals are reported unasked, and must allow for revision all the same.
        or (window in task.revisions and factory.registration.cls.widen_for_revision)
    ]
    revisions = {window: known for task in plan.tasks for window, known in task.revisions.items()}
    calibrate(fitter, wanted, revisions)
    return fits
