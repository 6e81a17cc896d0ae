import json
import shutil
from pathlib import Path

import pytest

import popbench

FORMAT_2 = Path(__file__).parents[1] / "fixtures" / "format-2"


@pytest.mark.parametrize(
    "edit",
    [{"summary": ["The total will be 9 million."]}, {"name": "Mine"}, {"sha256": None}],
    ids=lambda edit: next(iter(edit)),
)
@pytest.mark.parametrize("rewritten", [False, True])
def test_an_edited_record_is_refused_and_a_reindented_one_opens(tmp_path, edit, rewritten):
    folder = shutil.copytree(FORMAT_2, tmp_path / "r")
    if rewritten:
        popbench.read_result(FORMAT_2).write(folder)
    record = json.loads((folder / "run.json").read_bytes())
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    assert popbench.read_result(folder).metadata["name"] == record["name"]
    (folder / "run.json").write_text(json.dumps(record | edit), encoding="utf-8")
    with pytest.raises(popbench.InputError, match=r"run\.json is not as popbench wrote it"):
        popbench.read_result(folder)
