"""Gets the outcome of each model on each window, doing no piece of work twice."""

from __future__ import annotations

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import TracebackType
from typing import TYPE_CHECKING, Any

import numpy as np

from popbench._core import tracebacks
from popbench._core.arrays import Floats, Ints
from popbench._core.errors import InputError
from popbench._core.notes import say
from popbench._core.paths import cache_folder
from popbench._core.spill import spill
from popbench._fits.batches import in_batches
from popbench._fits.cache import Cache
from popbench._fits.fingerprint import data_digest, digest, factory_digest
from popbench._fits.job import Done, Job, fits_together, work
from popbench._fits.model_factory import ModelFactory
from popbench._fits.time_limit import TIMED_OUT, TimeLimit
from popbench._fits.tuning import Request, tuned_outcomes
from popbench._fits.workers import Workers
from popbench._models.base import Model, PanelModel
from popbench._models.guard import is_batched
from popbench._models.outcome import FAILED, SKIPPED, Outcome
from popbench._windows.kinds import MOST_SERIES_DRAWN
from popbench._windows.panel import Panel
from popbench._windows.window import Window

if TYPE_CHECKING:
    from popbench._fits.cluster import Cluster


# The pieces depend on the data alone, so any number of workers does, and caches, the same jobs.
_LEAST_PIECES = 16
_MOST_SERIES_ONE_BY_ONE, _MOST_SERIES_BATCHED, _MOST_SERIES_IN_ARRAYS = 64, 2_048, 16_384
# A larger window's pieces are not kept for later requests, which would double their memory.
_MOST_SERIES_KEPT = 20_000


@dataclass(frozen=True)
class _Piece:
    rows: Ints
    panel: Panel
    years: Floats
    digest: str


