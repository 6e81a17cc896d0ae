"""Notes for the user. They go to stderr, so that stdout holds results alone."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from popbench._core.keywords import for_caller

Severity = Literal["warning", "info"]


@dataclass(frozen=True)
class Note:
    """Something to say about a table, a fit or an answer.

    Examples
    --------
    >>> Prediction(population, note=Note("few_dates", "info", "the trend is the parent's"))
    """

    code: str
    """A short name for its kind, by which programs pick it out."""
    severity: Severity
    """A `warning` changes how the answer should be read. Anything else is `info`."""
    text: str
    series: tuple[str, ...] = ()
    """The codes of the series that it is about. With none, it is about them all."""

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Notes:
    """The notes on one fit. It is no sequence, so that an array can hold one in each cell."""

    items: tuple[Note, ...] = ()
    text: str = field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", "; ".join(note.text for note in self.items))

    def __hash__(self) -> int:
        return hash(self.text)

    def __bool__(self) -> bool:
        return bool(self.items)

    def __iter__(self) -> Iterator[Note]:
        return iter(self.items)

    def __str__(self) -> str:
        return self.text

    def __add__(self, other: Notes | Note | str) -> Notes:
        """Plain text is a plugin's own warning."""
        return _joined(self, other)

    def has(self, *codes: str) -> bool:
        return any(note.code in codes for note in self.items)


# Most series of a large table have the same few notes, which are then held only once.
@lru_cache(maxsize=4096)
def _joined(first: Notes, second: Notes | Note | str) -> Notes:
    if isinstance(second, str):
        second = warning("model_note", str(second)) if second else Notes()
    return Notes((*first, second) if isinstance(second, Note) else (*first, *second))


def warning(code: str, text: str, series: Iterable[str] = ()) -> Note:
    """Make a note that changes how the answer should be read."""
    return Note(code, "warning", text, tuple(map(str, series)))


def info(code: str, text: str, series: Iterable[str] = ()) -> Note:
    return Note(code, "info", text, tuple(map(str, series)))


def say(note: Note | str) -> None:
    print(for_caller(str(note)), file=sys.stderr)
