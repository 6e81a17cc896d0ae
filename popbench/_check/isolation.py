"""Runs checks in another process, and reports a crash or a hang there as a failed check."""

from __future__ import annotations

import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from popbench._check.finding import Finding, Step
from popbench._core.errors import PopbenchError

_STDERR = 2


def isolated(function: str, request: object, seconds: float, hash_seed: int) -> Iterator[Any]:
    """Yield the events of a function in `suite`. After a death, go on with the next plugin."""
    first = 0
    while True:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            folder = Path(name)
            (folder / "request").write_bytes(pickle.dumps((function, (request, first), seconds)))
            status = _run_child(folder, hash_seed)
            events = list(_logged(folder / "events"))
            yield from (event for event in events if not isinstance(event, Step))
            if (folder / "finished").exists():
                return
            steps = [event for event in events if isinstance(event, Step)]
            if not steps:
                raise PopbenchError(f"the process that runs the checks ended with status {status}.")
            stack = (folder / "stack").read_text(encoding="ascii", errors="replace")
        yield Finding(steps[-1], "FAILED", _death(stack, steps[-1].path, status, seconds))
        if steps[-1].number < 0:
            return
        first = steps[-1].number + 1


def _run_child(folder: Path, hash_seed: int) -> int:
    settings = {
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "PYTHONHASHSEED": str(hash_seed),
        "PYTHONUTF8": str(sys.flags.utf8_mode),
    }
    return subprocess.run(
        [sys.executable, "-P", "-m", "popbench._check.child", str(folder)],
        env=os.environ | settings,
        stdin=subprocess.DEVNULL,
        stdout=_STDERR,
    ).returncode


def _logged(path: Path) -> Iterator[Any]:
    with suppress(FileNotFoundError, EOFError, pickle.UnpicklingError), path.open("rb") as log:
        while True:
            yield pickle.load(log)


def _death(stack: str, path: str | None, status: int, seconds: float) -> str:
    # The stack has the innermost call first, and escapes whatever is not ASCII.
    escaped = (path or "").encode("ascii", "backslashreplace").decode()
    line = re.search(rf'File "{re.escape(escaped)}", line (\d+)', stack)
    where = f" ({Path(path).name}, line {line[1]})" if path and line else ""
    if stack.startswith("Timeout"):
        return (
            f"it was still running after {seconds:g} seconds{where}. End the loop or the wait; "
            "if it is only slow, allow longer with --timeout."
        )
    cause = stack.partition("\n")[0] or f"exit status {status}"
    return (
        f"it killed the process that ran it: {cause}{where}. Look for an exit, a crash in compiled "
        "code or a huge array, and raise FitFailed instead."
    )
