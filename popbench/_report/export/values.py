"""The tables of a task's parameters, fitted values and projections."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from popbench._models.outcome import AUTOCORRELATED
from popbench._report.export.table import (
    MOST_ROWS,
    Column,
    Table,
    first_of_each,
    fixed,
    interval,
    persons,
    short,
    significant,
)
from popbench._report.export.task import Task, timed
from popbench._report.wording import series_of, span

_MOST_PLACES = 25


def value_tables(task: Task) -> Iterator[Table]:
    if not task.models:
        return
    if task.kind == "projection":
        yield _projection(task)
        yield from _by_age(task)
    yield from _parameters(task)
    yield from _fitted(task)


def model_values(task: Task, series: Sequence[str]) -> pd.DataFrame:
    """Return the shown models' fitted values and forecasts from the last origin, in date order."""
    curves = task.latest("curves", series).rename(columns={"population": "forecast"})
    parts = [task.latest("forecasts", series).assign(asked=True), curves.assign(asked=False)]
    rows = timed(pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True))
    rows = rows[rows["model"].isin(task.models_shown)]
    return rows.drop_duplicates(["model", "series", "when"]).sort_values("time", kind="stable")


def _parameters(task: Task) -> Iterator[Table]:
    series = task.largest(_MOST_PLACES)
    fits = task.latest("fits", series)
    rows = task.latest("parameters", series).merge(fits, on=["model", "series"])
    rows = rows[rows["status"] == "ok"]
    if rows.empty:
        return
    series = _that_fit(series, rows)
    rows = _in_order(rows[rows["series"].isin(series)], series, task.models)
    failed = fits["model"][(fits["status"] != "ok") & fits["series"].isin(series)].unique()
    fit = list(zip(rows["series"], rows["model"], strict=True))
    cautioned = rows["message"].str.contains(AUTOCORRELATED, regex=False)
    durbin_watson = [
        fixed(value, 2) + "*" * caution
        for value, caution in zip(rows["durbin_watson"], cautioned, strict=True)
    ]
    yield Table.of(
        "parameters",
        f"Parameters fitted to the observations up to {task.origin(series)}, "
        f"for {task.subject(series)}.",
        [
            _places(task, rows),
            Column("Model", first_of_each(list(map(short, rows["model"])), fit), "l"),
            Column("Parameter", list(map(short, rows["parameter"])), "l"),
            Column("Estimate", list(map(_estimate, rows["value"], rows["stderr"]))),
            Column("Standard error", [significant(error, 2) for error in rows["stderr"]]),
            Column("n", first_of_each(list(map(fixed, rows["n"])), fit)),
            Column("Durbin–Watson", first_of_each(durbin_watson, fit)),
        ],
        "Time t is in years since the first observation that a model used.",
        "A parameter has no estimate if it was not used, or the data do not identify it."
        if rows["value"].isna().any()
        else "",
        "There is no standard error for a fixed value, an exact fit, or a method other than "
        "least squares."
        if rows["stderr"].isna().any()
        else "",
        f"* {AUTOCORRELATED.capitalize()}." if cautioned.any() else "",
        f"Failed or skipped, and left out: {series_of(list(failed), 8)}." if len(failed) else "",
        "parameters.csv has the other places." if len(series) < len(task.series) else "",
    )


def _estimate(value: float, stderr: float) -> str:
    """Keep four digits, or as many as reach the standard error's second."""
    if not (0 < stderr < abs(value) < math.inf):
        return significant(value, 4)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2
    return significant(value, min(max(digits, 4), 8))


def _fitted(task: Task) -> Iterator[Table]:
    series = task.largest(_MOST_PLACES)
    values = model_values(task, series)
    if task.kind == "projection":
        values = values[~values["asked"]]
    rows = values.sort_values("asked").drop_duplicates(["series", "when"], keep="last")
    if rows.empty:
        return
    series = _that_fit(series, rows)
    rows = _in_order(rows[rows["series"].isin(series)].sort_values("time"), series, None)
    step = math.ceil(len(rows) / MOST_ROWS)
    rows = rows.iloc[(len(rows) - 1) % step :: step]
    key = pd.MultiIndex.from_frame(rows[["series", "when"]])
    observed = task.observed(series).set_index(["series", "when"])["population"].reindex(key)
    asked = rows["asked"].to_numpy(bool)
    actual = np.where(asked, rows["actual"], observed)
    unseen = asked & np.isfinite(actual) & (task.kind != "fit")
    made = values.pivot(index=["series", "when"], columns="model", values="forecast").reindex(key)
    models = [label for label in task.models_shown if label in made]
    yield Table.of(
        "fitted",
        f"Actual and modelled population of {task.subject(series)}, "
        f"from the observations up to {task.origin(series)}.",
        [
            _places(task, rows),
            Column(_time_title(rows), list(rows["when"] + np.where(unseen, "*", "")), "l"),
            Column("Actual", list(map(persons, actual))),
            *(Column(short(label), list(map(persons, made[label]))) for label in models),
        ],
        "* Not seen by the models." if unseen.any() else "",
        f"One date in {step} is shown." if step > 1 else "",
        "curves.csv and forecasts.csv have the rest."
        if step > 1 or len(series) < len(task.series) or len(models) < len(task.models)
        else "",
    )


