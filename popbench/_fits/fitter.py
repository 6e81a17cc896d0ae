"""Gets the outcome of each model on each window, doing no piece of work twice."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from types import TracebackType

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._core.errors import InputError
from popbench._core.paths import cache_folder
from popbench._fits.cache import Cache
from popbench._fits.cluster import Cluster
from popbench._fits.combine import combine
from popbench._fits.fingerprint import data_digest, digest, factory_digest
from popbench._fits.job import Job
from popbench._fits.model_factory import ModelFactory
from popbench._fits.progress import progress
from popbench._fits.workers import Workers
from popbench._models.base import PanelModel
from popbench._models.outcome import SKIPPED, Outcome
from popbench._windows.kinds import MOST_SERIES_DRAWN
from popbench._windows.panel import Panel
from popbench._windows.window import Window

Request = tuple[ModelFactory, Window]

# The pieces depend on the data alone, so any number of workers does, and caches, the same jobs.
_PIECES = 16
_MOST_SERIES_IN_A_PIECE = 64


@dataclass(frozen=True)
class _Piece:
    rows: Ints
    panel: Panel
    years: Floats
    digest: str


class Fitter:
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
        self._cache = Cache(cache_folder() / "fits") if cache else None
        self._workers = Cluster(scheduler) if scheduler else Workers(None if jobs == -1 else jobs)
        self._done: dict[str, Outcome] = {}
        self._jobs: dict[str, Job] = {}
        self._pieces: dict[tuple[Window, int | None, bool], list[_Piece]] = {}

    def __enter__(self) -> Fitter:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._workers.close()

    def outcomes(self, requests: Sequence[Request], doing: str = "Fitting") -> list[Outcome]:
        """Return one outcome for each request, with a row for each row of the window's panel."""
        promised = [self._order(factory, window, None) for factory, window in requests]
        self._work_through(doing)
        self._pieces.clear()
        return [collect() for collect in promised]

    def _order(
        self, factory: ModelFactory, window: Window, history: int | None
    ) -> Callable[[], Outcome]:
        """Note the jobs that a request needs, and return the function that joins their outcomes."""
        history = min((n for n in (history, factory.history) if n is not None), default=None)
        if factory.members:
            members = [self._order(member, window, history) for member in factory.members]
            return lambda: combine(factory, [m() for m in members], window.years, window.panel.kind)
        known = replace(factory.known_at(window), history=None)
        identity, pooled = factory_digest(known), issubclass(factory.registration.cls, PanelModel)
        drawn = len(window.asked) <= MOST_SERIES_DRAWN
        places = []
        for piece in self._split(window, history, pooled):
            key = digest(identity or _in_this_run(factory), piece.digest, drawn)
            places.append((piece.rows, key))
            if key not in self._done and key not in self._jobs:
                fits = 1 if pooled else len(piece.rows)
                job = Job(key, bool(identity), known, piece.panel, piece.years, drawn, fits)
                self._jobs[key] = job

        def collect() -> Outcome:
            whole = Outcome.blank(window.years.shape, SKIPPED)
            for rows, key in places:
                whole.place(rows, self._done[key])
            return whole

        return collect

    def _split(self, window: Window, history: int | None, pooled: bool) -> list[_Piece]:
        if (window, history, pooled) not in self._pieces:
            panel, asked = window.panel_for(history), window.asked
            size = min(math.ceil(len(asked) / _PIECES), _MOST_SERIES_IN_A_PIECE) or 1
            groups = [asked[start : start + size] for start in range(0, len(asked), size)]
            pieces = []
            for rows in [np.arange(len(panel))] if pooled else groups:
                part, years = panel.select(rows), window.years[rows]
                pieces.append(_Piece(rows, part, years, data_digest(part, years)))
            self._pieces[window, history, pooled] = pieces
        return self._pieces[window, history, pooled]

    def _work_through(self, doing: str) -> None:
        jobs, self._jobs = self._jobs, {}
        for key, job in list(jobs.items()):
            if self._cache and job.cacheable and (kept := self._cache.get(key)):
                self._done[key] = kept
                del jobs[key]
        if not jobs:
            return
        with progress(doing, sum(job.fits for job in jobs.values())) as advance:
            for key, outcome in self._workers.run(list(jobs.values())):
                self._done[key] = outcome
                if self._cache and jobs[key].cacheable:
                    self._cache.put(key, outcome)
                advance(jobs[key].fits)


def _in_this_run(factory: ModelFactory) -> tuple[object, ...]:
    """Identify a recipe that has no lasting digest. The plan keeps these objects alive."""
    options = {name: id(value) for name, value in factory.options.items()}
    return id(factory.registration.cls), options, factory.fix, factory.bounds
