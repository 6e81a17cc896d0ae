import threading
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from plugin_author import QUADRATIC, command, write

import popbench
from popbench._check.api import findings_of
from popbench._check.finding import as_text, failures
from popbench._registry.registry import Registry

BROKEN = Path(__file__).with_name("broken_plugins.py")
SLOW_TO_CHECK = ("arima", "allee", "logistic_migration", "theta_logistic")
# Each plugin, a check that it must fail, and words from the remedy.
MISTAKES = {
    "segfault": ("forecasts", "killed the process"),
    "exits": ("forecasts", "exit status 7"),
    "no_guess": ("setup", "def guess(self, t, y)"),
    "misspelt": ("setup", "Did you mean 'needs_positive'"),
    "unknown_kind": ("setup", "Did you mean 'forecast'"),
    "unknown_column": ("setup", "Did you mean 'birth_rate'"),
    "unknown_bound": ("setup", "Did you mean 'slope'"),
    "needs_option": ("setup", "--option pace=VALUE"),
    "raises": ("forecasts", "AttributeError"),
    "not_finite": ("forecasts", "one finite number for each date"),
    "wrong_shape": ("forecasts", "(15,) is needed"),
    "forgets_a_start": ("forecasts", "no starting value for slope"),
    "only_forecasts": ("forecasts", "intercensal"),
    "wrong_axis": ("forecasts", "merge()"),
    "negative": ("non-negative", "Check the signs"),
    "upside_down": ("intervals", "(lower, upper)"),
    "random": ("repeatable", "history.seed"),
    "remembers": ("repeatable", "keep nothing on self"),
    "calendar": ("shifted years", "shift_invariant = False"),
    "persons": ("scaled counts", "scale_invariant = False"),
    "counts_rows": ("uneven dates", "needs_even_spacing = True"),
    "counts_steps": ("uneven dates", "values of `years`"),
    "flat": ("flat series", "SkipSeries"),
    "shrinking": ("shrinking", "SkipSeries"),
    "short": ("short series", "min_observations"),
    "padding": ("short series", "panel.history(row)"),
    "zero": ("zero series", "needs_positive = True"),
    "scribbles": ("inputs", "Work on a copy"),
    "scribbling_curve": ("inputs", "Work on a copy"),
    "scribbling_panel": ("inputs", "Work on a copy"),
    "sorts_in_place": ("inputs", "Work on a copy"),
    "redundant": ("recovery", "cannot determine births and deaths"),
    "misreported": ("recovery", "the fit found"),
    "hashes": ("worker", "hash()"),
    "no_children": ("every group", "with the children born"),
    "never_ages": ("ageing", "now.aged(years)"),
    "counts_groups": ("age groups", "now.ages"),
    "needs_two_sexes": ("sexes", "now.sexes"),
    "scribbling_step": ("forecasts", "read-only"),
    "divides_by_zero": ("score", "usable()"),
    "higher_is_better": ("score", "best = 100"),
    "not_a_mean": ("average", "remove `average`"),
    "greedy": ("layout", "only this publisher"),
}


def about(name, findings):
    return [finding for finding in findings if finding.step.under_test.startswith(f"{name} (")]


@pytest.fixture(scope="module")
def broken():
    return findings_of([BROKEN], {}, timeout=120)


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_fails_its_check_with_the_remedy_and_the_line(name, broken):
    check, remedy = MISTAKES[name]
    messages = {finding.step.check: finding.message for finding in failures(about(name, broken))}
    assert remedy in messages[check]
    for number, line in enumerate(BROKEN.read_text(encoding="utf-8").splitlines(), start=1):
        if line.endswith(f"  # {name}"):
            assert f"(broken_plugins.py, line {number})" in messages[check]


def test_every_check_is_shown_to_fail(broken):
    checks = {finding.step.check for finding in broken} - {"the rest"}
    assert checks == {check for check, _ in MISTAKES.values()}


