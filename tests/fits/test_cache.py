import signal
import sys
from dataclasses import replace

import diskcache
import numpy as np
import pytest
from logged_plugin import Bench, wait_until
from plugin_author import experiment, write
from tools import assert_same_rows, towns

import popbench
from popbench._core.notes import info
from popbench._fits.cache import Cache
from popbench._fits.fingerprint import data_digest
from popbench._fits.job import Done
from popbench._models.outcome import Outcome


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def added(result):
    """What the model added to the last counts, which are the baseline's forecasts."""
    return set(result.forecasts["forecast"] - result.forecasts["baseline"])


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
    bench.write_plugin("return history.population[-1] + FACTOR")
    bench.plugin.write_bytes(f"from {name} import FACTOR".encode() + bench.plugin.read_bytes())
    for factor, fits in ((1, 16), (22, 16), (22, 0)):
        (own / f"deeper_{name}.py").write_text(f"FACTOR = {factor}", encoding="utf-8")
        assert bench.fits(timeout=timeout) == fits
        assert added(bench.result) == {factor}


def test_without_the_cache_nothing_is_read_or_kept(bench, cache_folder):
    assert bench.fits(cache=False) == 16
    assert not list(cache_folder.iterdir())
    bench.fits()
    assert bench.fits(cache=False) == 16


def test_a_run_without_the_cache_leaves_no_stale_fit_of_its_plugin(bench, tmp_path_factory):
    other, factor = Bench(tmp_path_factory.mktemp("other")), bench.folder / "factor.txt"
    bench.write_plugin(f"return history.population[-1] + float(Path({str(factor)!r}).read_text())")
    factor.write_bytes(b"1")
    assert [other.fits(), bench.fits(), bench.fits(origin=2001)] == [16, 16, 16]
    factor.write_bytes(b"22")
    for settings, fits in (({"cache": False}, 16), ({}, 16), ({"origin": 2001}, 16), ({}, 0)):
        assert bench.fits(**settings) == fits
        assert added(bench.result) == {22}
    assert other.fits() == 0


READS_A_FILE = """
from pathlib import Path
from popbench import Metric, Model, hookimpl

def number():
    return float(Path(__file__).with_name("number.txt").read_text())

class Read(Model):
    name = "read"

    def predict(self, history, years):
        return history.population[-1] + number()

class Scored(Metric):
    name = "from_file"

    def score(self, points):
        return number()

@hookimpl
def popbench_models():
    return [Read]

@hookimpl
def popbench_metrics():
    return [Scored]
"""


def test_neither_a_score_nor_a_copied_plugin_gets_a_stale_entry(tmp_path):
    for folder, number, cache in (("a", 1, True), ("b", 2, True), ("b", 3, False), ("b", 3, True)):
        write(tmp_path / folder / "number.txt", str(number))
        plugins = [write(tmp_path / folder / "mine.py", READS_A_FILE)]
        for model, metric in (("read", "mape"), ("naive", "from_file")):
            settings = experiment(tmp_path, [model], plugins=plugins, metrics=[metric])
            result = popbench.run(settings, jobs=1, timeout=float("inf"), cache=cache)
            found = added(result) if model == "read" else result.leaderboard[metric]
            assert set(found) == {number}


DAMAGES = [lambda b: b[:40], lambda b: b[:-1] + bytes([b[-1] ^ 1]), lambda b: b""]


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_entry_is_recomputed(bench, cache_folder, damage):
    bench.fits()
    first = bench.result
    with diskcache.Cache(cache_folder / "fits") as store:
        for key in [key for key in store if not key.startswith("stamp")]:
            store[key] = damage(store[key])
    assert bench.fits() == 16
    assert_same_rows(first, bench.result)


@pytest.mark.parametrize(
    "damage", [lambda b: b[:5000], lambda b: b"?" * len(b), lambda b: b[:8192].ljust(len(b), b"?")]
)
def test_a_damaged_database_is_started_afresh(bench, cache_folder, damage, capsys):
    bench.fits()
    first, database = bench.result, cache_folder / "fits" / "cache.db"
    database.write_bytes(damage(database.read_bytes()))
    assert bench.fits() > 0
    assert_same_rows(first, bench.result)
    bench.fits()
    assert bench.fits() == 0
    assert "cache" not in capsys.readouterr().err.replace(str(bench.folder), "")


def test_reading_an_entry_runs_no_code(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return (tmp_path / "ran").mkdir, ()

    with diskcache.Cache(tmp_path) as store:
        store["key"] = MakesAFolder()
    assert Cache(tmp_path).get("key") is None
    assert not (tmp_path / "ran").exists()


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
        bench.write_plugin(
            f"{line}; return history.population[-1] + FACTOR"
            if lazily
            else "return history.population[-1] + FACTOR"
        )
        if not lazily:
            bench.plugin.write_bytes(line.encode() + bench.plugin.read_bytes())
        bench.fits()
        assert added(bench.result) == {factor}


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
    outcome = Outcome.blank((2, 1), reason="é")
    outcome.cohorts, outcome.fitted = np.ones((2, 1, 2, 3)), np.ones((2, 4))
    outcome.limits, outcome.stderr = {"lo_80": np.zeros((2, 1))}, {"r": np.array([1.0, 2.0])}
    outcome.durbin_watson[:], outcome.seconds = 1.5, 3.0
    outcome.add_note(np.array([1]), info("code", "text", ["A"]))
    Cache(tmp_path).put_fit("abcd", Done(outcome, {"place": "text"}))
    kept = Cache(tmp_path).get_fit("abcd")
    np.testing.assert_equal(vars(kept.outcome), vars(outcome))
    assert kept.tracebacks == {"place": "text"}


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_a_full_cache_drops_the_entries_unused_longest(tmp_path, monkeypatch):
    """Each entry takes 100 kB, so 29 fit beside the index, and a clearing drops ten."""
    monkeypatch.setenv("POPBENCH_CACHE_SIZE", "3 MB")
    monkeypatch.setattr("popbench._fits.cache._STORED_AGAIN_AFTER_SECONDS", -1)
    (tmp_path / "notes.txt").write_bytes(b"not an entry")
    cache, entry = Cache(tmp_path), [np.zeros(12_500)]

    def keys():
        with diskcache.Cache(tmp_path) as store:
            return sorted(map(int, store))

    for key in range(29):
        cache.put(str(key), None, entry)
    assert keys() == list(range(29))
    assert cache.get("0")
    cache.put("29", None, entry)
    assert keys() == [0, *range(11, 30)]
    cache.put("30", None, [np.zeros(400_000)])
    cache.close()
    assert keys() == [0, *range(11, 30)]
    assert size_of(tmp_path) < 3e6
    assert (tmp_path / "notes.txt").exists()


def test_a_run_holds_a_lowered_limit(bench, cache_folder, monkeypatch):
    cache = Cache(cache_folder / "fits")
    for key in range(30):
        cache.put(str(key), None, [np.zeros(12_500)])
    cache.close()
    bench.fits()
    monkeypatch.setenv("POPBENCH_CACHE_SIZE", "1.5")
    assert [bench.fits(), bench.fits()] == [0, 0]
    assert 0 < size_of(cache_folder) <= 1.5e6


def test_a_size_that_cannot_be_read_is_refused(bench, monkeypatch):
    monkeypatch.setenv("POPBENCH_CACHE_SIZE", "large")
    with pytest.raises(popbench.InputError, match=r"POPBENCH_CACHE_SIZE is 'large'.*500MB"):
        bench.fits()
