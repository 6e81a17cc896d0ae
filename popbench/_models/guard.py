"""Runs a model on a panel, and turns whatever it returns or raises into an `Outcome`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from subprocess import SubprocessError
from typing import Any

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._core.errors import FitFailed, SkipSeries
from popbench._core.notes import Note, warning
from popbench._core.tracebacks import describe, source_path
from popbench._models.base import Model, PanelModel, Prediction
from popbench._models.curve import Curve
from popbench._models.needs import missing_package, unmet_needs
from popbench._models.outcome import (
    AUTOCORRELATED,
    COMPONENTS,
    FAILED,
    LEVELS,
    OK,
    SKIPPED,
    Outcome,
    is_autocorrelated,
    limits_of,
    widened,
)
from popbench._windows.panel import Panel

_EXACT = 1e-11
_LEAST_DRAWS = 2
# Far beyond any population, yet small enough that its square can still be summed.
_OVERFLOW = 1e100
# Observations in one batch, which bounds its memory.
_BATCH_CELLS = 250_000
SMALL_BATCH = 128
"""Up to so many series, the number of calls is what takes time, and not the size of the arrays."""


def is_batched(cls: type[Model]) -> bool:
    """Whether the guard tries to fit all of a panel's series at once, though each is on its own."""
    return issubclass(cls, Curve) and cls.predict is Curve.predict


def batch_width(observations: int) -> int:
    """Return the width that a small batch is padded to. Rounding errors depend on the width."""
    return max(16, 1 << (observations - 1).bit_length())


def run_guarded(
    model: Model,
    panel: Panel,
    years: Floats,
    on_series: Callable[[int], None] = lambda row: None,
) -> Outcome:
    """Predict `years`, which has a NaN-padded row for each series. No fault of a model escapes.

    `on_series` is called with the row of each series that is about to be predicted alone.
    """
    started = time.perf_counter()
    outcome, able = skipped_for_needs(model, panel, years)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if not isinstance(model, PanelModel):
            # A lone series is a batch too, since lmfit may end in another minimum.
            batched = is_batched(type(model))
            left = _fit_in_batches(model, panel, years, able, outcome) if batched else able.tolist()
            for row in left:
                on_series(row)
                one = partial(_predict_series, model, panel, row, years[row])
                outcome.place(np.array([row]), guarded(model, one, (1, years.shape[1])))
        elif len(able):
            all_ = partial(_predict_panel, model, panel.select(able), years[able])
            outcome.place(able, guarded(model, all_, years[able].shape))
        settle(outcome, years)
    outcome.n = panel.count
    _caution_on_autocorrelation(outcome)
    outcome.seconds = time.perf_counter() - started
    return outcome


def skipped_for_needs(model: Model, panel: Panel, years: Floats) -> tuple[Outcome, Ints]:
    """Return an outcome that says why series are skipped, and the rows of the others."""
    outcome, reasons = Outcome.blank(years.shape, SKIPPED), unmet_needs(model, panel)
    code = "package_missing" if missing_package(model) else "skipped"
    for row in np.flatnonzero(reasons != ""):
        outcome.notes[row] += warning(code, reasons[row])
    return outcome, np.flatnonzero(reasons == "")


def raised(error: BaseException, cls: type[Model]) -> Note:
    """Describe a model's exception. One that is the machine's fault may not happen again."""
    text = describe(error, source_path(cls))
    if output := getattr(error, "stderr", None):
        output = output.decode(errors="replace") if isinstance(output, bytes) else str(output)
        text += f"; the program said: {' '.join(output.split())[-500:]}"
    if isinstance(error, MemoryError | ImportError | OSError | SubprocessError):
        return warning("machine_fault", text)
    return warning("plugin_error", text)


