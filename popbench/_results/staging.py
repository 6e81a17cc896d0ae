"""Replaces a folder's files all together or not at all, and leaves its other files alone.

The new files are written into a hidden folder beside the old ones. Renaming that folder is the
moment of commitment: before it the old files stand, and after it any reader completes the move.
"""

from __future__ import annotations

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from popbench._core.errors import PopbenchError

_WRITING, _READY = ".popbench-writing-", ".popbench-ready-"
_ABANDONED_AFTER_SECONDS = 3600


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder. What is put there replaces the same names in `folder`."""
    token = uuid.uuid4().hex
    staged = folder / f"{_WRITING}{token}"
    try:
        staged.mkdir(parents=True)
        yield staged
        for path in staged.iterdir():
            with path.open("r+b") as stream:
                os.fsync(stream.fileno())
            if (folder / path.name).exists():
                # Windows will not replace a file that a spreadsheet has open; find out in time.
                (folder / path.name).open("r+b").close()
        staged.rename(folder / f"{_READY}{token}")
    except OSError as error:
        raise PopbenchError(
            f"cannot write {error.filename or folder} ({error.strerror or error}). Any earlier "
            "result is untouched. Free some space, close the file, or choose another folder."
        ) from error
    finally:
        shutil.rmtree(staged, ignore_errors=True)
    finish_interrupted(folder)


def finish_interrupted(folder: Path) -> None:
    if not folder.is_dir():
        return
    for ready in folder.glob(f"{_READY}*"):
        # Another process may be finishing the same move.
        with suppress(FileNotFoundError):
            # run.json goes last, so that it never describes tables that are not there yet.
            for path in sorted(ready.iterdir(), key=lambda path: path.suffix == ".json"):
                with suppress(FileNotFoundError):
                    path.replace(folder / path.name)
            ready.rmdir()
    for writing in folder.glob(f"{_WRITING}*"):
        with suppress(OSError):
            if time.time() - writing.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(writing)
