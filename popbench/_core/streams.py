"""Keeps standard output for results alone, whatever a plugin prints."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

STDIN, STDOUT, STDERR = range(3)

_lock, _diversion, _users = threading.Lock(), ExitStack(), 0


def take_stdout() -> int:
    """Return a new descriptor of standard output. The usual one now leads to standard error."""
    taken = os.dup(STDOUT)
    os.dup2(STDERR, STDOUT)
    return taken


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Divert what Python, compiled code and child processes print. It also decorates a function."""
    global _users
    # Runs in several threads share the streams, so the last one to end restores them.
    with _lock:
        if not _users:
            # A program without a console has no streams to divert.
            with suppress(OSError, ValueError, AttributeError):
                sys.stdout.flush()
                _diversion.callback(_restore, take_stdout())
            _diversion.enter_context(redirect_stdout(sys.stderr))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _diversion.close()


def _restore(taken: int) -> None:
    if os.name == "posix":
        import ctypes

        # C has buffers of its own.
        ctypes.CDLL(None).fflush(None)
    os.dup2(taken, STDOUT)
    os.close(taken)