class Fitter:
    """Fits models to windows, through the cache, on this machine or on a cluster.

    `timeout` is the most seconds that one model may take on one series; by default, 300.
    """

    def __init__(
        self,
        jobs: int | None = None,
        scheduler: str | None = None,
        cache: bool = True,
        timeout: float | None = None,
    ) -> None:
        if jobs is not None and jobs < 1 and jobs != -1:
            raise InputError(f"--jobs is {jobs}. Give 1 or more, or leave it out to use all cores.")
        if timeout is not None and not timeout > 0:
            raise InputError(f"--timeout is {timeout:g}. Give some seconds, or inf for no limit.")
        self.cache = Cache(cache_folder() / "fits", reuse=cache)
        self._workers: Workers | Cluster
        if scheduler:
            from popbench._fits import cluster

            self._workers = cluster.Cluster(scheduler, timeout)
        else:
            self._workers = Workers(None if jobs == -1 else jobs, TimeLimit(timeout))
        self._done: dict[str, Outcome] = {}
        self._uses_left: Counter[str] = Counter()
        self._kept: set[str] = set()
        self._jobs: dict[str, Job] = {}
        self._pieces: dict[tuple[Window, int | None, int | None], list[_Piece]] = {}
        self._same_at_any_origin: dict[ModelFactory, tuple[ModelFactory, str | None]] = {}
        self._timed_out: set[str] = set()

    def __enter__(self) -> Fitter:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._workers.close()
        self.cache.close()

    def outcomes(self, requests: Sequence[Request], doing: str = "Fitting") -> list[Outcome]:
        """Return one outcome for each request, with a row for each row of the window's panel."""
        return tuned_outcomes(self._outcomes, requests, doing)

    def _outcomes(self, requests: Sequence[Request], doing: str) -> list[Outcome]:
        collectors = [self._order(factory, window, None) for factory, window in requests]
        self._pieces.clear()
        self._work_through(doing)
        return [collect() for collect in collectors]

    def _order(
        self, factory: ModelFactory, window: Window, history: int | None
    ) -> Callable[[], Outcome]:
        """Note the jobs that a request needs, and return the function that joins their outcomes."""
        history = min((n for n in (history, factory.history) if n is not None), default=None)
        if factory.members:
            members = [self._order(member, window, history) for member in factory.members]
            return lambda: self._merged(factory, [m() for m in members], window, history)
        (known, lasting), cls = self._known(factory, window), factory.registration.cls
        identity = lasting or _in_this_run(factory)
        drawn, kept = (len(window.asked) <= n for n in (MOST_SERIES_DRAWN, _MOST_SERIES_KEPT))
        places = []
        for piece in self._split(window, history, _piece_size(cls, len(window.asked))):
            key = digest(identity, piece.digest, drawn)
            places.append((piece.rows, key))
            if kept:
                self._kept.add(key)
            self._uses_left[key] += 1
            if key not in self._done and key not in self._jobs:
                fits = 1 if issubclass(cls, PanelModel) else len(piece.rows)
                about = key, bool(lasting), known, piece.panel, piece.years, drawn, fits
                self._jobs[key] = Job(*about, identity)

        def collect() -> Outcome:
            if kept and len(places) == 1 and len(places[0][0]) == len(window.years):
                whole = _copy(self._taken(places[0][1]))
            else:
                whole = Outcome.blank(window.years.shape, SKIPPED)
                for rows, key in places:
                    whole.place(rows, self._taken(key))
            if window.unsampled_years is not None and fits_together(cls):
                whole.scale(np.where(np.isnan(window.years), np.nan, 1.0))
            return whole if kept else spill(whole)

        return collect

    def _taken(self, key: str) -> Outcome:
        self._uses_left[key] -= 1
        needed = self._uses_left[key] or key in self._kept
        return self._done[key] if needed else self._done.pop(key)

    def _known(self, factory: ModelFactory, window: Window) -> tuple[ModelFactory, str | None]:
        """Return the factory without what was published later, and its digest if it has one."""
        if factory in self._same_at_any_origin:
            return self._same_at_any_origin[factory]
        known = replace(factory.known_at(window), history=None)
        lasting = factory_digest(known)
        found = known, lasting and digest(lasting, *self.cache.stamps(known.registrations))
        if all(isinstance(value, str | float | int | None) for value in factory.options.values()):
            self._same_at_any_origin[factory] = found
        return found

    def _merged(
        self, factory: ModelFactory, members: list[Outcome], window: Window, history: int | None
    ) -> Outcome:
        for member, made in zip(factory.members, members, strict=True):
            # A published forecast has the season in it, which the others get back after merging.
            if member.made_elsewhere and window.season is not None:
                made.scale(1 / window.season)
        known = factory.known_at(window)
        about = "", False, known, window.panel_for(history), window.years, False, 1
        job = Job(*about, _in_this_run(factory), tuple(members))
        [(_, done)] = [(job.key, work(job))] if job.built_in else self._workers.run([job])
        return self._reported(job, done)

    def _split(self, window: Window, history: int | None, size: int | None) -> list[_Piece]:
        years = window.years
        if size is None and window.unsampled_years is not None:
            # A pooled model does the same job as without the sample, so one fit serves both.
            years = window.unsampled_years
        size = None if size == len(years) == len(window.asked) else size
        if (window, history, size) not in self._pieces:
            panel, asked = window.panel_for(history), window.asked
            groups = [np.arange(len(panel))]
            if size:
                groups = [asked[start : start + size] for start in range(0, len(asked), size)]
            self._pieces[window, history, size] = [_piece(panel, years, g) for g in groups]
        return self._pieces[window, history, size]

    def _work_through(self, doing: str) -> None:
        jobs, self._jobs = self._jobs, {}
        for key, job in list(jobs.items()):
            if job.cacheable and (kept := self.cache.get_fit(key)):
                self._done[key] = kept.outcome
                tracebacks.collect(kept.tracebacks)
                del jobs[key]
        if not jobs:
            return
        with _progress(doing, sum(job.fits for job in jobs.values())) as advance:
            batches = {batch.job.key: batch for batch in in_batches(list(jobs.values()))}
            for key, whole in self._workers.run([batch.job for batch in batches.values()]):
                for job, done in batches[key].split(whole):
                    self._done[job.key] = self._reported(job, done)
                    if job.cacheable:
                        self.cache.put_fit(job.key, done)
                    advance(job.fits)

    def _reported(self, job: Job, done: Done) -> Outcome:
        """Pass on a job's tracebacks, and tell of its model's first time-out."""
        tracebacks.collect(done.tracebacks)
        outcome = done.outcome
        for row in np.flatnonzero(outcome.status == FAILED):
            if job.model not in self._timed_out and outcome.notes[row].has("timed_out"):
                self._timed_out.add(job.model)
                place = "" if job.pooled else f" on {job.panel.series[row]}"
                cause = outcome.notes[row].text.removeprefix(TIMED_OUT)
                say(f"The model {job.model} {TIMED_OUT}{place}{cause}. That is a failed fit.")
        return outcome


@contextmanager
def _progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield the function that moves on a bar with the time left. It shows on terminals only."""
    if not sys.stderr.isatty():
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(*Progress.get_default_columns(), "left", console=console, transient=True) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)


def _piece_size(cls: type[Model], series: int) -> int | None:
    """Return how many series go in one job, or None for the whole panel."""
    if fits_together(cls):
        return None
    least, most = _LEAST_PIECES, _MOST_SERIES_ONE_BY_ONE
    if issubclass(cls, PanelModel):
        least, most = 1, _MOST_SERIES_IN_ARRAYS
    elif is_batched(cls):
        least, most = 1, _MOST_SERIES_BATCHED
    return math.ceil(series / max(least, math.ceil(series / most))) or 1


def _piece(panel: Panel, years: Floats, rows: Ints) -> _Piece:
    # A slice shares the window's memory. The guard hands a model copies.
    in_a_run = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    index: Any = slice(rows[0], rows[-1] + 1) if in_a_run else rows
    part = panel.select(index)
    return _Piece(rows, part, years[index], data_digest(part, years[index]))


def _copy(outcome: Outcome) -> Outcome:
    """Later stages change an outcome in place."""

    def copied(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: cells.copy() for name, cells in value.items()}
        return value.copy() if isinstance(value, np.ndarray) else value

    return Outcome(**{name: copied(value) for name, value in vars(outcome).items()})


def _in_this_run(factory: ModelFactory) -> str:
    """Identify a model that has no lasting digest. The plan keeps these objects alive."""
    options = {name: id(value) for name, value in factory.options.items()}
    return digest(id(factory.registration.cls), options, factory.fix, factory.bounds)
