"""One model against each of its rivals: the gap, its interval, and where it wins and loses."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats
from popbench._report.parts import Choice, Column, Medium, Panel, Part, Section, Table, Text, where
from popbench._report.report import Report
from popbench._report.task import Task
from popbench._report.wording import (
    P_VALUE,
    SIGNIFICANCE,
    SKILL,
    Format,
    count,
    fixed,
    joined,
    named,
    series_of,
    significant,
)

_MOST_RIVALS = 30
_MOST_MODELS_IN_A_SUMMARY = 3
_GROUPS = {
    "horizon": "at horizon {}",
    "origin": "from {}",
    "size": "at size {}",
    "growth": "at past growth {}",
}
_SHARE = Format.plain(lambda share: f"{share:.0%}" if share == share else "–", SKILL.excel)


def sections(report: Report) -> Iterator[Section]:
    """The page offers every model. Elsewhere it is the author's own, or those of an export."""
    if report.record.command != "run":
        # Its one model was set against the others in the answer.
        return
    paired = [t for t in report.tasks if t.kind != "fit" and t.rows("wins")["gap"].notna().any()]
    tested = [task for task in paired if task.rows("wins")["p_adjusted"].notna().any()]
    first = [report.lead, report.ranking.main if report.ranking else None]
    panels = []
    for task in tested or paired:
        models = list(dict.fromkeys(task.rows("wins")["model"]))
        own = [model for model in task.own_models if model in models and task.keeps(model)]
        if report.medium is Medium.SUMMARY:
            own = own[:_MOST_MODELS_IN_A_SUMMARY]
        if own or report.medium is Medium.PAGE:
            parts = [_choice(task, models, own or [task.model or ""])]
            in_summary = task in first or not set(first) & set(tested or paired)
            panels.append(Panel(f"{task.key}-rivals", parts, task, in_summary))
    intro = "Pick a model to set against each of the others."
    yield Section("head-to-head", "Head to head", "Head to head", 42, panels, intro)


def _choice(task: Task, models: list[str], shown: list[str]) -> Choice:
    order = {row.model: n for n, row in enumerate(task.candidates or task.standings)}
    models = sorted(models, key=lambda model: order.get(model, len(order)))
    wins = task.rows("wins")
    wins = wins.iloc[np.argsort(wins["rival"].map(order).to_numpy(float), kind="stable")]
    rows = task.rows("breakdown")
    errors = rows.assign(error=(rows[task.metric.name] - task.metric.best).abs())
    groups = pd.MultiIndex.from_frame(rows[["by", "group"]]).unique()
    wide = errors.pivot(index="model", columns=["by", "group"], values="error")
    by_group = dict(zip(wide.index, wide.reindex(columns=groups).to_numpy(), strict=True))
    each = dict(list(wins.groupby("model", sort=False)))
    options = {m: _parts(task, m, each[m], list(groups), by_group) for m in models}
    return Choice("Model", options, [model for model in shown if model in options] or models[:1])


def _parts(
    task: Task,
    model: str,
    rows: pd.DataFrame,
    groups: list[tuple[str, str]],
    by_group: dict[str, Floats],
) -> Iterator[Part]:
    rivals = rows["rival"].tolist()
    gap, low, high, p, won = (
        rows[name].to_numpy() for name in ("gap", "gap_lo", "gap_hi", "p_adjusted", "win_rate")
    )
    verdicts = np.select(
        [np.isnan(p), p >= SIGNIFICANCE, gap < 0],
        ["not tested", "too close to call", "better"],
        "worse",
    )
    yield Text(_finding(task, model, rivals, list(verdicts)))
    kept = where(
        task.keeps(rival) and (n < _MOST_RIVALS or rival in task.own_models)
        for n, rival in enumerate(rivals)
    )
    if not kept:
        return
    in_percent = task.about.advice is not None or task.metric.unit == "%"
    write = partial(fixed, decimals=2) if in_percent else partial(significant, digits=3)
    format, unit = Format.plain(write, "#,##0.00"), "percentage points" if in_percent else ""
    limits = {"gap_lo": low[kept], "gap_hi": high[kept]}
    columns = [
        Column("Rival", [rivals[n] for n in kept], style="model"),
        Column("Gap", (), {"gap": gap[kept]}, format, subtitle=unit, style="main"),
        Column("95% interval", (), limits, format.interval()),
        Column("Adjusted p", (), {"p_adjusted": p[kept]}, P_VALUE),
        Column("Verdict", list(verdicts[kept])),
        Column("Won", (), {"win_rate": won[kept]}, _SHARE, subtitle="of the tests"),
    ]
    if model in by_group:
        gaps = [by_group[model] - by_group.get(rivals[n], np.nan) for n in kept]
        exceptions = [_where(groups, own, gap[n]) for own, n in zip(gaps, kept, strict=True)]
        columns.append(Column("Where", exceptions, style="prose"))
    measure = "error" if task.about.advice else task.metric.short_name
    notes = [
        f"The gap is the {measure} of {model} less its rival's{unit and f', in {unit}'}: below "
        f"zero, {model} did better.",
        "The interval and p allow for the number of comparisons.",
        "wins.csv has the other rivals." if len(kept) < len(rivals) else "",
    ]
    title = f"{model} against each rival, {_test(task)}"
    files = ["wins", *["breakdown"] * (model in by_group)]
    name = f"head-to-head-{model}"
    yield Table(name, title, columns, notes, f"{title}.", files, f"Head to head - {model}")


def _test(task: Task) -> str:
    if (advice := task.about.advice) is None:
        return f"in “{task.name}”"
    if peers := advice.peers:
        return f"on {count(peers.places, 'other place')}, {count(peers.horizon, 'year')} ahead"
    return "on this table's own past"


def _finding(task: Task, model: str, rivals: list[str], verdicts: list[str]) -> str:
    phrases = {
        "better": "beats {}",
        "worse": "loses to {}",
        "too close to call": "cannot be told apart from {}",
        "not tested": "could not be tested against {}",
    }
    clauses = []
    for verdict, phrase in phrases.items():
        if own := [named(r) for r, v in zip(rivals, verdicts, strict=True) if v == verdict]:
            clauses.append(phrase.format(series_of(own, 3)))
    test = _test(task)
    return joined(f"{test[0].upper()}{test[1:]},", named(model), f"{'; it '.join(clauses)}.")


def _where(groups: list[tuple[str, str]], gaps: Floats, gap: float) -> str:
    """Name the groups in which the outcome is the opposite of the overall one."""
    gaps = np.where(np.abs(gaps) < 1e-6, 0, gaps)
    if not np.nan_to_num(gaps).any():
        return "equal throughout" if np.isfinite(gaps).any() else ""
    usual, other = ("wins", "loses") if gap < 0 else ("loses", "wins")
    opposite = (gaps > 0 if gap < 0 else gaps < 0).tolist()
    found: dict[str, list[str]] = {}
    marked = zip(groups, opposite, strict=True)
    for (by, is_opposite), run in groupby(marked, lambda each: (each[0][0], each[1])):
        labels = [group for (_, group), _ in run]
        if is_opposite and by in ("horizon", "origin") and len(labels) > 2:
            labels = [f"{labels[0]}–{labels[-1]}"]
        if is_opposite:
            found.setdefault(by, []).extend(labels)
    places = [_GROUPS.get(by, "at {}").format(", ".join(own)) for by, own in found.items()]
    return f"{other} only {'; '.join(places)}" if places else f"{usual} throughout"
