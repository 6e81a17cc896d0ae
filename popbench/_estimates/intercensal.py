"""`popbench.intercensal`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats, Texts
from popbench._core.errors import InputError, listing
from popbench._core.notes import say
from popbench._estimates.postcensal import revised
from popbench._estimates.request import Request
from popbench._estimates.segments import Segments
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._models.curve import Curve
from popbench._windows.dates import Period
from popbench._windows.observed import Observed
from popbench._windows.window import Targets, Window, coincide

# The winner of benchmarks/intercensal.py, and the rule for the zeros that it cannot take.
_DEFAULT = {"model": "ensemble", "members": ["pchip", "geometric"], "label": "the default model"}
_BESIDE_ZERO = "linear"
_KIND = "intercensal"


def intercensal(
    source: Any,
    *,
    model: Any = None,
    postcensal: Any = None,
    plugins: Sequence[str | Path] = (),
    **options: Any,
) -> pd.DataFrame:
    """Estimate every mid-year between a table's censuses, as `popbench intercensal` does.

    Returns `series, name, year, population`. `postcensal` is a table of earlier estimates to
    revise, and `options` are those of `read_table`.
    """
    request = Request(source, plugins, options)
    entry, censuses = request.entry(model or _DEFAULT, _KIND), request.observed
    segments = Segments.of(censuses)
    targets, population = segments.targets, segments.counted
    if not np.isnan(population).any():
        raise request.fault(
            "no series has a year to estimate between two of its dates. Give a table of at least "
            "two censuses, without the years between them."
        )

    def places(which: Bools) -> str:
        return listing(censuses.name[np.unique(targets.series_index[which])], 3)

    if postcensal is not None:
        label, table, _ = request.second_table(postcensal)
        population = np.where(np.isnan(population), revised(segments, label, table), population)
        if (uncovered := np.isnan(population)).any():
            years = f"{int(targets.time[uncovered].min())} to {int(targets.time[uncovered].max())}"
            say(
                f"{label} has no estimates between some censuses of {places(uncovered)} "
                f"({years}), so those years come from {entry.label}."
            )
    with Fitter(cache=False) as fitter:
        reasons = _fill(population, segments, entry.factory, fitter)
        if model is None and (zero := np.isnan(population)).any():
            say(f"Next to a count of zero, the estimates follow a straight line: {places(zero)}.")
            reasons = _fill(
                population, segments, request.entry(_BESIDE_ZERO, _KIND).factory, fitter
            )
    if (empty := np.isnan(population)).any():
        reason = f"{entry.label} gave no estimate ({reasons[empty][0]})"
        if np.array_equal(empty, np.isnan(segments.counted)):
            raise InputError(f"--model: {reason}. Choose another, such as {_BESIDE_ZERO}.")
        say(f"Some rows of {places(empty)} are empty, because {reason}.")
    if len(lone := np.setdiff1d(censuses.series_index, targets.series_index)):
        say(f"Left out, with no year between two censuses: {listing(censuses.name[lone], 3)}.")
    return pd.DataFrame(
        {
            "series": censuses.series[targets.series_index],
            "name": censuses.name[targets.series_index],
            "year": np.floor(targets.time).astype(np.int64),
            "population": request.rounded(population),
        }
    )


def _fill(population: Floats, segments: Segments, factory: ModelFactory, fitter: Fitter) -> Texts:
    """Fill the gaps in `population` so as to meet every count. Return why any is left."""
    reasons = np.full(len(population), "", dtype=object)
    is_curve = issubclass(factory.registration.cls, Curve)
    # An interpolator sees all the censuses. A curve joins each pair of neighbours, unless it has
    # too many parameters for two points; then it is fitted to all, and bent through them.
    for in_pairs, may_bend in ((False, False), (True, False), (False, True))[is_curve:]:
        wanted = np.flatnonzero(np.isnan(population))
        if not len(wanted):
            break
        start, asked = segments.start[wanted], segments.targets.where(wanted)
        seen = segments.censuses.where(np.isin(segments.censuses.series_index, asked.series_index))
        if in_pairs:
            starts, series_index = np.unique(start, return_inverse=True)
            seen, asked = segments.in_pairs(starts), replace(asked, series_index=series_index)
        ends = segments.censuses.time[[start, start + 1]]
        values = np.full((3, len(population)), np.nan)
        values[:, wanted], reasons[wanted] = _predict(fitter, factory, seen, asked, ends)
        counts = segments.censuses.population[[segments.start, segments.start + 1]]
        through = np.isclose(values[1:], counts, rtol=1e-6, atol=1e-3).all(axis=0)
        usable = np.isfinite(values).all(axis=0) & (through | may_bend)
        population[usable] = segments.closed(*values)[usable]
        if (usable & ~through).any():
            say(
                f"{factory.registration.cls.name} misses some counts, so it is bent"
                " to pass through them."
            )
    return reasons


def _predict(
    fitter: Fitter, factory: ModelFactory, seen: Observed, asked: Targets, ends: Floats
) -> tuple[Floats, Texts]:
    """Return the model's value on each date asked and on its two census days, and its message."""
    origin = Period.of(int(seen.time.max()))
    window = Window.cut(seen, asked.joined(Targets.observed(seen)), origin, kind=_KIND, seed=0)
    (outcome,) = fitter.outcomes([(factory, window)])
    flat, made = outcome.forecast[window.row, window.column], window.targets
    found = [
        coincide(asked.series_index, time, made.series_index, made.time)
        for time in (asked.time, *ends)
    ]
    return flat[found], outcome.message[window.row[found[0]]]
