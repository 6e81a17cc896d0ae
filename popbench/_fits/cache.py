"""Keeps finished jobs on disk. An entry holds numbers and text only, so reading it runs no code."""

from __future__ import annotations

import hashlib
import json
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np

from popbench._core.notes import say
from popbench._models.outcome import Outcome

_CHECKSUM_BYTES = 32
_ARRAYS = ("forecast", "status", "n", "rss", "n_parameters", "fitted", "cohorts")
_GROUPS = ("limits", "parameters", "stderr")
# These depend on the machine at that moment, so the next run must try again.
_PASSING_FAULTS = (
    *("MemoryError", "ImportError", "ModuleNotFoundError", "OSError", "FileNotFoundError"),
    *("PermissionError", "TimeoutError", "Connection", "needs the package"),
)


class Cache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._writable = True

    def get(self, key: str) -> Outcome | None:
        """Return None for an entry that is absent or damaged."""
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return _decoded(body) if checksum == _checksum(key, body) else None

    def put(self, key: str, outcome: Outcome) -> None:
        passing = any(str(text).startswith(_PASSING_FAULTS) for text in set(outcome.message))
        if passing or not self._writable:
            return
        path, body = self._path(key), _encoded(outcome)
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_checksum(key, body) + body)
            partial.replace(path)
        except OSError as error:
            self._writable = False
            with suppress(OSError):
                partial.unlink()
            say(
                f"Cannot write to the cache in {self._folder} ({error.strerror}), so this run goes "
                "on without it. Set POPBENCH_CACHE to use another folder."
            )

    def _path(self, key: str) -> Path:
        return self._folder / key[:2] / f"{key[2:]}.fit"


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


def _encoded(outcome: Outcome) -> bytes:
    arrays = [("", name, getattr(outcome, name)) for name in _ARRAYS]
    arrays += [(group, n, v) for group in _GROUPS for n, v in getattr(outcome, group).items()]
    arrays = [array for array in arrays if array[2] is not None]
    header = {
        "seconds": outcome.seconds,
        "message": [str(text) for text in outcome.message],
        "arrays": [(group, name, cells.dtype.str, cells.shape) for group, name, cells in arrays],
    }
    return b"".join([json.dumps(header).encode(), b"\n", *(array[2].tobytes() for array in arrays)])


def _decoded(body: bytes) -> Outcome:
    offset = body.index(b"\n") + 1
    header = json.loads(body[:offset])
    outcome = Outcome.blank((0, 0))
    outcome.seconds, outcome.message = header["seconds"], np.array(header["message"], dtype=object)
    for group, name, dtype, shape in header["arrays"]:
        cells = np.frombuffer(body, dtype, int(np.prod(shape)), offset).reshape(shape).copy()
        offset += cells.nbytes
        (getattr(outcome, group) if group else vars(outcome))[name] = cells
    return outcome
