"""Writes a result folder and reads it back. A file that someone has changed is never replaced."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._core.errors import InputError, PopbenchError, listing
from popbench._results import cases, checksums, printed
from popbench._results.columns import OPTIONAL, REQUIRED, TABLES, as_read, stacked, text_columns
from popbench._results.migrations import migrate
from popbench._results.result import ResultTables
from popbench._results.run_record import FORMAT_VERSION, RunRecord
from popbench._results.staging import finish_interrupted, replacing
from popbench._tables.safe_csv import read_csv_back, write_csv

PAGE, RECORD = "index.html", "run.json"
ALWAYS = (*(f"{table}.csv" for table in REQUIRED), PAGE, RECORD)
_REMEDY = "Nothing was overwritten. Choose another folder with --out, or move"


def check_writable(
    folder: Path, names: Collection[str] = ALWAYS, inputs: Collection[Path] = ()
) -> None:
    """Refuse a folder where writing the files `names` would destroy someone's own work."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, but a result needs a folder. Choose another name.")
    if folder.suffix.lower() in (".csv", ".html") and not folder.exists():
        raise InputError(
            f"{folder} looks like a file, but --out names a folder or a workbook. To save what a "
            "command prints, end it with > and a file name."
        )
    _finish(folder)
    present = [name for name in names if (folder / name).exists()]
    if read := [name for name in present if is_input(folder / name, inputs)]:
        raise InputError(f"{folder / read[0]} is an input of this run. {_REMEDY} that file.")
    if not present:
        return
    try:
        record = _record(folder)
    except InputError as error:
        raise InputError(
            f"{folder} holds {listing(present)}, but is not a result folder of this popbench. "
            f"{_REMEDY} these files."
        ) from error
    if changed := _changed(folder, record, present):
        verb, files = ("is", "that file") if len(changed) == 1 else ("are", "those files")
        paths = listing(folder / name for name in changed)
        raise InputError(f"{paths} {verb} not as popbench left it. {_REMEDY} {files}.")


def is_input(path: Path, inputs: Collection[Path]) -> bool:
    return path.exists() and any(file.exists() and path.samefile(file) for file in inputs)


def write_result(
    result: ResultTables, page: str, folder: Path, shown: pd.DataFrame | None = None
) -> Path:
    """`shown` is the printed table, if it has been made already."""
    tables = {f"{name}.csv": getattr(result, name) for name in TABLES}
    tables[cases.FILE] = cases.cases_table(result)
    tables = {n: t for n, t in tables.items() if n in ALWAYS or len(t)}
    if result.record.printed:
        shown = printed.printed_table(result) if shown is None else shown
        tables[printed.FILES[result.record.command]] = shown
    check_writable(folder, [*tables, PAGE, RECORD], result.inputs)
    with replacing(folder) as staged:
        for name, table in tables.items():
            write_csv(table, staged / name)
        files = {name: checksums.checksum(staged / name) for name in tables}
        (staged / PAGE).write_bytes(checksums.sealed_page(page))
        (staged / RECORD).write_bytes(checksums.sealed_record(result.record.model_dump(), files))
        # Asked last, since someone may have saved one of them meanwhile.
        stale = _left_by_earlier_run(folder, tables, result.inputs)
    for path in stale:
        path.unlink(missing_ok=True)
    return folder / PAGE


def write_page(page: str, folder: Path) -> Path:
    check_writable(folder, [PAGE])
    with replacing(folder) as staged:
        (staged / PAGE).write_bytes(checksums.sealed_page(page))
    return folder / PAGE


def read_folder(folder: Path) -> ResultTables:
    _finish(folder)
    written = _record(folder)
    listed = written.get("files", ())
    names = [name for name in TABLES if name in REQUIRED or f"{name}.csv" in listed]
    files = [RECORD, *(f"{name}.csv" for name in names)]
    for path in (folder / name for name in _changed(folder, written, files)):
        fault = "is not as popbench wrote it" if path.exists() else "is missing"
        raise InputError(f"{path} {fault}. Restore the file, or run the experiment again.")
    content = {key: value for key, value in written.items() if key not in ("files", "sha256")}
    metrics = [metric["name"] for metric in content["metrics"]]
    tables = {name: stacked(name, [], metrics) for name in TABLES if name not in names}
    tables |= {name: _read(folder, name, metrics) for name in names}
    try:
        migrate(content, tables)
        record = RunRecord.model_validate(content)
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(folder) from error
    return ResultTables(record=record, inputs=frozenset(), **tables)


def _read(folder: Path, table: str, metrics: list[str]) -> pd.DataFrame:
    path = folder / f"{table}.csv"
    try:
        return as_read(table, read_csv_back(path, text_columns(table)), metrics)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read. Restore it, or run the experiment again."
        ) from error


def _changed(folder: Path, record: Mapping[str, Any], names: Collection[str]) -> list[str]:
    """Name the files that are missing, or not as popbench wrote them."""

    def is_intact(path: Path) -> bool:
        if not path.is_file():
            return False
        if record["format_version"] == 1:
            # It has no checksums to judge by.
            return path.name in ALWAYS
        if path.name == RECORD:
            return checksums.record_is_intact(record)
        if path.name == PAGE:
            return checksums.page_is_intact(path)
        return _is_intact(path, record["files"])

    return [name for name in names if not is_intact(folder / name)]


def _is_intact(path: Path, files: Mapping[str, str]) -> bool:
    return path.name in files and path.is_file() and checksums.has_checksum(path, files[path.name])


def _left_by_earlier_run(
    folder: Path, names: Collection[str], inputs: Collection[Path]
) -> list[Path]:
    """Find the untouched tables that the new result lacks, which would pass for part of it."""
    files = _record(folder).get("files", {}) if (folder / RECORD).exists() else {}
    ours = [*(f"{table}.csv" for table in OPTIONAL), *printed.FILES.values(), cases.FILE]
    paths = [folder / name for name in ours if name not in names]
    return [path for path in paths if _is_intact(path, files) and not is_input(path, inputs)]


def _finish(folder: Path) -> None:
    try:
        finish_interrupted(folder)
    except OSError as error:
        raise PopbenchError(
            f"{folder}: cannot finish its last write ({error.strerror})."
        ) from error


def _record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    if not path.is_file():
        raise InputError(
            f"{folder} is not a result folder: it has no {RECORD}. "
            "Give a folder that popbench run wrote, such as results/nigeria."
        )
    try:
        record = dict(json.loads(path.read_bytes()))
        newer = record["format_version"] > FORMAT_VERSION
        complete = {"name", "tables", "tasks", "models", "metrics"} <= record.keys()
        complete &= record["format_version"] == 1 or isinstance(record.get("files"), dict)
    except (OSError, ValueError, KeyError, TypeError):
        newer = complete = False
    if newer:
        raise InputError(
            f"{path}: format version {record['format_version']} is from a newer popbench than "
            f"this one, which reads up to version {FORMAT_VERSION}. Upgrade popbench."
        )
    if not complete:
        raise _damaged(folder)
    return record


def _damaged(folder: Path) -> InputError:
    return InputError(
        f"{folder / RECORD} is damaged. Restore the file, or run the experiment again."
    )
