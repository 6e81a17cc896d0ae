"""Keeps large arrays in temporary files, so that only those in use take memory.

A spilled array is an ordinary array, mapped to a file that goes when the array does. Each stage
spills what it hands on, and `release` gives back the memory of whatever has been read since.
"""

from __future__ import annotations

import ctypes
import mmap
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass
from typing import Any, TypeVar
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

_Holder = TypeVar("_Holder")

LEAST_BYTES = 16_000_000
_LEAST_FREE_BYTES = 10_000_000_000
"""The disk must keep room for the result."""
_MOST_FILES = 100
"""Each stays open, and macOS lets a process open 256."""
_ALIGNMENT = 64

_maps: WeakSet[mmap.mmap] = WeakSet()


def spill(holder: _Holder) -> _Holder:
    """Spill the arrays of a dict or a dataclass, in place, and those of any dict within it."""
    found = list(_arrays(vars(holder) if is_dataclass(holder) else holder))
    moved = spilled([within[name] for within, name in found])
    for (within, name), values in zip(found, moved, strict=True):
        within[name] = values
    return holder


def spilled(arrays: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
    """Return equal arrays. They stay in memory if they are small, or if the disk has no room."""
    movable = {id(values): values for values in arrays if _is_movable(values)}
    if sum(values.nbytes for values in movable.values()) < LEAST_BYTES:
        return list(arrays)
    release()
    _return_freed_memory()
    try:
        moved = dict(zip(movable, _mapped(list(movable.values())), strict=False))
    except OSError:
        moved = {}
    return [moved.get(id(values), values) for values in arrays]


def release() -> None:
    """The files keep the values. Windows lacks the call, and takes the memory when it needs it."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for each in list(_maps):
            each.madvise(mmap.MADV_DONTNEED)


def _return_freed_memory() -> None:
    """Arrow and the C library each keep what has been freed, and neither can use the other's."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _arrays(within: Any) -> Iterator[tuple[dict[Any, Any], Any]]:
    for name, value in within.items():
        if isinstance(value, np.ndarray):
            yield within, name
        elif isinstance(value, dict):
            yield from _arrays(value)


def _is_movable(values: NDArray[Any]) -> bool:
    """Leave out objects, views that skip or repeat values, and what is in a file already."""
    base: Any = values
    while isinstance(base, np.ndarray):
        base = base.base
    in_a_file = isinstance(getattr(base, "obj", base), mmap.mmap)
    return values.size > 1 and values.flags.c_contiguous and not (values.dtype == "O" or in_a_file)


def _mapped(arrays: list[NDArray[Any]]) -> list[NDArray[Any]]:
    if (
        len(_maps) >= _MOST_FILES
        or shutil.disk_usage(tempfile.gettempdir()).free < _LEAST_FREE_BYTES
    ):
        return []
    starts = []
    with tempfile.TemporaryFile(prefix="popbench-") as file:
        # Written, not mapped and filled: a full disk is then an error, not the end of the process.
        for values in arrays:
            file.write(bytes(-file.tell() % _ALIGNMENT))
            starts.append(file.tell())
            file.write(values.data)
        file.flush()
        shared = mmap.mmap(file.fileno(), 0)
    _maps.add(shared)
    moved = []
    for values, start in zip(arrays, starts, strict=True):
        moved.append(np.frombuffer(shared, values.dtype, values.size, start).reshape(values.shape))
        moved[-1].flags.writeable = values.flags.writeable
    return moved
