"""A result's notes as sentences, the same for the terminal, the page and the workbook."""

from __future__ import annotations

from collections import defaultdict

from popbench._core.errors import listing
from popbench._core.names import ONLY_SERIES
from popbench._core.notes import Severity
from popbench._report.provenance import without_folders
from popbench._report.wording import count
from popbench._results.result import ResultTables

_MOST_OF_A_KIND = 3
_MOST_PLACES_NAMED = 4


def sentences(result: ResultTables, severity: Severity) -> list[str]:
    """Word the notes of one severity. Of many alike, the first few stand for the rest.

    A note on a model that gives no answer is left to that model's card on the page.
    """
    meta, notes = result.metadata, result.notes
    answering = {
        f"{task['name']}\0{task['advice']['recommended']}"
        for task in meta["tasks"]
        if task["advice"]
    }
    rows = notes[notes["severity"] == severity]
    if severity == "info":
        own = (rows["task"] + "\0" + rows["model"]).isin(answering) if len(rows) else False
        rows = rows[(rows["model"] == "") | own]
    kinds: dict[str, dict[tuple[str, str], dict[str, None]]] = defaultdict(dict)
    columns = (rows[name].tolist() for name in ("code", "model", "text", "series"))
    for code, model, text, series in zip(*columns, strict=True):
        kinds[code].setdefault((model, text), {})[series] = None
    names = _names(result) if any(rows["model"] != "") else {}
    found = []
    for alike in kinds.values():
        shown = list(alike.items())[:_MOST_OF_A_KIND]
        found += [_sentence(*note, [names.get(s, s) for s in series]) for note, series in shown]
        if more := len(alike) - len(shown):
            found[-1] += f" ({more:,} more like it, in the result's notes.)"
    return [without_folders(text, meta["tables"]) for text in found]


def for_terminal(result: ResultTables, every_note: bool) -> list[str]:
    """How each table was read has been said already."""
    lines = [f"Warning: {text}" for text in sentences(result, "warning")]
    read = result.notes.loc[result.notes["code"] == "table_read", "text"]
    said = {without_folders(text, result.metadata["tables"]) for text in read}
    others = [text for text in sentences(result, "info") if text not in said]
    if every_note or not others:
        return [*lines, *others]
    return [
        *lines,
        f"For {count(len(others), 'more note')} on the data and the method, add --notes.",
    ]


def _names(result: ResultTables) -> dict[str, str]:
    places = result.observations[["series", "name"]].drop_duplicates("series")
    return dict(zip(places["series"], places["name"], strict=True))


def _sentence(model: str, text: str, places: list[str]) -> str:
    if model:
        places = [place for place in places if place not in ("", ONLY_SERIES)]
        where = f", in {listing(places, _MOST_PLACES_NAMED)}" if places else ""
        text = f"{model}{where}: {text}"
    elif text.startswith("in "):
        text = f"I{text[1:]}"
    return text if text.endswith(".") else f"{text}."
