"""The evidence for a projection's model: each model's errors on the peers and on the place."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from popbench._report.outlook import Outlook
from popbench._report.parts import (
    Column,
    Facts,
    Medium,
    Panel,
    Part,
    Section,
    Table,
    Text,
    range_column,
    rank_column,
    where,
)
from popbench._report.provenance import credit, short_source
from popbench._report.report import Report
from popbench._report.sections.models import faults
from popbench._report.sections.tests import NARROW, failed_column, metric_columns
from popbench._report.task import Standing, Task, standings
from popbench._report.wording import (
    PERCENT,
    count,
    joined,
    named,
    ordinal,
    percent,
    series_of,
    years_in_brief,
)
from popbench._results.run_record import AdviceRecord
from popbench._scores.ranking import LEAST_COVERAGE

_ROWS_OF_A_SUMMARY = 5


def sections(report: Report) -> Iterator[Section]:
    panels = [
        Panel(key, _parts(report, report.outlooks[task], advice), task, key == report.summary_panel)
        for task in report.tasks
        if task in report.outlooks and (advice := task.about.advice) and len(advice.models) > 1
        if advice.peers or (advice.own and report.medium is not Medium.WORKBOOK)
        for key in [f"{task.key}-evidence"]
    ]
    # Where the run chose among models, the choice comes before the details of its figures.
    order = 10 if report.lead and len(report.lead.models) > 1 else 30
    yield Section("evidence", "Which model", "Which model, and why", order, panels)


def _parts(report: Report, outlook: Outlook, advice: AdviceRecord) -> Iterator[Part]:
    task, medium, model = outlook.task, report.medium, named(outlook.model)
    if medium is not Medium.SUMMARY:
        choice = f"The figures are from {model}; the other models are for comparison."
        choice = f"{model} is recommended." if len(task.models) > 1 else choice
        yield Text(joined(choice, outlook.why, outlook.own_winner))
    if any(map(task.keeps, (row.model for row in task.candidates))):
        yield _table(medium, outlook, advice)
    if medium is Medium.SUMMARY:
        yield from faults(task)[:2]
    if medium is Medium.PAPER and advice.peers:
        yield from _peers(task, advice)
    if medium is Medium.PAGE and (papers := _papers(task, advice)):
        yield Text("Where each paper's model stands", "heading")
        yield Facts(papers, "glossary papers")


def _table(medium: Medium, outlook: Outlook, advice: AdviceRecord) -> Table:
    task, lead, peers, own = outlook.task, outlook.lead, advice.peers, advice.own
    last = task.figures(lead.series, lead.is_total, year=lead.year)
    last = last.drop_duplicates("model").set_index("model")
    groups = _equals(task, advice, last["forecast"], merge=medium is not Medium.PAPER)
    rows, labels = [group[0] for group in groups], [[r.model for r in group] for group in groups]
    last = last.reindex([row.model for row in rows])

    def errors(title: str, name: str, subtitle: str, style: str = "") -> list[Column]:
        values = [row[name] for row in rows]
        column = Column(title, (), {name: values}, PERCENT, subtitle=subtitle, style=style)
        return [column] * any(map(math.isfinite, values))

    columns = [
        rank_column([row["rank"] for row in rows]),
        Column("Model", [", ".join(each) for each in labels], style="model"),
    ]
    sources = [dict.fromkeys(credit(task.result.record.models[m]) for m in each) for each in labels]
    if medium is Medium.PAGE and any(map(any, sources)):
        cited = ["; ".join(filter(None, each)) for each in sources]
        columns.append(Column("Published in", cited, style="source"))
    if peers:
        columns += errors("Combined error", "error", "sets the rank", "main") * bool(own)
        ahead = f"{count(peers.horizon, 'year')} ahead"
        columns += errors("Peers' error", "peers_error", ahead, "" if own else "main")
    if own:
        ahead = f"up to {count(own.horizon, 'year')} ahead"
        columns += errors("Own error", "own_error", ahead, "" if peers else "main")
    columns += errors("Ranges held", "peers_coverage_80", "80% promised")
    if len(task.models) > 1:
        year, place = str(lead.year), outlook.place if task.places > 1 else "projected"
        named_year = f"{place} in {year}" * (task.places > 1)
        figures = {year: last["forecast"]}
        columns.append(Column(year, (), figures, abbreviation=named_year, subtitle=place))
        columns += [range_column(last, 80)] * (medium is not Medium.SUMMARY)
    kept = {outlook.model, *task.own_models}
    if medium is Medium.SUMMARY:
        kept |= {advice.own_winner or ""}
        spare = [index >= _ROWS_OF_A_SUMMARY for index in range(len(rows))]
    else:
        spare = [advice.candidate(row.model).unstable is not None for row in rows]
    return Table(
        "recommendation",
        f"Every model's record, for the projection to {lead.year}",
        columns,
        list(_notes(task, advice)),
        f"Evidence for the choice of model in {task.design}, for {task.subject()}.",
        ["advice", *(["aggregates" if lead.is_total else "forecasts"] * (len(task.models) > 1))],
        f"Other places - {task.name}" if _has_rivals(task) else "Other places",
        heading=1,
        tags={index: _tags(task, advice, group) for index, group in enumerate(groups)},
        leading=where(outlook.model in each for each in labels),
        too_close=where(row.too_close for row in rows),
        folded=[index for index in where(spare) if kept.isdisjoint(labels[index])],
    )


def _has_rivals(task: Task) -> bool:
    return sum(bool(t.advice) and not t.variant_of for t in task.result.record.tasks) > 1


def _equals(
    task: Task, advice: AdviceRecord, figures: pd.Series[float], merge: bool
) -> list[list[Standing]]:
    """Group the models that share a rank, if every figure of their row is the same too."""
    groups: dict[object, list[Standing]] = {}
    for row in (row for row in task.candidates if task.keeps(row.model)):
        shown = (*row.figures.values(), figures.get(row.model, math.nan))
        alike = (*(f"{value:.4g}" for value in shown), advice.candidate(row.model).unstable)
        groups.setdefault(alike if merge and row.rank else row.model, []).append(row)
    # A row shows the figures of its first model, which must be the answer's own.
    return [sorted(g, key=lambda row: row.model != advice.recommended) for g in groups.values()]


def _tags(task: Task, advice: AdviceRecord, group: list[Standing]) -> list[str]:
    row, labels = group[0], [each.model for each in group]
    on_peers, on_own = (not math.isnan(row[name]) for name in ("peers_error", "own_error"))
    unstable = advice.candidate(row.model).unstable or ""
    tags = {
        "recommended" if len(task.models) > 1 else "used here": advice.recommended in labels,
        "best on its own record": advice.peers and advice.own_winner in labels,
        "judged on its own record": advice.peers and on_own and not on_peers,
        "not tested": not (on_peers or on_own),
        NARROW: row["peers_coverage_80"] < LEAST_COVERAGE,
        unstable: unstable,
    }
    return [tag for tag, applies in tags.items() if applies]


def _notes(task: Task, advice: AdviceRecord) -> Iterator[str]:
    peers, own = advice.peers, advice.own
    error = "average miss, in percent"
    if advice.by_age:
        error = "average miss over the groups of sex and age, in percent of the population"
    if peers and own:
        share = percent(100 * advice.own_weight, decimals=0)
        yield (
            "The rank follows a geometric mean of the two errors, in which own error counts for "
            f"{'under 1%' if share == '0%' else share}."
        )
        yield "The more tests it has that reach as far as the projection, the more it counts."
    if peers:
        yield (
            f"The peers are {count(peers.places, 'other place')}, forecast from "
            f"{series_of(peers.origins, 6)} with no sight of later years. Their error is the "
            f"{error}, with more weight on places alike in size, growth and spacing of dates."
        )
    if own:
        tests = series_of([f"“{name}”" for name in own.tasks]) or "back-tests"
        yield f"Own error is the {error}, on this table's own past ({tests})."
    if any(math.isfinite(row["peers_coverage_80"]) for row in task.candidates):
        yield "Ranges held is the share of the peers' outcomes that fell inside the 80% range."
    if peers and any(math.isnan(row["peers_error"]) for row in task.candidates):
        yield "A model that cannot run on the peers is judged on the place's own record."
    if wild := [model.model for model in advice.models if model.unstable]:
        yield (
            f"The forecasts of other places by {series_of(wild, 8)} were too often several times "
            "too high (explodes) or too low (collapses) to be relied on."
        )


def _peers(task: Task, advice: AdviceRecord) -> Iterator[Table]:
    assert advice.peers is not None
    every = standings(task.rows("peers"))
    if rows := [row for row in every if task.keeps(row.model)]:
        columns = [
            rank_column([row["rank"] for row in rows]),
            Column("Model", [row.model for row in rows], style="model"),
            Column("Peers' error", (), {"error": [row["peers_error"] for row in rows]}, PERCENT),
            *metric_columns(task.result.record.metrics, rows),
            *failed_column(rows, always=False),
        ]
        title = (
            f"Errors on {count(advice.peers.places, 'peer')}, {count(advice.peers.horizon, 'year')}"
            f" ahead from {years_in_brief(advice.peers.origins)}."
        )
        notes = ["Peers' error gives more weight to like places. The others are unweighted."]
        yield Table("peers", title, columns, notes, files=["peers"], heading=1)


def _papers(task: Task, advice: AdviceRecord) -> list[tuple[str, str]]:
    found: dict[str, list[str]] = {}
    for row in task.candidates:
        if citation := task.result.record.models[row.model].citation:
            unstable = advice.candidate(row.model).unstable
            standing = f"{named(row.model)} {ordinal(row.rank) if row.rank else 'not tested'}"
            found.setdefault(citation, []).append(standing + f" ({unstable})" * bool(unstable))
    return [(short_source(citation), ", ".join(own)) for citation, own in found.items()]
