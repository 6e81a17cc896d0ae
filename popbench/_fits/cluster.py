"""Runs jobs on a Dask cluster."""

from __future__ import annotations

import logging
import queue
import threading
import uuid
from collections import deque
from contextlib import suppress
from functools import partial
from typing import Any

from popbench._core.errors import InputError, PopbenchError
from popbench._core.notes import say
from popbench._fits.clock import work_here, work_in
from popbench._fits.fingerprint import framework_digest
from popbench._fits.job import Done, Job
from popbench._fits.time_limit import TimeLimit
from popbench._fits.worker_process import Unsendable, WorkerDied, WorkerProcess
from popbench._fits.workers import Finished, killed_by, needs_worker
from popbench._registry.plugin_files import import_path

_CONNECT_SECONDS = 10
_POLL_SECONDS, _NO_WORKER_SECONDS = 5, 60
_SERIES_IN_A_TASK = 32
_JOBS_IN_A_TASK = 16
# The scheduler holds the data of every task that it has been given.
_TASKS_FOR_A_THREAD, _LEAST_TASKS_GIVEN = 4, 16

_runs: dict[str, tuple[TimeLimit, dict[int, WorkerProcess]]] = {}
"""On a Dask worker: each run's limit, and the process in which each thread runs its plugins."""
_ended: set[str] = set()


class Cluster:
    def __init__(self, address: str, timeout: float | None) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                "--scheduler needs Dask. Install the extra popbench[dask]: in the popbench folder, "
                'run pip install ".[dask]".'
            ) from error
        self._address, self._dask, self._timeout = address, distributed, timeout
        self._run = uuid.uuid4().hex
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
        """Yield each job's key and outcome. A model that kills its worker is reported last."""
        waiting, killers = deque(_bundles(jobs)), []
        given: dict[Any, str] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or given:
            if waiting:
                room = _TASKS_FOR_A_THREAD * sum(self._client.nthreads().values())
                while waiting and len(given) < max(room, _LEAST_TASKS_GIVEN):
                    model, future = waiting[0][0].model, self._submit(waiting.popleft())
                    given[future] = model
                    future.add_done_callback(done.put)
            future = self._next(done)
            model = given.pop(future)
            try:
                finished = future.result()
            except WorkerDied:
                killers.append(model)
                waiting = deque(bundle for bundle in waiting if bundle[0].model != model)
                continue
            except self._dask.KilledWorker as error:
                # Dask blames every task that the dead worker held.
                raise killed_by(list(dict.fromkeys([model, *given.values()])), "or") from error
            except PopbenchError:
                raise
            except Exception as error:
                raise PopbenchError(
                    f"the cluster at {self._address} could not run {model}: {error!r}. Check that "
                    "the scheduler is up, and that every machine has the same packages."
                ) from error
            future.release()
            yield from finished
        if killers:
            raise killed_by(list(dict.fromkeys(killers)))

    def close(self) -> None:
        with suppress(Exception):
            self._client.cancel(list(map(self._dask.Future, self._client.futures)))
            self._client.run(_end, self._run, on_error="ignore", callback_timeout=_CONNECT_SECONDS)
        self._client.close()

    def _submit(self, bundle: list[Job]) -> Any:
        settings = self._run, self._timeout, framework_digest()
        return self._client.submit(_work_on, bundle, *settings, key=f"popbench-{uuid.uuid4().hex}")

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
        series = sum(len(other.panel) for other in last)
        room = series < _SERIES_IN_A_TASK and len(last) < _JOBS_IN_A_TASK
        if last and room and last[0].model == job.model:
            last.append(job)
        else:
            bundles.append([job])
    return bundles


def _work_on(jobs: list[Job], run: str, timeout: float | None, code: str) -> list[tuple[str, Done]]:
    """A plugin runs in a child of the Dask worker, where its crash or its loop harms no other."""
    if code != framework_digest():
        raise PopbenchError(
            "a Dask worker has other versions of popbench or its libraries, so its results could "
            "differ. Install the same versions on every machine, and restart the workers."
        )
    if run in _ended:
        return []
    limit, processes = _runs.setdefault(run, (TimeLimit(timeout), {}))

    def done(job: Job) -> Done:
        if needs_worker(job, limit):
            process = processes.setdefault(threading.get_ident(), WorkerProcess(import_path()))
            with suppress(Unsendable):
                return limit.complete(job, partial(work_in, process))
        return limit.complete(job, work_here)

    return [(job.key, done(job)) for job in jobs]


def _end(run: str) -> None:
    _ended.add(run)
    if run in _runs:
        for process in list(_runs.pop(run)[1].values()):
            process.close()
