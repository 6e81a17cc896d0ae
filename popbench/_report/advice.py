"""The evidence for a projection's model: each model's errors on the peers and on the place."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from popbench._report.outlook import Outlook
from popbench._report.provenance import brief_citation
from popbench._report.tables import Cell, Column, Row, Table, persons_cell, range_cell
from popbench._report.tasks import Task
from popbench._report.wording import as_float, count, named, ordinal, percent, series_of

_MOST_CHARACTERS_OF_A_SOURCE = 40
_UNSTABLE = (
    "Their forecasts of other places were too often several times too high (explodes) or too low "
    "(collapses), so they rank below the rest whatever their average error."
)


class Paper(NamedTuple):
    source: str
    citation: str
    standings: str


class Advice(NamedTuple):
    task: Task
    finding: str
    table: Table
    unstable_line: str
    unstable: Table | None
    papers: list[Paper]


def advice(
    task: Task, outlook: Outlook, described: Mapping[str, Any], links: Mapping[str, str]
) -> Advice | None:
    about = task.about["advice"]
    if len(about["models"]) < 2 or not (about["peers"] or about["own"]):
        return None
    citations = {
        model["model"]: citation
        for model in about["models"]
        if (citation := described.get(model["model"], {}).get("citation"))
    }
    columns, rows = _columns(task, outlook, bool(citations)), _rows(task, outlook, citations, links)
    wild = [m for m in about["models"] if m["unstable"] and m["model"] != outlook.model]
    folded = [rows.pop(model["model"]) for model in wild]
    caption = f"Every model's record, for the projection to {outlook.year}"
    finding = " ".join(filter(None, [_choice(task, outlook), outlook.why, outlook.own_winner]))
    verbs = sorted({model["unstable"] for model in wild}, reverse=True)
    verbs = verbs if len(wild) == 1 else [verb.removesuffix("s") for verb in verbs]
    return Advice(
        task,
        finding,
        Table(caption, columns, list(rows.values()), _notes(task), heading=1),
        f"{count(len(wild), 'model')} often {' or '.join(verbs)} on the peers: "
        f"{series_of([model['model'] for model in wild], 8)}",
        Table("Models that explode or collapse", columns, folded, [_UNSTABLE], 1) if wild else None,
        _papers(about["models"], citations),
    )


def short_source(citation: str) -> str:
    """Give a citation's authors and year, or else its first words."""
    cut = len(citation) > _MOST_CHARACTERS_OF_A_SOURCE
    return brief_citation(citation) or citation[:_MOST_CHARACTERS_OF_A_SOURCE] + "…" * cut


def _choice(task: Task, outlook: Outlook) -> str:
    if len(task.models) > 1:
        return f"{named(outlook.model)} is recommended."
    return f"The figures are from {named(outlook.model)}; the other models are for comparison."


def _columns(task: Task, outlook: Outlook, cited: bool) -> list[Column]:
    about = task.about["advice"]
    columns = [Column("Rank", ("rank",), style="rank"), Column("Model")]
    if cited:
        columns.append(Column("Published in", style="source"))
    for key, title, reach in (("peers", "Peers' error", ""), ("own", "Own error", "up to ")):
        if about[key]:
            ahead = f"{reach}{count(about[key]['horizon'], 'year')} ahead"
            main = key == "peers" or not about["peers"]
            columns.append(Column(title, (f"{key}_error",), ahead, "main" * main))
    if len(task.models) > 1:
        place = outlook.place if task.places > 1 else "projected"
        columns.append(Column(str(outlook.year), (str(outlook.year),), place))
        columns.append(Column("80% range", ("lo_80", "hi_80")))
    return columns


def _rows(
    task: Task, outlook: Outlook, citations: Mapping[str, str], links: Mapping[str, str]
) -> dict[str, Row]:
    about = task.about["advice"]
    last = task.rows("aggregates" if outlook.is_total else "forecasts")
    last = last.where(last["year"] == outlook.year).having("series", outlook.series)
    figures = {m: rest for m, *rest in last.tuples(["model"], ["forecast", "lo_80", "hi_80"])}
    rows = {}
    for rank, model in enumerate(about["models"], 1):
        label = model["model"]
        cells = [
            Cell(str(rank), (rank,)),
            Cell(label, tags=_tags(task, model), link=links.get(label, "")),
            *[Cell(short_source(citations.get(label, "")))] * bool(citations),
        ]
        for key in ("peers", "own"):
            error = as_float(model[f"{key}_error"])
            cells += [Cell(percent(error), (error,))] * bool(about[key])
        if len(task.models) > 1:
            figure, low, high = figures.get(label, [math.nan] * 3)
            cells += [persons_cell(figure), range_cell(low, high)]
        rows[label] = Row(cells, "leads" if label == outlook.model else "")
    return rows


def _tags(task: Task, model: Mapping[str, Any]) -> tuple[str, ...]:
    about, label = task.about["advice"], model["model"]
    peers, tested = about["peers"], model["own_error"] is not None
    tags = {
        "recommended" if len(task.models) > 1 else "used here": label == about["recommended"],
        "best on its own record": peers and label == about["own_winner"],
        "judged on its own record": peers and model["peers_error"] is None and tested,
        "not tested": model["peers_error"] is None and not tested,
        model["unstable"]: model["unstable"],
    }
    return tuple(tag for tag, applies in tags.items() if applies)


def _notes(task: Task) -> list[str]:
    about, notes = task.about["advice"], []
    peers, own = about["peers"], about["own"]
    error = "average miss, in percent"
    if about["by_age"]:
        error = "average miss over the groups of sex and age, in percent of the population"
    if peers:
        notes.append(
            f"The peers are {count(peers['places'], 'other place')}, forecast from "
            f"{series_of(peers['origins'], 6)} with no sight of later years. Their error is the "
            f"{error}, with more weight on places alike in size, growth and spacing of dates."
        )
    if own:
        tests = series_of([f"“{name}”" for name in own["tasks"]]) or "back-tests"
        same = "the same measure" if peers else f"the {error},"
        notes.append(f"Own error is {same} on this table's own past ({tests}).")
    if peers and own:
        share = percent(100 * about["own_weight"], decimals=0)
        notes.append(
            f"It counts for {'under 1%' if share == '0%' else share} of the rank: the more tests "
            "it has that reach as far as the projection, the more it counts."
        )
    if peers and any(model["peers_error"] is None for model in about["models"]):
        notes.append("A model that cannot run on the peers is judged on the place's own record.")
    return notes


def _papers(models: list[Mapping[str, Any]], citations: Mapping[str, str]) -> list[Paper]:
    found: dict[str, list[str]] = {}
    for rank, model in enumerate(models, 1):
        if citation := citations.get(model["model"]):
            remark = f" ({model['unstable']})" if model["unstable"] else ""
            standing = f"{named(model['model'])} {ordinal(rank)}{remark}"
            found.setdefault(citation, []).append(standing)
    return [Paper(short_source(text), text, ", ".join(own)) for text, own in found.items()]
