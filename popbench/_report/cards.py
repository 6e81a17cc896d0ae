"""What each model is, what it estimated, and why it sometimes gave nothing."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from popbench._core.arrays import Floats
from popbench._models.outcome import AUTOCORRELATED
from popbench._report.packing import distinct, origin_label
from popbench._report.rows import Rows
from popbench._report.tables import Cell, Column, Row, Table
from popbench._report.tasks import Task
from popbench._report.wording import count, estimate

_MOST_REASONS = 5
_SHORT_FORM = 6
_DURBIN_WATSON = "Durbin–Watson"
_FIGURES = re.compile(r"\d[\d,.]*(?:e[+-]?\d+)?")


@dataclass(frozen=True)
class Remark:
    """Failed or skipped fits of one model, or its notes, that differ only in their figures."""

    model: str
    status: str
    """Failed or skipped, or else the severity of a note."""
    message: str
    fits: int
    """Zero for a note, which is not counted."""
    varied: bool
    code: str = ""

    @property
    def outcome(self) -> str:
        return "Note" if self.status == "info" else self.status.capitalize()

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
    fits = task.rows("fits")
    fits = fits.where(fits.positions("status", ["ok"]) < 0)
    key, keys = distinct(fits, [], ["model", "status", "message"], lambda *texts: texts)
    first = np.full(len(keys), len(fits))
    np.minimum.at(first, key, np.arange(len(fits)))
    sizes = np.bincount(key).tolist()
    found = [
        Remark(model, status, message, sizes[at], False)
        for at in np.argsort(first).tolist()
        for model, status, message in [keys[at]]
    ]
    notes = task.rows("notes").tuples(["model", "severity", "text", "code"], [])
    found += [
        Remark(model, severity, text, 0, False, code)
        for model, severity, text, code in dict.fromkeys(notes)
        if model and code != "no_figure"
    ]
    return _merged(found)


def _fit_counts(task: Task) -> dict[str, int]:
    codes, models = task.rows("fits").coded("model")
    return dict(zip(models, np.bincount(codes, minlength=len(models)).tolist(), strict=True))


def failure_table(task: Task, found: list[Remark]) -> Table | None:
    totals = _fit_counts(task)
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
        if remark.fits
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
            if parameter != _DURBIN_WATSON:
                fit = estimates[model].setdefault((task.name, fitted_to), {})
                fit[parameter] = Cell(text, (value, stderr))
            elif fit := estimates[model].get((task.name, fitted_to), {}):
                fit[parameter] = Cell(f"{value:.2f}", (value,))
        for label, fits in _fit_counts(task).items():
            totals[label] += fits
    merged, medians = _merged(found), any(task.places > 1 for task in tasks)
    autocorrelated = {remark.model for remark in found if remark.code == AUTOCORRELATED.code}
    return [
        Card(
            key,
            label,
            described.get(label, {}),
            _options(described.get(label, {}).get("options") or {}),
            _parameter_table(label, estimates[label], medians, label in autocorrelated),
            [remark for remark in merged if remark.model == label],
            totals[label],
        )
        for label, key in keys.items()
    ]


def _estimates(task: Task) -> Iterator[tuple[str, str, str, float, float]]:
    """Yield each parameter, and after them the Durbin-Watson statistic of fits that have one."""
    parameters, fits = task.rows("parameters"), task.rows("fits")
    fits = fits.where(~np.isnan(fits["durbin_watson"]))
    fits = fits.with_column("parameter", np.array([_DURBIN_WATSON], object).repeat(len(fits)))
    for rows in (parameters, fits.with_column("value", fits["durbin_watson"])):
        if task.places > 1:
            yield from _medians(rows, f"{count(task.places, 'place')} (median)")
            continue
        censuses = ", ".join(str(int(year)) for year in task.about["censuses"])
        texts, numbers = ["model", "parameter", "origin_date"], ["origin", "value", "stderr"]
        for model, parameter, day, origin, value, stderr in rows.tuples(texts, numbers):
            yield model, censuses or f"to {origin_label(origin, day)}", parameter, value, stderr


def _medians(rows: Rows, fitted_to: str) -> Iterator[tuple[str, str, str, float, float]]:
    def median(values: Floats) -> float:
        known = values[~np.isnan(values)]
        return float(np.median(known)) if len(known) else math.nan

    of_model = rows.split("model")
    for model in rows.coded("model")[1]:
        own = of_model(model)
        codes, names = own.coded("parameter")
        for code, name in enumerate(names):
            chosen = own.where(codes == code)
            yield model, fitted_to, name, median(chosen["value"]), median(chosen["stderr"])


def _parameter_table(
    label: str, fits: dict[tuple[str, str], dict[str, Cell]], medians: bool, autocorrelated: bool
) -> Table | None:
    if not fits:
        return None
    found = dict.fromkeys(name for fit in fits.values() for name in fit)
    names = sorted(found, key=lambda name: name == _DURBIN_WATSON)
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
    columns += [
        Column(name, ("durbin_watson",))
        if name == _DURBIN_WATSON
        else Column(name, (name, f"{name}_stderr"), style="estimate")
        for name in names
    ]
    notes = ["In persons and years. ± is one standard error, shown where the data can give one."]
    if any(math.isnan(cell.values[0]) for fit in fits.values() for cell in fit.values()):
        notes.append("A dash is a value that the data cannot determine.")
    if _DURBIN_WATSON in names:
        notes.append("Durbin–Watson is near 2 where residuals are independent, as ± assumes.")
    if autocorrelated:
        notes.append(f"Where it is well below 2, {AUTOCORRELATED}.")
    if medians:
        notes.append("Over many places, these are medians. Look up a place to see its own.")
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
            merged.append(replace(first, fits=fits, varied=varied))
    return merged


def _options(options: dict[str, Any]) -> str:
    return "; ".join(
        f"{name}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for name, value in options.items()
        if value not in (None, {}, [])
    )
