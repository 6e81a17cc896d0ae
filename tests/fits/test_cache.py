import os
import signal
import sys
from dataclasses import replace

import numpy as np
import pytest
from logged_plugin import Bench, wait_until
from tools import assert_same_rows, towns

import popbench
from popbench._fits.cache import Cache
from popbench._fits.fingerprint import data_digest
from popbench._models.outcome import Outcome


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_a_repeat_fits_nothing_and_gives_the_same_rows(bench):
    models = ["logged", "logistic", "shift_share"]
    assert bench.fits(models) == 16
    first = bench.result
    assert bench.fits(models) == 0
    assert_same_rows(first, bench.result)


def test_adding_a_model_fits_only_that_model(bench):
    bench.fits()
    assert bench.fits(["logged", {"model": "logged", "factor": 2}, "linear"]) == 16


def test_editing_the_plugin_the_data_or_the_task_refits(bench):
    bench.fits()
    bench.write_plugin("self.factor = 2")
    assert bench.fits() == 16
    assert bench.fits(origin=2001) == 16
    towns(16, seed=1).to_csv(bench.folder / "towns.csv", index=False)
    assert bench.fits() == 16


@pytest.mark.parametrize("timeout", [None, float("inf")], ids=["in a worker", "in this process"])
def test_editing_a_constant_on_the_import_path_refits(bench, monkeypatch, timeout):
    own, name = bench.folder / "elsewhere", f"rates_{timeout}"
    own.mkdir()
    monkeypatch.syspath_prepend(own)
    (own / f"{name}.py").write_text(f"from deeper_{name} import FACTOR", encoding="utf-8")
    bench.write_plugin("return FACTOR")
    bench.plugin.write_bytes(f"from {name} import FACTOR".encode() + bench.plugin.read_bytes())
    for factor, fits in ((1, 16), (22, 16), (22, 0)):
        (own / f"deeper_{name}.py").write_text(f"FACTOR = {factor}", encoding="utf-8")
        assert bench.fits(timeout=timeout) == fits
        assert set(bench.result.forecasts["forecast"]) == {factor}


def test_without_the_cache_nothing_is_read_or_kept(bench, cache_folder):
    assert bench.fits(cache=False) == 16
    assert not list(cache_folder.iterdir())
    bench.fits()
    assert bench.fits(cache=False) == 16


@pytest.mark.parametrize(
    "damage", [lambda b: b[:40], lambda b: b[:-1] + bytes([b[-1] ^ 1]), lambda b: b""]
)
def test_a_damaged_entry_is_recomputed(bench, cache_folder, damage):
    bench.fits()
    first = bench.result
    for entry in cache_folder.rglob("*.fit"):
        entry.write_bytes(damage(entry.read_bytes()))
    assert bench.fits() == 16
    assert_same_rows(first, bench.result)


def test_a_cache_that_cannot_be_written_does_not_stop_the_run(bench, monkeypatch, capsys):
    monkeypatch.setenv("POPBENCH_CACHE", str(bench.plugin))
    assert bench.fits() == 16
    assert capsys.readouterr().err.count("Cannot write to the cache") == 1


def test_a_fault_of_the_machine_is_not_remembered(bench):
    bench.write_plugin("raise MemoryError")
    assert [bench.fits(), bench.fits()] == [16, 16]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_resumes(bench, stop):
    gate = bench.folder / "gate"
    bench.write_plugin(
        f"while history.series > 'T005' and not Path({str(gate)!r}).exists(): time.sleep(0.05)"
    )
    process = bench.start("--jobs", "1")
    wait_until(lambda: len(bench.fitted_by()) == 7)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert not (bench.folder / "out").exists()
    gate.touch()
    assert bench.fits() == 10


