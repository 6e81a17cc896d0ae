"""Puts exported files into a folder. Authors edit them, so one that has changed is not replaced."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path

from popbench._core.errors import InputError, listing
from popbench._results.checksums import checksum, has_checksum
from popbench._results.staging import replacing

_CHECKSUMS = ".popbench-checksums.json"


def write_exports(folder: Path, write: Callable[[Path], list[Path]]) -> list[Path]:
    """`write` is given an empty folder, and returns the files that it put there."""
    try:
        known = dict(json.loads((folder / _CHECKSUMS).read_bytes()))
    except (OSError, ValueError, TypeError):
        known = {}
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
