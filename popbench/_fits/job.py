"""The unit of work: one model on some series of one window. It runs the same in any process."""

from __future__ import annotations

import sys
import threading
from contextlib import redirect_stdout
from dataclasses import dataclass

from popbench._arrays import Floats
from popbench._fits.attempt import attempt
from popbench._fits.outcome import FAILED, Outcome
from popbench._fits.recipe import Recipe
from popbench._tracebacks import describe, source_path
from popbench._windows.panel import Panel

# A Dask worker has threads, but plugins and the warning filters are not written for them.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True, eq=False)
class Job:
    key: str
    """The same for any two jobs that must give the same outcome."""
    cacheable: bool
    recipe: Recipe
    panel: Panel
    years: Floats
    keep_fitted: bool
    fits: int
    """How many separate fits it makes, as a measure of its cost."""

    @property
    def model(self) -> str:
        """The model and its plugin, as a message names them."""
        offers = self.recipe.offers
        offer = next((offer for offer in offers if not offer.plugin.built_in), offers[0])
        return f"'{offer.cls.name}' (from {offer.plugin.origin})"


def work(job: Job) -> tuple[str, Outcome]:
    # A plugin's print() must not end up in a table on stdout.
    with _ONE_AT_A_TIME, redirect_stdout(sys.stderr):
        try:
            outcome = attempt(job.recipe.build(), job.panel, job.years)
        except (Exception, SystemExit) as error:
            cause = describe(error, source_path(job.recipe.offer.cls))
            outcome = Outcome.blank(job.years.shape, FAILED, cause)
    if not job.keep_fitted:
        outcome.fitted = None
    return job.key, outcome
