"""The tables that compare models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from popbench._report.export.references import Reference
from popbench._report.export.table import (
    Column,
    Table,
    fixed,
    interval,
    p_value,
    persons,
    short,
    significant,
)
from popbench._report.export.task import Task, years_in_brief
from popbench._report.wording import Measure, count
from popbench._results.result import ResultTables

_MOST_MODELS_PAIRED = 10
_TIED = "† Not separated from the leader at the 5% level, allowing for the number of models."
# Where a narrow column needs other words than the page's abbreviation.
_METRIC_TITLES = {
    "max_ape": "Max APE",
    "age_error": "Age error",
    "coverage_80": "80% cover",
    "coverage_95": "95% cover",
    "interval_score": "Interval score",
}


def metric_name(metric: Mapping[str, Any]) -> str:
    name = str(metric["name"])
    return _METRIC_TITLES.get(name) or Measure(name).abbreviation or name


def metric_title(metric: Mapping[str, Any]) -> str:
    return metric_name(metric) + (" (%)" if metric["unit"] == "%" else "")


def models_table(result: ResultTables, cited: Sequence[Reference]) -> Table:
    sources = {label: each.brief for each in cited for label in each.models}
    models = result.metadata["models"]
    columns = [
        Column("Model", [short(label) for label in models], "l"),
        Column("Definition", [m["equation"] or m["summary"] for m in models.values()], "p"),
        Column("Source", [sources.get(label, "") for label in models], "l"),
    ]
    return Table.of("models", "The models.", columns)


def overall_tables(result: ResultTables) -> Iterator[Table]:
    for kind, rows in result.overall.groupby("kind", sort=False):
        if (tasks := rows["tasks"].max()) > 1:
            yield Table.of(
                f"overall-{kind}",
                f"Ranking over the {tasks} {kind} tasks.",
                [*_ranks(rows), *_skill(rows), _failed(rows)],
                "Skill is 1 minus the geometric mean of the model's error over the baseline's.",
                _TIED if _tied(rows).any() else "",
            )


def ranking_tables(task: Task) -> Iterator[Table]:
    if len(task.ranked):
        yield _leaderboard(task)
        yield from _pairs(task)
    if advice := task.about["advice"]:
        yield from _recommendation(task, advice)


def _leaderboard(task: Task) -> Table:
    rows, metrics, about = task.leaderboard, task.result.metadata["metrics"], task.about
    points = count(about["points"], "observation" if task.kind == "fit" else "unseen value")
    baseline = about["baseline"]
    return Table.of(
        "leaderboard",
        f"Errors of {task.design}, for {task.subject()}.",
        [*_ranks(rows), *_metrics(rows, metrics), *_skill(rows), _failed(rows)],
        f"Ranked by {metric_name(metrics[0])} on {points}.",
        "In-sample errors say nothing of forecasts." if task.kind == "fit" else "",
        f"Skill is 1 minus the error over that of the baseline, {baseline}." if baseline else "",
        "A failed point is scored with the baseline's value." if rows["failed"].any() else "",
        _TIED if _tied(rows).any() else "",
        _untested(task),
    )


def _untested(task: Task) -> str:
    if task.kind == "fit" or len(task.ranked) < 2:
        return ""
    return {
        None: "There are too few places and origins to test the differences.",
        "series": "The tests resample places, and take the test years as given.",
    }.get(task.about["resampled"], "")


def _pairs(task: Task) -> Iterator[Table]:
    p_values = task.rows("wins").set_index(["model", "rival"])["p_value"]
    if p_values.isna().all():
        return
    ranked = list(task.ranked["model"])
    chosen = list(dict.fromkeys([*task.models_shown, *ranked]))[:_MOST_MODELS_PAIRED]
    models = [label for label in ranked if label in chosen]
    columns = [Column("Model", [f"({n}) {short(m)}" for n, m in enumerate(models, 1)], "l")]
    for number, rival in enumerate(models[:-1], 1):
        below = [p_value(p_values.get((model, rival))) for model in models[number:]]
        columns.append(Column(f"({number})", [""] * number + below))
    metric = metric_name(task.result.metadata["metrics"][0])
    yield Table.of(
        "p-values",
        f"Paired tests of equal {metric} in {task.design}, for {task.subject()}.",
        columns,
        f"Two-sided p-values from a paired bootstrap of {task.about['resampled']}.",
        "They are not adjusted for the number of pairs.",
        "wins.csv has the other models." if len(models) < len(ranked) else "",
    )


def _recommendation(task: Task, advice: Mapping[str, Any]) -> Iterator[Table]:
    rows, own, peers = pd.DataFrame(advice["models"]), advice["own"], advice["peers"]
    if len(rows) < 2 or not (own or peers):
        return
    marks = (rows["model"] == advice["recommended"]).map({True: " *", False: ""})
    columns = [
        Column("Model", list(rows["model"].map(short) + marks), "l"),
        Column("Own error (%)", [fixed(error, 2) for error in rows["own_error"]]),
        Column("Peers' error (%)", [fixed(error, 2) for error in rows["peers_error"]]),
        Column("On the peers", list(rows["unstable"].fillna("")), "l"),
    ]
    if len(task.series) == 1:
        last = task.rows("forecasts").drop_duplicates("model", keep="last").set_index("model")
        figures = last["forecast"].reindex(rows["model"])
        columns.append(Column(f"Population in {last['year'].max()}", list(map(persons, figures))))
    yield Table.of(
        "recommendation",
        f"Evidence for the choice of model in {task.design}, for {task.subject()}.",
        columns,
        "* Recommended." if len(task.about["models"]) > 1 else "* Used for the projection.",
        f"Own error is the mean in back-tests up to {_back_tests(own)}." if own else "",
        f"Peers' error is a mean over {count(peers['places'], 'other place')}, weighted by their "
        f"likeness, {_back_tests(peers)}."
        if peers
        else "",
    )
    if peers:
        scores = task.rows("peers")
        scores = scores if len(scores) else task.result.peers.iloc[slice(*peers["rows"])]
        metrics = task.result.metadata["metrics"]
        yield Table.of(
            "peers",
            f"Unweighted errors on {count(peers['places'], 'peer')}, {_back_tests(peers)}.",
            [*_ranks(scores), *_metrics(scores, metrics), _failed(scores)],
        )


def _back_tests(about: Mapping[str, Any]) -> str:
    return f"{count(about['horizon'], 'year')} ahead from {years_in_brief(about['origins'])}"


def _tied(rows: pd.DataFrame) -> pd.Series[bool]:
    if "tied_with_leader" not in rows:
        return pd.Series(False, rows.index)
    return (rows["tied_with_leader"] & (rows["rank"] > 1)).fillna(False).astype(bool)


def _ranks(rows: pd.DataFrame) -> list[Column]:
    labels = [short(m) + " †" * tied for m, tied in zip(rows["model"], _tied(rows), strict=True)]
    return [Column("Rank", list(map(fixed, rows["rank"]))), Column("Model", labels, "l")]


def _metrics(rows: pd.DataFrame, metrics: Sequence[Mapping[str, Any]]) -> Iterator[Column]:
    for metric in metrics:
        values = rows[metric["name"]]
        if metric["unit"] == "%":
            cells = [fixed(value, 1 if metric["best"] else 2) for value in values]
        elif metric["best"]:
            cells = [fixed(value, 4) for value in values]
        else:
            cells = [significant(value, 3) for value in values]
        yield Column(metric_title(metric), cells)


def _skill(rows: pd.DataFrame) -> list[Column]:
    limits = zip(rows["skill_lo"], rows["skill_hi"], strict=True)
    return [
        Column("Skill", [fixed(skill, 3) for skill in rows["skill"]]),
        Column("95% interval", [interval(fixed(low, 2), fixed(high, 2)) for low, high in limits]),
    ]


def _failed(rows: pd.DataFrame) -> Column:
    return Column("Failed", [fixed(n) if rows["failed"].any() else "" for n in rows["failed"]])
