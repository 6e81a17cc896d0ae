import json

import pandas as pd
import pytest
from plugin_author import QUADRATIC, command, experiment, write

import popbench
from popbench import InputError
from popbench._registry.registry import Registry

WITH_A_KILLER = """\
import ctypes
import os
from pathlib import Path

from popbench import Model, hookimpl


class Counted(Model):
    name = "counted"

    def predict(self, history, years):
        with Path(__file__).with_name("calls.txt").open("a") as calls:
            calls.write("x")
        return history.population[-1]


class Killer(Model):
    name = "killer"

    def predict(self, history, years):
        {death}


@hookimpl
def popbench_models():
    return [Counted, Killer]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a plugin out as an installer would."""

    def install(name, text):
        site, module = tmp_path / "site", f"{name}_{tmp_path.name}"
        write(site / f"{module}.py", text)
        record = site / f"{name}-1.0.dist-info"
        write(record / "METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        write(record / "entry_points.txt", f"[popbench]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(site)

    return install


def one_class(role, name):
    return f"""\
from popbench import {role.title()}, hookimpl

class Mine({role.title()}):
    name = "{name}"

    def matches(self, head):
        return head[0][0] == "PARISH"

@hookimpl
def popbench_{role}s():
    return [Mine]
"""


def run(folder, models, *plugins):
    paths = [str(write(folder / f"plugin{i}.py", text)) for i, text in enumerate(plugins)]
    return popbench.run(experiment(folder, models, plugins=paths), jobs=1)


@pytest.mark.parametrize("fault", ["raise OSError('no licence')", "raise SystemExit('no licence')"])
def test_an_installed_plugin_that_raises_on_import_spoils_no_other(fault, install, tmp_path):
    install("aaa", fault)
    install("zzz", QUADRATIC)
    assert run(tmp_path, ["linear", "quadratic"]).leaderboard["failed"].tolist() == [0, 0]
    with pytest.raises(InputError, match=r"no model 'licensed'.*from aaa.*no licence"):
        run(tmp_path, ["licensed"])


def test_two_installed_plugins_with_one_name_are_both_named(install, tmp_path):
    install("first", QUADRATIC)
    install("second", QUADRATIC)
    with pytest.raises(InputError, match=r"'quadratic' is offered by both first\w+ and second"):
        run(tmp_path, ["quadratic"])
    assert len(run(tmp_path, ["linear"]).leaderboard) == 1


def test_two_files_with_one_name_are_both_named(tmp_path):
    with pytest.raises(InputError, match=r"both \S+plugin0.py and \S+plugin1.py"):
        run(tmp_path, ["quadratic"], QUADRATIC, QUADRATIC)


@pytest.mark.parametrize("installed", [False, True])
def test_a_users_model_replaces_the_built_in_one_of_its_name(installed, install, tmp_path, capsys):
    text = QUADRATIC.replace('"quadratic"', '"logistic"')
    if installed:
        install("aaa", text)
    rows = run(tmp_path, ["logistic"], *[text] * (not installed)).forecasts
    assert rows.query("series == 'A'")["forecast"].tolist() == pytest.approx([1064, 1081, 1100])
    assert capsys.readouterr().err.count("takes the place of the built-in one") == 1


@pytest.mark.parametrize(
    ("role", "name"), [("model", "naive"), ("metric", "mape"), ("reader", "Eurostat")]
)
def test_a_replaced_built_in_can_still_be_asked_for(role, name, tmp_path, capsys):
    registry = Registry.load([write(tmp_path / "mine.py", one_class(role, name))])
    assert name in [own.cls.name for own in registry.built_ins(role)]
    assert capsys.readouterr().err == ""
    assert registry.find(role, name).cls.__name__ == "Mine"
    assert f"The {role} '{name}' from mine.py takes the place" in capsys.readouterr().err


def test_installed_readers_of_one_name_stop_only_a_file_that_they_match(install, tmp_path):
    for package in ("first", "second"):
        install(package, one_class("reader", "parish"))
    assert len(run(tmp_path, ["linear"]).leaderboard) == 1
    with pytest.raises(popbench.PopbenchError, match=r"'parish' is offered by both first\w+ and"):
        popbench.read_table(write(tmp_path / "parish.csv", "PARISH,\nAsh,100\n"))


def test_an_optional_hook_is_accepted_with_or_without_others(tmp_path):
    later = "\n@hookimpl(optionalhook=True)\ndef popbench_charts():\n    raise SystemExit\n"
    plugins = QUADRATIC + later, "from popbench import hookimpl" + later
    assert run(tmp_path, ["quadratic"], *plugins).leaderboard["failed"].tolist() == [0]


def test_the_source_file_of_an_installed_plugin_does_not_clash_with_it(install, tmp_path):
    install("mine", QUADRATIC)
    assert run(tmp_path, ["quadratic"], QUADRATIC).leaderboard["failed"].tolist() == [0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("popbench_models", "popbench_model", "not a hook. Did you mean 'popbench_models'"),
        ("popbench_models", "models", "'models' is not a hook"),
        (QUADRATIC, "", "registers nothing"),
        ("@hookimpl\n", "", "registers nothing.*@hookimpl"),
        ("return [Quadratic]", "[Quadratic]", "registers nothing"),
        ("@hookimpl", "def popbench_metrics(): ...\n@hookimpl", r"popbench_metrics\(\) is not reg"),
        ("[Quadratic]", "[Quadratic()]", "without brackets"),
        ('name = "quadratic"', "", "Quadratic has no name"),
        (
            "[Quadratic]",
            "[Quadratic, type('Twin', (Quadratic,), {})]",
            "Quadratic and the class Twin",
        ),
        ("(Curve)", "(Curv)", r"NameError.*plugin0.py, line 4"),
    ],
    ids=lambda text: text[:20],
)
def test_a_plugin_that_registers_wrongly_is_told_how(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(tmp_path, ["linear"], QUADRATIC.replace(old, new))


def test_what_a_plugin_prints_stays_out_of_the_results(install, tmp_path, capsys):
    install("chatty", QUADRATIC.replace('"quadratic"', '"chatty"') + "print('installed')")
    run(tmp_path, ["quadratic"], QUADRATIC + "print('local')")
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "installed\nlocal\n" in printed.err


def test_a_local_plugin_gives_the_same_rows_with_two_workers_as_with_one(tmp_path):
    write(tmp_path / "mine" / "beside.py", "POWER = 2")
    plugin = "from beside import POWER\n" + QUADRATIC.replace("t**2", "t**POWER")
    write(tmp_path / "mine" / "plugin.py", plugin)
    settings = experiment(tmp_path, ["quadratic", "linear"], plugins=["mine/plugin.py"])
    write(tmp_path / "e.yaml", json.dumps(settings))
    for jobs in ("1", "2"):
        command(tmp_path, "run", "e.yaml", "--jobs", jobs, "--no-cache", "--out", jobs)
    for table in ("forecasts.csv", "fits.csv", "parameters.csv"):
        assert (tmp_path / "1" / table).read_bytes() == (tmp_path / "2" / table).read_bytes()
    rows = pd.read_csv(tmp_path / "2" / "forecasts.csv").query("model == 'quadratic'")
    assert rows.query("series == 'A'")["forecast"].tolist() == pytest.approx([1064, 1081, 1100])


@pytest.mark.parametrize(
    ("death", "flags"), [("os._exit(3)", ["--jobs", 2]), ("ctypes.string_at(0)", [])]
)
def test_a_plugin_that_kills_its_worker_is_named_and_finished_work_is_kept(death, flags, tmp_path):
    write(tmp_path / "mine.py", WITH_A_KILLER.format(death=death))
    settings = experiment(tmp_path, ["killer", "counted"], plugins=["mine.py"])
    write(tmp_path / "e.yaml", json.dumps(settings))
    message = command(tmp_path, "run", "e.yaml", *flags, status=1).stderr.partition("Error:")[2]
    assert "'killer' (from mine.py) killed the worker" in message
    assert "counted" not in message

    calls = (tmp_path / "calls.txt").read_bytes()
    result = popbench.run(experiment(tmp_path, ["counted"], plugins=[tmp_path / "mine.py"]), jobs=1)
    assert result.fits["status"].tolist() == ["ok"] * 3
    assert (tmp_path / "calls.txt").read_bytes() == calls


@pytest.mark.parametrize(
    "line",
    [
        "models: [!!python/object/apply:os.mkdir [ran]]",
        "models: [{model: exponential, fix: {r: \"__import__('os').mkdir('ran')\"}}]",
        "models: [{model: newton, points: \"__import__('os').mkdir('ran')\"}]",
        "models: [beside]",
        "models: ['beside:Model']",
        "models: [beside.py]",
    ],
)
def test_nothing_in_an_experiment_but_its_plugins_can_run_code(line, tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path / "beside.py", "import os\nos.mkdir('ran')").parent)
    path = write(
        tmp_path / "e.yaml", f"data: world\n{line}\ntasks: [{{kind: projection, to: 2030}}]"
    )
    with pytest.raises(InputError, match="line 2"):
        popbench.run(path, jobs=1)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("return p0 * __import__('math').exp(slope * t)", "use np.exp"),
        ("return p0 + slope * t + bend * t^2", "write a power as **"),
        ("return p0 (1 + slope * t)", "write * between"),
        ("return p0 + rate * t", "list every parameter in the def line"),
        ("p0 + slope * t", "is a `return` missing"),
    ],
)
def test_a_beginners_slip_in_a_formula_is_given_its_remedy(tmp_path, formula, remedy):
    text = QUADRATIC.replace("return p0 + slope * t + bend * t**2", formula)
    settings = experiment(tmp_path, ["quadratic"], plugins=[write(tmp_path / "slip.py", text)])
    assert remedy in popbench.run(settings, jobs=1).fits["message"].iloc[0]


