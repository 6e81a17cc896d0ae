import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from tools import assert_same_rows, forecast, tidy, towns

import popbench
from popbench._api.outputs import write_page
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
    assert b"Three towns" in write_page(result, folder).read_bytes()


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


def cut_a_line(path):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))


def zero(path):
    path.write_bytes(bytes(path.stat().st_size))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("leaderboard.csv", cut_a_line),
        ("observations.csv", cut_a_line),
        ("forecasts.csv", cut_a_line),
        ("overall.csv", cut_a_line),
        ("wins.csv", cut_a_line),
        ("fits.csv", zero),
    ],
)
def test_a_damaged_file_is_neither_drawn_nor_replaced(results, tmp_path, name, damage):
    folder = shutil.copytree(FORMAT_1.with_name("format-2"), tmp_path / "r")
    damage(folder / name)
    before = contents(folder)
    for attempt in (popbench.read_result, results[0].write):
        with pytest.raises(popbench.InputError, match=name):
            attempt(folder)
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["index.html", "run.json", "forecasts.csv"])
def test_an_edited_file_is_not_replaced(results, tmp_path, name):
    results[0].write(tmp_path)
    edited = (tmp_path / name).read_bytes().replace(b"linear", b"my model")
    (tmp_path / name).write_bytes(edited)
    with pytest.raises(popbench.InputError, match=f"{name} is not as popbench left it"):
        results[1].write(tmp_path)
    assert (tmp_path / name).read_bytes() == edited


def test_a_runs_own_input_is_safe_even_if_popbench_wrote_it(results, tmp_path):
    results[0].write(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(popbench.InputError, match=r"observations\.csv is an input of this run"):
        popbench.project(tmp_path / "observations.csv", 2012, out=tmp_path)
    assert contents(tmp_path) == before


def test_an_intact_folder_of_either_format_can_be_written_again(results, tmp_path):
    for version in (1, 2):
        folder = shutil.copytree(FORMAT_1.with_name(f"format-{version}"), tmp_path / str(version))
        results[1].write(folder)
        assert set(contents(folder)) == {
            *(path.name for path in FORMAT_1.iterdir()),
            "notes.csv",
            "index.html",
        }


def test_line_ends_changed_by_version_control_are_no_damage(results, tmp_path):
    results[0].write(tmp_path)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert_same_rows(popbench.read_result(tmp_path), results[0])
    results[1].write(tmp_path)


def test_a_folder_of_format_2_opens_whole_and_is_written_back_the_same(tmp_path):
    original = FORMAT_1.with_name("format-2")
    popbench.read_result(original).write(tmp_path)
    tables = list(original.glob("*.csv"))
    assert len(tables) == 16
    for path in tables:
        old, new = (file.read_bytes().splitlines() for file in (path, tmp_path / path.name))
        # New columns go last.
        added = new[0].count(b",") - old[0].count(b",")
        assert [line.rsplit(b",", added)[0] for line in new] == old
