"""What each model is, what it estimated, and why it sometimes gave nothing."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from popbench._models.outcome import AUTOCORRELATED
from popbench._report.parts import (
    Aside,
    Column,
    Facts,
    Medium,
    Panel,
    Part,
    Section,
    Table,
    Text,
    where,
)
from popbench._report.provenance import credit
from popbench._report.report import Report
from popbench._report.task import Task
from popbench._report.wording import PERSONS, Format, count, estimate, joined
from popbench._results.run_record import ModelRecord

_MOST_FAULTS_PRINTED = 8
_SHORT_FORM = 6
# A narrow column may break before the ±, and nowhere else.
_ESTIMATE = PERSONS._replace(
    screen=lambda *both: estimate(*both).replace(" ", "\xa0").replace("\xa0±", " ±")
)

Fit = dict[str, tuple[float, float]]
"""Each parameter's value and standard error."""
_DURBIN_WATSON = ""
"""Its key in a `Fit`, which no parameter can have."""


class Fault(NamedTuple):
    """The fits of one model that failed, or those that were skipped."""

    model: str
    status: str
    fits: int
    total: int
    reason: str


def sections(report: Report) -> Iterator[Section]:
    models = {m: about for m, about in report.record.models.items() if report.main.keeps(m)}
    if report.medium is Medium.PAGE:
        intro = "Open a model for its equation, its source and what it estimated."
        yield Section("models", "Models", "The models", 60, [Panel("cards", _cards(report))], intro)
    elif report.medium is Medium.PAPER:
        columns = [
            Column("Model", list(models), style="model"),
            Column(
                "Definition", [m.equation or m.summary for m in models.values()], style="equation"
            ),
            Column("Source", [credit(m) for m in models.values()]),
        ]
        table = Table("models", "The models.", columns)
        yield Section("models", "Models", "Models", 0, [Panel("models", [table])])
    elif report.medium is Medium.WORKBOOK:
        used = [task.model for task in report.tasks if task.model] or list(models)
        texts = [Text(_in_words(label, report.record.models[label])) for label in used]
        yield Section("models", "Models", "The models", 1, [Panel("models", texts)])


def faults(task: Task) -> list[Text]:
    """Say in a line each why models gave nothing."""
    lines = []
    for model, status, fits, total, reason in _faults([task]):
        share = f" in {fits:,} of {total:,} fits" if total > 1 else ""
        lines.append(f"{model} {'was skipped' if status == 'skipped' else status}{share}: {reason}")
    if (more := len(lines) - _MOST_FAULTS_PRINTED) > 0:
        lines[_MOST_FAULTS_PRINTED:] = [f"... and {more} more; see fits.csv."]
    return [Text(line, "note") for line in lines]


def failures(task: Task, medium: Medium) -> Sequence[Part]:
    if medium is not Medium.PAGE:
        return [] if medium is Medium.PAPER else faults(task)
    if not (found := _faults([task])):
        return []
    columns = [
        Column("Model", [fault.model for fault in found], style="model"),
        Column("Outcome", [fault.status.capitalize() for fault in found]),
        Column("Fits", [f"{fault.fits:,} of {fault.total:,}" for fault in found]),
        Column("Reason", [fault.reason for fault in found], style="prose"),
    ]
    table = Table("failures", f"Skipped and failed: {task.name}", columns, files=["fits"])
    models = len({fault.model for fault in found})
    title = f"Why {count(models, 'model')} failed or {'was' if models == 1 else 'were'} skipped"
    return [Aside(title, [table], is_open=not task.drawable)]


def _faults(tasks: Sequence[Task]) -> list[Fault]:
    reasons: dict[tuple[str, str], dict[str, int]] = defaultdict(lambda: defaultdict(int))
    totals: dict[str, int] = defaultdict(int)
    for fits in (task.rows("fits") for task in tasks):
        for model, size in fits["model"].value_counts().items():
            totals[str(model)] += size
        if (faulty := fits["status"] != "ok").any():
            alike = fits[faulty].groupby(["model", "status", "message"], observed=True, sort=False)
            for model, status, message, size in alike.size().reset_index().to_numpy():
                reasons[model, status][message] += size
    return [
        Fault(model, status, sum(own.values()), totals[model], _example(own))
        for (model, status), own in reasons.items()
    ]


def _example(texts: dict[str, int]) -> str:
    """Let the commonest of several texts stand for them all."""
    return "For example: " * (len(texts) > 1) + max(texts, key=texts.__getitem__)


def _in_words(label: str, model: ModelRecord) -> str:
    options = _options(model.options)
    return joined(
        f"{label}:",
        model.summary,
        options and f"Options: {options}.",
        model.original_citation,
        model.citation,
    )


def _options(options: dict[str, Any]) -> str:
    return "; ".join(
        f"{name}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for name, value in options.items()
        if value not in (None, {}, [])
    )


