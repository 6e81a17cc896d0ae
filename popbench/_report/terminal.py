"""A result for a terminal or a notebook: the answer, and then the leaderboard."""

from __future__ import annotations

import html
import textwrap

import pandas as pd

from popbench._report.boards import Board, every_board, main_board
from popbench._report.outlook import outlooks
from popbench._report.wording import as_plain
from popbench._results.result import ResultTables

_LEFT_ALIGNED = ("model", "")
_WIDTH = 100
_MOST_OTHER_OUTLOOKS = 3


def as_text(result: ResultTables, everything: bool = False) -> str:
    paragraphs, boards = _contents(result, everything)
    lines = [_printable(str(result.metadata["name"]))]
    for paragraph in paragraphs:
        lines += ["", *textwrap.wrap(_printable(paragraph), _WIDTH, break_on_hyphens=False)]
    for board in boards:
        padded = []
        for heading, cells in board.columns.items():
            column = [_printable(cell) for cell in (heading, *cells)]
            pad = str.ljust if heading in _LEFT_ALIGNED else str.rjust
            padded.append([pad(cell, max(map(len, column))) for cell in column])
        rows = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        lines += ["", _printable(board.title), *(f"  {_printable(x)}" for x in rows + board.notes)]
    return "\n".join(lines)


def as_html(result: ResultTables) -> str:
    paragraphs, boards = _contents(result, everything=False)
    parts = [f"<h3>{html.escape(str(result.metadata['name']))}</h3>"]
    parts += [f"<p>{html.escape(paragraph)}</p>" for paragraph in paragraphs]
    for board in boards:
        parts.append(f"<h4>{html.escape(board.title)}</h4>")
        if board.columns:
            parts.append(pd.DataFrame(board.columns).to_html(index=False, border=0, escape=True))
        parts += [f"<p><small>{html.escape(note)}</small></p>" for note in board.notes]
    return "\n".join(parts)


def _contents(result: ResultTables, everything: bool) -> tuple[list[str], list[Board]]:
    found = outlooks(result)
    paragraphs = [result.metadata["summary"]]
    if found and not result.metadata["summary"]:
        first, others = found[0], found[1 : 1 + _MOST_OTHER_OUTLOOKS]
        paragraphs = [
            [first.headline, *first.comparisons, *(other.headline for other in others)],
            [first.why, first.own_winner, *first.cautions],
        ]
    text = [as_plain(" ".join(filter(None, paragraph))) for paragraph in paragraphs if paragraph]
    if everything:
        return text, list(every_board(result))
    return text, [main_board(result, found[0].task if found else None)]


def _printable(text: str) -> str:
    """Keep a name from moving the cursor or recolouring the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
