"""Tables of millions of rows wait in files, which must change no output."""

import pandas as pd
import pytest
from tools import towns

import popbench
from popbench._core import spill
from popbench._results import columns
from popbench._windows import observed

TABLE = towns(12).query("series != 'T003' or year != 2003")
EXPERIMENT = {
    "data": TABLE,
    "models": ["naive", "lin_exp", {"model": "linear", "history": 1}],
    "peers": "none",
    "tasks": [
        {"kind": "forecast", "origins": [2000, 2005], "horizon": 5},
        {"kind": "projection", "to": 2015},
        {"kind": "intercensal", "censuses": [1990, 2000]},
    ],
}


def run(folder):
    result = popbench.run(EXPERIMENT)
    result.write(folder)
    result.write(folder / "book.xlsx")
    return repr(result) + result.to_statsforecast("forecast").to_csv()


def project(folder):
    return popbench.project(TABLE, 2015, model="linear", totals=True, out=folder).to_csv()


def dated(folder):
    table = TABLE.assign(date=TABLE["year"].astype(str) + "-04-01").drop(columns="year")
    result = popbench.run(EXPERIMENT | {"data": table, "tasks": EXPERIMENT["tasks"][:1]})
    result.write(folder)
    return result.to_statsforecast().to_csv()


def intercensal(folder):
    censuses = TABLE[TABLE["year"] % 10 == 0]
    return popbench.intercensal(censuses, out=folder).to_csv()


@pytest.mark.parametrize("command", [run, dated, project, intercensal])
def test_compact_tables_give_the_same_files_and_words(command, tmp_path, monkeypatch, capsys):
    plain = command(tmp_path / "plain"), capsys.readouterr()
    monkeypatch.setattr(columns, "LEAST_BYTES", 0)
    monkeypatch.setattr(columns, "_MOST_ROWS_OF_PLAIN_TEXT", 0)
    monkeypatch.setattr(observed, "_MOST_VALUES_COPIED", 0)
    monkeypatch.setattr(spill, "LEAST_BYTES", 1000)
    monkeypatch.setattr(spill, "_LEAST_FREE_BYTES", 0)
    assert (command(tmp_path / "compact"), capsys.readouterr()) == plain
    for name in ("forecasts.csv", "fits.csv", "parameters.csv", "observations.csv"):
        assert (tmp_path / "compact" / name).read_bytes() == (
            tmp_path / "plain" / name
        ).read_bytes()


def test_a_compact_table_repeats_neither_texts_nor_empty_cells(monkeypatch):
    monkeypatch.setattr(columns, "LEAST_BYTES", 0)
    monkeypatch.setattr(columns, "_MOST_ROWS_OF_PLAIN_TEXT", 0)
    forecasts = popbench.run(EXPERIMENT | {"tasks": EXPERIMENT["tasks"][:1]}).forecasts
    assert isinstance(forecasts["series"].dtype, pd.CategoricalDtype)
    assert forecasts["lo_80"].to_numpy().strides == (0,)
