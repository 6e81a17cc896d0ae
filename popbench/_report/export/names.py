"""Makes users' text fit for a file's name, a label or a line of print."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable


def one_line(text: str) -> str:
    """Drop the control characters, which neither TeX nor XML accepts."""
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(char for char in spaced if unicodedata.category(char) not in ("Cc", "Cs", "Cn"))


def slug(text: str) -> str:
    """Return what is safe of a text in a file's name, a LaTeX label or a BibTeX key."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", plain))[:40]


def distinct(names: Iterable[str]) -> list[str]:
    """Number the names that repeat."""
    found: list[str] = []
    for name in names:
        copies = (name if number == 1 else f"{name}-{number}" for number in itertools.count(1))
        found.append(next(copy for copy in copies if copy not in found))
    return found
