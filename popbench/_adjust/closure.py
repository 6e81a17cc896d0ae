"""Closure: estimates between censuses that meet every count on its day."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench._adjust.segments import Segments
from popbench._core.arrays import Floats, Texts
from popbench._core.notes import Notes, info
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._models.curve import Curve
from popbench._models.outcome import FAILED, OK, SKIPPED, Outcome
from popbench._windows.observed import Observed
from popbench._windows.window import Targets, Window, coincide

_BENT = Notes() + info("bent", "it misses some counts, so it is bent to pass through them")
_REVISED = Notes() + info("revised", "the earlier estimates, revised to meet the censuses")


def closed_outcome(
    fitter: Fitter, factory: ModelFactory, window: Window, revised: Floats | None
) -> Outcome:
    """`revised` has the revision of the user's earlier estimates, or NaN, for each target."""
    segments = Segments.of(window.past, window.targets)
    population, row = segments.counted, window.row
    outcome = Outcome.blank(window.years.shape)
    outcome.n = window.panel.count
    if revised is not None:
        outcome.notes[row[np.isnan(population) & np.isfinite(revised)]] = _REVISED
        population = np.where(np.isnan(population), revised, population)
    # An interpolator sees all the censuses. A curve joins each pair of neighbours, unless it has
    # too many parameters for two points; then it is fitted to all, and bent through them.
    is_curve = issubclass(factory.registration.cls, Curve)
    reasons = np.full(len(row), Notes(), dtype=object)
    status = np.full(len(row), FAILED)
    for in_pairs, may_bend in ((False, False), (True, False), (False, True))[is_curve:]:
        wanted = np.flatnonzero(np.isnan(population))
        if not len(wanted):
            break
        values = np.full((3, len(row)), np.nan)
        values[:, wanted], reasons[wanted], status[wanted], seconds = _predict(
            fitter, factory, window, segments, wanted, in_pairs
        )
        outcome.seconds += seconds
        counts = window.past.population[[segments.start, segments.start + 1]]
        through = np.isclose(values[1:], counts, rtol=1e-6, atol=1e-3).all(axis=0)
        usable = np.isfinite(values).all(axis=0) & (through | may_bend)
        population[usable] = segments.closed(*values)[usable]
        noted = usable & reasons.astype(bool) & (not is_curve)
        outcome.notes[row[noted]] = reasons[noted]
        outcome.notes[row[usable & ~through]] = _BENT
    empty = np.isnan(population)
    outcome.forecast[row, window.column] = population
    outcome.status[row[empty]] = np.where(status[empty] == OK, FAILED, status[empty])
    outcome.notes[row[empty]] = reasons[empty]
    outcome.status[np.setdiff1d(np.arange(len(window.panel)), window.asked)] = SKIPPED
    outcome.fitted = window.panel.population
    return outcome


def _predict(
    fitter: Fitter,
    factory: ModelFactory,
    window: Window,
    segments: Segments,
    wanted: np.ndarray,
    in_pairs: bool,
) -> tuple[Floats, Texts, np.ndarray, float]:
    """Return the model's value on each date and its two census days, with its notes."""
    censuses, start = segments.censuses, segments.start[wanted]
    asked = replace(segments.targets.where(wanted), cohorts=None)
    seen: Observed = censuses.where(np.isin(censuses.series_index, asked.series_index))
    if in_pairs:
        starts, series_index = np.unique(start, return_inverse=True)
        seen, asked = segments.in_pairs(starts), replace(asked, series_index=series_index)
    seen = replace(seen, cohorts=None)
    targets = asked.joined(Targets.observed(seen))
    part = Window.cut(seen, targets, window.origin, kind="intercensal", seed=window.panel.seed)
    (outcome,) = fitter.outcomes([(factory, part)])
    found = [
        coincide(asked.series_index, time, part.targets.series_index, part.targets.time)
        for time in (asked.time, *censuses.time[[start, start + 1]])
    ]
    rows = part.row[found[0]]
    values = outcome.forecast[part.row, part.column][found]
    return values, outcome.notes[rows], outcome.status[rows], outcome.seconds
