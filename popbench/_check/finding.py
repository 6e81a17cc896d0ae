"""What a check reports, and how it points to the author's own code."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, Literal


class Fault(Exception):
    """Raised by a check that fails. The message says what to change."""


class NotChecked(Exception):
    """Raised by a check that does not apply. The message is the reason."""


@dataclass(frozen=True)
class Step:
    """One check of one model, metric or reader."""

    number: int
    """The plugin's position among all that are checked."""
    under_test: str
    check: str
    path: str | None
    """The file that holds the author's code."""


@dataclass(frozen=True)
class Finding:
    step: Step
    verdict: Literal["ok", "FAILED", "skipped"]
    message: str = ""


def failures(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.verdict == "FAILED"]


def as_text(findings: Iterable[Finding]) -> str:
    lines = []
    for under_test, own in groupby(findings, key=lambda finding: finding.step.under_test):
        lines.append(under_test)
        lines += [f"  {f.verdict:8}{f.step.check:14}{f.message}".rstrip() for f in own]
    return "\n".join(lines)


def place(cls: type[Any], *methods: str) -> str:
    """Name the first of these methods that the author wrote, with its file and line."""
    for name in methods:
        base_class = next((base for base in cls.__mro__ if name in vars(base)), None)
        if base_class is None or base_class.__module__.startswith("popbench."):
            continue
        if code := getattr(inspect.unwrap(getattr(cls, name)), "__code__", None):
            return f"{name}() ({Path(code.co_filename).name}, line {code.co_firstlineno})"
    return f"the class {cls.__name__}"
