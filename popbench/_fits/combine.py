"""Makes the outcome of a `Combination` from the outcomes of its members."""

from __future__ import annotations

import warnings

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.tracebacks import describe, source_path
from popbench._fits.model_factory import ModelFactory
from popbench._models.base import Combination
from popbench._models.guard import settle
from popbench._models.needs import cannot_serve
from popbench._models.outcome import FAILED, OK, SKIPPED, STATUSES, Outcome


def combine(factory: ModelFactory, members: list[Outcome], years: Floats, kind: str) -> Outcome:
    model = factory.build()
    assert isinstance(model, Combination)
    if reason := cannot_serve(model, kind):
        return Outcome.blank(years.shape, SKIPPED, reason)
    outcome = Outcome.blank(years.shape)
    try:
        with warnings.catch_warnings(action="ignore"):
            merged = model.merge(np.stack([member.forecast for member in members]))
        outcome.forecast = np.asarray(merged, dtype=float).reshape(years.shape)
    except Exception as error:
        return Outcome.blank(years.shape, FAILED, describe(error, source_path(type(model))))
    outcome.n = np.max([member.n for member in members], axis=0)
    outcome.seconds = sum(member.seconds for member in members)
    lacking = (np.isfinite(years) & ~np.isfinite(outcome.forecast)).any(axis=1)
    for part, member in zip(factory.members, members, strict=True):
        for row in np.flatnonzero(lacking & (member.status != OK) & (outcome.message == "")):
            verb = "was skipped" if member.status[row] == SKIPPED else STATUSES[FAILED]
            outcome.message[row] = (
                f"its member {part.registration.cls.name} {verb}: {member.message[row]}"
            )
            if not np.isfinite(outcome.forecast[row]).any():
                outcome.status[row] = member.status[row]
    settle(outcome, years)
    return outcome
