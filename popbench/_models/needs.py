"""Compares what a model declares that it needs with what each series has."""

from __future__ import annotations

from importlib.util import find_spec

import numpy as np

from popbench._core.arrays import Texts
from popbench._models.base import Model
from popbench._models.curve import Curve, parameter_names
from popbench._windows.panel import Panel

# Months differ in length by a tenth; the same day each year moves by a day or two.
_EVEN_WITHIN_YEARS = 0.012


def cannot_serve(model: Model, kind: str) -> str:
    """Return why the model cannot run on any series of this kind of task, or ""."""
    if kind not in model.kinds:
        return f"serves {' and '.join(model.kinds)} tasks, not {kind} tasks"
    return missing_package(model)


def missing_package(model: Model) -> str:
    for package, command in model.needs_packages.items():
        if find_spec(package) is None:
            return f"needs the package {package}; install it with: {command}"
    return ""


def least_observations(model: Model) -> int:
    free = len(set(parameter_names(model)) - set(model.fix)) if isinstance(model, Curve) else 1
    return max(model.min_observations, free, 1)


def column_choices(model: Model) -> list[tuple[str, ...]]:
    return [(need,) if isinstance(need, str) else tuple(need) for need in model.needs_columns]


def unmet_needs(model: Model, panel: Panel) -> Texts:
    """Return, for each series, why it must be skipped, or ""."""
    reasons = np.full(len(panel), cannot_serve(model, panel.kind), dtype=object)
    count, least = panel.count, least_observations(model)
    for row in np.flatnonzero((count < least) & (reasons == "")):
        wanted = f"at least {least} observations" if least > 1 else "an observation"
        reasons[row] = f"needs {wanted}, and has {count[row]}"
    if model.needs_rates and not panel.rates:
        reasons[reasons == ""] = "needs rates known by the origin; give --rates (rates:)"
    if model.needs_positive:
        zero = panel.population <= 0
        for row in np.flatnonzero(zero.any(axis=1) & (reasons == "")):
            year = int(panel.year[row, zero[row].argmax()])
            reasons[row] = f"needs positive values, and the population is zero in {year}"
    if model.needs_even_spacing:
        gaps = np.diff(panel.year, axis=1)
        uneven = (np.abs(gaps - gaps[:, -1:]) > _EVEN_WITHIN_YEARS).any(axis=1)
        reasons[uneven & (reasons == "")] = "needs evenly spaced dates, and these are uneven"
    for choices in column_choices(model):
        present = np.zeros(len(panel), dtype=bool)
        for name in set(choices) & set(panel.columns):
            present |= np.isfinite(panel.columns[name]).any(axis=1)
        reasons[~present & (reasons == "")] = f"needs values of {' or '.join(choices)}"
    return reasons
