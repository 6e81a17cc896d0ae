"""The streams of every command: a failed write is an error, and a closed pipe is not."""

import errno
import io
import os
import sys
from typing import Any

from popbench._core.errors import PopbenchError
from popbench._core.streams import STDERR, STDIN, STDOUT, take_stdout

# Windows reports a closed pipe as an invalid argument.
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)


class _Output(io.RawIOBase):
    """After one failure it discards the rest, so that the flush at exit cannot fail again."""

    def __init__(self, descriptor: int) -> None:
        self._file = open(descriptor, "wb", buffering=0, closefd=False)  # noqa: SIM115
        self._failed = False

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()

    def write(self, data: Any) -> int:
        try:
            return len(data) if self._failed else self._file.write(data)
        except OSError as error:
            self._failed = True
            if error.errno in _CLOSED_PIPE or self.fileno() == STDERR:
                return len(data)
            raise PopbenchError(
                f"the output could not be written in full: {error.strerror}. "
                "What was written is cut short. Make room, and run the command again."
            ) from error


def guard_streams() -> None:
    """Replace `sys.stdout` and `sys.stderr`. What compiled code prints then goes to stderr."""
    if sys.stdout is not sys.__stdout__ or sys.stderr is not sys.__stderr__:
        return
    # A closed descriptor would be given to the next file that is opened.
    for descriptor in (STDIN, STDOUT, STDERR):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    sys.stdout, sys.stderr = _text(take_stdout(), sys.stdout), _text(STDERR, sys.stderr)


def _text(descriptor: int, old: object) -> io.TextIOWrapper:
    # Unlike a bare file, a buffer repeats a short write until it is whole or fails.
    buffer = io.BufferedWriter(_Output(descriptor))
    encoding = getattr(old, "encoding", "utf-8")
    return io.TextIOWrapper(buffer, encoding, errors="replace", line_buffering=True)
