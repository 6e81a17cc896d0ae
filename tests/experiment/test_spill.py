import errno
import mmap
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest

from popbench._core import spill


@pytest.fixture(autouse=True)
def everything_is_large(monkeypatch):
    monkeypatch.setattr(spill, "LEAST_BYTES", 200)
    monkeypatch.setattr(spill, "_LEAST_FREE_BYTES", 0)


def in_a_file(values):
    while isinstance(values, np.ndarray):
        values = values.base
    return isinstance(getattr(values, "obj", None), mmap.mmap)


def test_spilled_arrays_keep_their_values_and_what_is_written_to_them():
    held = {"flags": np.arange(7) < 3, "limits": {"lo": np.arange(60.0).reshape(20, 3)}}
    spill.spill(held)
    assert in_a_file(held["flags"]) and in_a_file(held["limits"]["lo"])
    held["limits"]["lo"][19, 2] = -1
    spill.release()
    assert held["flags"].tolist() == [True] * 3 + [False] * 4
    assert held["limits"]["lo"].ravel().tolist() == [*range(59), -1]


def test_a_read_only_array_stays_read_only():
    values = np.arange(100.0)
    values.flags.writeable = False
    (moved,) = spill.spilled([values])
    assert in_a_file(moved) and not moved.flags.writeable


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    "patch",
    [
        (tempfile, "TemporaryFile", no_room),
        (spill.shutil, "disk_usage", lambda _: SimpleNamespace(free=-1)),
        (spill, "_MOST_FILES", 0),
    ],
    ids=["a write fails", "the disk is nearly full", "too many files"],
)
def test_arrays_stay_in_memory_where_they_cannot_be_spilled(monkeypatch, patch):
    monkeypatch.setattr(*patch)
    values = np.arange(100.0)
    assert spill.spilled([values])[0] is values
