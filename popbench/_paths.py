"""Paths that were written in a file, and so did not come from the operating system."""

import os
from pathlib import Path


def nameable(path: Path) -> Path:
    """Where the locale cannot spell a path, take the file to be named in UTF-8."""
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        return Path(os.fsdecode(str(path).encode("utf-8", "surrogateescape")))
    return path
