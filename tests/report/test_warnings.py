"""A warning reaches the reader wherever the answer does."""

from dataclasses import replace

import openpyxl
from report.handmade import changed, section, table, task, text_of, towns
from tools import tidy

import popbench
from popbench._report.notes import sentences


def test_a_warning_is_in_the_terminal_on_the_first_screen_and_on_the_first_sheet(tmp_path, capsys):
    women = tidy([2000, 2010, 2020], A=[500, 600, 700]).assign(sex="female")
    popbench.project(women, 2025, model="linear", peers="none", out=tmp_path, jobs=1)
    result = popbench.read_result(tmp_path)
    (text,) = result.notes.query("severity == 'warning'")["text"]
    assert "not for everyone" in text
    assert f"Warning: {text}" in capsys.readouterr().err
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert text in text_of(section(page, "answer").partition("<details")[0])
    first_sheet = openpyxl.load_workbook(*result.export("xlsx")).worksheets[0]
    assert f"Warning: {text}" in [row[0] for row in first_sheet.values]


def test_a_warning_on_a_test_does_not_pass_for_one_on_the_projection():
    made = towns(misses={"close": 1}, kind="projection")
    made = changed(made, tasks=[made.metadata["tasks"][0] | {"points": 0}, task("rolling")])
    notes = [
        {"code": code, "severity": "warning", "task": name, "text": text}
        for code, name, text in (("a", "rolling", "Too narrow."), ("b", "test", "A jump."))
    ]
    said = sentences(replace(made, notes=table("notes", notes)), "warning")
    assert said == ["In the test rolling: Too narrow.", "A jump."]
