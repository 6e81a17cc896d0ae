"""Writes a result folder and reads it back."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from popbench._core.errors import InputError, PopbenchError, listing
from popbench._results.columns import TABLES, as_read, text_columns
from popbench._results.result import FORMAT_VERSION, Result
from popbench._results.staging import finish_interrupted, replacing
from popbench._tables.safe_csv import read_csv_back, write_csv

PAGE, RECORD = "index.html", "run.json"
_FILES = (*(f"{table}.csv" for table in TABLES), PAGE, RECORD)


def check_writable(folder: Path) -> None:
    """Refuse, before any work, a folder where writing would destroy someone's own files."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, but a result needs a folder. Choose another name.")
    if folder.suffix.lower() in (".csv", ".xlsx", ".html") and not folder.exists():
        raise InputError(
            f"{folder} looks like a file, but --out names a folder. To save what a command prints, "
            "end it with > and a file name."
        )
    finish_interrupted(folder)
    foreign = [name for name in _FILES if (folder / name).exists()]
    if not foreign:
        return
    try:
        _record(folder)
    except InputError as error:
        raise InputError(
            f"{folder} holds {listing(foreign)}, but is not a result folder of this popbench. "
            "Nothing was overwritten. Choose another folder with --out, or move these files."
        ) from error


def write_result(result: Result, folder: Path) -> Path:
    from popbench._report import render

    check_writable(folder)
    page = render(result)
    record = json.dumps(result.metadata, indent=2, ensure_ascii=False) + "\n"
    with replacing(folder) as staged:
        for table in TABLES:
            write_csv(getattr(result, table), staged / f"{table}.csv")
        (staged / PAGE).write_bytes(page.encode("utf-8", "replace"))
        (staged / RECORD).write_bytes(record.encode("utf-8", "replace"))
    return folder / PAGE


def write_page(folder: Path) -> Path:
    """Render the page again from the folder's own tables."""
    from popbench._report import render

    page = render(read_result(folder))
    with replacing(folder) as staged:
        (staged / PAGE).write_bytes(page.encode("utf-8", "replace"))
    return folder / PAGE


def read_result(folder: str | Path) -> Result:
    """Open a result folder, as written by this release or any earlier one."""
    folder = Path(folder)
    try:
        finish_interrupted(folder)
    except OSError as error:
        raise PopbenchError(
            f"{folder}: cannot finish its last write ({error.strerror})."
        ) from error
    metadata = _record(folder)
    metrics = [metric["name"] for metric in metadata["metrics"]]
    tables = {}
    for table in TABLES:
        path = folder / f"{table}.csv"
        try:
            tables[table] = as_read(table, read_csv_back(path, text_columns(table)), metrics)
        except (OSError, ValueError, KeyError, TypeError) as error:
            fault = "is not as popbench wrote it" if path.exists() else "is missing"
            raise InputError(
                f"{path} {fault}. Restore the file, or run the experiment again."
            ) from error
    return Result(**tables, metadata=metadata)


def _record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    if not path.is_file():
        raise InputError(
            f"{folder} is not a result folder: it has no {RECORD}. "
            "Give a folder that popbench run wrote, such as results/nigeria."
        )
    try:
        metadata = dict(json.loads(path.read_bytes()))
        newer = metadata["format_version"] > FORMAT_VERSION
        complete = {"name", "tables", "tasks", "models", "metrics"} <= metadata.keys()
    except (OSError, ValueError, KeyError, TypeError):
        newer = complete = False
    if newer:
        raise InputError(
            f"{path}: format version {metadata['format_version']} is from a newer popbench than "
            f"this one, which reads up to version {FORMAT_VERSION}. Upgrade popbench."
        )
    if not complete:
        raise InputError(f"{path} is damaged. Restore the file, or run the experiment again.")
    return metadata
