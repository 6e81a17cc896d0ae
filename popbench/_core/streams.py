"""Keeps standard output for results alone, whatever a plugin prints."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

STDIN, STDOUT, STDERR = range(3)


def take_stdout() -> int:
    """Return a new descriptor of standard output. The usual one now leads to standard error."""
    taken = os.dup(STDOUT)
    os.dup2(STDERR, STDOUT)
    return taken


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Divert what Python, compiled code and child processes print. It also decorates a function."""
    with ExitStack() as stack:
        # A program without a console has no streams to divert.
        with suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
            stack.callback(_restore, take_stdout())
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


def flush_compiled_code() -> None:
    """Write out what C's own buffers hold."""
    if os.name == "posix":
        import ctypes

        ctypes.CDLL(None).fflush(None)


def _restore(taken: int) -> None:
    flush_compiled_code()
    os.dup2(taken, STDOUT)
    os.close(taken)
