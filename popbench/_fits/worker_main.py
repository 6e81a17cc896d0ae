"""A worker process. It reads jobs from stdin, and answers on stdout with lines of these forms:

    ready               it has started
    series ROW          it begins a series of the job
    outcome BYTES       a pickle of that length follows
    unreadable CAUSE    it could not load the job

Any other text comes from the timer, which ends the process when a fit passes its limit.
"""

import faulthandler
import gc
import os
import pickle
import signal
import sys
import time
from typing import BinaryIO

from popbench._core.streams import STDIN, take_stdout
from popbench._core.tracebacks import describe

# Setting the timer starts a thread, which takes longer than a simple model does on one series.
_RESET_AFTER_SHARE = 0.01


class _Timer:
    """It needs no help from the interpreter, so it also ends a loop in compiled code."""

    def __init__(self, seconds: float, replies: BinaryIO) -> None:
        self._seconds, self._replies, self._set_at = seconds, replies, -float("inf")

    def restart(self) -> None:
        slack = self._seconds * _RESET_AFTER_SHARE
        if time.monotonic() - self._set_at > slack:
            self._set_at = time.monotonic()
            faulthandler.dump_traceback_later(self._seconds + slack, exit=True, file=self._replies)

    def on_series(self, row: int) -> None:
        self.restart()
        _send(self._replies, b"series %d\n" % row)


def serve(lifeline: int) -> None:
    """Work until stdin closes. `lifeline` is a pipe that only the parent's end can close, or -1."""
    _end_with_parent(lifeline)
    requests, replies = os.fdopen(os.dup(STDIN), "rb"), os.fdopen(take_stdout(), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), STDIN)
    if sys.platform != "win32":
        # The parent sees this process end only when every copy of the pipe is closed.
        os.register_at_fork(after_in_child=replies.close)
    gc.set_threshold(50_000)
    from popbench._fits.clock import load_libraries, restarted_by_imports, timer_seconds
    from popbench._fits.job import work
    from popbench._fits.time_limit import DEFAULT_SECONDS

    _send(replies, b"ready\n")
    while header := requests.readline().split():
        request, seconds = requests.read(int(header[0])), float(header[1])
        _Timer(timer_seconds(max(seconds, DEFAULT_SECONDS)), replies).restart()
        try:
            job = pickle.loads(request)
            load_libraries(job)
        except (Exception, SystemExit) as error:
            faulthandler.cancel_dump_traceback_later()
            _send(replies, f"unreadable {describe(error)}\n".encode(errors="replace"))
            continue
        timer = _Timer(timer_seconds(seconds), replies)
        timer.restart()
        with restarted_by_imports(timer.restart):
            _, outcome = work(job, timer.on_series)
        faulthandler.cancel_dump_traceback_later()
        sys.stderr.flush()
        body = pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)
        _send(replies, b"outcome %d\n" % len(body) + body)
        del request, job, outcome, body


def _send(replies: BinaryIO, message: bytes) -> None:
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