@pytest.mark.parametrize("slow", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_built_in_model_metric_and_reader_passes(slow):
    registrations = [
        registration
        for registration in Registry.load().registered_by(None)
        if registration.plugin.built_in and (registration.cls.name in SLOW_TO_CHECK) == slow
    ]
    assert registrations
    findings = findings_of([registration.cls for registration in registrations], {}, timeout=300)
    assert not failures(findings), as_text(failures(findings))
    for cls in (registration.cls for registration in registrations):
        passed = {f.step.check for f in about(cls.name, findings) if f.verdict == "ok"}
        if issubclass(cls, popbench.Model) and all(map(find_spec, cls.needs_packages)):
            assert {"forecasts", "zero series"} <= passed, cls.name
            assert ("recovery" in passed) == issubclass(cls, popbench.Curve), cls.name


def test_sound_models_of_every_sort_pass_as_classes(capsys):
    class Line(popbench.Curve):
        name = "line_through_zero"

        def formula(self, t, p0, slope):
            return p0 + slope * t

        def guess(self, t, y):
            return {"p0": y[0], "slope": 0.0}

    class Vital(popbench.Model):
        name = "vital"
        kinds = ("projection",)
        needs_columns = ("birth_rate", "deaths")

        def __init__(self, damping: float):
            self.damping = damping

        def predict(self, history, years):
            y, columns = history.population[-1], history.columns
            change = columns["birth_rate"][-1] / 1000 * y - columns["deaths"][-1]
            return y + self.damping * change * (years - history.year[-1])

    class Decay(popbench.Model):
        name = "decay"
        min_observations = 40

        def predict(self, history, years):
            year, y = history.year, history.population
            if not 0 < y[-1] < y[0]:
                raise popbench.SkipSeries("it is not shrinking")
            return y[-1] * (y[-1] / y[0]) ** ((years - year[-1]) / (year[-1] - year[0]))

    class Blend(popbench.PanelModel):
        name = "blend"
        kinds = ("forecast",)

        def __init__(self, base: popbench.Model, official: popbench.Published):
            self.base, self.official = base, official

        def predict_panel(self, panel, years):
            paths = map(self.official.path, panel.series)
            official = [np.interp(at, *path) for at, path in zip(years, paths, strict=True)]
            return (self.base.forecast(panel, years) + official) / 2

    class Highest(popbench.Combination):
        name = "highest"

        def merge(self, forecasts):
            return np.nanmax(forecasts, axis=0)

    popbench.check(Line, Vital, Decay, Blend, Highest, options={"damping": 0.5})
    assert capsys.readouterr().out.count("ok      zero series") == 5


def test_a_class_that_fails_raises_for_pytest():
    class Empty(popbench.Model):
        name = "empty"

        def predict(self, history, years):
            return history.population[99]

    with pytest.raises(AssertionError, match=r"IndexError.*test_check.py, line \d+"):
        popbench.check(Empty)


def test_a_class_that_cannot_travel_to_a_worker_says_so():
    class Locked(popbench.Model):
        name = "locked"
        lock = threading.Lock()

    with pytest.raises(AssertionError, match="cannot be sent to a worker"):
        popbench.check(Locked)


def test_the_command_passes_a_parabola_and_reads_options_as_an_experiment_does(tmp_path):
    write(tmp_path / "quadratic.py", QUADRATIC)
    done = command(tmp_path, "check", "quadratic.py", "--option", "bounds={p0: [0, 2e12]}")
    assert "ok      recovery" in done.stdout
    assert "ok      worker" in done.stdout


def test_a_plugin_that_hangs_is_stopped_at_its_line(tmp_path):
    stuck = write(tmp_path / "stuck.py", "import time\n\ntime.sleep(600)\n")
    with pytest.raises(AssertionError, match=r"still running after 5 seconds \(stuck.py, line 3\)"):
        popbench.check(stuck, timeout=5)


def test_a_file_that_does_not_load_fails_with_its_line(tmp_path):
    write(tmp_path / "typo.py", QUADRATIC.replace("bend):", "bend)"))
    done = command(tmp_path, "check", "typo.py", "--debug", status=1)
    assert "SyntaxError" in done.stdout
    assert "line 9" in done.stdout
    assert "Traceback" in done.stderr


def test_a_check_limits_a_models_threads_as_a_run_does(monkeypatch):
    class Threads(popbench.Model):
        name = "threads"

        def predict(self, history, years):
            import sklearn.ensemble  # noqa: F401
            from threadpoolctl import threadpool_info

            raise ValueError({pool["num_threads"] for pool in threadpool_info()})

    for library in ("OMP", "OPENBLAS"):
        monkeypatch.setenv(f"{library}_NUM_THREADS", "2")
    with pytest.raises(AssertionError, match=r"ValueError: \{1\}"):
        popbench.check(Threads)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("logistc", {}, "Did you mean 'logistic'"),
        ("mine", {}, "For the file, give mine.py"),
        ("mien.py", {}, "Did you mean 'mine.py'"),
        ("newton", {"point": 3}, "Did you mean 'points'"),
        (int, {}, "derive int from"),
        (popbench.Model(), {}, "give a plugin file"),
    ],
)
def test_a_bad_request_is_an_input_error(target, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path / "mine.py", QUADRATIC).parent)
    with pytest.raises(popbench.InputError, match=message):
        popbench.check(target, options=options)


def test_options_are_read_as_in_an_experiment(tmp_path):
    table = tmp_path / "country.csv"
    table.write_text("series,year,population\nCountry,2010,70000000\n", encoding="utf-8")
    dated = {"source": str(table), "origin": 2000}
    popbench.check("constant_share", options={"parent_forecasts": dated})
    popbench.check(
        "constant_share", options={"parent_model": {"model": "damped_trend", "phi": 0.9}}
    )
    with pytest.raises(AssertionError, match="does not say when it was made"):
        popbench.check("constant_share", options={"parent_forecasts": str(table)})
