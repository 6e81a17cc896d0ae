"""The tables of a projection that need no JavaScript."""

from __future__ import annotations

from collections.abc import Mapping

from popbench._models.outcome import LIMITS
from popbench._report.tables import Cell, Column, Row, Table, persons_cell, range_cell
from popbench._report.tasks import Task

_FIGURES = ("forecast", *LIMITS)
_RANGES = [Column(f"{level}% range", (f"lo_{level}", f"hi_{level}")) for level in (80, 95)]


def years_table(task: Task, code: str, is_total: bool, label: str) -> Table:
    rows = task.rows("aggregates" if is_total else "forecasts").having("model", task.model)
    lines = [
        Row([Cell(f"{year:.0f}", (year,)), *_cells(*figures)])
        for year, *figures in sorted(rows.having("series", code).tuples([], ["year", *_FIGURES]))
    ]
    columns = [Column("Year", ("year",), style="rank"), Column("Population", ("population",))]
    return Table(f"{label}, year by year, by {task.model}", [*columns, *_RANGES], lines)


def models_table(task: Task, models: list[str], links: Mapping[str, str]) -> Table:
    """List one place's last year by each model, where none is recommended."""
    rows = task.rows("forecasts")
    year = int(rows["year"].max())
    last = {m: rest for m, *rest in rows.where(rows["year"] == year).tuples(["model"], _FIGURES)}
    lines = [Row([Cell(m, link=links.get(m, "")), *_cells(*last[m])]) for m in models if m in last]
    columns = [Column("Model"), Column(str(year), (str(year),), style="main"), *_RANGES]
    return Table(f"Projected population: {task.name}", columns, lines)


def _cells(figure: float, *limits: float) -> list[Cell]:
    return [persons_cell(figure), range_cell(*limits[:2]), range_cell(*limits[2:])]
