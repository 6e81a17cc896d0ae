"""Shares jobs between this process and joblib's worker processes.

This process has already paid for its imports, so it takes one core's share of the work. That needs
the pool beneath `joblib.Parallel`, which cannot itself start a single worker.
"""

from __future__ import annotations

import gc
import importlib
import signal
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from joblib.externals.loky import ProcessPoolExecutor

from popbench._fits.job import Job, work
from popbench._models.outcome import Outcome

# Workers are handed more only between this process's own jobs, so each keeps a few in hand.
_JOBS_IN_HAND = 3
_IDLE_SECONDS = 120
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


class ProcessPool:
    def __init__(self, cores: int) -> None:
        self._others = cores - 1
        self._pool = ProcessPoolExecutor(
            self._others, timeout=_IDLE_SECONDS, initializer=_prepare, env=_ONE_THREAD
        )
        self._handed_out: set[Future[tuple[str, Outcome]]] = set()

    def run(self, jobs: list[Job]) -> Iterator[tuple[str, Outcome]]:
        waiting = deque(jobs)
        while waiting or self._handed_out:
            while len(self._handed_out) < min(_JOBS_IN_HAND * self._others, len(waiting) - 1):
                self._handed_out.add(self._pool.submit(work, waiting.popleft()))
            if waiting:
                yield work(waiting.popleft())
            for future in wait(self._handed_out, 0 if waiting else None, FIRST_COMPLETED).done:
                self._handed_out.remove(future)
                yield future.result()

    def close(self) -> None:
        self._pool.shutdown(kill_workers=bool(self._handed_out))


def _prepare() -> None:
    # On Ctrl-C the main process stops the workers, and they print nothing.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A worker collects garbage every second, and need not search the fitter's libraries for it.
    importlib.import_module("popbench._models.curve_fit")
    gc.freeze()
