"""Keeps finished jobs on disk. An entry holds numbers and text only, so reading it runs no code."""

from __future__ import annotations

import hashlib
import json
import math
import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from popbench._core.errors import InputError
from popbench._core.notes import Note, Notes, say
from popbench._models.outcome import Outcome

_CHECKSUM_BYTES = 32
_BLOCK_BYTES = 4096
_UNITS = {"": 1e6, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12}
# Removing more than is needed spares the next runs a search of the whole folder.
_SHARE_KEPT = 0.8
# These depend on the machine at that moment, so the next run must try again.
_PASSING_FAULTS = ("machine_fault", "package_missing", "timed_out")


class Cache:
    """When it passes its size limit, the entries that have gone unused longest are removed."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._limit = folder, size_limit()
        self._writable = True
        # The sizes of the entries, as a list to add up: measuring a full cache takes seconds.
        self._sizes = folder / "sizes"
        self._size: int | None = None

    def get(self, key: str) -> Outcome | None:
        """Return None for an entry that is absent or damaged."""
        path = self._path(key)
        try:
            with open(path, "rb", buffering=0) as file:  # noqa: PTH123
                stored = file.read()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(path)
        checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return _decoded(body) if checksum == _checksum(key, body) else None

    def put(self, key: str, outcome: Outcome) -> None:
        passing = any(notes.has(*_PASSING_FAULTS) for notes in set(outcome.notes))
        if passing or not self._writable:
            return
        path, body = Path(self._path(key)), _encoded(outcome)
        size = _on_disk(_CHECKSUM_BYTES + len(body))
        if size > self._limit:
            return
        partial = path.with_suffix(f".{os.urandom(8).hex()}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if self._size is None or self._size + size > self._limit:
                self._size = self._make_room(size)
            self._size += size
            with self._sizes.open("ab") as sizes:
                sizes.write(b"%d\n" % size)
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

    def close(self) -> None:
        """Hold the limit even if it has been lowered, or other runs have written meanwhile."""
        with suppress(OSError):
            self._make_room(0)

    def _path(self, key: str) -> str:
        # Building a `Path` takes as long as reading a small entry.
        return f"{self._folder}/{key[:2]}/{key[2:]}.fit"

    def _make_room(self, needed: int) -> int:
        """Return the size of what is left."""
        try:
            sizes = [int(line) for line in self._sizes.read_bytes().split()]
        except (OSError, ValueError):
            sizes = []
        total = sum(sizes) if sizes and sum(sizes) + needed <= self._limit else self._pruned(needed)
        if sizes != [total]:
            self._sizes.write_bytes(b"%d\n" % total)
        return total

    def _pruned(self, needed: int) -> int:
        entries = []
        for path in self._folder.glob("??/*"):
            with suppress(OSError):
                if path.suffix in (".fit", ".partial"):
                    about = path.stat()
                    entries.append((about.st_mtime_ns, _on_disk(about.st_size), path))
        total = sum(size for _, size, _ in entries)
        if total + needed > self._limit:
            for _, size, path in sorted(entries):
                if total + needed <= _SHARE_KEPT * self._limit:
                    break
                with suppress(OSError):
                    path.unlink(missing_ok=True)
                    total -= size
        return total


def size_limit() -> float:
    """Return the most bytes that the cached fits may take."""
    text = os.environ.get("POPBENCH_CACHE_SIZE") or "1 GB"
    found = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kmgt]?b|)\s*", text.lower())
    if not found:
        raise InputError(f"POPBENCH_CACHE_SIZE is '{text}'. Write a size such as 500MB or 2GB.")
    return float(found[1]) * _UNITS[found[2]]


def _on_disk(size: int) -> int:
    return math.ceil(size / _BLOCK_BYTES) * _BLOCK_BYTES


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


def _encoded(outcome: Outcome) -> bytes:
    """Write a line that lists the arrays, a line of messages, and then the arrays' bytes."""
    distinct: dict[Notes, int] = {}
    notes = np.array([distinct.setdefault(own, len(distinct)) for own in outcome.notes], int)
    texts = [[(note.code, note.severity, note.text) for note in own] for own in distinct]
    fields = vars(outcome) | {"notes": notes, "seconds": np.array(outcome.seconds)}
    arrays = []
    for name, value in fields.items():
        if isinstance(value, dict):
            arrays += [(name, key, cells) for key, cells in value.items()]
        elif value is not None:
            arrays.append(("", name, value))
    layout = [(group, name, cells.dtype.str, cells.shape) for group, name, cells in arrays]
    lines = f"{json.dumps(layout)}\n{json.dumps(texts)}\n".encode()
    return b"".join([lines, *(cells.tobytes() for _, _, cells in arrays)])


def _decoded(body: bytes) -> Outcome:
    layout, texts, rest = body.split(b"\n", 2)
    data, offset = bytearray(rest), 0
    fields: dict[str, Any] = {}
    for group, name, dtype, shape in _parsed(layout):
        cells: Any = np.ndarray(shape, dtype, data, offset)
        offset += cells.nbytes
        (fields.setdefault(group, {}) if group else fields)[name] = cells
    notes = [Notes(tuple(Note(*note) for note in own)) for own in _parsed(texts)]
    fields["notes"] = np.array(notes, dtype=object)[fields["notes"]]
    fields["seconds"] = float(fields["seconds"])
    return Outcome(**fields)


@lru_cache(maxsize=256)
def _parsed(line: bytes) -> Any:
    """A run on one place reads thousands of small entries, whose lines repeat."""
    return json.loads(line)
