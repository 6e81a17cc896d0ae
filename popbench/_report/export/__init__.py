"""Draws a report as the tables, figures and references of a paper."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from popbench._core.errors import InputError, PopbenchError
from popbench._core.notes import say
from popbench._report.export.latex import latex_files
from popbench._report.export.paper import Paper
from popbench._results.result import ResultTables

_INSTALL = 'Install the extra popbench[paper]: in the popbench folder, run pip install ".[paper]"'


def export_paper(
    result: ResultTables, format: str, folder: Path, models: Sequence[str] = ()
) -> list[Path]:
    """Write the tables or the figures of a paper, and return the files, the main one first."""
    if format == "docx" and not find_spec("docx"):
        raise PopbenchError(f"the format docx needs the package python-docx. {_INSTALL}")
    can_draw = find_spec("matplotlib") is not None
    if format != "latex" and not can_draw:
        raise PopbenchError(f"the format {format} needs the package matplotlib. {_INSTALL}")
    paper = Paper.of(result, models)
    if format == "latex":
        # Drawn afresh, or the document could show an earlier run's figures beside these tables.
        files = latex_files(paper) | (_figures(paper, "pdf") if can_draw else {})
        if not can_draw:
            say(f"No figures were drawn, because that needs the package matplotlib. {_INSTALL}")
    elif format == "docx":
        from popbench._report.export.word import word_files

        files = word_files(paper)
    elif not (files := _figures(paper, format)):
        raise InputError("this result has no forecast to draw. See fits.csv for the reasons.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def _figures(paper: Paper, format: str) -> dict[str, bytes]:
    from popbench._report.export.drawing import draw

    return {f"{figure.name}.{format}": draw(figure, format) for figure in paper.figures}