ONE_OPTION = """\
from popbench import Model, hookimpl
{top}

class Mine(Model):
    name = "{name}"

    def __init__(self, double=False, power=1, share=0.5, ceiling="none"):
        self.value = (1 + bool(double)) * 10**power

    def predict(self, history, years):
        {body} + history.population[-1]

@hookimpl
def popbench_models():
    return [Mine]
"""


def added(rows):
    return (rows["forecast"] - rows["baseline"]).round(8)


@pytest.mark.parametrize("lazily", [False, True])
def test_two_plugins_each_get_their_own_helper_of_one_name(tmp_path, lazily):
    line, plugins = "from settings import RATE", []
    top, body = ("", f"{line}; return RATE") if lazily else (line, "return RATE")
    for name, rate in (("first", 10), ("second", 100)):
        write(tmp_path / name / "settings.py", f"RATE = {rate}")
        text = ONE_OPTION.format(top=top, name=name, body=body)
        plugins.append(write(tmp_path / name / f"{name}.py", text))
    rows = popbench.run(
        experiment(tmp_path, ["first", "second"], plugins=plugins), jobs=1
    ).forecasts
    assert set(zip(rows["model"], added(rows), strict=True)) == {
        ("first", 10),
        ("second", 100),
    }


def test_an_option_without_an_annotation_takes_the_type_of_its_default(tmp_path):
    text = ONE_OPTION.format(top="", name="mine", body="return self.value")
    given = [
        {"double": "no", "share": None, "ceiling": 2e8},
        {"double": "yes", "power": "2"},
        {"power": 0.5},
    ]
    models = [{"model": "mine", "label": f"m{i}", **options} for i, options in enumerate(given)]
    rows = run(tmp_path, models, text).forecasts
    assert added(rows).unique().tolist() == pytest.approx([10, 200, 10**0.5])
    for option in ("double", "power", "share"):
        with pytest.raises(InputError, match=f"{option} cannot be 'maybe'"):
            run(tmp_path, [{"model": "mine", option: "maybe"}], text)


def test_editing_a_module_that_an_installed_plugin_imports_refits(install, tmp_path):
    rates = f"rates_{tmp_path.name}"
    top = f"from {rates} import RATE"
    install("mine", ONE_OPTION.format(top=top, name="mine", body="return RATE"))
    for rate in (1, 22):
        write(tmp_path / "site" / f"{rates}.py", f"RATE = {rate}")
        assert set(added(run(tmp_path, ["mine"]).forecasts)) == {rate}
