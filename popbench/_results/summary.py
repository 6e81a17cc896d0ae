"""The leaderboards in brief, for a terminal or a notebook."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from popbench._core.errors import listing

if TYPE_CHECKING:
    from popbench._results.result import Result

_LEFT_ALIGNED = ("model",)
_MOST_METRICS = 4
_MOST_REASONS = 8


@dataclass(frozen=True)
class Board:
    title: str
    columns: dict[str, list[str]]
    notes: list[str]


def as_text(result: Result) -> str:
    lines = [str(result.metadata["name"]), *result.metadata["summary"]]
    for board in _boards(result):
        padded = []
        for heading, cells in board.columns.items():
            column = [_printable(cell) for cell in (heading, *cells)]
            pad = str.ljust if heading in _LEFT_ALIGNED else str.rjust
            padded.append([pad(cell, max(map(len, column))) for cell in column])
        rows = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        lines += ["", _printable(board.title), *(f"  {_printable(x)}" for x in rows + board.notes)]
    return "\n".join(lines)


def as_html(result: Result) -> str:
    parts = [f"<h3>{html.escape(str(result.metadata['name']))}</h3>"]
    parts += [f"<p>{html.escape(sentence)}</p>" for sentence in result.metadata["summary"]]
    for board in _boards(result):
        parts.append(f"<h4>{html.escape(board.title)}</h4>")
        if board.columns:
            parts.append(pd.DataFrame(board.columns).to_html(index=False, border=0, escape=True))
        parts += [f"<p><small>{html.escape(note)}</small></p>" for note in board.notes]
    return "\n".join(parts)


def _boards(result: Result) -> Iterator[Board]:
    for task in result.metadata["tasks"]:
        rows = result.leaderboard[result.leaderboard["task"] == task["name"]]
        fits = result.fits[result.fits["task"] == task["name"]]
        title, notes = f"{task['name']}: {_about(task)}", _faults(fits)
        if task["points"]:
            metrics = [m for m in result.metadata["metrics"] if rows[m["name"]].notna().any()]
            shown = [m for i, m in enumerate(metrics) if i < _MOST_METRICS or m["best"] > 1]
            yield Board(title, _columns(rows, shown), _legend(rows, task["baseline"]) + notes)
        else:
            yield Board(title, _estimates(result, task), notes)
    for kind, rows in result.overall.groupby("kind", sort=False):
        if rows["tasks"].iloc[0] > 1:
            title = f"Overall: the {rows['tasks'].iloc[0]} ranked {kind} tasks"
            yield Board(title, _columns(rows, []), _legend(rows, "the baseline"))


def _about(task: Mapping[str, Any]) -> str:
    size = f"{task['series']:,} series, {task['points']:,} point{'s' * (task['points'] != 1)}"
    if task["kind"] == "fit":
        return f"in-sample fit, which is no evidence of forecasting skill ({size})"
    if task["kind"] == "forecast":
        return f"forecasts from {listing(task['origins'], 4)} ({size})"
    if task["kind"] == "projection":
        return f"projection of {task['series']:,} series; nothing is ranked"
    return f"between censuses ({size})" if task["points"] else "between censuses; nothing to score"


def _columns(rows: pd.DataFrame, metrics: list[dict[str, Any]]) -> dict[str, list[str]]:
    tied = rows["tied_with_leader"].fillna(False)
    ranks = zip(rows["rank"], tied, strict=True)
    columns = {
        "rank": ["" if pd.isna(rank) else f"{rank}{'*' if tie else ' '}" for rank, tie in ranks],
        "model": list(rows["model"]),
    }
    for metric in metrics:
        unit = "%" if metric["unit"] == "%" else ""
        columns[metric["name"]] = [_number(value, unit) for value in rows[metric["name"]]]
    if rows["skill"].notna().any():
        columns["skill"] = [_number(value) for value in rows["skill"]]
    if rows["skill_lo"].notna().any():
        limits = zip(rows["skill_lo"], rows["skill_hi"], strict=True)
        columns["95% interval"] = [
            "" if math.isnan(low) else f"{_number(low)} to {_number(high)}" for low, high in limits
        ]
    for count in ("failed", "excluded"):
        if count in rows and rows[count].any():
            columns[count] = [f"{value:,}" for value in rows[count]]
    return columns


def _legend(rows: pd.DataFrame, baseline: str | None) -> list[str]:
    if not baseline:
        return []
    skill = f"Skill is the share of the error of {baseline} that a model removes."
    if rows["tied_with_leader"].isna().all():
        return [f"{skill} There is too little evidence to test the order."]
    return [f"{skill} * The data cannot separate it from the leader."]


def _estimates(result: Result, task: Mapping[str, Any]) -> dict[str, list[str]]:
    """Show a lone series' last projected year. For more, the page is the place."""
    if task["kind"] != "projection" or task["series"] > 1:
        return {}
    rows = result.forecasts[result.forecasts["task"] == task["name"]]
    rows = rows[(rows["year"] == rows["year"].max()) & rows["forecast"].notna()]
    if rows.empty:
        return {}
    limits = zip(rows["lo_80"], rows["hi_80"], strict=True)
    return {
        "model": list(rows["model"]),
        str(rows["year"].iloc[0]): [_persons(value) for value in rows["forecast"]],
        "80% interval": [
            "" if math.isnan(low) else f"{_persons(low)} to {_persons(high)}"
            for low, high in limits
        ],
    }


def _faults(fits: pd.DataFrame) -> list[str]:
    notes = []
    faulty = fits[fits["status"] != "ok"]
    for (model, status), rows in faulty.groupby(["model", "status"], sort=False):
        verb = "was skipped" if status == "skipped" else "failed"
        total = int((fits["model"] == model).sum())
        count = f" in {len(rows):,} of {total:,} fits" if total > 1 else ""
        notes.append(f"{model} {verb}{count}: {rows['message'].iloc[0]}")
    more = len(notes) - _MOST_REASONS
    return [*notes[:_MOST_REASONS], f"... and {more} more; see fits.csv."] if more > 0 else notes


def _number(value: float, unit: str = "") -> str:
    if math.isnan(value):
        return ""
    if abs(value) >= 1e12:
        return f"{value:.1e}{unit}"
    return f"{value:,.0f}{unit}" if abs(value) >= 1000 else f"{value:z.2f}{unit}"


def _persons(value: float) -> str:
    return f"{value:,.0f}" if value < 1e12 else f"{value:.1e}"


def _printable(text: str) -> str:
    """Keep a name from moving the cursor or recolouring the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