@pytest.mark.parametrize("lazily", [False, True])
def test_a_neighbour_is_never_stale_within_one_process(tmp_path, lazily):
    for folder, factor in (("a", 1), ("a", 22), ("b", 333), ("a", 22)):
        (tmp_path / folder).mkdir(exist_ok=True)
        bench, line = Bench(tmp_path / folder), "from constants import FACTOR"
        (bench.folder / "constants.py").write_text(f"FACTOR = {factor}", encoding="utf-8")
        bench.write_plugin(f"{line}; return FACTOR" if lazily else "return FACTOR")
        if not lazily:
            bench.plugin.write_bytes(line.encode() + bench.plugin.read_bytes())
        bench.fits()
        assert set(bench.result.forecasts["forecast"]) == {factor}


def test_the_age_and_sex_axis_is_part_of_the_key():
    cohorts = np.array([[[[10.0, 20.0], [30.0, 40.0]]]])
    one, years = np.array(["A"], dtype=object), np.array([[2010.5]])
    totals = popbench.Panel(one, one, np.array([[2000.5]]), np.array([[100.0]]), 2001.0)
    by_age = replace(totals, cohorts=cohorts, sexes=("female", "male"), ages=(0, 15))
    panels = [
        totals,
        by_age,
        replace(by_age, ages=(0, 65)),
        replace(by_age, sexes=("male", "female")),
        replace(by_age, cohorts=cohorts[..., ::-1]),
    ]
    assert len({data_digest(panel, years) for panel in panels}) == 5
    assert data_digest(replace(by_age, cohorts=cohorts.copy()), years) == data_digest(by_age, years)


def test_an_entry_keeps_every_field_of_an_outcome(tmp_path):
    outcome = Outcome.blank((2, 1), message="é")
    outcome.cohorts, outcome.fitted = np.ones((2, 1, 2, 3)), np.ones((2, 4))
    outcome.limits, outcome.stderr = {"lo_80": np.zeros((2, 1))}, {"r": np.array([1.0, 2.0])}
    outcome.durbin_watson[:], outcome.message[1], outcome.seconds = 1.5, "", 3.0
    Cache(tmp_path).put("abcd", outcome)
    np.testing.assert_equal(vars(Cache(tmp_path).get("abcd")), vars(outcome))


def keys_in(folder):
    return sorted(int(path.parent.name) for path in folder.rglob("*.fit"))


def test_a_full_cache_drops_the_entries_unused_longest(tmp_path, monkeypatch):
    """Each entry takes one block of 4,096 bytes, so ten fit, and a clearing leaves eight."""
    monkeypatch.setenv("POPBENCH_CACHE_SIZE", "42 kB")
    for key in range(10):
        Cache(tmp_path).put(f"{key:02}x", Outcome.blank((1, 1)))
        os.utime(tmp_path / f"{key:02}" / "x.fit", (key, key))
    assert keys_in(tmp_path) == list(range(10))
    (tmp_path / "00" / "notes.txt").write_bytes(b"not an entry")
    cache = Cache(tmp_path)
    assert cache.get("00x")
    cache.put("10x", Outcome.blank((1, 1)))
    assert keys_in(tmp_path) == [0, 4, 5, 6, 7, 8, 9, 10]
    cache.put("11x", Outcome.blank((1000, 10)))
    assert keys_in(tmp_path) == [0, 4, 5, 6, 7, 8, 9, 10]
    assert (tmp_path / "00" / "notes.txt").exists()


@pytest.mark.parametrize("damage", [b"", b"\0\0", None])
def test_a_run_holds_a_lowered_limit(bench, cache_folder, monkeypatch, damage):
    bench.fits()
    if damage is not None:
        (cache_folder / "fits" / "sizes").write_bytes(damage)
    monkeypatch.setenv("POPBENCH_CACHE_SIZE", "0.02")
    assert bench.fits() == 0
    assert 0 < len(list(cache_folder.rglob("*.fit"))) <= 20_000 // 4096


def test_a_size_that_cannot_be_read_is_refused(bench, monkeypatch):
    monkeypatch.setenv("POPBENCH_CACHE_SIZE", "large")
    with pytest.raises(popbench.InputError, match=r"POPBENCH_CACHE_SIZE is 'large'.*500MB"):
        bench.fits()
