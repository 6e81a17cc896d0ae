"""What holds for the standard output of every command."""

import os
import subprocess
import sys

import pytest
from plugin_author import command, parabolas, write
from tools import POPBENCH

from popbench._core.streams import stdout_to_stderr

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX limits and libraries")
COMMANDS = [("data", "table.csv"), ("models",), ("--help",), ("--version",)]
NOISY = """
import ctypes, os
from popbench import Model, hookimpl

def chatter(when):
    ctypes.CDLL(None).puts(f"C {when}".encode())
    os.system(f"echo child {when}")

class Noisy(Model):
    name = "noisy"

    def predict(self, history, years):
        chatter("fitting")
        return history.population[-1]

chatter("loading")

@hookimpl
def popbench_models():
    return [Noisy]
"""


def run_into(stdout, folder, words, unbuffered="1", **more):
    parabolas(folder)
    return subprocess.run(
        [*POPBENCH, *words],
        stdout=stdout,
        stderr=subprocess.PIPE,
        cwd=folder,
        text=True,
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
        **more,
    )


@pytest.mark.parametrize(
    ("words", "unbuffered"), [*((words, "1") for words in COMMANDS), (("--version",), "")]
)
def test_output_that_is_cut_short_is_a_failure_that_says_so(tmp_path, words, unbuffered):
    import resource

    def leave_ten_bytes():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    with (tmp_path / "out").open("wb") as out:
        done = run_into(out, tmp_path, words, unbuffered, preexec_fn=leave_ten_bytes)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("Error: the output could not be written in full")


@pytest.mark.parametrize("words", COMMANDS)
def test_a_closed_pipe_ends_quietly(tmp_path, words):
    reader, writer = os.pipe()
    os.close(reader)
    done = run_into(writer, tmp_path, words)
    os.close(writer)
    assert done.returncode == 0
    assert "Error" not in done.stderr


def test_what_compiled_code_prints_goes_to_stderr(tmp_path):
    write(tmp_path / "noisy.py", NOISY)
    flags = "--to", 2011, "--plugin", "noisy.py", "--model", "noisy", "--jobs", 1
    done = command(tmp_path, "project", parabolas(tmp_path), *flags)
    assert [line.split(",")[0] for line in done.stdout.splitlines()] == ["series", "A", "B", "C"]
    for line in ("C loading", "child loading", "C fitting", "child fitting"):
        assert line in done.stderr


def test_overlapping_runs_in_threads_give_stdout_back(capfd):
    first, second = stdout_to_stderr(), stdout_to_stderr()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    os.write(1, b"during")
    second.__exit__(None, None, None)
    os.write(1, b"after")
    assert capfd.readouterr() == ("after", "during")
