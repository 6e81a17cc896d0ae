"""The unit of work: one model on some series of one window. It runs the same in any process."""

from __future__ import annotations

import sys
import threading
from contextlib import redirect_stdout
from dataclasses import dataclass

from popbench._core.arrays import Floats
from popbench._core.tracebacks import describe, source_path
from popbench._fits.model_factory import ModelFactory
from popbench._models.guard import run_guarded
from popbench._models.outcome import FAILED, Outcome
from popbench._windows.panel import Panel

# A Dask worker has threads, but plugins and the warning filters are not written for them.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True, eq=False)
class Job:
    key: str
    """The same for any two jobs that must give the same outcome."""
    cacheable: bool
    factory: ModelFactory
    panel: Panel
    years: Floats
    keep_fitted: bool
    fits: int
    """How many separate fits it makes, as a measure of its cost."""

    @property
    def model(self) -> str:
        """The model and its plugin, as a message names them."""
        registrations = self.factory.registrations
        registration = next(
            (registration for registration in registrations if not registration.plugin.built_in),
            registrations[0],
        )
        return f"'{registration.cls.name}' (from {registration.plugin.origin})"


def work(job: Job) -> tuple[str, Outcome]:
    # A plugin's print() must not end up in a table on stdout.
    with _ONE_AT_A_TIME, redirect_stdout(sys.stderr):
        try:
            outcome = run_guarded(job.factory.build(), job.panel, job.years)
        except (Exception, SystemExit) as error:
            cause = describe(error, source_path(job.factory.registration.cls))
            outcome = Outcome.blank(job.years.shape, FAILED, cause)
    if not job.keep_fitted:
        outcome.fitted = None
    return job.key, outcome