def _cards(report: Report) -> Iterator[Aside]:
    found, notes = _faults(report.tasks), report.result.notes
    notes = notes[(notes["model"] != "") & (notes["code"] != "no_figure")]
    said: dict[str, dict[tuple[str, str], dict[str, int]]] = defaultdict(dict)
    alike = notes.groupby(["model", "severity", "code", "text"], sort=False).size()
    for model, severity, code, text, size in alike.reset_index().to_numpy():
        said[model].setdefault((severity, code), {})[text] = size
    estimates = _estimates(report.tasks)
    for label, key in report.model_keys.items():
        about = report.record.models.get(label, ModelRecord())
        faulty = [fault for fault in found if fault.model == label]
        facts = [
            ("Origin", about.original_citation),
            ("Source", about.citation),
            ("Model", about.name and about.name + f", from {about.origin}" * bool(about.origin)),
            ("Settings", _options(about.options)),
            *(
                (f.status.capitalize(), f"{f.reason} ({f.fits:,} of {count(f.total, 'fit')})")
                for f in faulty
            ),
            *(
                ("Warning" if severity == "warning" else "Note", _example(texts))
                for (severity, _), texts in said[label].items()
            ),
        ]
        parts: list[Part] = [Text(about.equation, "equation"), Facts(facts)]
        if estimates[label]:
            cautioned = any(code == AUTOCORRELATED.code for _, code in said[label])
            medians = any(task.places > 1 for task in report.tasks)
            parts.append(_parameter_table(label, estimates[label], medians, cautioned))
        tags = ["warning"] * any(severity == "warning" for severity, _ in said[label])
        tags += [f"{count(f.fits, 'fit')} " * (f.fits < f.total) + f.status for f in faulty]
        yield Aside(label, parts, key=key, subtitle=about.summary, tags=tags)


def _estimates(tasks: list[Task]) -> dict[str, dict[tuple[str, str], Fit]]:
    """Return each model's fits, by their task and their data. Many places give one median."""
    found: dict[str, dict[tuple[str, str], Fit]] = defaultdict(dict)
    for task in tasks:
        for model, fitted_to, name, *both in _rows(
            task, "parameters", "parameter", "value", "stderr"
        ):
            found[model].setdefault((task.name, fitted_to), {})[name] = tuple(both)
        for model, fitted_to, value in _rows(task, "fits", "durbin_watson"):
            if not math.isnan(value) and (fit := found[model].get((task.name, fitted_to))):
                fit[_DURBIN_WATSON] = (value, math.nan)
    return found


def _rows(task: Task, table: str, *columns: str) -> Iterator[Any]:
    rows = task.rows(table)
    if task.places > 1:
        keys = ["model", *(name for name in columns if name == "parameter")]
        grouped = rows.groupby(keys, observed=True, sort=False)
        rows = grouped[[name for name in columns if name not in keys]].median().reset_index()
        fitted_to = [f"{count(task.places, 'place')} (median)"] * len(rows)
    else:
        censuses = ", ".join(map(str, task.censuses))
        origins = zip(rows["origin"], rows["origin_date"], strict=True)
        fitted_to = [censuses or f"to {day or year}" for year, day in origins]
    return zip(rows["model"], fitted_to, *(rows[name].tolist() for name in columns), strict=True)


def _parameter_table(
    label: str, fits: dict[tuple[str, str], Fit], medians: bool, autocorrelated: bool
) -> Table:
    names = dict.fromkeys(name for fit in fits.values() for name in fit)
    columns = [Column("Task", [task for task, _ in fits]), Column("Data", [to for _, to in fits])]
    for name in sorted(names, key=lambda name: name == _DURBIN_WATSON):
        both = (fit.get(name, (math.nan, math.nan)) for fit in fits.values())
        values, errors = zip(*both, strict=True)
        if name == _DURBIN_WATSON:
            columns.append(
                Column("Durbin–Watson", (), {"durbin_watson": values}, Format.decimals(2))
            )
        else:
            numbers = {name: values, f"{name}_stderr": errors}
            columns.append(Column(name, (), numbers, _ESTIMATE, style="estimate"))
    notes = ["In persons and years. ± is one standard error, shown where the data can give one."]
    if any(math.isnan(value) for fit in fits.values() for value, _ in fit.values()):
        notes.append("A dash is a value that was not used, or that the data cannot determine.")
    if _DURBIN_WATSON in names:
        notes.append("Durbin–Watson is near 2 where residuals are independent, as ± assumes.")
    if autocorrelated:
        notes.append(f"Where it is well below 2, {AUTOCORRELATED}.")
    if medians:
        notes.append("Over many places, these are medians. Look up a place to see its own.")
    latest = dict(fits.keys())
    folded = where(len(fits) > _SHORT_FORM and to != latest[task] for task, to in fits)
    files = ["parameters", *["fits"] * (_DURBIN_WATSON in names)]
    return Table("parameters", f"Parameters of {label}", columns, notes, files=files, folded=folded)
