"""`popbench.check`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from popbench._check.finding import Fault, Finding, Step, as_text, failures
from popbench._check.isolation import isolated
from popbench._check.pickling import packed
from popbench._core.errors import InputError, nearest
from popbench._core.paths import user_path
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
    for event in isolated("examine", request, timeout, hash_seed=1):
        if isinstance(event, InputError):
            raise event
        (findings if isinstance(event, Finding) else worker_checks).append(event)
    if worker_checks:
        findings += isolated("run_in_worker", worker_checks, timeout, hash_seed=2)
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
