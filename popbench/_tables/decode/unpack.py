"""Open a file's wrappings, by its content and never its extension, down to its sheets."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

import pandas as pd

from popbench._core.errors import InputError, nearest
from popbench._tables.cells import limits
from popbench._tables.cells.grid import Grid, NoTable
from popbench._tables.decode import json_stat, pc_axis, workbooks
from popbench._tables.decode.delimited import split_text
from popbench._tables.decode.parquet import joined_parts, read_parquet
from popbench._tables.decode.text import as_utf8

# Calling a sheet reads it, and adds to the list whatever had to be assumed.
Sheet: TypeAlias = Callable[[list[str]], Grid | pd.DataFrame]

_COMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, b"\xfd7zXZ": lzma}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_BLOCK = 2**22
_SEPARATOR_NAMES = {";": "semicolons", "\t": "tabs", "|": "bars", " ": "aligned text"}


def read_bytes(path: Path | None) -> bytes:
    """Read a file, or standard input for None."""
    if path is None:
        return _read_once(sys.stdin.buffer)
    try:
        limits.check_bytes(path.stat().st_size, "the file")
        if path.is_file():
            return path.read_bytes()
        if path.is_dir():
            if joined := joined_parts(path):
                return joined
            raise InputError("this is a folder. Name the file in it that holds the table.")
        with path.open("rb") as stream:
            return _read_within_limit(stream)
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*") if other.is_file()]
        hint = nearest(path.name, [*beside, "world", "worldbank"])
        remedy = hint if hint.startswith("Did") else "Give a file, 'world' or 'worldbank'."
        raise InputError(f"there is no such file in {path.parent.resolve()}. {remedy}") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.") from None


@lru_cache(maxsize=1)
def _read_once(stream: IO[bytes]) -> bytes:
    """A run may read its source again, as for another column."""
    return _read_within_limit(stream)


def _read_within_limit(stream: IO[bytes]) -> bytes:
    data = io.BytesIO()
    while block := stream.read(_BLOCK):
        data.write(block)
        limits.check_bytes(data.tell(), "the input")
    return data.getvalue()


def unpack(data: bytes, encoding: str | None) -> dict[str, Sheet]:
    """Return the sheets by name. A file that can hold only one table has the name ''."""
    try:
        return _Unpacker(encoding).open(data, 0)
    except InputError:
        raise
    except (*_DAMAGE, OSError, EOFError, RuntimeError, ValueError):
        raise InputError(
            "the file is damaged, cut short or has a password. Download or save it again."
        ) from None


@dataclass
class _Unpacker:
    """Counts across all wrappings, so that archives inside archives share one limit."""

    encoding: str | None
    size: int = 0
    members: int = 0

    def open(self, data: bytes, depth: int) -> dict[str, Sheet]:
        if depth > limits.MOST_WRAPPINGS:
            raise InputError(f"archives are nested over {limits.MOST_WRAPPINGS} deep. Unpack them.")
        for signature, compressor in _COMPRESSORS.items():
            if re.match(signature, data):
                with compressor.open(io.BytesIO(data)) as stream:
                    while block := stream.read(_BLOCK):  # Measure first, keeping nothing.
                        self._count(len(block))
                    stream.seek(0)
                    return self.open(stream.read(), depth + 1)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._unzip(data, depth)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            return workbooks.sheets(data)
        if data.startswith(b"PAR1"):
            return {"": partial(read_parquet, data)}
        if json_stat.is_json_stat(data):
            found = json_stat.datasets(as_utf8(data, self.encoding)[0])
            return {name: partial(_dataset, dataset) for name, dataset in found.items()}
        return {"": _TextSheet(data, self.encoding)}

    def _count(self, size: int, members: int = 0) -> None:
        self.size += size
        self.members += members
        limits.check_bytes(self.size, "the unpacked file")
        if self.members > limits.MOST_MEMBERS:
            raise InputError(
                f"the zip holds over {limits.MOST_MEMBERS:,} files. Unpack the one that you need."
            )

    def _unzip(self, data: bytes, depth: int) -> dict[str, Sheet]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            self._count(sum(member.file_size for member in members), len(members))
            if _WORKBOOK_MEMBERS & set(archive.namelist()):
                workbooks.check_extent(archive)
                return workbooks.sheets(data)
            found: dict[str, Sheet] = {}
            for member in members:
                path = PurePosixPath(member.filename)
                if member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts:
                    continue
                with archive.open(member) as stream:
                    content = stream.read(member.file_size)
                for name, sheet in self.open(content, depth + 1).items():
                    found[f"{member.filename}/{name}".rstrip("/")] = sheet
            return found


def _dataset(dataset: dict[str, Any], assumed: list[str]) -> pd.DataFrame:
    assumed.append("JSON-stat")
    return json_stat.read_json_stat(dataset)


@dataclass
class _TextSheet:
    """It is read once, and then lets go of its bytes, which may be hundreds of megabytes."""

    data: bytes
    encoding: str | None

    def __call__(self, assumed: list[str]) -> Grid | pd.DataFrame:
        text, code_page = as_utf8(self.data, self.encoding, pc_axis.declared_encoding(self.data))
        self.data = b""
        if not text or text.isspace():
            raise NoTable("the file is empty. Download or save it again.")
        if code_page:
            assumed.append(f"text taken as {code_page} (--encoding changes that)")
        if pc_axis.is_pc_axis(text):
            assumed.append("PC-Axis")
            return pc_axis.read_pc_axis(text.decode("utf-8"))
        grid = split_text(text)
        if grid.separator in _SEPARATOR_NAMES:
            assumed.append(_SEPARATOR_NAMES[grid.separator])
        return grid
