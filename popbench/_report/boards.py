"""The leaderboards in brief, for a terminal or a notebook."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from popbench._core.errors import listing
from popbench._report.provenance import is_built_in
from popbench._report.wording import as_float, count, percent, persons
from popbench._results.result import ResultTables

_KINDS = ("forecast", "intercensal", "fit", "projection")
_TOP, _TOP_WITH_AN_ANSWER = 12, 5
_MOST_METRICS = 4
_MOST_REASONS = 8


@dataclass(frozen=True)
class Board:
    title: str
    columns: dict[str, list[str]]
    notes: list[str]


def every_board(result: ResultTables) -> Iterator[Board]:
    for task in result.metadata["tasks"]:
        if task["advice"] and not task["variant_of"] and len(task["advice"]["models"]) > 1:
            yield _advice_board(result, task, None)
        yield _task_board(result, task)
    for kind in dict.fromkeys(result.overall["kind"]):
        if board := _overall_board(result, kind):
            yield board


def main_board(result: ResultTables, projection: Mapping[str, Any] | None) -> Board:
    """Return the top of the board that matters most: the evidence for a projection, if any."""
    if projection and (projection["advice"]["peers"] or projection["advice"]["own"]):
        return _advice_board(result, projection, _TOP_WITH_AN_ANSWER)
    task = leading_task(result)
    board = _overall_board(result, task["kind"]) or _task_board(result, task)
    columns = {heading: cells[:_TOP] for heading, cells in board.columns.items()}
    faults = [note for note in _faults(result.fits, task) if note not in board.notes]
    more = len(board.columns.get("model", [])) - _TOP
    notes = [f"... and {more} more."] if more > 0 else []
    return Board(board.title, columns, [*notes, *board.notes, *faults])


def leading_task(result: ResultTables) -> Mapping[str, Any]:
    tasks: list[Mapping[str, Any]] = result.metadata["tasks"]
    return min(tasks, key=lambda task: (not task["ranked"], _KINDS.index(task["kind"])))


def _of_task(table: pd.DataFrame, task: Mapping[str, Any]) -> pd.DataFrame:
    rows: pd.DataFrame = table[table["task"] == task["name"]]
    return rows


def _task_board(result: ResultTables, task: Mapping[str, Any]) -> Board:
    rows = _of_task(result.leaderboard, task)
    title, notes = f"{task['name']}: {_about(task)}", _faults(result.fits, task)
    if not task["points"]:
        return Board(title, _estimates(result, task), notes)
    metrics = [m for m in result.metadata["metrics"] if rows[m["name"]].notna().any()]
    shown = [m for i, m in enumerate(metrics) if i < _MOST_METRICS or m["best"] > 1]
    return Board(title, _columns(rows, shown), _legend(rows, task["baseline"]) + notes)


def _overall_board(result: ResultTables, kind: str) -> Board | None:
    rows = result.overall[result.overall["kind"] == kind]
    if rows.empty or rows["tasks"].iloc[0] < 2:
        return None
    title = f"Overall: the {rows['tasks'].iloc[0]} ranked {kind} tasks"
    return Board(title, _columns(rows, []), _legend(rows, "the baseline"))


def _advice_board(result: ResultTables, task: Mapping[str, Any], top: int | None) -> Board:
    advice = task["advice"]
    ranked = list(enumerate(advice["models"], 1))
    if top:
        # A stranger's model is why the run was made, so it is shown wherever it ranks.
        own = [m for m, about in result.metadata["models"].items() if not is_built_in(about)][:top]
        kept = {advice["recommended"], advice["own_winner"], *own}
        ranked = [(rank, row) for rank, row in ranked if rank <= top or row["model"] in kept]
    columns = {"rank": [str(rank) for rank, _ in ranked], "model": [r["model"] for _, r in ranked]}
    for key, heading in (("peers", "peers' error"), ("own", "own error")):
        if advice[key]:
            columns[heading] = [percent(as_float(row[f"{key}_error"])) for _, row in ranked]
    rows = _of_task(result.forecasts, task)
    if task["series"] == 1 and len(task["models"]) > 1:
        last = rows[rows["year"] == rows["year"].max()].set_index("model")["forecast"]
        figures = [persons(last.get(row["model"], math.nan)) for _, row in ranked]
        columns[str(rows["year"].max())] = figures
    marks = {advice["own_winner"]: "best on its own record"} if advice["peers"] else {}
    if len(task["models"]) > 1:
        marks[advice["recommended"]] = "recommended"
    columns[""] = [
        ", ".join(filter(None, (marks.get(row["model"]), row["unstable"]))) for _, row in ranked
    ]
    title = f"{task['name']}: the evidence on {count(len(advice['models']), 'model')}"
    return Board(title, columns, _faults(result.fits, task)[:2] if top else [])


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
    for name in ("failed", "excluded"):
        if name in rows and rows[name].any():
            columns[name] = [f"{value:,}" for value in rows[name]]
    return columns


def _legend(rows: pd.DataFrame, baseline: str | None) -> list[str]:
    if not baseline:
        return []
    skill = f"Skill is the share of the error of {baseline} that a model removes."
    if rows["tied_with_leader"].isna().all():
        return [f"{skill} There is too little evidence to test the order."]
    return [f"{skill} * The data cannot separate it from the leader."]


def _estimates(result: ResultTables, task: Mapping[str, Any]) -> dict[str, list[str]]:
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


def _faults(fits: pd.DataFrame, task: Mapping[str, Any]) -> list[str]:
    fits, notes = _of_task(fits[["task", "model", "status", "message"]], task), []
    faulty = fits[fits["status"] != "ok"]
    for (model, status), rows in faulty.groupby(["model", "status"], sort=False, observed=True):
        verb = "was skipped" if status == "skipped" else "failed"
        total = int((fits["model"] == model).sum())
        share = f" in {len(rows):,} of {total:,} fits" if total > 1 else ""
        notes.append(f"{model} {verb}{share}: {rows['message'].iloc[0]}")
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
