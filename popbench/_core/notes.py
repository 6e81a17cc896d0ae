"""Notes for the user. They go to stderr, so that stdout holds results alone."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["warning", "info"]


@dataclass(frozen=True)
class Note:
    """Something to say about a table or an answer. `docs/notes.md` lists the codes."""

    code: str
    severity: Severity
    text: str
    series: tuple[str, ...] = ()
    """The codes of the series that it is about. With none, it is about them all."""

    def __str__(self) -> str:
        return self.text


def warning(code: str, text: str, series: Iterable[str] = ()) -> Note:
    """Make a note that changes how the answer should be read."""
    return Note(code, "warning", text, tuple(map(str, series)))


def info(code: str, text: str, series: Iterable[str] = ()) -> Note:
    return Note(code, "info", text, tuple(map(str, series)))


def say(note: Note | str) -> None:
    print(note, file=sys.stderr)
