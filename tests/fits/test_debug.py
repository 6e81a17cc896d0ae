"""`--debug` shows where a plugin raised, though the run goes on."""

import json
import sys

import pytest
from plugin_author import QUADRATIC, experiment, write

from popbench._cli import main

RAISES = QUADRATIC.replace("return p0 + slope * t + bend * t**2", "return helper(t)") + (
    "\n\ndef helper(t):\n    return {}['absent']\n"
)


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        ("quadratic", []),
        ("quadratic", ["--timeout", "inf"]),
        ({"model": "ensemble", "members": ["quadratic", "naive"]}, ["--timeout", "inf"]),
        ({"model": "constant_share", "parent_model": "quadratic"}, ["--timeout", "inf"]),
    ],
    ids=["in a worker", "in this process", "as a member", "as an option"],
)
def test_a_traceback_is_shown_once_fresh_or_from_the_cache(
    tmp_path, monkeypatch, capfd, model, flags
):
    monkeypatch.chdir(write(tmp_path / "mine.py", RAISES).parent)
    write(tmp_path / "e.yaml", json.dumps(experiment(tmp_path, [model], plugins=["mine.py"])))

    def stderr(*words):
        monkeypatch.setattr(sys, "argv", ["popbench", *words, "--jobs", "1", *flags])
        with pytest.raises(SystemExit) as ended:
            main()
        assert not ended.value.code
        return capfd.readouterr().err

    assert "Traceback" not in stderr("run", "e.yaml")
    for more in ([], ["--no-cache"]):
        text = stderr("--debug", "run", "e.yaml", *more)
        assert text.count("Traceback") == 1
        assert "in formula\n    return helper(t)" in text
        assert "KeyError: 'absent'" in text
