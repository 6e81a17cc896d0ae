"""Writing a result again leaves nothing stale, and loses nothing of the user's."""

import os
import stat
import sys

import openpyxl
import pytest
from tools import towns

import popbench
from popbench._report import export, workbook
from popbench._results import folder as folder_module

POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
# How each kind of output is written into a folder, and a file of it that differs between results.
OUTPUTS = {
    "workbook": (lambda result, folder: result.write(folder / "a.xlsx"), "a.xlsx"),
    "folder": (lambda result, folder: result.write(folder), "forecasts.csv"),
    "export": (lambda result, folder: result.export("latex", folder), "references.bib"),
}
EACH_OUTPUT = pytest.mark.parametrize(("write", "name"), OUTPUTS.values(), ids=OUTPUTS)


@pytest.fixture(scope="module")
def results():
    task = {"kind": "forecast", "origins": [2000], "horizon": 2}
    return [
        popbench.run({"data": towns(2), "models": [name], "tasks": [task]}, cache=False)
        for name in ("linear", "naive")
    ]


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def exported(result, folder):
    result.write(folder)
    saved = popbench.read_result(folder)
    return [*saved.export("latex"), *saved.export("xlsx")]


def test_exports_go_with_the_result_that_they_came_from(results, tmp_path, capsys):
    exported(results[0], tmp_path)
    results[1].write(tmp_path)
    assert not (tmp_path / "export").exists()
    assert "Removed the earlier result's exports" in capsys.readouterr().err


def test_writing_the_same_result_again_keeps_its_exports(results, tmp_path):
    exported(results[0], tmp_path)
    before = files(tmp_path)
    results[0].write(tmp_path)
    assert files(tmp_path) == before


def test_own_and_edited_files_among_the_exports_stay(results, tmp_path, capsys):
    paper, *_, book = exported(results[0], tmp_path)
    copy, notes = book.with_name("sent.xlsx"), book.with_name("notes.tex")
    copy.write_bytes(book.read_bytes())
    notes.write_bytes(b"mine")
    paper.write_bytes(paper.read_bytes() + b"% mine")
    openpyxl.load_workbook(book).save(book)
    own = {path: path.read_bytes() for path in (paper, book, copy, notes)}
    results[1].write(tmp_path)
    left = files(tmp_path / "export")
    assert {path: left[path] for path in left if not path.name.startswith(".")} == own
    assert f"Kept {paper}, {book}" in capsys.readouterr().err


def test_a_refused_write_keeps_the_exports(results, tmp_path):
    exported(results[0], tmp_path)
    (tmp_path / "fits.csv").write_bytes(b"mine")
    before = files(tmp_path)
    with pytest.raises(popbench.InputError, match=r"fits\.csv"):
        results[1].write(tmp_path)
    assert files(tmp_path) == before


@POSIX
@EACH_OUTPUT
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_stays_and_leads_to_the_new_file(results, tmp_path, write, name, link):
    path, shared = tmp_path / "out" / name, tmp_path / "shared"
    write(results[0], path.parent)
    old = path.rename(shared).read_bytes()
    link(shared, path)
    write(results[1], path.parent)
    assert path.samefile(shared)
    assert shared.read_bytes() != old
    # It is still known as popbench's own.
    write(results[0], path.parent)


@POSIX
def test_a_link_to_a_workbook_that_is_not_there_yet_is_followed(results, tmp_path):
    (tmp_path / "a.xlsx").symlink_to(tmp_path / "b.xlsx")
    results[0].write(tmp_path / "a.xlsx")
    assert (tmp_path / "a.xlsx").is_symlink()
    assert "Summary" in openpyxl.load_workbook(tmp_path / "b.xlsx")


@POSIX
def test_opening_a_folder_writes_through_no_link(results, tmp_path):
    folder, own = tmp_path / "out", tmp_path / "own.txt"
    results[0].write(folder)
    own.write_bytes(b"mine")
    (folder / "x").symlink_to(own)
    (folder / ".popbench-ready-1").mkdir()
    (folder / ".popbench-ready-1" / "x").write_bytes(b"theirs")
    popbench.read_result(folder)
    assert own.read_bytes() == b"mine"


@POSIX
@EACH_OUTPUT
def test_a_private_file_stays_private(results, tmp_path, write, name):
    write(results[0], tmp_path)
    old = (tmp_path / name).read_bytes()
    (tmp_path / name).chmod(0o600)
    write(results[1], tmp_path)
    assert (tmp_path / name).read_bytes() != old
    assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600


@pytest.mark.parametrize("there_before", [True, False])
@pytest.mark.parametrize(
    ("output", "module", "step"),
    [
        ("workbook", workbook, "write_workbook"),
        ("folder", folder_module, "write_csv"),
        ("export", export, "export_paper"),
    ],
)
def test_a_file_saved_during_the_write_is_kept(
    results, tmp_path, monkeypatch, output, module, step, there_before
):
    (write, name), original = OUTPUTS[output], getattr(module, step)
    if there_before:
        write(results[0], tmp_path)
    before = files(tmp_path)

    def save_meanwhile(*arguments):
        (tmp_path / name).write_bytes(b"my edit")
        return original(*arguments)

    monkeypatch.setattr(module, step, save_meanwhile)
    with pytest.raises(popbench.InputError, match=f"{name} .* Nothing was overwritten"):
        write(results[1], tmp_path)
    assert files(tmp_path) == before | {tmp_path / name: b"my edit"}
