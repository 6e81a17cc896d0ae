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

from popbench._core.errors import InputError, PopbenchError

_OWN = ".popbench-"
_WRITING, _READY = f"{_OWN}writing-", f"{_OWN}ready-"
_ABANDONED_AFTER_SECONDS = 3600


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder. What is put there replaces the same names in `folder`.

    A replaced file keeps its links, owner and permissions. If one is saved meanwhile, none is
    replaced.
    """
    token = uuid.uuid4().hex
    staged, ready = folder / f"{_WRITING}{token}", folder / f"{_READY}{token}"
    try:
        staged.mkdir(parents=True)
        before = {path.name: _version(path) for path in folder.iterdir()}
        yield staged
        names = [path.name for path in staged.iterdir()]
        for name in names:
            with (staged / name).open("r+b") as stream:
                os.fsync(stream.fileno())
        replaced = [name for name in names if os.path.lexists(folder / name)]
        for name in replaced:
            if _version(folder / name) != before.get(name):
                raise InputError(
                    f"{folder / name} was saved while popbench was writing. Nothing was "
                    "overwritten. Choose another name with --out, or move that file."
                )
            # Windows will not replace a file that a spreadsheet has open; find out in time.
            (folder / name).open("r+b").close()
            shutil.copymode(folder / name, staged / name)
        staged.rename(ready)
    except OSError as error:
        raise PopbenchError(
            f"cannot write {error.filename or folder} ({error.strerror or error}). Any earlier "
            "result is untouched. Free some space, close the file, or choose another folder."
        ) from error
    finally:
        shutil.rmtree(staged, ignore_errors=True)
    # Only the writer follows links: merely opening a folder must change nothing outside it.
    for name in replaced:
        with suppress(FileNotFoundError):
            if not name.startswith(_OWN) and _lost_by_renaming(folder / name, ready / name):
                shutil.copyfile(ready / name, folder / name)
                (ready / name).unlink()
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


def _version(path: Path) -> tuple[int, int, int] | None:
    """Return what changes when a file is saved."""
    try:
        about = path.stat()
    except OSError:
        return None
    return about.st_ino, about.st_size, about.st_mtime_ns


def _lost_by_renaming(old: Path, new: Path) -> bool:
    """Whether `old` has a link, an owner or a group that `new` would not have in its place."""
    was, now = old.stat(), new.stat()
    other_owner = (was.st_uid, was.st_gid) != (now.st_uid, now.st_gid)
    return old.is_symlink() or was.st_nlink > 1 or other_owner
