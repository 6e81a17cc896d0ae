"""Runs jobs on a Dask cluster."""

from __future__ import annotations

import logging
import queue
import uuid
from typing import Any

from popbench._core.errors import InputError, PopbenchError
from popbench._core.notes import say
from popbench._fits.fingerprint import framework_digest
from popbench._fits.job import Job, work
from popbench._fits.workers import Finished, killed_by
from popbench._models.outcome import Outcome

_CONNECT_SECONDS = 10
_POLL_SECONDS, _NO_WORKER_SECONDS = 5, 60
_FITS_IN_A_TASK = 32
_JOBS_IN_A_TASK = 16


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                "--scheduler needs Dask. Install the extra popbench[dask]: in the popbench folder, "
                'run pip install ".[dask]".'
            ) from error
        self._address, self._dask = address, distributed
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"there is no Dask scheduler at {address}. Start one with `dask scheduler`, and "
                "give the address that it prints, such as tcp://127.0.0.1:8786."
            ) from error

    def run(self, jobs: list[Job]) -> Finished:
        run, code = uuid.uuid4().hex, framework_digest()
        models = {
            self._client.submit(_work_on, bundle, code, key=f"popbench-{run}-{i}"): bundle[0].model
            for i, bundle in enumerate(_bundles(jobs))
        }
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in models:
            future.add_done_callback(done.put)
        while models:
            future = self._next(done)
            model = models.pop(future)
            try:
                finished = future.result()
            except self._dask.KilledWorker as error:
                raise killed_by([model]) from error
            except PopbenchError:
                raise
            except Exception as error:
                raise PopbenchError(
                    f"the cluster at {self._address} could not run {model}: {error!r}. Check that "
                    "the scheduler is up, and that every machine has the same packages."
                ) from error
            future.release()
            yield from finished

    def close(self) -> None:
        self._client.close()

    def _next(self, done: queue.SimpleQueue[Any]) -> Any:
        idle = 0
        while idle < _NO_WORKER_SECONDS:
            try:
                return done.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                idle = 0 if self._client.nthreads() else idle + _POLL_SECONDS
                if idle == _POLL_SECONDS:
                    say(f"Waiting for a worker to join the scheduler at {self._address}.")
        raise PopbenchError(
            f"the scheduler at {self._address} has no worker. Start one with `dask worker "
            f"{self._address}`. The work that had finished stays in the cache."
        )


def _bundles(jobs: list[Job]) -> list[list[Job]]:
    """Group a model's small jobs, since each Dask task costs as much as several fits."""
    bundles: list[list[Job]] = []
    for job in sorted(jobs, key=lambda job: job.model):
        last = bundles[-1] if bundles else []
        room = sum(other.fits for other in last) < _FITS_IN_A_TASK and len(last) < _JOBS_IN_A_TASK
        if last and room and last[0].model == job.model:
            last.append(job)
        else:
            bundles.append([job])
    return bundles


def _work_on(jobs: list[Job], code: str) -> list[tuple[str, Outcome]]:
    if code != framework_digest():
        raise PopbenchError(
            "a Dask worker has other versions of popbench or its libraries, so its results could "
            "differ. Install the same versions on every machine, and restart the workers."
        )
    return [work(job) for job in jobs]
