"""Keeps finished jobs on disk. An entry holds numbers and text only, so reading it runs no code."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import diskcache
import numpy as np
from numpy.typing import NDArray

from popbench._core.errors import InputError
from popbench._core.notes import Note, Notes, say
from popbench._fits.job import Done
from popbench._models.outcome import Outcome
from popbench._registry.registry import Plugin, Registration

Arrays = Sequence[NDArray[Any]]

_CHECKSUM_BYTES = 32
_UNITS = {"": 1e6, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12}
# diskcache can record every use, but that makes each read a write, and a repeated run slower.
_STORED_AGAIN_AFTER_SECONDS = 3600
# These depend on the machine at that moment, so the next run must try again.
_PASSING_FAULTS = ("machine_fault", "package_missing", "timed_out")


class _WithoutPickles(diskcache.Disk):  # type: ignore[misc]
    def fetch(self, mode: int, *entry: object) -> Any:
        return None if mode == diskcache.core.MODE_PICKLE else super().fetch(mode, *entry)


class Cache:
    """When it passes its size limit, the entries that have gone unused longest are removed.

    Without `reuse` it finds and keeps nothing, and forgets the entries of each plugin that is run.
    """

    def __init__(self, folder: Path, reuse: bool = True) -> None:
        self._folder, self._reuse, self._limit = folder, reuse, _size_limit()
        self._working = reuse or (folder / diskcache.core.DBNAME).is_file()
        self._repaired = False
        self._stamps: dict[str, bytes] = {}

    def stamps(self, registrations: Iterable[Registration]) -> list[bytes]:
        """Return what a key must hold so that these plugins' entries can be forgotten.

        A plugin may read files or call programs, whose changes no digest covers.
        """
        return [self._stamp(each.plugin) for each in registrations if not each.plugin.built_in]

    def get(self, key: str) -> tuple[Any, Arrays] | None:
        """Return what `put` was given, or None for an entry that is absent or damaged."""
        stored = None
        if self._reuse and self._working:
            with self._faults():
                stored, stored_at = self._store.get(key, tag=True)
                if stored and time.time() - (stored_at or 0) > _STORED_AGAIN_AFTER_SECONDS:
                    self._store.set(key, stored, tag=time.time())
        if not isinstance(stored, bytes):
            return None
        checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return _decoded(body) if checksum == _checksum(key, body) else None

    def put(self, key: str, about: object, arrays: Arrays) -> None:
        """Keep arrays of numbers, and beside them anything that JSON can hold."""
        if self._reuse and self._working and sum(a.nbytes for a in arrays) < self._limit:
            body = _encoded(about, arrays)
            with self._faults():
                self._store.set(key, _checksum(key, body) + body, tag=time.time())

    def get_fit(self, key: str) -> Done | None:
        if not (entry := self.get(key)):
            return None
        (names, notes, tracebacks), arrays = entry
        fields: dict[str, Any] = {}
        for (group, name), cells in zip(names, arrays, strict=True):
            value = cells if cells.ndim else cells.item()
            (fields.setdefault(group, {}) if group else fields)[name] = value
        distinct = [Notes(tuple(_note(**note) for note in own)) for own in notes]
        fields["notes"] = np.array(distinct, dtype=object)[fields["notes"]]
        return Done(Outcome(**fields), tracebacks)

    def put_fit(self, key: str, done: Done) -> None:
        if not self._reuse:
            return
        outcome = done.outcome
        distinct: dict[Notes, int] = {}
        index = np.array([distinct.setdefault(own, len(distinct)) for own in outcome.notes], int)
        if any(own.has(*_PASSING_FAULTS) for own in distinct):
            return
        arrays: dict[tuple[str, str], Any] = {}
        for name, value in (vars(outcome) | {"notes": index}).items():
            if isinstance(value, dict):
                arrays |= {(name, inner): cells for inner, cells in value.items()}
            elif value is not None:
                arrays["", name] = value
        notes = [[vars(note) for note in own] for own in distinct]
        self.put(
            key, [list(arrays), notes, done.tracebacks], list(map(np.asarray, arrays.values()))
        )

    def close(self) -> None:
        """Hold the limit even if it has been lowered, or other runs have written meanwhile."""
        if "_store" in vars(self):
            with self._faults(), self._store as store:
                store.cull()
                # A stamp is older than its entries, so it may have gone first.
                for key, stamp in self._stamps.items():
                    store.add(key, stamp)

    @cached_property
    def _store(self) -> Any:
        return diskcache.Cache(self._folder, disk=_WithoutPickles, size_limit=self._limit)

    def _stamp(self, plugin: Plugin) -> bytes:
        key = f"stamp of {plugin.file.path if plugin.file else plugin.package!a}"
        if key not in self._stamps:
            stamp = os.urandom(16)
            if self._working:
                with self._faults(), self._store.transact():
                    stamp = self._store.get(key, stamp) if self._reuse else stamp
                    self._store.set(key, stamp)
            self._stamps[key] = stamp
        return self._stamps[key]

    @contextmanager
    def _faults(self) -> Iterator[None]:
        """Go on after a fault: with an empty cache if it is damaged, and otherwise with none."""
        try:
            yield
        except (OSError, sqlite3.Error, diskcache.Timeout) as error:
            if store := vars(self).pop("_store", None):
                store.close()
            # A fault of the disk or of a lock has a subclass.
            if type(error) is sqlite3.DatabaseError and not self._repaired:
                self._repaired = True
                for pattern in (f"{diskcache.core.DBNAME}*", "??/??/*.val"):
                    for path in self._folder.glob(pattern):
                        with suppress(OSError):
                            path.unlink()
                return
            self._working = False
            say(
                f"Cannot write to the cache in {self._folder} ({str(error) or 'it is locked'}), so "
                "this run goes on without it. Set POPBENCH_CACHE to use another folder."
            )


def _size_limit() -> float:
    """Return the most bytes that the cached fits may take."""
    text = os.environ.get("POPBENCH_CACHE_SIZE") or "1 GB"
    found = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kmgt]?b|)\s*", text.lower())
    if not found:
        raise InputError(f"POPBENCH_CACHE_SIZE is '{text}'. Write a size such as 500MB or 2GB.")
    return float(found[1]) * _UNITS[found[2]]


def _note(series: list[str], **fields: Any) -> Note:
    return Note(series=tuple(series), **fields)


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


def _encoded(about: object, arrays: Arrays) -> bytes:
    """Write a line of JSON and then the arrays' bytes. NumPy's .npz is far slower to read."""
    assert not any(cells.dtype.hasobject for cells in arrays), "their bytes would be addresses"
    line = json.dumps([about, [(cells.dtype.str, cells.shape) for cells in arrays]])
    return b"".join([f"{line}\n".encode(), *(cells.tobytes() for cells in arrays)])


def _decoded(body: bytes) -> tuple[Any, Arrays]:
    line, _, rest = body.partition(b"\n")
    (about, layout), data = _parsed(line), bytearray(rest)
    arrays: list[NDArray[Any]] = []
    offset = 0
    for dtype, shape in layout:
        arrays.append(np.ndarray(shape, dtype, data, offset))
        offset += arrays[-1].nbytes
    return about, arrays


@lru_cache(maxsize=256)
def _parsed(line: bytes) -> Any:
    """A run on one place reads thousands of small entries, whose lines repeat."""
    return json.loads(line)