def _projection(task: Task) -> Table:
    models = [task.recommended] if task.recommended else task.models
    series = task.largest(MOST_ROWS // len(models))
    rows = task.rows("forecasts", series)
    total = whole_table(task)
    if total is not None:
        rows = pd.concat([task.rows("aggregates", [total[0]]), rows])
    rows = timed(rows[rows["model"].isin(models)])
    last = rows["year"] == rows["year"].max()
    for step in (1, 5, 10, 50, math.inf):
        shown = rows[last | (rows["year"] % step == 0)]
        if len(shown) <= 40:
            break
    shown = _in_order(shown, [*(total or ())[:1], *series], models)
    by = f" by {short(models[0])}" if len(models) == 1 else ""
    return Table.of(
        "projection",
        f"Population of {task.subject(series)}, projected{by} from {task.origin(series)}.",
        [
            _places(task, shown, dict([total]) if total else {}),
            Column("Model", ["" if by else short(label) for label in shown["model"]], "l"),
            Column(_time_title(shown), list(shown["when"]), "l"),
            Column("Population", list(map(persons, shown["forecast"]))),
            _range(shown, 80),
            _range(shown, 95),
        ],
        f"Scenario: {task.about['scenario']}." if task.about["scenario"] else "",
        f"Controlled to {task.about['control']}." if task.about["control"] else "",
        task.about["ranges"] or "",
        "forecasts.csv has the other places." if len(series) < len(task.series) else "",
    )


def _by_age(task: Task) -> Iterator[Table]:
    model, series = task.models[0], task.largest(1)
    rows = task.rows("cohorts", series)
    rows = rows[(rows["model"] == model) & (rows["year"] == rows["year"].max())]
    if rows.empty or not (task.recommended or len(task.models) == 1):
        return
    ages = np.unique(rows["age"])
    groups = [span(age, after - 1) for age, after in pairwise(ages)] + [f"{ages[-1]}+"]
    columns = [Column("Age", groups, "l")]
    for sex, own in rows.sort_values("age").groupby("sex"):
        title = "Population" if sex == "both" else str(sex).capitalize()
        columns += [Column(title, list(map(persons, own["forecast"]))), _range(own, 80)]
    caption = f"Population of {task.subject(series)} in {rows['year'].max()}, by age and sex"
    yield Table.of("ages", f"{caption}, projected by {short(model)}.", columns)


def _range(rows: pd.DataFrame, level: int) -> Column:
    low, high = (map(persons, rows[f"{side}_{level}"]) for side in ("lo", "hi"))
    return Column(f"{level}% range", list(map(interval, low, high)))


def whole_table(task: Task) -> tuple[str, str] | None:
    """Return the code and name of the total of all areas, if the task adds them up."""
    tree = task.rows("hierarchy")
    top = tree[(tree["parent"] == "") & tree["series"].isin(task.rows("aggregates")["series"])]
    if len(top) != 1 or len(task.series) < 2:
        return None
    return top["series"].item(), top["name"].item() or top["series"].item()


def _that_fit(series: Sequence[str], rows: pd.DataFrame) -> list[str]:
    """Return as many of the series as a table has rows for, and at least one that has any."""
    sizes = rows["series"].value_counts().reindex(list(series), fill_value=0).cumsum()
    return list(sizes.index[sizes <= max(MOST_ROWS, sizes[sizes > 0].min())])


def _in_order(
    rows: pd.DataFrame, series: Sequence[str], models: Sequence[str] | None
) -> pd.DataFrame:
    keys = [pd.Index(series).get_indexer(pd.Index(rows["series"]))]
    if models is not None:
        keys.insert(0, pd.Index(models).get_indexer(pd.Index(rows["model"])))
    return rows.iloc[np.lexsort(keys)]


def _places(task: Task, rows: pd.DataFrame, totals: dict[str, str] | None = None) -> Column:
    codes = list(rows["series"])
    if len(set(codes)) == 1:
        return Column("Place", [""] * len(codes))
    names = [(totals or {}).get(code) or task.place(code) for code in codes]
    return Column("Place", first_of_each(names, codes), "l")


def _time_title(rows: pd.DataFrame) -> str:
    return "Date" if (rows["date"] != "").any() else "Year"
