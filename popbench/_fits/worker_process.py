"""Calls functions in another process, where a plugin's crash or endless loop harms nothing.

Pebble needs a main guard, and loky runs a user's own `random.py` and outlives a killed run.

The worker reads calls from stdin. On stdout it answers with a line `KIND BYTES` and then a pickle
of that length. Any other text is its stack, written as it crashes or passes its limit.
"""

from __future__ import annotations

import faulthandler
import gc
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from typing import IO, Any

from popbench._core.errors import PopbenchError
from popbench._core.streams import STDIN, take_stdout
from popbench._core.tracebacks import describe

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_PROGRAM = (
    "import sys; lifeline, *sys.path[:] = sys.argv[1:]; del sys.argv[1:]\n"
    "from popbench._fits.worker_process import serve; serve(int(lifeline))"
)
_REPORT, _RETURNED, _UNREADABLE = b"report", b"returned", b"unreadable"
_EXIT_SECONDS, _LOADING_SECONDS = 2, 300
# The system's timers take no longer wait.
_LONGEST_SECONDS = 2e6
# Setting the timer starts a thread, which takes longer than a simple model does on one series.
_RESET_AFTER_SHARE = 0.01


class WorkerDied(Exception):
    """The process ended during a call: by its time limit, a crash, an exit or a lack of memory."""

    def __init__(self, stack: str, status: int) -> None:
        super().__init__(stack, status)
        self.status = status
        self.stack = stack
        """What faulthandler wrote, if anything: the cause, and then the innermost call first."""
        self.timed_out = "Timeout (" in stack


class Unsendable(Exception):
    """The call cannot be pickled, or another process cannot load it."""


class WorkerProcess:
    """One thread makes calls on it, and any thread may close it. It restarts after a death."""

    def __init__(self, path: Sequence[str], environment: Mapping[str, str] = {}) -> None:
        self._path, self._environment = path, {**_ONE_THREAD, **environment}
        self._process: subprocess.Popen[bytes] | None = None
        self._lifeline = -1
        self._busy = self._closed = False
        self._lock = threading.RLock()

    def start(self) -> subprocess.Popen[bytes]:
        """Return the process once it is ready for a call."""
        with self._lock:
            if self._closed:
                raise PopbenchError("the run has been stopped.")
            if self._process:
                return self._process
            self._busy, process = True, self._launch()
        assert process.stdout
        # A site's start-up code may print before the worker has taken over its stdout.
        if not any(line.endswith(b"ready\n") for line in process.stdout):
            self._end()
            raise PopbenchError(
                f"a worker process could not start (exit status {process.returncode}). "
                "Give --jobs 1 --timeout inf to fit without one."
            )
        self._busy = False
        return process

    def call(
        self, function: Callable[[Parent], Any], seconds: float, on_report: Callable[[Any], None]
    ) -> Any:
        """Return what `function` does in the worker. The limit runs from its first restart."""
        import cloudpickle

        try:
            request = cloudpickle.dumps(function)
        except Exception as error:
            raise Unsendable(describe(error)) from error
        process, stack = self.start(), b""
        assert process.stdin and process.stdout
        self._busy = True
        # These arise when the process dies, or another thread closes its pipes.
        with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            process.stdin.write(f"{len(request)} {float(seconds)}\n".encode())
            process.stdin.write(request)
            process.stdin.flush()
            while line := process.stdout.readline():
                kind, _, size = line.partition(b" ")
                if kind not in (_REPORT, _RETURNED, _UNREADABLE):
                    stack += line
                    continue
                value = pickle.loads(process.stdout.read(int(size)))
                if kind == _REPORT:
                    on_report(value)
                    continue
                self._busy = False
                if kind == _UNREADABLE:
                    raise Unsendable(value)
                return value
        self._end()
        raise WorkerDied(stack.decode("ascii", "replace"), process.returncode)

    def close(self) -> None:
        with self._lock:
            self._closed, process = True, self._process
            if process and process.stdin and not self._busy:
                # An idle worker exits by itself, which lets a plugin close its files.
                with suppress(OSError, subprocess.TimeoutExpired):
                    process.stdin.close()
                    process.wait(_EXIT_SECONDS)
            self._end()

    def _launch(self) -> subprocess.Popen[bytes]:
        watched, self._lifeline = os.pipe() if sys.platform == "linux" else (-1, -1)
        # In a group of its own it does not hear Ctrl-C, and its children can be ended with it.
        group: dict[str, Any] = {"start_new_session": True, "pass_fds": {watched} - {-1}}
        if sys.platform == "win32":
            group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        flags = ["-P", "-X", f"utf8={sys.flags.utf8_mode}"]
        try:
            self._process = subprocess.Popen(
                [sys.executable, *flags, "-c", _PROGRAM, str(watched), *self._path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | self._environment,
                **group,
            )
        finally:
            if watched >= 0:
                os.close(watched)
        return self._process

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if not process:
                return
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
            if self._lifeline >= 0:
                os.close(self._lifeline)
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()


class Parent:
    """The process that made a call, as the worker sees it."""

    def __init__(self, replies: IO[bytes], seconds: float) -> None:
        self._replies, self._seconds, self._set_at = replies, timer_seconds(seconds), -math.inf

    def restart_clock(self) -> None:
        """End this process if the limit passes before the next restart, even in compiled code."""
        slack = self._seconds * _RESET_AFTER_SHARE
        if time.monotonic() - self._set_at > slack:
            self._set_at = time.monotonic()
            faulthandler.dump_traceback_later(self._seconds + slack, exit=True, file=self._replies)

    def report(self, value: object, kind: bytes = _REPORT) -> None:
        body = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        _send(self._replies, b"%s %d\n" % (kind, len(body)) + body)


def timer_seconds(seconds: float) -> float:
    return min(max(seconds, 1e-6), _LONGEST_SECONDS)


def serve(lifeline: int) -> None:
    """Work until stdin closes. `lifeline` is a pipe that only the parent's end can close, or -1."""
    _end_with_parent(lifeline)
    requests, replies = os.fdopen(os.dup(STDIN), "rb"), os.fdopen(take_stdout(), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), STDIN)
    faulthandler.enable(replies)
    if sys.platform != "win32":
        # The parent sees this process end only when every copy of the pipe is closed.
        os.register_at_fork(after_in_child=replies.close)
        os.register_at_fork(after_in_child=faulthandler.disable)
    gc.set_threshold(50_000)
    # A worker that is still loading must not take a job that its parent could have finished.
    import_module("popbench._fits.job")
    _send(replies, b"ready\n")
    while header := requests.readline().split():
        seconds = float(header[1])
        Parent(replies, max(seconds, _LOADING_SECONDS)).restart_clock()
        _answer(requests.read(int(header[0])), Parent(replies, seconds))
    # The parent waits for the exit, which need not search the libraries for garbage.
    gc.freeze()


def _answer(request: bytes, parent: Parent) -> None:
    try:
        function = pickle.loads(request)
    except (Exception, SystemExit) as error:
        kind, value = _UNREADABLE, describe(error)
    else:
        kind, value = _RETURNED, function(parent)
    faulthandler.cancel_dump_traceback_later()
    sys.stdout.flush()
    sys.stderr.flush()
    parent.report(value, kind)


def _send(replies: IO[bytes], message: bytes) -> None:
    try:
        replies.write(message)
        replies.flush()
    except OSError:
        os._exit(1)


def _end_with_parent(lifeline: int) -> None:
    """Have Linux end this process and its children when the parent ends, even by SIGKILL."""
    if sys.platform == "linux" and lifeline >= 0:
        import fcntl

        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpgrp())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
