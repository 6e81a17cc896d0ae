"""Draws a report for a terminal or a notebook: the answer, and then the tables behind it."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator

import pandas as pd

from popbench._report.parts import Medium, Table, Text, flattened
from popbench._report.report import Report
from popbench._report.wording import as_plain, count, joined
from popbench._results.result import ResultTables

_WIDTH = 100
_MARK = "*"


def as_text(result: ResultTables, everything: bool = False) -> str:
    report = Report(result, Medium.TERMINAL if everything else Medium.SUMMARY)
    lines = [result.record.name]
    for part, title in _contents(report):
        if isinstance(part, Table):
            rows, notes = _shown(part, everything)
            lines += ["", *_wrapped(title), *(f"  {row}" for row in _aligned(part, rows))]
            lines += _wrapped(joined(*notes), "  ")
        elif part.style == "note":
            lines.append(f"  {as_plain(part.text)}")
        else:
            lines += ["", *_wrapped(as_plain(part.text))]
    # A name must not move the cursor or recolour the terminal, and not every one has a minus sign.
    printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
    return "\n".join(printable).replace("−", "-")


def as_html(result: ResultTables) -> str:
    found = [f"<h3>{html.escape(result.record.name)}</h3>"]
    for part, title in _contents(Report(result, Medium.SUMMARY)):
        if isinstance(part, Table):
            rows, notes = _shown(part, everything=False)
            frame = pd.DataFrame({c.title: c.texts for c in part.in_text(_MARK, False)}).iloc[rows]
            found += [f"<h4>{html.escape(title)}</h4>", frame.to_html(index=False, border=0)]
            found.append(f"<p><small>{html.escape(joined(*notes))}</small></p>")
        else:
            found.append(f"<p>{html.escape(as_plain(part.text))}</p>")
    return "\n".join(found)


def _contents(report: Report) -> Iterator[tuple[Text | Table, str]]:
    """Yield the sentences, and each table with its title."""
    first, *rest = report.answer.points.values()
    for paragraph in filter(None, [joined(report.answer.headline, first), joined(*rest)]):
        yield Text(paragraph), ""
    for panel in (panel for section in report.sections() for panel in section.panels):
        if panel.in_summary or report.medium is Medium.TERMINAL:
            name = f"{panel.task.name}: " if panel.task else ""
            for part in flattened(panel.parts):
                if isinstance(part, Table):
                    yield part, name + (part.caption or part.title)
                elif isinstance(part, Text):
                    is_named = part.style == "finding" and report.medium is Medium.TERMINAL
                    yield Text(name + part.text) if is_named else part, ""


def _shown(table: Table, everything: bool) -> tuple[list[int], list[str]]:
    if everything:
        return list(range(len(table))), table.footnotes(f"{_MARK} ")
    more = f"{count(len(table.folded), 'more row is', 'more rows are')} not shown." * bool(
        table.folded
    )
    rows = [row for row in range(len(table)) if row not in table.folded]
    is_marked = not set(rows).isdisjoint(table.too_close)
    return rows, [*table.footnotes(f"{_MARK} " if is_marked else None, most=1), more]


def _aligned(table: Table, rows: list[int]) -> Iterator[str]:
    padded = []
    for column in table.in_text(_MARK, on_paper=False):
        cells = [column.title.lower(), *(column.texts[row] for row in rows)]
        pad = str.rjust if column.style == "number" else str.ljust
        padded.append([pad(cell, max(map(len, cells))) for cell in cells])
    return ("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