def settle(outcome: Outcome, years: Floats) -> None:
    """Apply the rules that hold for every model: no negative people, and a gap is a failure."""
    wanted = np.isfinite(years)
    good = wanted & (np.abs(outcome.forecast) < _OVERFLOW) & (outcome.status == OK)[:, None]
    if outcome.cohorts is not None:
        good &= np.isfinite(outcome.cohorts).all(axis=(2, 3))
    gaps = wanted & ~good
    negative = np.flatnonzero((good & (outcome.forecast < 0)).any(axis=1))
    outcome.add_note(
        negative, warning("reaches_zero", "the forecast fell below zero and was floored at zero")
    )
    outcome.forecast = np.where(good, np.maximum(outcome.forecast, 0.0), np.nan)
    if outcome.cohorts is not None:
        np.maximum(outcome.cohorts, 0.0, out=outcome.cohorts)
        sums = outcome.cohorts.sum(axis=(2, 3))
        outcome.cohorts *= (outcome.forecast / np.where(sums > 0, sums, 1.0))[..., None, None]
    for key, limit in outcome.limits.items():
        outcome.limits[key] = np.where(good & np.isfinite(limit), np.maximum(limit, 0.0), np.nan)
    for row in np.flatnonzero(gaps.any(axis=1) & (outcome.status == OK)):
        outcome.status[row] = FAILED
        missing = years[row, gaps[row]].astype(int)
        span = f"{missing[0]}" if len(missing) == 1 else f"{len(missing)} dates from {missing[0]}"
        outcome.notes[row] += warning(
            "no_forecast", f"no finite forecast for {span} (NaN or infinite)"
        )


def guarded(model: Model, predict: Callable[[], Outcome], shape: tuple[int, ...]) -> Outcome:
    try:
        return predict()
    except SkipSeries as reason:
        return Outcome.blank(shape, SKIPPED, str(reason) or "the model does not apply")
    except FitFailed as reason:
        return Outcome.blank(shape, FAILED, str(reason) or "the fit failed")
    except (Exception, SystemExit) as error:
        return Outcome.blank(shape, FAILED, raised(error, type(model)))


