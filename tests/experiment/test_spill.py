import errno
import mmap
import tempfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import popbench
from popbench._core import spill
from popbench._results import columns

TABLES = ("forecasts", "fits", "parameters", "observations", "breakdown", "wins", "curves")


@pytest.fixture
def everything_is_large(monkeypatch):
    def start():
        monkeypatch.setattr(spill, "LEAST_BYTES", 200)
        monkeypatch.setattr(spill, "_LEAST_FREE_BYTES", 0)
        monkeypatch.setattr(columns, "_MOST_ROWS_IN_PLAIN_TYPES", 0)

    return start


def in_a_file(values):
    while isinstance(values, np.ndarray):
        values = values.base
    return isinstance(getattr(values, "obj", None), mmap.mmap)


def test_spilled_arrays_keep_their_values_and_what_is_written_to_them(everything_is_large):
    everything_is_large()
    held = {"flags": np.arange(7) < 3, "limits": {"lo": np.arange(60.0).reshape(20, 3)}}
    spill.spill(held)
    assert in_a_file(held["flags"]) and in_a_file(held["limits"]["lo"])
    held["limits"]["lo"][19, 2] = -1
    spill.release()
    assert held["flags"].tolist() == [True] * 3 + [False] * 4
    assert held["limits"]["lo"].ravel().tolist() == [*range(59), -1]


def test_a_read_only_array_stays_read_only(everything_is_large):
    everything_is_large()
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
def test_arrays_stay_in_memory_where_they_cannot_be_spilled(
    everything_is_large, monkeypatch, patch
):
    everything_is_large()
    monkeypatch.setattr(*patch)
    values = np.arange(100.0)
    assert spill.spilled([values])[0] is values


def test_a_run_writes_the_same_tables_with_its_arrays_in_files(everything_is_large, tmp_path):
    rows = [
        (f"P{place}", f"Town {place % 9}", f"{year}-04-01", 900 * place + year % 7 + 3 * year)
        for place in range(12, 0, -1)
        for year in range(1995 + place % 3, 2016)
    ]
    table = pd.DataFrame(rows, columns=["series", "name", "date", "population"])
    table.to_csv(tmp_path / "towns.csv", index=False)
    (tmp_path / "towns.yaml").write_text(
        "data: towns.csv\nmodels: [naive, lin_exp, logistic]\n"
        "tasks: [{kind: forecast, origins: [2005, 2010], horizon: 5}]\n"
    )
    popbench.run(tmp_path / "towns.yaml", cache=False).write(tmp_path / "in memory")
    everything_is_large()
    result = popbench.run(tmp_path / "towns.yaml", cache=False)
    result.write(tmp_path / "in files")
    assert in_a_file(result.forecasts["forecast"].to_numpy())
    for name in TABLES:
        first, second = (tmp_path / folder / f"{name}.csv" for folder in ("in memory", "in files"))
        assert first.read_bytes() == second.read_bytes(), name
