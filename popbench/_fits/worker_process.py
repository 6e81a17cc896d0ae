"""One worker process, as its parent sees it.

The usual pools cannot stop one worker and keep the others, nor tell which job a dead one held.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from popbench._core.errors import PopbenchError
from popbench._core.tracebacks import describe
from popbench._fits.clock import TimedOut
from popbench._fits.job import Job
from popbench._models.outcome import Outcome
from popbench._registry.plugin_files import import_path

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_PROGRAM = (
    "import sys; lifeline, *sys.path[:] = sys.argv[1:]; del sys.argv[1:]\n"
    "from popbench._fits.worker_main import serve; serve(int(lifeline))"
)
_EXIT_SECONDS = 2


class WorkerDied(Exception):
    """The job ended the process that ran it, by a crash, an exit or a lack of memory."""


class Unsendable(Exception):
    """The job cannot be pickled, or another process cannot load it."""


class WorkerProcess:
    """One thread runs jobs on it, and any thread may close it. It restarts after a death."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lifeline = -1
        self._busy = self._closed = False
        self._lock = threading.RLock()

    def start(self) -> subprocess.Popen[bytes]:
        """Return the process once it is ready for a job."""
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

    def attempt(self, job: Job, seconds: float) -> Outcome:
        """Run a job. A first death may have come from outside, so the job gets a second worker."""
        import cloudpickle

        try:
            body = cloudpickle.dumps(job)
        except Exception as error:
            raise Unsendable(describe(error)) from error
        request = f"{len(body)} {float(seconds)}\n".encode() + body
        with suppress(WorkerDied):
            return self._answer(request)
        return self._answer(request)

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
                [sys.executable, *flags, "-c", _PROGRAM, str(watched), *import_path()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                **group,
            )
        finally:
            if watched >= 0:
                os.close(watched)
        return self._process

    def _answer(self, request: bytes) -> Outcome:
        process, row, line = self.start(), None, b""
        assert process.stdin and process.stdout
        self._busy = True
        # These arise when the process dies, or another thread closes its pipes.
        with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            process.stdin.write(request)
            process.stdin.flush()
            while (line := process.stdout.readline()).startswith(b"series "):
                row = int(line.split()[1])
            word, _, rest = line.partition(b" ")
            if word == b"outcome":
                outcome: Outcome = pickle.loads(process.stdout.read(int(rest)))
                self._busy = False
                return outcome
            if word == b"unreadable":
                self._busy = False
                raise Unsendable(rest.decode().strip())
        self._end()
        raise TimedOut(row) if line.startswith(b"Timeout") else WorkerDied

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
