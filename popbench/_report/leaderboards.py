"""The leaderboard of each task, and of each kind of task overall."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

from popbench._report import wording
from popbench._report.tables import Cell, Column, Row, Table, Whisker
from popbench._report.tasks import Standing, Task

_SHORT_FORM = 8
_RANK = Column("Rank", ("rank",), style="rank")
_MODEL = Column("Model")
_FAILED = Column("Failed", ("failed", "scored"), "points")


def task_board(task: Task, links: Mapping[str, str], featured: str | None) -> Table:
    """The `featured` model, like the baseline, is never folded away."""
    rows = task.ranked
    measures = [m for m in task.measures if any(not math.isnan(row[m.name]) for row in rows)]
    columns = [
        Column(
            m.title, (m.name,), m.abbreviation, "main" if m is task.measures[0] else "", m.summary
        )
        for m in measures
    ]
    cells = [
        [Cell(m.write(row[m.name], decimals=2), (row[m.name],)) for m in measures] for row in rows
    ]
    if task.kind == "fit" and task.places == 1:
        _add_criteria(task, columns, cells)
    caption = "In-sample fit" if task.kind == "fit" else "Leaderboard"
    table = _board(f"{caption}: {task.name}", task.standings, task, links, columns, cells, lead=1)
    table.rows[:] = [
        line._replace(folded=line.folded and row.model != featured)
        for line, row in zip(table.rows, rows, strict=True)
    ]
    main = task.measures[0]
    notes = [f"Ranked by {main.abbreviation or main.name}. {main.summary}".strip(), *table.notes]
    if excluded := max((row["excluded"] for row in rows if row["excluded"] > 0), default=0):
        notes.append(
            f"Up to {wording.count(excluded, 'point')} could not be scored on some measure, "
            "such as a percentage of zero persons."
        )
    return table._replace(notes=notes)


def _add_criteria(task: Task, columns: list[Column], cells: list[list[Cell]]) -> None:
    for name in ("aic", "bic"):
        values = dict(task.rows("fits").tuples(["model"], [name]))
        columns.append(Column(name.upper(), (name,)))
        for row, own in zip(task.ranked, cells, strict=True):
            value = values.get(row.model, math.nan)
            text = f"{value:,.1f}".replace("-", "−") if math.isfinite(value) else wording.UNKNOWN
            own.append(Cell(text, (value,)))


def overall_board(rows: list[Standing], tasks: list[Task], links: Mapping[str, str]) -> Table:
    columns = [Column(task.name, (f"rank in {task.name}",), "rank") for task in tasks]
    cells = [
        [_rank(task.standing(row.model), task.ranked) for task in tasks]
        for row in rows
        if row.rank is not None
    ]
    table = _board(f"Overall: {tasks[0].kind} tasks", rows, tasks[0], links, columns, cells, lead=0)
    listed = {row.model for row in rows}
    absent = dict.fromkeys(r.model for task in tasks for r in task.ranked if r.model not in listed)
    if absent:
        note = f"Not in every task, so left out: {wording.series_of([*absent], 12)}."
        return table._replace(notes=[*table.notes, note])
    return table


def _board(
    caption: str,
    standings: list[Standing],
    task: Task,
    links: Mapping[str, str],
    columns: list[Column],
    cells: list[list[Cell]],
    lead: int,
) -> Table:
    """Put the skill after the first `lead` of the given columns, and the failures at the end."""
    ranked = [row for row in standings if row.rank is not None]
    has_interval = any(math.isfinite(row["skill_lo"]) for row in ranked)
    skill_columns = []
    if any(math.isfinite(row["skill"]) for row in ranked):
        skill_columns = [
            Column("Skill", ("skill",), "error removed", "" if lead else "main"),
            Column("95% interval", ("skill_lo", "skill_hi"), "of skill", "drawn")
            if has_interval
            else Column("", style="drawn"),
        ]
    rows = []
    for index, (row, own, whisker) in enumerate(zip(ranked, cells, whiskers(ranked), strict=True)):
        is_baseline = row.model == task.baseline
        close = bool(row.tied) and row.rank != 1 and task.kind != "fit"
        tags = ("baseline",) * is_baseline + ("too close to call",) * close
        line = [
            _rank(row, ranked),
            Cell(row.model, tags=tags, link=links.get(row.model, "")),
            *own[:lead],
            *(_skill(row, whisker, has_interval) if skill_columns else []),
            *own[lead:],
            _failed(row),
        ]
        leads = (row.rank == 1 or close) and task.kind != "fit"
        folded = len(ranked) > _SHORT_FORM + 3 and index >= _SHORT_FORM and not is_baseline
        rows.append(Row(line, "leads" if leads else "", folded))
    heads = [_RANK, _MODEL, *columns[:lead], *skill_columns, *columns[lead:], _FAILED]
    return Table(caption, heads, rows, _notes(standings, task), heading=1)


def whiskers(rows: list[Standing]) -> list[Whisker | None]:
    """Place each skill on one scale, cut off so that a dreadful model leaves room for the rest."""
    ends = [row[key] for row in rows for key in ("skill", "skill_lo", "skill_hi")]
    ends = [0.0, *filter(math.isfinite, ends)]
    high = max(ends)
    first = [row[key] for row in rows[:_SHORT_FORM] for key in ("skill", "skill_lo")]
    low = min(end for end in [0.0, *first] if end >= -max(high, 0.5))
    if low > min(ends):
        low = min(low, -high / 8) or -0.5

    def place(value: float) -> float:
        return round(100 * (max(value, low) - low) / (high - low or 1), 1)

    return [
        Whisker(
            place(0),
            place(row["skill"]),
            None if math.isnan(row["skill_lo"]) else place(row["skill_lo"]),
            None if math.isnan(row["skill_hi"]) else place(row["skill_hi"]),
            row["skill"] < low,
        )
        if math.isfinite(row["skill"])
        else None
        for row in rows
    ]


def _rank(row: Standing | None, ranked: list[Standing]) -> Cell:
    if row is None or row.rank is None:
        return Cell(wording.UNKNOWN, (math.nan,))
    shared = sum(other.rank == row.rank for other in ranked) > 1
    return Cell(f"{row.rank}=" if shared else str(row.rank), (row.rank,))


def _skill(row: Standing, whisker: Whisker | None, has_interval: bool) -> list[Cell]:
    ends = (row["skill_lo"], row["skill_hi"])
    text = " to ".join(map(wording.skill, ends)) if ends[0] < ends[1] else ""
    return [
        Cell(wording.skill(row["skill"]), (row["skill"],)),
        Cell(text, ends if has_interval else (), whisker=whisker),
    ]


def _failed(row: Standing) -> Cell:
    failed, scored = row["failed"], row["scored"]
    return Cell(f"{failed:,.0f} of {failed + scored:,.0f}" if failed else "0", (failed, scored))


def _notes(standings: list[Standing], task: Task) -> list[str]:
    ranked = [row for row in standings if row.rank is not None]
    notes = []
    if max(Counter(row.rank for row in ranked).values(), default=0) > 1:
        notes.append("A rank with = is a tie, as when two models give identical forecasts.")
    if task.kind != "fit" and any(row.tied and row.rank != 1 for row in ranked):
        notes.append("Too close to call: the gap to the leader could be chance.")
    if any(row["failed"] > 0 for row in ranked):
        stand_in = f"is scored as {task.baseline_in_words}" if task.about.get("baseline") else ""
        notes.append(
            f"A point on which a model failed {stand_in or 'is counted against it'}. A model that "
            "fails on more than a tenth of its points ranks below all that do not."
        )
    if unranked := [row.model for row in standings if row.rank is None]:
        notes.append(f"Not ranked, having no score: {wording.series_of(unranked, 12)}.")
    return notes
