"""A folder of any format opens. One of an earlier format is migrated."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import popbench

FIXTURES = Path(__file__).parents[1] / "fixtures"


def format_1(tmp_path, edit):
    """That format has no checksums, so a copy can be made to say something else."""
    folder = shutil.copytree(FIXTURES / "format-1", tmp_path / "old")
    record = json.loads((folder / "run.json").read_bytes())
    edit(record)
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    return folder


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_folder_has_the_notes_of_its_tables_and_tasks(version):
    result = popbench.read_result(FIXTURES / f"format-{version}")
    about = result.metadata
    said = [note for part in (*about["tables"].values(), *about["tasks"]) for note in part["notes"]]
    assert said and set(said) <= set(result.notes["text"])
    assert set(result.notes["severity"]) == {"info"}
    assert about["format_version"] == 3


def test_a_folder_of_format_3_opens_whole(tmp_path):
    original = FIXTURES / "format-3"
    popbench.read_result(original).write(tmp_path)
    tables = list(original.glob("*.csv"))
    assert {"advice.csv", "components.csv", "notes.csv", "peers.csv"} <= {p.name for p in tables}
    for path in tables:
        old, new = (pd.read_csv(file, dtype=str) for file in (path, tmp_path / path.name))
        pd.testing.assert_frame_equal(new[list(old)], old)


def test_a_suspect_value_in_an_old_folder_becomes_a_warning(tmp_path):
    jump = "'Ashby' jumps from 10 in 1990 to 90 in 2000: check for a boundary change."
    folder = format_1(tmp_path, lambda record: record["tables"]["data"]["notes"].append(jump))
    assert list(popbench.read_result(folder).notes.query("severity == 'warning'")["text"]) == [jump]


def test_format_2_gets_its_table_of_advice_and_no_invented_error():
    advice = popbench.read_result(FIXTURES / "format-2").advice
    assert advice[["model", "rank"]].values.tolist() == [["linear", 1], ["naive", 2]]
    assert list(advice["peers_error"]) == pytest.approx([1.33473, 7.90697], rel=1e-5)
    assert advice["error"].isna().all()


def test_project_of_format_1_leads_with_its_one_model(tmp_path):
    def as_project(record):
        record["command"] = "project"
        record["tasks"] = [record["tasks"][-1] | {"models": ["linear"]}]

    shown = " ".join(repr(popbench.read_result(format_1(tmp_path, as_project))).split())
    assert "the largest of 3 places, will have about" in shown
    assert "by linear." in shown


def test_a_table_with_other_columns_and_a_record_without_its_keys_are_refused(tmp_path):
    folder = format_1(tmp_path, lambda record: record["tasks"][0].pop("kind"))
    with pytest.raises(popbench.InputError, match=r"run\.json is damaged"):
        popbench.read_result(folder)
    (folder / "fits.csv").write_bytes(b"a,b\n1,2\n")
    with pytest.raises(popbench.InputError, match=r"fits\.csv cannot be read"):
        popbench.read_result(folder)