def _fit_in_batches(
    model: Model, panel: Panel, years: Floats, rows: Ints, outcome: Outcome
) -> list[int]:
    """Fit a curve to many series at once, and return the rows that are left to predict alone."""
    if not len(rows):
        return []
    from popbench._models.curve_fit import predict_curves

    assert isinstance(model, Curve)
    left = []
    waiting = np.array_split(rows, min(-(-panel.year.size // _BATCH_CELLS), len(rows)))
    while waiting:
        batch = waiting.pop()
        part, asked = panel.select(batch), years[batch]
        width = part.year.shape[1]
        if len(panel) <= SMALL_BATCH:
            shape = len(batch), batch_width(width)
            year, population = widened(part.year, shape), widened(part.population, shape)
            part = replace(part, year=year, population=population)
        try:
            prediction, settled = predict_curves(model, part, asked)
            found = _panel_outcome(prediction, part.population, part, asked)
            assert found.fitted is not None
            outcome.place(batch, replace(found, fitted=found.fitted[:, -width:]))
        except (Exception, SystemExit):
            # lmfit may end in another minimum, so only the series at fault is left to it.
            if len(batch) > 1:
                waiting += np.array_split(batch, 2)
                continue
            settled = np.zeros(1, dtype=bool)
        left += batch[~settled].tolist()
    return sorted(left)


def _predict_series(model: Model, panel: Panel, row: int, years: Floats) -> Outcome:
    wanted = np.isfinite(years)
    observed = panel.population[row, np.isfinite(panel.year[row])]
    answer = model.predict(panel.history(row), years[wanted])

    def spread(values: Any, what: str, groups: tuple[int, ...] = ()) -> Floats:
        full = np.full((1, len(years), *groups), np.nan)
        full[0, wanted] = _shaped(values, (int(wanted.sum()), *groups), what)
        return full

    return _outcome(answer, spread, observed[None, :], panel)


def _predict_panel(model: PanelModel, panel: Panel, years: Floats) -> Outcome:
    observed = panel.population.copy()
    return _panel_outcome(model.predict_panel(panel, years.copy()), observed, panel, years)


def _panel_outcome(answer: Any, observed: Floats, panel: Panel, years: Floats) -> Outcome:
    def spread(values: Any, what: str, groups: tuple[int, ...] = ()) -> Floats:
        return _shaped(values, (*years.shape, *groups), what)

    return _outcome(answer, spread, observed, panel)


def _outcome(answer: Any, spread: Callable[..., Floats], observed: Floats, panel: Panel) -> Outcome:
    if answer is None:
        raise FitFailed("the model returned nothing; is a `return` missing?")
    prediction = answer if isinstance(answer, Prediction) else Prediction(answer)
    forecast = spread(prediction.population, "forecast")
    outcome = Outcome.blank(forecast.shape)
    outcome.forecast = forecast
    outcome.status[np.broadcast_to(np.asarray(prediction.skipped, bool), len(forecast))] = SKIPPED
    outcome.notes += np.array(prediction.note, dtype=object)
    for level, (low, high) in prediction.intervals.items():
        if level not in LEVELS:
            raise FitFailed(f"intervals must be under the keys 80 and 95, not {level!r}")
        outcome.limits[f"lo_{level}"] = spread(low, "interval")
        outcome.limits[f"hi_{level}"] = spread(high, "interval")
    for name, value in prediction.parameters.items():
        value, stderr = (
            _shaped(given, (len(forecast),), f"parameter {name}")
            for given in (value, prediction.stderr.get(name, np.nan))
        )
        outcome.parameters[str(name)] = np.where(np.isfinite(value), value, np.nan)
        outcome.stderr[str(name)] = stderr
    if prediction.cohorts is not None:
        groups = len(panel.sexes), len(panel.ages)
        outcome.cohorts = spread(prediction.cohorts, "forecast by age and sex", groups)
    for name, values in prediction.components.items():
        if name not in COMPONENTS:
            raise FitFailed(f"the components are {', '.join(COMPONENTS)}, not {name!r}")
        outcome.components[name] = spread(values, name)
    if prediction.paths is not None:
        _add_paths(outcome, np.asarray(prediction.paths), spread)
    if prediction.fitted is not None:
        _add_fit_statistics(outcome, prediction, observed)
    return outcome


def _add_paths(outcome: Outcome, paths: Floats, spread: Callable[..., Floats]) -> None:
    """The paths give whichever limits the model did not."""
    if paths.ndim < 2 or len(paths) < _LEAST_DRAWS:
        raise FitFailed(f"paths needs at least {_LEAST_DRAWS} draws, on its first axis")
    try:
        drawn = spread(np.moveaxis(paths, 0, -1), "paths", (len(paths),))
    except FitFailed:
        raise FitFailed(
            f"paths has the shape {paths.shape}. Put the draws on the first axis, each shaped like "
            "the forecast"
        ) from None
    drawn = np.maximum(drawn, 0)
    outcome.paths = drawn.astype(np.float32)
    # A draw that is not finite spoils its date, which is then a failure.
    outcome.forecast[~np.isfinite(outcome.paths).all(axis=-1)] = np.nan
    outcome.limits = limits_of(drawn) | outcome.limits


def _add_fit_statistics(outcome: Outcome, prediction: Prediction, observed: Floats) -> None:
    seen = np.isfinite(observed)
    fitted = _shaped(np.atleast_2d(np.asarray(prediction.fitted)), observed.shape, "fitted values")
    outcome.fitted = np.where(seen & np.isfinite(fitted), fitted, np.nan)
    outcome.rss = np.where(seen, (outcome.fitted - observed) ** 2, 0.0).sum(axis=1)
    k = len(prediction.parameters) if prediction.n_parameters is None else prediction.n_parameters
    exact = outcome.rss <= _EXACT**2 * np.nansum(observed**2, axis=1)
    outcome.n_parameters = np.where(exact | (seen.sum(axis=1) <= k), np.nan, float(k))
    changes = np.nansum(np.diff(outcome.fitted - observed, axis=1) ** 2, axis=1)
    outcome.durbin_watson = np.where(np.isnan(outcome.n_parameters), np.nan, changes / outcome.rss)


def _caution_on_autocorrelation(outcome: Outcome) -> None:
    autocorrelated = is_autocorrelated(outcome.durbin_watson, outcome.n)
    has_stderr = np.isfinite(list(outcome.stderr.values())).any(axis=0)
    rows = np.flatnonzero(autocorrelated & has_stderr & (outcome.status == OK))
    outcome.add_note(rows, AUTOCORRELATED)


def _shaped(values: Any, shape: tuple[int, ...], what: str) -> Floats:
    array = np.asarray(values)
    if np.iscomplexobj(array):
        raise FitFailed(f"the {what} has complex numbers")
    # Only a lone number or a column spreads: any other broadcast would hide a mistake.
    if array.ndim and array.shape not in (shape, (*shape[:-1], 1) if len(shape) > 1 else shape):
        raise FitFailed(f"the {what} has the shape {array.shape}, but {shape} is needed")
    return np.broadcast_to(array, shape).astype(float)
