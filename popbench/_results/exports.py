"""Puts exported files into a folder. Authors edit them, so one that has changed is not replaced."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from popbench._core.errors import InputError, listing
from popbench._core.notes import say
from popbench._results.checksums import checksum, has_checksum, workbook_is_intact
from popbench._results.folder import is_input
from popbench._results.staging import finish_interrupted, replacing

EXPORTS, WORKBOOK = "export", "workbook.xlsx"
"""Where a result folder's exports go, and the name of the workbook among them."""
_CHECKSUMS = ".popbench-checksums.json"


def write_exports(folder: Path, write: Callable[[Path], list[Path]]) -> list[Path]:
    """`write` is given an empty folder, and returns the files that it put there."""
    known = _checksums(folder)
    with replacing(folder) as staged:
        made = {path.name: checksum(path) for path in write(staged)}
        changed = [
            folder / name
            for name, new in made.items()
            if (folder / name).exists()
            and not any(has_checksum(folder / name, sha) for sha in (known.get(name, ""), new))
        ]
        if changed:
            raise InputError(
                f"{listing(changed)} {'is' if len(changed) == 1 else 'are'} not as popbench left "
                "it. Nothing was overwritten. Choose another folder with --out, or move it."
            )
        (staged / _CHECKSUMS).write_text(json.dumps(known | made, indent=2), encoding="utf-8")
    return [folder / name for name in made]


def remove_exports(folder: Path, inputs: Collection[Path]) -> None:
    """Remove the exports of a result that has been replaced, and name those that must stay."""
    if not folder.is_dir():
        return
    finish_interrupted(folder)
    known, removed, kept = _checksums(folder), [], []
    for path in sorted(folder.iterdir()):
        if path.is_file() and (path.name in known or path.name == WORKBOOK):
            # A file that is open or locked stays, and is named with the edited ones.
            with suppress(OSError):
                untouched = has_checksum(path, known.get(path.name, "")) or workbook_is_intact(path)
                if untouched and not is_input(path, inputs):
                    path.unlink()
                    removed.append(path)
            kept += [path] if path.exists() else []
    if removed:
        say(
            f"Removed the earlier result's exports from {folder}. `popbench export` makes new ones."
        )
    if kept:
        say(f"Kept {listing(kept)}, changed or in use. The figures there are the earlier result's.")
        return
    with suppress(OSError):
        (folder / _CHECKSUMS).unlink(missing_ok=True)
        if removed:
            folder.rmdir()


def _checksums(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _CHECKSUMS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
