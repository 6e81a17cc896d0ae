"""Saves a result as a folder, a workbook or an export, without replacing anyone's own work."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from popbench._core.errors import InputError, nearest
from popbench._results import checksums, folder
from popbench._results.exports import EXPORTS, WORKBOOK, remove_exports, write_exports
from popbench._results.result import ResultTables
from popbench._results.staging import replacing

FORMATS = ("xlsx", "latex", "docx", "pdf", "svg", "png")


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" and not path.is_dir()


def check_writable(path: Path, inputs: Collection[Path] = (), also: Collection[str] = ()) -> None:
    """Refuse before any work what writing would refuse. `also` names more files of a folder."""
    if not is_workbook(path):
        folder.check_writable(path, [*folder.ALWAYS, *also], inputs)
        return
    folder.check_writable(path.parent, [])
    if path.exists() and (folder.is_input(path, inputs) or not checksums.workbook_is_intact(path)):
        what = (
            "an input of this run" if folder.is_input(path, inputs) else "not as popbench left it"
        )
        raise InputError(
            f"{path} is {what}. Nothing was overwritten. Choose another name with --out, or move "
            "that file."
        )


def write(result: ResultTables, path: Path, printed: pd.DataFrame | None = None) -> Path:
    if is_workbook(path):
        return _write_workbook(result, path)
    check_writable(path, result.inputs)
    from popbench._report.page import render

    record = path / folder.RECORD
    earlier = record.read_bytes() if record.exists() else None
    page = folder.write_result(result, render(result), path, printed)
    if earlier not in (None, record.read_bytes()):
        remove_exports(path / EXPORTS, result.inputs)
    return page


def _write_workbook(result: ResultTables, path: Path, models: Sequence[str] = ()) -> Path:
    from popbench._report.workbook import write_workbook

    check_writable(path, result.inputs)
    target = path.resolve() if path.is_symlink() else path
    with replacing(target.parent) as staged:
        write_workbook(result, staged / target.name, models)
        checksums.seal_workbook(staged / target.name)
        # Someone may have saved it since the first check.
        check_writable(path, result.inputs)
    return path


def write_page(result: ResultTables, path: Path) -> Path:
    from popbench._report.page import render

    return folder.write_page(render(result), path)


def export(result: ResultTables, format: str, out: Path, models: Sequence[str]) -> list[Path]:
    format = format.lower().lstrip(".")
    if format not in FORMATS:
        raise InputError(f"'{format}' is not a format. {nearest(format, FORMATS)}")
    if format == "xlsx":
        return [_write_workbook(result, out if is_workbook(out) else out / WORKBOOK, models)]
    from popbench._report.export import export_paper

    folder.check_writable(out, [])
    return write_exports(out, lambda staged: export_paper(result, format, staged, models))
