"""Turns an exception in a plugin into one line: what it was, where, and what usually mends it.

The whole traceback is kept for `--debug`.
"""

import inspect
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

Tracebacks = dict[str, str]
"""One traceback for each place at which an exception arose, however many series met it."""

_collected: ContextVar[Tracebacks | None] = ContextVar("tracebacks", default=None)
_REMEDIES = {
    r"arrays can be converted to Python scalars": (
        "the math module takes one number at a time, so import numpy as np and use np.exp or np.log"
    ),
    r"bitwise_xor|for \^": "write a power as **, not ^",
    r"'(numpy\.\w+|float|int)' object is not callable": "write * between a number and a bracket",
    r"truth value of an array": "t holds many dates, so use np.where in place of if",
    r"name 'np' is not defined": "add the line import numpy as np at the top",
    r"name '(exp|log|sqrt)' is not defined": "import numpy as np, and write np. before it",
    r"name '\w+' is not defined": "check its spelling, and list every parameter in the def line",
}


@contextmanager
def collecting() -> Iterator[Tracebacks]:
    """Gather the traceback of each exception that is described within the block."""
    found: Tracebacks = {}
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


def collect(tracebacks: Mapping[str, str]) -> None:
    """Add those that were gathered in another process, or in an earlier run."""
    if (found := _collected.get()) is not None:
        for place, text in tracebacks.items():
            found.setdefault(place, text)


def describe(error: BaseException, path: str | None = None) -> str:
    """The line is given if the exception passed through `path`."""
    calls = [(at.f_code.co_filename, line) for at, line in traceback.walk_tb(error.__traceback__)]
    found, where = _collected.get(), f"{type(error).__name__} {calls}"
    if found is not None and where not in found:
        found[where] = "".join(traceback.format_exception(error))
    text = " ".join(str(error).split())
    lines = [line for file, line in calls if file == path]
    place = f" ({Path(path).name}, line {lines[-1]})" if path and lines else ""
    remedy = next((f"; {fix}" for sign, fix in _REMEDIES.items() if re.search(sign, text)), "")
    return f"{type(error).__name__}{': ' if text else ''}{text}{place}{remedy}"


def source_path(cls: type[Any]) -> str | None:
    """Ask the methods first: a class from a notebook or another process has no module to ask."""
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and method.__code__.co_name == name and name[0] != "_":
            return method.__code__.co_filename
    return getattr(sys.modules.get(cls.__module__), "__file__", None)
