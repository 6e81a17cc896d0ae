"""`popbench.check`. The checks run in a worker, where a crash or a hang is a failed check."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from popbench._check.finding import Fault, Finding, Step, as_text, failures
from popbench._check.pickling import packed
from popbench._core.errors import InputError, PopbenchError, nearest
from popbench._core.paths import user_path
from popbench._core.tracebacks import Tracebacks, collect, collecting
from popbench._fits.worker_process import Parent, WorkerDied, WorkerProcess
from popbench._registry.registry import role_of

Target = str | os.PathLike[str] | type[Any]
_MOST_SECONDS = 86_400


def check(
    target: Target, *more: Target, options: Mapping[str, Any] | None = None, timeout: float = 60
) -> None:
    """Run the conformance checks, and raise AssertionError with what to change if any fails.

    Parameters
    ----------
    target, *more : path, str or class
        A plugin file, the name of an installed model, or a class.
    options : dict, optional
        Those that an experiment would give the model.
    timeout : float
        The seconds allowed for each check.

    Examples
    --------
    >>> popbench.check("my_model.py", options={"damping": 0.8})
    """
    __tracebackhide__ = True
    findings = findings_of([target, *more], options or {}, timeout)
    if failed := failures(findings):
        raise AssertionError(as_text(failed))
    print(as_text(findings))


def findings_of(
    targets: Sequence[Target], options: Mapping[str, Any], timeout: float
) -> list[Finding]:
    if not 0 < timeout <= _MOST_SECONDS:
        raise InputError(f"the timeout is {timeout:g}. Give up to {_MOST_SECONDS:,} seconds.")
    resolved = list(dict.fromkeys(map(_resolved, targets)))
    try:
        request = packed((resolved, dict(options)), (t for t in resolved if isinstance(t, type)))
    except Fault as fault:
        names = ", ".join(getattr(target, "__name__", str(target)) for target in resolved)
        return [Finding(Step(0, names, "worker", None), "FAILED", str(fault))]
    findings: list[Finding] = []
    worker_checks: list[object] = []
    for event in _isolated("examine", request, timeout, hash_seed=1):
        if isinstance(event, InputError):
            raise event
        (findings if isinstance(event, Finding) else worker_checks).append(event)
    if worker_checks:
        findings += _isolated("run_in_worker", worker_checks, timeout, hash_seed=2)
    return sorted(findings, key=lambda finding: finding.step.number)


def _resolved(target: Target) -> str | Path | type[Any]:
    """Tell a file from a name."""
    if isinstance(target, type):
        role_of(target)
        return target
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"give a plugin file, a model's name or a class, not {target!r:.60}.")
    path = user_path(target)
    if isinstance(target, str) and target == path.name and path.suffix.lower() != ".py":
        return target
    if not path.is_file():
        beside = nearest(str(path), map(str, [*path.parent.glob("*.py"), *path.glob("*.py")]))
        raise InputError(f"{path}: there is no such plugin file. {beside or 'Check the path.'}")
    return path


def _isolated(function: str, request: object, seconds: float, hash_seed: int) -> list[Any]:
    """Return the events of a function in `suite`. After a death, go on with the next plugin."""
    found: list[Any] = []
    steps: list[Step] = []

    def receive(report: tuple[Any, Tracebacks]) -> None:
        event, tracebacks = report
        collect(tracebacks)
        (steps if isinstance(event, Step) else found).append(event)

    first = 0
    with closing(WorkerProcess(sys.path, {"PYTHONHASHSEED": str(hash_seed)})) as process:
        while True:
            try:
                process.call(partial(_report_events, function, request, first), seconds, receive)
                return found
            except WorkerDied as death:
                if not steps:
                    raise PopbenchError(
                        f"the process that runs the checks ended with status {death.status}."
                    ) from death
                found.append(Finding(steps[-1], "FAILED", _cause(death, steps[-1].path, seconds)))
            if steps[-1].number < 0:
                return found
            first = steps[-1].number + 1
            steps.clear()


def _report_events(function: str, request: object, first: int, parent: Parent) -> None:
    # Only the worker loads the checks, and the libraries that they need.
    from popbench._check import suite

    with collecting() as tracebacks:
        for event in getattr(suite, function)(request, first):
            parent.restart_clock()
            parent.report((event, tracebacks))
            tracebacks.clear()


def _cause(death: WorkerDied, path: str | None, seconds: float) -> str:
    # The stack escapes whatever is not ASCII.
    escaped = (path or "").encode("ascii", "backslashreplace").decode()
    line = re.search(rf'File "{re.escape(escaped)}", line (\d+)', death.stack)
    where = f" ({Path(path).name}, line {line[1]})" if path and line else ""
    if death.timed_out:
        return (
            f"it was still running after {seconds:g} seconds{where}. End the loop or the wait; "
            "if it is only slow, allow longer with --timeout."
        )
    cause = death.stack.partition("\n")[0] or f"exit status {death.status}"
    return (
        f"it killed the process that ran it: {cause}{where}. Look for an exit, a crash in compiled "
        "code or a huge array, and raise FitFailed instead."
    )
