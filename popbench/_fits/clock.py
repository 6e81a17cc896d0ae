"""Runs a job once, here or in a worker, against a clock. The clock starts again at each series."""

from __future__ import annotations

import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module

from popbench._core.streams import stdout_to_stderr
from popbench._fits.job import Done, Job, work
from popbench._fits.worker_process import Parent, WorkerDied, WorkerProcess, timer_seconds
from popbench._models.curve import Curve


class TimedOut(BaseException):
    """Not an `Exception`, so that neither a model nor the guard catches it."""

    def __init__(self, row: int | None) -> None:
        self.row = row
        """The series that was being fitted on its own, if any."""


class _ImportWatcher:
    """An import finder that finds nothing, and reports the first import of each module."""

    def __init__(self, report: Callable[[], None]) -> None:
        self._report = report
        self._seen: set[str] = set()

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name not in self._seen:
            self._seen.add(name)
            self._report()


@contextmanager
def _restarted_by_imports(restart: Callable[[], None]) -> Iterator[None]:
    """Loading a library can take seconds, which the first series should not be charged with."""
    watcher = _ImportWatcher(restart)
    sys.meta_path.insert(0, watcher)
    try:
        yield
    finally:
        sys.meta_path.remove(watcher)


def _load_libraries(job: Job) -> None:
    """Load what a job is known to need before its clock starts: one module can take a second."""
    for registration in job.registrations:
        fitted = ["popbench._models.curve_fit"] * issubclass(registration.cls, Curve)
        for name in (*fitted, *registration.cls.needs_packages):
            # The guard reports a package that is missing or broken.
            with suppress(Exception), stdout_to_stderr():
                import_module(name)


def has_alarm() -> bool:
    """Whether `work_here` can keep a limit. It needs a signal that nothing else is waiting for."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        return False
    return signal.getsignal(signal.SIGALRM) == signal.SIG_DFL


def work_here(job: Job, seconds: float) -> Done:
    """Run a job in this process. The limit stops Python code, but not a loop in compiled code."""
    if math.isinf(seconds) or not has_alarm():
        return work(job)
    current: int | None = None
    _load_libraries(job)

    def restart() -> None:
        signal.setitimer(signal.ITIMER_REAL, timer_seconds(seconds))

    def on_series(row: int) -> None:
        nonlocal current
        current = row
        restart()

    def ring(number: int, frame: object) -> None:
        raise TimedOut(current)

    with _restarted_by_imports(restart):
        signal.signal(signal.SIGALRM, ring)
        try:
            try:
                restart()
                return work(job, on_series)
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
        finally:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)


def work_in(process: WorkerProcess, job: Job, seconds: float) -> Done:
    """Run a job in a worker. A first death may have come from outside, so it gets a second."""
    with suppress(WorkerDied):
        return _sent(process, job, seconds)
    return _sent(process, job, seconds)


def _sent(process: WorkerProcess, job: Job, seconds: float) -> Done:
    begun: list[int] = []
    try:
        done: Done = process.call(partial(_work_for, job), seconds, begun.append)
    except WorkerDied as death:
        if death.timed_out:
            raise TimedOut(begun[-1] if begun else None) from None
        raise
    return done


def _work_for(job: Job, parent: Parent) -> Done:
    _load_libraries(job)

    def on_series(row: int) -> None:
        parent.restart_clock()
        parent.report(row)

    parent.restart_clock()
    with _restarted_by_imports(parent.restart_clock):
        return work(job, on_series)
