"""The unit of work: one model on some series of one window. It runs the same in any process."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from popbench._core.arrays import Floats, Ints
from popbench._core.streams import stdout_to_stderr
from popbench._core.tracebacks import Tracebacks, collecting
from popbench._fits.combination import combine
from popbench._fits.model_factory import ModelFactory
from popbench._models.base import Combination, Model, PanelModel
from popbench._models.guard import raised, run_guarded
from popbench._models.outcome import FAILED, Outcome
from popbench._models.wild import fail_wild
from popbench._registry.plugin_files import module_of
from popbench._registry.registry import CALLER, Registration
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
    identity: str = ""
    """The same for all the jobs of one model with the same options."""
    members: tuple[Outcome, ...] = ()
    """The outcomes that a combination merges."""

    @property
    def registrations(self) -> list[Registration]:
        """The classes whose code it runs."""
        return [self.factory.registration] if self.members else self.factory.registrations

    @property
    def model(self) -> str:
        """The model and its plugin, as a message names them."""
        used = self.registrations
        named = next((one for one in used if not one.plugin.built_in), used[0])
        return f"'{named.cls.name}' (from {named.plugin.origin})"

    @property
    def pooled(self) -> bool:
        """Whether the model needs all its series in one call."""
        return fits_together(self.factory.registration.cls)

    @property
    def built_in(self) -> bool:
        return all(one.plugin.built_in for one in self.registrations)

    @property
    def third_party(self) -> bool:
        """Whether it runs code from a plugin file, or from a package other than popbench."""
        plugins = (one.plugin for one in self.registrations)
        return any(not plugin.built_in and plugin != CALLER for plugin in plugins)

    def select(self, rows: Ints) -> Job:
        panel, years = self.panel.select(rows), self.years[rows]
        return replace(self, panel=panel, years=years, fits=len(rows))


class Done(NamedTuple):
    """What came of a job."""

    outcome: Outcome
    tracebacks: Tracebacks


def fits_together(cls: type[Model]) -> bool:
    """A subclass may pool what its base does not, so `pools_series` is not inherited."""
    return issubclass(cls, PanelModel | Combination) and vars(cls).get("pools_series", True)


def work(job: Job, on_series: Callable[[int], None] = lambda row: None) -> Done:
    """Run a job in this process. `on_series` is called before each fit of a single series."""
    with _ONE_AT_A_TIME, stdout_to_stderr(), collecting() as tracebacks:
        try:
            for registration in reversed(job.registrations):
                if registration.plugin.file:
                    # An import inside a method must find this plugin's neighbours.
                    module_of(registration.plugin.file)
            if job.members:
                outcome = combine(job.factory, job.members, job.years, job.panel)
            else:
                model = job.factory.build()
                outcome = run_guarded(model, job.panel, job.years, on_series)
            if not job.factory.has_assumptions:
                fail_wild(outcome, job.panel, job.years)
        except (Exception, SystemExit) as error:
            cause = raised(error, job.factory.registration.cls)
            outcome = Outcome.blank(job.years.shape, FAILED, cause)
    if not job.keep_fitted:
        outcome.fitted = None
    return Done(outcome, tracebacks)
