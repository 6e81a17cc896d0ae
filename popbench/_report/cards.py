"""What each model is, what it estimated, and why it sometimes gave nothing."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from popbench._report.tables import Cell, Column, Row, Table
from popbench._report.tasks import Task
from popbench._report.wording import count, estimate

_MOST_REASONS = 5
_SHORT_FORM = 6
_FIGURES = re.compile(r"\d[\d,.]*(?:e[+-]?\d+)?")


@dataclass(frozen=True)
class Remark:
    """Fits of one model whose messages differ only in their figures."""

    model: str
    status: str
    message: str
    fits: int
    varied: bool

    @property
    def outcome(self) -> str:
        if self.status != "ok":
            return self.status.capitalize()
        # Warnings are clauses, to be joined by semicolons. Whole sentences explain a method.
        plain = self.message.endswith(".") or self.message.startswith("no interval")
        return "Note" if plain else "Warning"

    @property
    def text(self) -> str:
        return f"For example: {self.message}" if self.varied else self.message


@dataclass(frozen=True)
class Card:
    key: str
    label: str
    about: dict[str, Any]
    options: str
    parameters: Table | None
    remarks: list[Remark]
    fits: int

    @property
    def flags(self) -> list[str]:
        flags = ["warning"] if any(remark.outcome == "Warning" for remark in self.remarks) else []
        for status in ("failed", "skipped"):
            if fits := sum(remark.fits for remark in self.remarks if remark.status == status):
                flags.append(status if fits == self.fits else f"{count(fits, 'fit')} {status}")
        return flags


def remarks(task: Task) -> list[Remark]:
    fits = task.fits[(task.fits["message"] != "") | (task.fits["status"] != "ok")]
    sizes = fits.groupby(["model", "status", "message"], observed=True, sort=False).size()
    return _merged(
        [
            Remark(model, status, clause, size, varied=False)
            for model, status, message, size in sizes.reset_index().itertuples(index=False)
            for clause in (message.split("; ") if status == "ok" else [message])
        ]
    )


def failure_table(task: Task, found: list[Remark]) -> Table | None:
    totals = task.fits["model"].value_counts()
    rows = [
        Row(
            [
                Cell(remark.model),
                Cell(remark.outcome),
                Cell(f"{remark.fits:,} of {totals[remark.model]:,}", (remark.fits,)),
                Cell(remark.text),
            ]
        )
        for remark in found
        if remark.status != "ok"
    ]
    columns = [
        Column("Model"),
        Column("Outcome"),
        Column("Fits", ("fits",)),
        Column("Reason", style="prose"),
    ]
    return Table(f"Skipped and failed: {task.name}", columns, rows) if rows else None


def cards(
    keys: dict[str, str],
    described: dict[str, dict[str, Any]],
    tasks: list[Task],
    found: list[Remark],
) -> list[Card]:
    estimates: dict[str, dict[tuple[str, str], dict[str, Cell]]] = defaultdict(dict)
    totals: dict[str, int] = defaultdict(int)
    for task in tasks:
        for model, fitted_to, parameter, value, stderr in _estimates(task):
            # A narrow column may break before the ±, and nowhere else.
            text = estimate(value, stderr).replace(" ", "\xa0").replace("\xa0±", " ±")
            fit = estimates[model].setdefault((task.name, fitted_to), {})
            fit[parameter] = Cell(text, (value, stderr))
        for label, fits in task.fits["model"].value_counts().items():
            totals[str(label)] += fits
    merged = _merged(found)
    return [
        Card(
            key,
            label,
            described.get(label, {}),
            _options(described.get(label, {}).get("options") or {}),
            _parameter_table(label, estimates[label], any(task.places > 1 for task in tasks)),
            [remark for remark in merged if remark.model == label],
            totals[label],
        )
        for label, key in keys.items()
    ]


def _estimates(task: Task) -> Iterator[tuple[str, str, str, float, float]]:
    rows = task.parameters
    if task.places > 1:
        groups = rows.groupby(["model", "parameter"], observed=True, sort=False)
        medians: pd.DataFrame = groups[["value", "stderr"]].median().reset_index()
        fitted_to = f"{count(task.places, 'place')} (median)"
        for model, parameter, value, stderr in medians.itertuples(index=False):
            yield model, fitted_to, parameter, value, stderr
        return
    censuses = ", ".join(str(int(year)) for year in task.about.get("censuses") or [])
    columns = ["model", "origin", "parameter", "value", "stderr"]
    for model, origin, parameter, value, stderr in rows[columns].itertuples(index=False):
        yield model, censuses or f"to {origin:.0f}", parameter, value, stderr


def _parameter_table(
    label: str, fits: dict[tuple[str, str], dict[str, Cell]], medians: bool
) -> Table | None:
    if not fits:
        return None
    names = list(dict.fromkeys(name for fit in fits.values() for name in fit))
    absent = Cell("", (math.nan, math.nan))
    latest = dict(fits.keys())
    rows = [
        Row(
            [Cell(task), Cell(fitted_to), *(fit.get(name, absent) for name in names)],
            folded=len(fits) > _SHORT_FORM and fitted_to != latest[task],
        )
        for (task, fitted_to), fit in fits.items()
    ]
    columns = [Column("Task"), Column("Data")]
    columns += [Column(name, (name, f"{name}_stderr"), style="estimate") for name in names]
    notes = ["In persons and years. ± is one standard error, shown where the data can give one."]
    if any(math.isnan(cell.values[0]) for fit in fits.values() for cell in fit.values()):
        notes.append("A dash is a value that the data cannot determine.")
    if medians:
        notes.append("Over many places, both are medians. Look up a place to see its own.")
    return Table(f"Parameters of {label}", columns, rows, notes)


def _merged(found: list[Remark]) -> list[Remark]:
    """Merge alike messages, and keep the commonest few of each model and status."""
    groups: dict[tuple[str, str], dict[str, list[Remark]]] = defaultdict(dict)
    for remark in found:
        pattern = _FIGURES.sub("#", remark.message)
        groups[remark.model, remark.status].setdefault(pattern, []).append(remark)
    merged = []
    for patterns in groups.values():
        alike = sorted(patterns.values(), key=lambda group: -sum(r.fits for r in group))
        rest = [remark for group in alike[_MOST_REASONS - 1 :] for remark in group]
        for group in filter(None, [*alike[: _MOST_REASONS - 1], rest]):
            first = group[0]
            varied = any(remark.varied or remark.message != first.message for remark in group)
            fits = sum(remark.fits for remark in group)
            merged.append(Remark(first.model, first.status, first.message, fits, varied))
    return merged


def _options(options: dict[str, Any]) -> str:
    return "; ".join(
        f"{name}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for name, value in options.items()
        if value not in (None, {}, [])
    )
