"""A result's notes as sentences, the same for the terminal, the page and the workbook."""

from __future__ import annotations

from collections import defaultdict

import pandas as pd

from popbench._core.errors import listing
from popbench._core.names import ONLY_SERIES
from popbench._core.notes import Severity
from popbench._report.provenance import without_folders
from popbench._results.result import ResultTables

_MOST_OF_A_KIND = 3
_MOST_PLACES_NAMED = 4


def sentences(result: ResultTables, severity: Severity, skip: str = "") -> list[str]:
    """Word the notes of one severity, but for the code `skip`. A few stand for many alike."""
    rows = _shown(result, severity)
    kinds: dict[str, dict[tuple[str, str], dict[str, None]]] = defaultdict(dict)
    tasks: dict[str, dict[str, None]] = defaultdict(dict)
    columns = (rows[name].tolist() for name in ("code", "model", "text", "series", "task"))
    for code, model, text, series, task in zip(*columns, strict=True):
        kinds[code].setdefault((model, text), {})[series] = None
        tasks[text][task] = None
    tests = _tests_beside_an_answer(result) if severity == "warning" else set()
    kinds.pop(skip, None)
    names = place_names(result) if any(rows["model"] != "") else {}
    found = []
    for alike in kinds.values():
        shown = list(alike.items())[:_MOST_OF_A_KIND]
        for (model, text), series in shown:
            where = (
                f"In the test {listing(tasks[text], 1)}: " if tests >= tasks[text].keys() else ""
            )
            found.append(where + _sentence(model, text, [names.get(s, s) for s in series]))
        if more := len(alike) - len(shown):
            found[-1] += f" ({more:,} more like it, in the result's notes.)"
    return [without_folders(text, result.record) for text in found]


def for_terminal(result: ResultTables, every_note: bool) -> list[str]:
    """How each table was read has been said already."""
    lines = [f"Warning: {text}" for text in sentences(result, "warning")]
    codes = dict.fromkeys(_shown(result, "info")["code"])
    codes.pop("table_read", None)
    if every_note:
        return [*lines, *sentences(result, "info", skip="table_read")]
    return [*lines, f"For more notes ({listing(codes)}), add --notes."] if codes else lines


def _shown(result: ResultTables, severity: Severity) -> pd.DataFrame:
    """A note on a model that gives no answer is left to that model's card on the page."""
    rows = result.notes[result.notes["severity"] == severity]
    shown = (rows["model"] == "") | (severity == "warning")
    for task in result.record.tasks:
        if task.advice:
            shown |= (rows["task"] == task.name) & (rows["model"] == task.advice.recommended)
        elif task.closure and not task.points:
            shown |= rows["task"] == task.name
    return rows[shown]


def _tests_beside_an_answer(result: ResultTables) -> set[str]:
    """A warning on one of these names its task, or it would seem to be about the projection."""
    tasks = result.record.tasks
    if result.record.command != "run" or not any(task.advice for task in tasks):
        return set()
    return {task.name for task in tasks if task.points}


def place_names(result: ResultTables) -> dict[str, str]:
    places = result.observations[["series", "name"]].drop_duplicates("series")
    return dict(zip(places["series"], places["name"], strict=True))


def _sentence(model: str, text: str, places: list[str]) -> str:
    if model:
        places = [place for place in places if place not in ("", ONLY_SERIES)]
        where = f", in {listing(places, _MOST_PLACES_NAMED)}" if places else ""
        text = f"{model}{where}: {text}"
    return text if text.endswith((".", "\n")) else f"{text}."
