import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from tools import assert_same_rows, forecast, tidy, towns

import popbench
from popbench._results import folder as folder_module

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
FIXED_COLUMNS = {
    "leaderboard": "task,model,rank,mape,medape,malpe,rmse,skill,skill_lo,skill_hi,scored,failed",
    "forecasts": "task,model,series,origin,year,horizon,forecast,lo_80,hi_80,lo_95,hi_95,actual",
    "fits": "task,model,series,origin,status,message,n,rss,aic,bic",
    "parameters": "task,model,series,origin,parameter,value,stderr",
}


@pytest.fixture(scope="module")
def results():
    experiments = (
        {"data": towns(6), "models": [name], "tasks": {"kind": "fit"}}
        for name in ("linear", "exponential")
    )
    return [popbench.run(experiment, cache=False) for experiment in experiments]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files_start_with_the_promised_columns(results, tmp_path):
    results[0].write(tmp_path)
    for table, columns in FIXED_COLUMNS.items():
        assert (tmp_path / f"{table}.csv").read_bytes().startswith(columns.encode())


def test_awkward_names_survive_and_never_become_formulas(tmp_path):
    codes = ["NA", "01001", "=1+1", "<script>x</script>", 'a,"b"']
    data = tidy([1990, 2000, 2010], **{code: [10, 20, 25] for code in codes})
    result = forecast(data, [{"model": "linear", "label": "@sum"}, "logistic"], [2000], 10)
    result.write(tmp_path)
    again = popbench.read_result(tmp_path)
    assert_same_rows(result, again)
    assert again.metadata == result.metadata
    assert set(again.forecasts["series"]) == set(codes)
    cells = pd.read_csv(tmp_path / "forecasts.csv", dtype=str)[["model", "series"]].stack()
    assert not cells.str.startswith(("=", "@")).any()
    assert "<script>x" not in result._repr_html_()


def test_a_folder_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    result = popbench.read_result(folder)
    for path in FORMAT_1.glob("*.csv"):
        written, table = pd.read_csv(path), getattr(result, path.stem)
        assert len(table) == len(written) > 0
        for column in written.select_dtypes("number").columns.difference(["date", "parent"]):
            assert list(table[column].astype(float)) == pytest.approx(
                list(written[column]), nan_ok=True
            )
    assert b"Three towns" in folder_module.write_page(folder).read_bytes()


def test_writing_again_keeps_other_files(results, tmp_path):
    results[0].write(tmp_path)
    (tmp_path / "notes.txt").write_bytes(b"mine")
    results[1].write(tmp_path)
    assert (tmp_path / "notes.txt").read_bytes() == b"mine"
    assert list(popbench.read_result(tmp_path).leaderboard["model"]) == ["exponential"]


@pytest.mark.parametrize("name", ["index.html", "forecasts.csv", "run.json"])
def test_a_file_that_popbench_did_not_write_is_not_overwritten(results, tmp_path, name):
    (tmp_path / name).write_bytes(b"{}")
    with pytest.raises(popbench.InputError, match=f"holds {name}"):
        results[0].write(tmp_path)
    assert contents(tmp_path) == {name: b"{}"}


def test_a_full_disk_leaves_the_earlier_result_as_it_was(results, tmp_path, monkeypatch):
    results[0].write(tmp_path)
    before, write_csv = contents(tmp_path), folder_module.write_csv

    def fill_up(frame, path):
        write_csv(frame, path)
        if path.name == "fits.csv":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(folder_module, "write_csv", fill_up)
    with pytest.raises(popbench.PopbenchError, match="No space left"):
        results[1].write(tmp_path)
    assert contents(tmp_path) == before


def test_a_crash_between_two_files_is_completed_on_opening(results, tmp_path, monkeypatch):
    results[0].write(tmp_path)
    moves, replace = iter(range(3)), Path.replace

    def crash_on_the_fourth(path, target):
        if next(moves, None) is None:
            raise SystemExit
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", crash_on_the_fourth)
        with pytest.raises(SystemExit):
            results[1].write(tmp_path)
    assert_same_rows(popbench.read_result(tmp_path), results[1])


def test_a_newer_format_and_a_missing_table_are_explained(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    (folder / "wins.csv").unlink()
    with pytest.raises(popbench.InputError, match=r"wins\.csv is missing"):
        popbench.read_result(folder)
    (folder / "run.json").write_text(json.dumps({"format_version": 99}), encoding="utf-8")
    with pytest.raises(popbench.InputError, match="Upgrade popbench"):
        popbench.read_result(folder)


def test_a_notebook_shows_the_leaderboard(results):
    shown = results[0]._repr_html_()
    assert "<td>linear</td>" in shown
    assert "no evidence of forecasting skill" in shown


@pytest.mark.parametrize("dated", [False, True])
def test_forecasts_go_to_statsforecasts_layout_and_back(dated):
    data = towns(3).rename(columns={"series": "unique_id", "year": "ds", "population": "y"})
    data = data[["unique_id", "ds", "y"]]
    if dated:
        data = data.assign(ds=pd.to_datetime(data["ds"].astype(str)))
    settings = {"origins": [1995, 2000], "horizon": 3, "metrics": ["mape", "coverage_80"]}
    first = forecast(data, ["linear"], **settings)
    wide = first.to_statsforecast()
    assert list(wide)[:7] == [
        "unique_id",
        "ds",
        "cutoff",
        "y",
        "linear",
        "linear-lo-80",
        "linear-hi-80",
    ]
    assert len(wide.merge(data)) == 18
    back = {"forecasts": popbench.from_statsforecast(wide), "label": "linear"}
    pd.testing.assert_frame_equal(forecast(data, [back], **settings).forecasts, first.forecasts)
