"""Runs jobs on this machine: in this process while they are few, and otherwise through joblib."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from pickle import PicklingError
from typing import TYPE_CHECKING

from popbench._core.errors import PopbenchError
from popbench._fits.job import Job, work
from popbench._models.outcome import Outcome
from popbench._registry.registry import CALLER

if TYPE_CHECKING:
    from popbench._fits.process_pool import ProcessPool

Finished = Iterator[tuple[str, Outcome]]

# A worker takes seconds to start, which is the time of about this many fits of a curve.
_FITS_WORTH_WORKERS = 1_500
_SECONDS_WORTH_WORKERS = 4.0


class Workers:
    def __init__(self, count: int | None) -> None:
        self._count = count
        self._pool: ProcessPool | None = None

    def close(self) -> None:
        if self._pool:
            self._pool.close()
            self._pool = None

    def run(self, jobs: list[Job]) -> Finished:
        if self._count == 1:
            yield from map(work, jobs)
            return
        # A stranger's code may crash, and only from outside its process can that be reported.
        waiting = [job for job in jobs if _is_a_strangers(job)]
        trusted = deque(job for job in jobs if not _is_a_strangers(job))
        left, done, began = sum(job.fits for job in trusted), 0, time.perf_counter()
        while trusted and left < _FITS_WORTH_WORKERS:
            elapsed = time.perf_counter() - began
            if elapsed > _SECONDS_WORTH_WORKERS and elapsed * left / done > elapsed + 2:
                break
            job = trusted.popleft()
            left, done = left - job.fits, done + job.fits
            yield work(job)
        if waiting or trusted:
            yield from self._surviving([*trusted, *waiting])

    def _surviving(self, jobs: list[Job]) -> Finished:
        """After a worker's death, go model by model, to finish the others and find the cause."""
        unfinished = {job.key: job for job in jobs}
        share_out = self._pooled if any(map(_is_a_strangers, jobs)) else self._shared
        try:
            for key, outcome in share_out(jobs):
                del unfinished[key]
                yield key, outcome
        except (BrokenExecutor, PicklingError):
            self.close()
            killers = []
            for model in dict.fromkeys(job.model for job in unfinished.values()):
                own = [job for job in unfinished.values() if job.model == model]
                try:
                    yield from self._pooled(own)
                except (BrokenExecutor, PicklingError) as error:
                    unsendable = isinstance(error, PicklingError) or "serialize" in str(error)
                    if unsendable:
                        yield from map(work, own)
                    else:
                        killers.append(model)
            if killers:
                raise killed_by(killers) from None

    def _shared(self, jobs: list[Job]) -> Finished:
        import joblib

        from popbench._fits.process_pool import ProcessPool

        cores = self._count or joblib.cpu_count()
        if cores == 1:
            return map(work, jobs)
        self._pool = self._pool or ProcessPool(cores)
        return self._pool.run(jobs)

    def _pooled(self, jobs: list[Job]) -> Finished:
        import joblib

        # Given 1, joblib would start no worker.
        count = self._count or max(joblib.cpu_count(), 2)
        with joblib.parallel_config("loky", inner_max_num_threads=1):
            pool = joblib.Parallel(count, return_as="generator_unordered", max_nbytes=None)
            finished = pool(joblib.delayed(work)(job) for job in jobs)
        yield from finished


def killed_by(models: list[str]) -> PopbenchError:
    return PopbenchError(
        f"the model {' and the model '.join(models)} killed the worker process that ran it, by a "
        "crash, an exit or a lack of memory. Mend it, or remove it from the experiment. The work "
        "that had finished stays in the cache."
    )


def _is_a_strangers(job: Job) -> bool:
    return any(not (o.plugin.built_in or o.plugin is CALLER) for o in job.factory.registrations)
