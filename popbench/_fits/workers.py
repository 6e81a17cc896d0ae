"""Runs jobs on this machine. This process takes a core's share, and workers start when needed."""

from __future__ import annotations

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial

from popbench._core.errors import PopbenchError
from popbench._fits.clock import has_alarm, work_here, work_in
from popbench._fits.job import Done, Job
from popbench._fits.time_limit import TimeLimit
from popbench._fits.worker_process import Unsendable, WorkerDied, WorkerProcess
from popbench._registry.plugin_files import import_path

Finished = Iterator[tuple[str, Done]]

# A worker takes about a second to start and to load the fitting libraries.
_SECONDS_BEFORE_ESTIMATE, _SECONDS_LEFT_FOR_A_WORKER = 0.5, 2.0
# A larger job would take longer to copy than to run, and double the memory that it needs.
_MOST_CELLS_SHARED = 2_000_000
# Windows does not interrupt an endless wait for Ctrl-C.
_WAKE_SECONDS = 0.5


class Workers:
    def __init__(self, count: int | None, limit: TimeLimit) -> None:
        self._count, self._limit = count, limit
        self._feeders: list[threading.Thread] = []
        self._processes: list[WorkerProcess] = []
        self._changed = threading.Condition()
        self._isolated: deque[Job] = deque()
        self._shared: deque[Job] = deque()
        self._handed_out, self._closed = 0, False
        self._replies: queue.SimpleQueue[tuple[Job | None, Done | BaseException]]
        self._replies = queue.SimpleQueue()
        self._killers: dict[str, None] = {}

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for process in self._processes:
            process.close()
        for feeder in self._feeders:
            feeder.join()

    def run(self, jobs: list[Job]) -> Finished:
        """Yield each job's key and outcome. A model that kills its worker is reported last."""
        # With one core, debuggers work on a plugin if there is no limit to keep.
        may_isolate = self._count != 1 or math.isfinite(self._limit.seconds)
        isolated, shared, own = [], [], []
        for job in jobs:
            if may_isolate and needs_worker(job, self._limit):
                isolated.append(job)
            elif job.built_in and job.panel.year.size <= _MOST_CELLS_SHARED:
                shared.append(job)
            else:
                own.append(job)
        with self._changed:
            self._isolated += isolated
            self._shared += shared
            self._changed.notify_all()
        if isolated:
            self._start(min(len(isolated), self._cores))
        yield from self._work_here(own)
        while self._unfinished():
            with suppress(queue.Empty):
                yield from self._received(*self._replies.get(timeout=_WAKE_SECONDS))
        if self._killers:
            raise killed_by(list(self._killers))

    @cached_property
    def _cores(self) -> int:
        if self._count:
            return self._count
        # Unlike the standard library, joblib knows a container's share of the cores.
        from joblib import cpu_count

        return int(cpu_count())

    def _work_here(self, own: list[Job]) -> Finished:
        """Work through the jobs that need no worker, and start some if much is left."""
        began, done = time.perf_counter(), 0
        while job := own.pop(0) if own else self._next_shared():
            yield job.key, self._limit.complete(job, work_here)
            while not self._replies.empty():
                yield from self._received(*self._replies.get())
            done, elapsed = done + 1, time.perf_counter() - began
            # The first job's time may all have gone on loading libraries.
            if elapsed > (_SECONDS_BEFORE_ESTIMATE if done > 1 else _SECONDS_LEFT_FOR_A_WORKER):
                left = elapsed / done * len(self._shared)
                wanted = min(int(left / _SECONDS_LEFT_FOR_A_WORKER), len(self._shared) - 1)
                if wanted > len(self._processes):
                    self._start(min(wanted, self._cores - 1))

    def _unfinished(self) -> bool:
        with self._changed:
            return bool(self._isolated or self._handed_out)

    def _next_shared(self) -> Job | None:
        with self._changed:
            if not self._shared:
                self._changed.notify_all()
                return None
            return self._shared.popleft()

    def _received(self, job: Job | None, reply: Done | BaseException) -> Finished:
        with self._changed:
            self._handed_out -= job is not None
            if job and isinstance(reply, WorkerDied):
                self._killers[job.model] = None
                self._isolated = deque(one for one in self._isolated if one.model != job.model)
                return
        if job and isinstance(reply, Unsendable):
            reply = self._limit.complete(job, work_here)
        if isinstance(reply, BaseException):
            raise reply
        assert job
        yield job.key, reply

    def _start(self, count: int) -> None:
        while len(self._processes) < count:
            # This process counts as the last of the cores while it has jobs of its own.
            helps = len(self._processes) < self._cores - 1
            self._processes.append(WorkerProcess(import_path()))
            feeder = threading.Thread(
                target=self._feed, args=(self._processes[-1], helps), daemon=True
            )
            feeder.start()
            self._feeders.append(feeder)

    def _feed(self, process: WorkerProcess, helps: bool) -> None:
        try:
            process.start()
        except (PopbenchError, OSError, ValueError) as error:
            self._replies.put((None, error))
            return
        while job := self._next_for_worker(helps):
            try:
                self._replies.put((job, self._limit.complete(job, partial(work_in, process))))
            except BaseException as error:
                self._replies.put((job, error))

    def _next_for_worker(self, helps: bool) -> Job | None:
        with self._changed:
            while not self._closed:
                if self._isolated and (helps or not self._shared):
                    self._handed_out += 1
                    return self._isolated.popleft()
                if self._shared and helps:
                    self._handed_out += 1
                    return self._shared.pop()
                self._changed.wait()
        return None


def needs_worker(job: Job, limit: TimeLimit) -> bool:
    """Only from outside its process can a crash be reported, or compiled code be stopped."""
    if job.third_party:
        return True
    # A class given in Python may share state with its caller, so it moves only if a limit is set.
    return limit.given and math.isfinite(limit.seconds) and not (job.built_in and has_alarm())


def killed_by(models: list[str], joined: str = "and") -> PopbenchError:
    return PopbenchError(
        f"the model {f' {joined} the model '.join(models)} killed the worker process that ran it, "
        "by a crash, an exit or a lack of memory. Mend it, or remove it from the experiment. The "
        "work that had finished stays in the cache."
    )
