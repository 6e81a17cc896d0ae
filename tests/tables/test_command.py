"""`popbench data`, readers from plugins, and the pitfalls of input that reach the outputs."""

import csv
import io
import subprocess
import sys

import pytest

import popbench
from popbench import InputError, PopbenchError
from popbench._cli import main
from popbench._tables.safe_csv import write_csv

AWKWARD = ["01001", "<script>x</script>", "=1+1", "NA"]
READER = """
from popbench import Reader, hookimpl


class Parish(Reader):
    name = "parish register"

    def matches(self, head):
        return head[0][0] == "SOULS"

    def read(self, cells):
        return cells[0].iloc[1:].str.split("/", expand=True).set_axis(["year", "count"], axis=1)

    def options(self, table):
        return {"unit": 10}


@hookimpl
def popbench_readers():
    return [Parish]
"""


@pytest.fixture
def command(monkeypatch, capsysbinary, tmp_path):
    """Run popbench with text on standard input, and return the status, stdout and stderr."""

    def command(*arguments, text=""):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["popbench", *arguments])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8"))
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *(stream.decode() for stream in capsysbinary.readouterr())

    return command


@pytest.fixture
def awkward(tmp_path):
    rows = [f"{name},{1990 + 10 * i},{100 * 2**i + 7}" for name in AWKWARD for i in range(4)]
    path = tmp_path / "awkward.csv"
    path.write_text("\n".join(["series,year,population", *rows]), encoding="utf-8")
    return path


def test_the_table_goes_to_stdout_and_an_account_to_stderr(command):
    status, out, err = command(
        "data", "-", text="Town;2000;1990\nZürich;1,5;1\nZug;..;2\nUri;..;3\n"
    )
    assert status == 0
    assert out.splitlines() == [
        "series,name,year,date,population",
        "Uri,Uri,1990,,3",
        "Zug,Zug,1990,,2",
        "Zürich,Zürich,1990,,1",
        "Zürich,Zürich,2000,,1.5",
    ]
    assert "decimal commas" in err
    assert "2 missing values" in err
    topics = [line.split()[0] for line in err.splitlines()[1:4]]
    assert topics == ["places", "dates", "figures"]
    assert "3 series; series from 'Town'; no totals" in err


def test_flags_settle_the_reading_and_repeat(command):
    text = "k,when,basis,a,b\nX,1990,old,1,2\nX,1990,new,3,4\nY,1990,new,5,6\nZ,1990,new,7,8\n"
    flags = "--column series=k --column population=b --where basis=new --unit thousands"
    _, out, _ = command("data", "-", *flags.split(), "--series", "x", "--series", "z", text=text)
    assert out.splitlines()[1:] == ["X,X,1990,,4000", "Z,Z,1990,,8000"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [((), "standard input: row 3, column 'population'"), (("--where", "x"), "COLUMN=VALUE")],
)
def test_bad_input_exits_with_2(command, flags, cause):
    status, out, err = command("data", "-", *flags, text="year,population\n1990,5\n2000,-1\n")
    assert (status, out) == (2, "")
    assert cause in err


def test_the_options_import_no_numerical_library():
    code = (
        "import sys, popbench._cli.data; print({'numpy', 'pandas', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_plugins_reader_rearranges_the_cells(tmp_path):
    plugin, table = tmp_path / "parish.py", tmp_path / "souls.txt"
    plugin.write_text(READER, encoding="utf-8")
    table.write_text("SOULS\n1801/12\n1811/15\n", encoding="utf-8")
    assert popbench.read_table(table, plugins=[plugin])["population"].tolist() == [120, 150]
    table.write_text("SOULS\n1801/12\n1811/many\n", encoding="utf-8")
    with pytest.raises(InputError, match="row 3"):
        popbench.read_table(table, plugins=[plugin])
    table.write_text("SOULS\n1801/12/3\n", encoding="utf-8")
    with pytest.raises(PopbenchError, match="'parish register' failed"):
        popbench.read_table(table, plugins=[plugin])


@pytest.mark.parametrize(
    "arguments",
    [("data",), ("project", "--to", "2022", "--model", "linear"), ("intercensal",)],
    ids=lambda arguments: arguments[0],
)
def test_awkward_names_are_text_in_every_output_and_read_back(command, load, awkward, arguments):
    status, out, err = command(*arguments, str(awkward))
    assert status == 0, err
    printed = list(csv.DictReader(io.StringIO(out)))
    assert {row["series"] for row in printed} == {"01001", "<script>x</script>", "'=1+1", "NA"}
    back = load(out).frame
    assert list(back["series"].unique()) == AWKWARD
    assert sorted(back["population"]) == sorted(float(row["population"]) for row in printed)


def test_a_results_forecasts_read_back_as_forecasts(load, awkward, tmp_path):
    task = {"name": "t", "kind": "forecast", "origins": [2000, 2010], "horizon": 20}
    experiment = {"name": "x", "data": str(awkward), "models": ["naive", "linear"], "tasks": [task]}
    with (tmp_path / "forecasts.csv").open("wb") as stream:
        write_csv(popbench.run(experiment).forecasts, stream)
    back = load(tmp_path / "forecasts.csv", where={"model": "linear"}, series="=1+1").frame
    assert back[["origin", "year", "population"]].to_numpy().tolist() == [
        [2000, 2010, pytest.approx(307)],
        [2000, 2020, pytest.approx(407)],
        [2010, 2020, pytest.approx(557)],
    ]


@pytest.mark.parametrize(("model", "estimate"), [("exponential", 200), ("linear", 250)])
def test_a_blank_is_missing_and_not_zero(tmp_path, model, estimate):
    path = tmp_path / "gap.csv"
    path.write_text("year,population\n1810,100\n1820,\n1830,400\n", encoding="utf-8")
    table = popbench.intercensal(path, model=model).set_index("year")
    assert table.loc[1820, "population"] == pytest.approx(estimate)
