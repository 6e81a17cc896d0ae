"""The tests of the models: each task's leaderboard, and that of each kind of task overall."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from popbench._report.charts import model_lines
from popbench._report.parts import (
    Aside,
    Bars,
    Column,
    Facts,
    Lines,
    Medium,
    Panel,
    Part,
    Section,
    Table,
    Text,
    View,
    rank_column,
    where,
)
from popbench._report.report import Report
from popbench._report.sections.models import failures
from popbench._report.sections.sources import design
from popbench._report.task import Standing, Task, standings
from popbench._report.verdicts import overall_verdict, verdict
from popbench._report.wording import (
    P_VALUE,
    SKILL,
    Format,
    between,
    count,
    fixed,
    series_of,
    short,
    skill,
)
from popbench._results.run_record import MetricRecord
from popbench._scores.ranking import LEAST_COVERAGE

NARROW = "ranges too narrow"
_KINDS = {
    "forecast": (
        40,
        "Back-tests",
        "Forecasting unseen years",
        "Each model sees the past up to a starting year, and is scored on what came next.",
    ),
    "intercensal": (
        44,
        "Between censuses",
        "Estimating between censuses",
        "Each model sees only the census years, and is scored on the years between them.",
    ),
    "fit": (
        47,
        "Fit to the past",
        "Fit to the past",
        "In-sample figures: models are scored on the years that they were given. These never "
        "count towards a winner.",
    ),
}
_SHORT_FORM = {Medium.SUMMARY: 12, Medium.PAGE: 8}
_MOST_METRICS_IN_A_TERMINAL = 4
_MOST_MODELS_DRAWN, _MOST_MODELS_PAIRED = 25, 10
_FAILED = Format(
    lambda failed, scored: f"{failed:,.0f} of {failed + scored:,.0f}" if failed else "0",
    lambda failed, _: fixed(failed),
    "#,##0",
    parts=("Failed points", "Scored points"),
)
_SKILL_INTERVAL = SKILL.interval()._replace(
    screen=lambda low, high: between(low, high, skill) if low < high else ""
)


def sections(report: Report) -> Iterator[Section]:
    advice = report.lead.about.advice if report.lead else None
    for kind, (order, label, title, intro) in _KINDS.items():
        tasks = [task for task in report.tasks if task.kind == kind and not task.is_answer]
        panels = [
            Panel(task.key, _parts(report, task), task, task.key == report.summary_panel)
            for task in tasks
        ]
        tests, key = [task for task in tasks if task.has_skill], f"overall-{kind}"
        # With one ranked task, its own leaderboard is the overall one.
        if len(tests) > 1 and tests[0].overall["rank"].notna().any():
            panels.append(Panel(key, _overall(report, tests), None, key == report.summary_panel))
        if kind == "forecast" and advice and advice.peers:
            intro += (
                " These tests are on this table alone: the choice of a model also weighs other "
                "places."
            )
        yield Section(kind, label, title, order, panels, intro)


def metric_columns(metrics: Sequence[MetricRecord], rows: Sequence[Standing]) -> list[Column]:
    return [
        Column(
            metric.long_name,
            numbers={metric.name: [row[metric.name] for row in rows]},
            format=Format.of(metric),
            abbreviation=metric.abbreviation,
            meaning=metric.summary,
            style="main" * (metric is metrics[0]),
        )
        for metric in metrics
        if any(not math.isnan(row[metric.name]) for row in rows)
    ]


def failed_column(rows: Sequence[Standing], always: bool) -> list[Column]:
    numbers = {name: [row[name] for row in rows] for name in ("failed", "scored")}
    column = Column("Failed", (), numbers, _FAILED, subtitle="points")
    return [column] * (always or any(numbers["failed"]))


def _parts(report: Report, task: Task) -> Iterator[Part]:
    medium = report.medium
    if medium is not Medium.SUMMARY:
        yield Text(verdict(task))
    if medium is Medium.PAGE:
        yield from design(task)
    chart_first = task.places == 1 or not task.ranked
    if task.drawable and chart_first:
        yield View("place")
    # A workbook accounts for every task, even one that gave nothing.
    is_listed = medium is Medium.WORKBOOK and not task.gives_figures
    if rows := _listed(task, task.ranked or task.standings * is_listed):
        yield _leaderboard(report, task, rows)
    if task.ranked and medium is Medium.PAGE:
        yield _glossary(task, report.record.metrics)
    yield from failures(task, medium)
    if task.ranked and task.kind != "fit":
        yield View("comparisons")
    if medium is Medium.PAGE and (tables := list(_breakdowns(task, report.record.metrics))):
        yield Aside("The same figures as tables", tables)
    if rows and medium is Medium.PAPER:
        yield from _pairs(task, rows)
        yield from _charts(task, rows)
    if task.drawable and not chart_first:
        yield View("place")


def _listed(task: Task, rows: list[Standing]) -> list[Standing]:
    return [row for row in rows if task.keeps(row.model)]


def _leaderboard(report: Report, task: Task, rows: list[Standing]) -> Table:
    metrics, main = report.record.metrics, task.metric
    if report.medium in Medium.PLAIN_TEXT:
        metrics = [
            m for n, m in enumerate(metrics) if n < _MOST_METRICS_IN_A_TERMINAL or m.coverage
        ]
    columns = metric_columns(metrics, rows)
    if task.kind == "fit" and task.places == 1:
        fits = task.rows("fits").drop_duplicates("model").set_index("model")
        fits = fits.reindex([row.model for row in rows])
        criteria = {name: fits[name].where(np.isfinite(fits[name])) for name in ("aic", "bic")}
        columns += [Column(n.upper(), (), {n: v}, Format.decimals(1)) for n, v in criteria.items()]
    points = count(task.about.points, "observation" if task.kind == "fit" else "unseen value")
    first = f"Ranked by {main.short_name} on {points}."
    if task.kind == "fit":
        first += " An in-sample fit is no evidence of forecasting skill."
    elif task.has_skill:
        first += f" Skill is the share of the error of {task.about.baseline} that a model removes."
    notes = [first, main.summary if report.medium is Medium.PAGE else ""]
    if excluded := max(row["excluded"] for row in rows):
        notes.append(
            f"Up to {count(excluded, 'point')} could not be scored on some measure, "
            "such as a percentage of zero persons."
        )
    if task.kind != "fit" and len(task.ranked) > 1 and report.medium is Medium.PAPER:
        untested = {
            None: "There are too few places and origins to test the differences.",
            "series": "The tests resample places, and take the test years as given.",
        }
        notes.append(untested.get(task.about.resampled, ""))
    return _board(
        report,
        task,
        task.standings,
        rows,
        columns,
        name="leaderboard",
        title=f"{'In-sample fit' if task.kind == 'fit' else 'Leaderboard'}: {task.name}",
        caption=f"Errors of {task.design}, for {task.subject()}.",
        notes=notes,
        files=["leaderboard", *["fits"] * (task.kind == "fit" and task.places == 1)],
        sheet="Back-test",
    )


def _overall(report: Report, tasks: list[Task]) -> Iterator[Part]:
    kind, every = tasks[0].kind, standings(tasks[0].overall)
    if report.medium is not Medium.SUMMARY:
        yield Text(overall_verdict(every, tasks))
    if not (rows := _listed(tasks[0], [row for row in every if row.rank is not None])):
        return
    columns = []
    for task in tasks:
        ranks = {row.model: row["rank"] for row in task.ranked}
        own = {f"rank in {task.name}": [ranks.get(row.model, math.nan) for row in rows]}
        format = rank_column(list(ranks.values())).format
        columns.append(Column(task.name, (), own, format, subtitle="rank"))
    listed = {row.model for row in every}
    absent = dict.fromkeys(r.model for task in tasks for r in task.ranked if r.model not in listed)
    notes = [
        f"Skill is the share of error removed, compared with {tasks[0].baseline_in_words}.",
        "Each task counts equally: it comes from the geometric mean of each task's error over its "
        "baseline's.",
        f"Not in every task, so left out: {series_of([*absent], 12)}." if absent else "",
    ]
    yield _board(
        report,
        tasks[0],
        every,
        rows,
        columns,
        name=f"overall-{kind}",
        title=f"Overall: {kind} tasks",
        caption=f"Ranking over the {len(tasks)} {kind} tasks.",
        notes=notes,
        files=["overall", "leaderboard"],
        sheet=f"Overall - {kind}",
    )


def _board(
    report: Report,
    task: Task,
    every: list[Standing],
    rows: list[Standing],
    columns: list[Column],
    *,
    name: str,
    title: str,
    caption: str,
    notes: list[str],
    files: list[str],
    sheet: str,
) -> Table:
    """Put the rank and the model before `columns`, and the skill and the failures after."""
    on_page, is_test = report.medium is Medium.PAGE, task.kind != "fit"
    skills = []
    if any(math.isfinite(row["skill"]) for row in rows):
        ends = {end: [row[end] for row in rows] for end in ("skill_lo", "skill_hi")}
        own = {"skill": [row["skill"] for row in rows]}
        skills = [
            Column("Skill", (), own, SKILL, subtitle="error removed"),
            Column("95% interval", (), ends, _SKILL_INTERVAL, subtitle="of skill", style="drawn")
            if any(map(math.isfinite, ends["skill_lo"]))
            else Column("", (), ends, _SKILL_INTERVAL, style="drawn"),
        ]
    # On the page, which may be a phone's, the skill comes before the lesser metrics.
    split = sum(column.style == "main" for column in columns) if on_page else len(columns)
    ranks = [row.rank for row in rows if row.rank]
    if on_page and len(set(ranks)) < len(ranks):
        notes.append("A rank with = is a tie, as when two models give identical forecasts.")
    if any(row["failed"] > 0 for row in rows):
        stand_in = f"is scored as {task.baseline_in_words}" if is_test else "is counted against it"
        notes.append(
            f"A point on which a model failed {stand_in}. A model that fails on more than a "
            "tenth of its points ranks below all that do not."
        )
    if unranked := [row.model for row in every if row.rank is None]:
        notes.append(f"Not ranked, having no score: {series_of(unranked, 12)}.")
    notes.append("The ranks are among all the models that ran." if task.chosen else "")
    kept = {task.baseline, report.lead.model if report.lead else None, *task.own_models}
    most = _SHORT_FORM.get(report.medium, len(rows))
    is_long = len(rows) > most + 3 * on_page

    def tags(row: Standing) -> list[str]:
        held = (row[metric.name] for metric in report.record.metrics if metric.coverage == 80)
        is_narrow = any(share < LEAST_COVERAGE for share in held)
        return ["baseline"] * (on_page and row.model == task.baseline) + [NARROW] * is_narrow

    return Table(
        name,
        title,
        [
            rank_column([row["rank"] for row in rows], [row["rank"] for row in every]),
            Column("Model", [row.model for row in rows], style="model"),
            *columns[:split],
            *skills,
            *columns[split:],
            *failed_column(rows, always=on_page or report.medium is Medium.WORKBOOK),
        ],
        notes,
        caption,
        files,
        sheet,
        by_task=name == "leaderboard",
        heading=1,
        tags=dict(enumerate(map(tags, rows))),
        leading=where(is_test and (row.rank == 1 or row.too_close) for row in rows),
        too_close=where(is_test and row.too_close for row in rows),
        folded=where(is_long and n >= most and r.model not in kept for n, r in enumerate(rows)),
    )


def _glossary(task: Task, metrics: Sequence[MetricRecord]) -> Aside:
    terms = [
        (
            metric.long_name + f" ({metric.abbreviation})" * bool(metric.abbreviation),
            metric.summary + " This sets the rank." * (metric is task.metric),
        )
        for metric in metrics
    ]
    if task.about.baseline:
        meaning = (
            f"The share of error removed, compared with {task.baseline_in_words}: 0% is no "
            "better, and 100% is perfect. The dot marks it. Any line through the dot is its 95% "
            "interval, found by resampling whole places, starting years or both."
        )
        terms.append(("Skill", meaning))
    if task.kind == "fit" and task.places == 1:
        meaning = "Closeness of fit, with a penalty for each parameter. Lower is better."
        terms.append(("AIC and BIC", meaning))
    meaning = "Points for which the model gave no figure, because its fit failed or was skipped."
    return Aside("What the columns mean", [Facts([*terms, ("Failed", meaning)], "glossary")])


def _breakdowns(task: Task, metrics: Sequence[MetricRecord]) -> Iterator[Table]:
    """Tabulate the ranking metric, and any coverage of the 80% range."""
    if task.kind != "forecast" or not (models := [row.model for row in task.ranked]):
        return
    for by, words in (("horizon", "years ahead"), ("size", "size of place")):
        rows = task.rows("breakdown", by=by)
        groups = list(dict.fromkeys(rows["group"]))
        for metric in (
            m for m in metrics if len(groups) > 1 and (m is task.metric or m.coverage == 80)
        ):
            wide = rows.pivot(index="model", columns="group", values=metric.name).reindex(models)
            columns = [Column(g, (), {g: wide[g]}, Format.of(metric)) for g in groups]
            title = f"{metric.long_name} by {words}: {task.name}"
            named = Column("Model", models, style="model")
            yield Table(f"{metric.name}-{by}", title, [named, *columns], files=["breakdown"])


def _pairs(task: Task, rows: list[Standing]) -> Iterator[Table]:
    wins = task.rows("wins")
    adjusted = wins["p_adjusted"].notna().any()
    p_values = wins.set_index(["model", "rival"])["p_adjusted" if adjusted else "p_value"]
    if p_values.isna().all() or len(rows) < 2:
        return
    ranked = [row.model for row in rows]
    most = max(_MOST_MODELS_PAIRED, len(task.models_shown))
    chosen = list(dict.fromkeys([*task.models_shown, *ranked]))[:most]
    models = [label for label in ranked if label in chosen]
    columns = [Column("Model", [f"({n}) {short(m)}" for n, m in enumerate(models, 1)])]
    for number, rival in enumerate(models[:-1], 1):
        below = [P_VALUE.paper(p_values.get((m, rival), math.nan)) for m in models[number:]]
        columns.append(Column(f"({number})", [""] * number + below, style="number"))
    notes = [
        f"Two-sided p-values from a paired bootstrap of {task.about.resampled}.",
        f"They are {'' if adjusted else 'not '}adjusted for the number of comparisons.",
        "wins.csv has the other models." if len(models) < len(ranked) else "",
    ]
    title = f"Paired tests of equal {task.metric.short_name} in {task.design}"
    yield Table("p-values", f"{title}, for {task.subject()}.", columns, notes, files=["wins"])


def _charts(task: Task, rows: list[Standing]) -> Iterator[Bars | Lines]:
    metric, format = task.metric, Format.of(task.metric)
    axis = metric.short_name + f" ({format.unit})" * bool(format.unit)
    of_what = f"of {task.design}, for {task.subject()}."
    shown = [
        r for n, r in enumerate(rows) if n < _MOST_MODELS_DRAWN or r.model in task.models_shown
    ]
    if len(rows) > 1:
        caption = f"{metric.short_name} {of_what}"
        if len(shown) < len(task.ranked):
            caption += f" {len(shown)} of {len(task.ranked)} models are shown."
        if all(row.tied is not None for row in shown):
            caption += " A filled dot marks the leader, and any model too close to call."
        labels, values = [short(r.model) for r in shown], [r[metric.name] for r in shown]
        leading = [row.tied is not False for row in shown]
        yield Bars("errors", caption, axis, labels, values, format, leading)
    ahead = task.rows("breakdown", by="horizon").dropna(subset=metric.name)
    if task.kind == "forecast" and ahead["group"].nunique() > 1:
        lines = model_lines(ahead, task.models_shown, metric.name, "group")
        caption = f"{metric.short_name} by horizon {of_what}"
        yield Lines("horizon", caption, "Years ahead", axis, lines, format=format)
