"""The tables of a task's parameters, fitted values and projections."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from popbench._core.ages import age_labels
from popbench._models.outcome import AUTOCORRELATED, is_autocorrelated
from popbench._report.ages import last_groups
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
from popbench._report.lead import rows_of
from popbench._report.outlook import names_no_place
from popbench._report.provenance import without_folders
from popbench._report.rows import Rows
from popbench._report.wording import series_of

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
    cautioned = is_autocorrelated(rows["durbin_watson"].to_numpy(), rows["n"].to_numpy())
    cautioned &= rows.groupby(["series", "model"])["stderr"].transform("count").to_numpy() > 0
    durbin_watson = [
        fixed(value, 2) + "*" * bool(caution)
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
        f"* {AUTOCORRELATED.text.capitalize()}." if cautioned.any() else "",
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
    rows = _in_order(task.rows("forecasts", series), series, models)
    rows = rows.assign(place=rows["series"].astype(object).map({s: task.place(s) for s in series}))
    # A total may have the code of one of its areas, so it is not looked up among them.
    if task.lead and task.lead.is_total:
        total = task.rows("aggregates", [task.lead.series])
        total = _in_order(total, [task.lead.series], models)
        rows = pd.concat([total.assign(place=task.total(task.lead.series), series=""), rows])
    rows = timed(rows[rows["model"].isin(models)])
    last = rows["year"] == rows["year"].max()
    for step in (1, 5, 10, 50, math.inf):
        shown = rows[last | (rows["year"] % step == 0)]
        if len(shown) <= 40:
            break
    control = without_folders(task.about["control"] or "", task.result.metadata["tables"])
    by = f" by {short(models[0])}" if len(models) == 1 else ""
    return Table.of(
        "projection",
        f"Population of {task.subject(series)}, projected{by} from {task.origin(series)}.",
        [
            _place_column(list(shown["place"]), list(shown["series"])),
            Column("Model", ["" if by else short(label) for label in shown["model"]], "l"),
            Column(_time_title(shown), list(shown["when"]), "l"),
            Column("Population", list(map(persons, shown["forecast"]))),
            _range(shown, 80),
            _range(shown, 95),
        ],
        f"Scenario: {task.about['scenario']}." if task.about["scenario"] else "",
        f"Controlled to {control}." if control else "",
        task.about["ranges"] or "",
        "forecasts.csv has the other places." if len(series) < len(task.series) else "",
    )


def _by_age(task: Task) -> Iterator[Table]:
    model, lead, about = task.models[0], task.lead, task.about
    if not (lead and about["ages"] and (task.recommended or len(task.models) == 1)):
        return
    rows = last_groups(about, rows_of(task.result, about), model, lead.series, lead.is_total)
    if not len(rows):
        return
    ages = [int(age) for age in np.unique(rows["age"])]
    columns = [Column("Age", [label.replace("-", "–") for label in age_labels(ages)], "l")]
    for sex in about["sexes"]:
        own = rows.having("sex", sex)
        title = "Population" if sex == "both" else sex.capitalize()
        columns += [Column(title, list(map(persons, own["forecast"]))), _range(own, 80)]
    place = task.place(lead.series) + lead.standing
    if lead.is_total:
        place = task.total(lead.series)
        place = f"the {len(task.series):,} areas together" if names_no_place(place) else place
    caption = f"Population of {place} in {rows['year'][0]:.0f}, by age and sex"
    yield Table.of("ages", f"{caption}, projected by {short(model)}.", columns)


def _range(rows: pd.DataFrame | Rows, level: int) -> Column:
    low, high = (map(persons, rows[f"{side}_{level}"]) for side in ("lo", "hi"))
    return Column(f"{level}% range", list(map(interval, low, high)))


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


def _places(task: Task, rows: pd.DataFrame) -> Column:
    codes = list(rows["series"])
    return _place_column(list(map(task.place, codes)), codes)


def _place_column(names: list[str], codes: list[str]) -> Column:
    if len(set(codes)) == 1:
        return Column("Place", [""] * len(codes))
    return Column("Place", first_of_each(names, codes), "l")


def _time_title(rows: pd.DataFrame) -> str:
    return "Date" if (rows["date"] != "").any() else "Year"
