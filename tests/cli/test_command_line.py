import subprocess
import sys

import pytest
from tools import command, tidy

import popbench
from popbench._cli import main

EXPERIMENT = """
data: towns.csv
models: [linear, logistic]
tasks: [{name: later, kind: forecast, origins: [2000], horizon: 10}]
"""


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Call the command line in this process, in a folder with a table and an experiment."""
    tidy([1990, 2000, 2010], A=[100, 200, 250]).to_csv(tmp_path / "towns.csv", index=False)
    (tmp_path / "study.yaml").write_text(EXPERIMENT, encoding="utf-8")
    monkeypatch.chdir(tmp_path)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["popbench", *words])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capfd.readouterr()

    return call


def test_help_imports_no_numerical_library():
    words = [sys.executable, "-X", "importtime", "-m", "popbench", "--help"]
    done = subprocess.run(
        words, capture_output=True, encoding="utf-8", errors="replace", check=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "sklearn", "lmfit", "pyarrow"}


def test_run_prints_the_leaderboard_and_report_renders_the_same_page(cli, tmp_path):
    status, out, err = cli("run", "study.yaml")
    assert status == 0
    assert "20.00%" in out
    assert "logistic was skipped: needs at least 3 observations" in out
    assert "index.html" in err
    page = tmp_path / "results" / "study" / "index.html"
    first = page.read_bytes()
    page.unlink()
    (tmp_path / "towns.csv").unlink()
    assert cli("report", "results/study")[0] == 0
    assert page.read_bytes() == first


def test_data_replaces_the_source_and_starts_from_the_working_folder(cli, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "study.yaml").rename(tmp_path / "elsewhere" / "study.yaml")
    tidy([1990, 2000, 2010], B=[10, 20, 30]).to_csv(tmp_path / "mine.csv", index=False)
    assert cli("run", "elsewhere/study.yaml", "--data", "mine.csv", "--out", "o")[0] == 0
    assert set(popbench.read_result("o").forecasts["series"]) == {"B"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run nigerai", "Did you mean 'nigeria'"),
        ("run towns.csv", "this is a table"),
        ("run study.yaml --jobs 0", "--jobs"),
        ("run study.yaml --out towns.csv", "is a file"),
        ("report .", "not a result folder"),
        ("project lost.csv --to 2040", "lost.csv"),
        ("intercensal towns.csv --model nope", "there is no model 'nope'"),
    ],
)
def test_a_fault_in_the_input_exits_with_2_and_no_traceback(cli, words, message):
    status, out, err = cli(*words.split())
    assert (status, out) == (2, "")
    assert message in err
    assert "Traceback" not in err


def test_any_other_fault_exits_with_1_and_debug_shows_it(cli, monkeypatch):
    monkeypatch.setattr(popbench, "run", lambda *given, **options: 1 / 0, raising=False)
    status, _, err = cli("run", "study.yaml")
    assert status == 1
    assert "--debug" in err
    with pytest.raises(ZeroDivisionError):
        cli("run", "study.yaml", "--debug")


def test_project_reads_standard_input_and_prints_only_csv():
    table = "year,population\n2000,100\n2010,200\n"
    done = command("project", "-", "--to", 2011, "--model", "linear", stdin=table)
    header, row = done.stdout.splitlines()
    assert header == "series,name,year,population,lo_80,hi_80,lo_95,hi_95"
    assert row.endswith(",2011,210,,,,")


def test_intercensal_prints_csv(cli):
    lines = cli("intercensal", "towns.csv", "--model", "linear")[1].splitlines()
    assert lines[:3] == ["series,name,year,population", "A,A,1990,100", "A,A,1991,110"]


def test_models_lists_origin_needs_and_options(cli):
    out = cli("models")[1]
    assert f"logistic  (popbench {popbench.__version__})" in out
    assert "evenly spaced dates" in out
    assert "combine=mean" in out


def test_init_copies_the_experiments_and_keeps_an_edited_one(cli, tmp_path):
    assert cli("init", "mine")[0] == 0
    assert (tmp_path / "mine" / "data" / "nigeria_censuses.csv").is_file()
    (tmp_path / "mine" / "ghana.yaml").write_bytes(b"edited")
    assert "Kept your own" in cli("init", "mine")[2]
    assert (tmp_path / "mine" / "ghana.yaml").read_bytes() == b"edited"
