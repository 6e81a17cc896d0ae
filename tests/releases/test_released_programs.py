"""Programs that were written against a release keep working."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/script.py"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_script_a_plugin_and_an_experiment_run_unchanged(release, tmp_path):
    folder = shutil.copytree(release, tmp_path / "work")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("done\n")
