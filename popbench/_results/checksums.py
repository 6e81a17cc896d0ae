"""Tells whether a file is still as popbench wrote it.

`run.json` lists the checksum of each table. It, the page and a workbook carry their own, since
each can be written alone.
"""

from __future__ import annotations

import codecs
import hashlib
import json
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_PAGE_SEAL = re.compile(rb"<!-- popbench sha256 ([0-9a-f]{64}) -->\s*\Z")
_WORKBOOK_SEAL = b"popbench sha256 "


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def has_checksum(path: Path, expected: str) -> bool:
    return checksum(path) == expected or _digest(_as_written(path.read_bytes())) == expected


def sealed_record(metadata: Mapping[str, Any], files: Mapping[str, str]) -> bytes:
    record = json.loads(_json({**metadata, "files": files}))
    return _json(record | {"sha256": _digest(_json(record))})


def record_is_intact(record: Mapping[str, Any]) -> bool:
    rest = {key: value for key, value in record.items() if key != "sha256"}
    return record.get("sha256") == _digest(_json(rest))


def sealed_page(page: str) -> bytes:
    content = _as_written(page.encode("utf-8", "replace"))
    return content + f"<!-- popbench sha256 {_digest(content)} -->\n".encode()


def page_is_intact(path: Path) -> bool:
    content = _as_written(path.read_bytes())
    seal = _PAGE_SEAL.search(content, max(len(content) - 200, 0))
    return seal is not None and seal[1].decode() == _digest(content[: seal.start()])


def seal_workbook(path: Path) -> None:
    """A spreadsheet drops the archive's comment when it saves, which shows the edit."""
    with zipfile.ZipFile(path, "a") as archive:
        archive.comment = _workbook_seal(archive)


def workbook_is_intact(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _workbook_seal(archive)
    except (OSError, zipfile.BadZipFile):
        return False


def _workbook_seal(archive: zipfile.ZipFile) -> bytes:
    parts = [(part.filename, part.CRC, part.file_size) for part in archive.infolist()]
    return _WORKBOOK_SEAL + _digest(repr(parts).encode()).encode()


def _as_written(content: bytes) -> bytes:
    """Undo what version control or a copy to Windows does to a text file."""
    return content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")


def _json(record: Mapping[str, Any]) -> bytes:
    return (json.dumps(record, indent=2, ensure_ascii=False) + "\n").encode("utf-8", "replace")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
