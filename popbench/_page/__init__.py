"""The report: one HTML file, made from a result and nothing else."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from popbench._results.result import Result


def render(result: Result) -> str:
    """Return the page for a result."""
    title = escape(str(result.metadata.get("name", "")))
    table = result.leaderboard.to_html(index=False)
    return f'<!doctype html><meta charset="utf-8"><title>{title}</title><h1>{title}</h1>{table}'
