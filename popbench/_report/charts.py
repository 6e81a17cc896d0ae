"""The chart of one place in one task, for a paper, a workbook or a notebook."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from popbench._report.directory import last_rows
from popbench._report.parts import Line, Lines, floats
from popbench._report.task import Task, as_text
from popbench._report.wording import short, years_in_brief
from popbench._windows.dates import decimal_years

_ORIGIN = ["series", "origin", "origin_date"]


def timed(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `time`, whose whole numbers are mid-years, and `when`, the day or else the year."""
    year, date = rows["year"].to_numpy(np.int64), rows["date"].to_numpy(object)
    when = np.where(date == "", year.astype(str).astype(object), date)
    return rows.assign(time=decimal_years(year, date) - 0.5, when=when)


def at_last_origin(task: Task, table: str, series: Sequence[str]) -> pd.DataFrame:
    fits, rows = (task.rows(name) for name in ("fits", table))
    origins = as_text(last_rows(fits[fits["series"].isin(series)])[_ORIGIN])
    return as_text(rows[rows["series"].isin(series)]).merge(origins, on=_ORIGIN)


def basis(task: Task, series: Sequence[str]) -> str:
    """Name the observations behind some series' last fits."""
    if task.kind == "intercensal":
        return f"the observations of {years_in_brief(task.censuses)}"
    fits = at_last_origin(task, "fits", series)
    days = sorted({day or str(year) for year, day in fits[_ORIGIN[1:]].to_numpy()})
    return f"the observations up to {days[0] if len(days) == 1 else f'{days[0]}–{days[-1]}'}"


def model_values(task: Task, series: Sequence[str]) -> pd.DataFrame:
    """Return the shown models' fitted values and forecasts from the last origin, in date order."""
    curves = at_last_origin(task, "curves", series).rename(columns={"population": "forecast"})
    asked = at_last_origin(task, "forecasts", series)
    parts = [asked.assign(asked=True), curves.assign(asked=False)]
    rows = timed(pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True))
    rows = rows[rows["model"].isin(task.models_shown)]
    return rows.drop_duplicates(["model", "series", "when"]).sort_values("time", kind="stable")


def figures_chart(task: Task, series: str, is_total: bool, models: Sequence[str]) -> Lines:
    """Draw a projection or estimates. Only the model that gives the answer has its ranges."""
    values = timed(task.figures(series, is_total))
    seen = timed(task.past(series, is_total))
    seen = seen[seen["year"] <= task.last_seen]
    points = [line("Observed", seen if is_total else seen[~seen["recast"]], "population")]
    beside = timed(task.rows("yardstick", series=series))
    if task.about.yardstick and len(beside) and not is_total:
        points.append(line(task.about.yardstick.label, beside, "population"))
    if not is_total and seen["recast"].any():
        points.append(line("Recast, not counted", seen[seen["recast"]], "population"))
    lines = model_lines(values, models, "forecast")
    for variant in task.variants:
        rows = timed(variant.figures(series, is_total, model=task.model))
        lines += [line(f"Scenario: {variant.about.scenario}", rows, "forecast")] * bool(len(rows))
    own = values[values["model"].isin(models) & (values["model"] == task.model)]
    bands = {
        level: (floats(own["time"]), floats(own[f"lo_{level}"]), floats(own[f"hi_{level}"]))
        for level in (95, 80)
        if own[f"lo_{level}"].notna().any()
    }
    what = f"projected to {task.last_year}" if task.kind == "projection" else "between censuses"
    caption = f"Population of {task.label(series, is_total)}, {what}."
    if bands:
        caption += f" The ranges are those of {task.model}"
        caption += ", the recommended model." if len(task.models) > 1 else "."
    return Lines("projection", caption, "Year", "Population", lines, points, bands)


def fit_chart(task: Task, series: str) -> Lines:
    """Draw what the models saw at the last origin, what they gave, and what happened."""
    values, observed = model_values(task, [series]), timed(task.past(series))
    unseen = values[values["asked"] & values["actual"].notna()].drop_duplicates("when")
    observed = observed[observed["time"] <= values["time"].max()]
    if task.kind == "forecast":
        observed = observed[observed["year"] <= values["origin"].max()]
    if task.kind == "intercensal":
        censuses = np.array(task.about.censuses) - 0.5
        observed = observed[np.isclose(observed[["time"]], censuses, rtol=0, atol=0.01).any(axis=1)]
    else:
        observed = observed[observed["year"] >= task.about.train[-1][0]]
    points = [line("Observed", observed, "population")]
    if task.kind != "fit" and len(unseen):
        observed = observed[~observed["when"].isin(unseen["when"])]
        points = [line("Seen", observed, "population"), line("Unseen", unseen, "actual")]
    seen = values["when"].map(observed.set_index("when")["population"])
    actual = values["actual"].where(values["asked"], seen)
    errors = values.assign(error=100 * (values["forecast"] / actual.where(actual > 0) - 1))
    return Lines(
        "fit",
        f"Actual and modelled population of {task.label(series)}, from {basis(task, [series])}.",
        "Year",
        "Population",
        model_lines(values, task.models_shown, "forecast"),
        points,
        errors=model_lines(errors.dropna(subset="error"), task.models_shown, "error"),
    )


def model_lines(rows: pd.DataFrame, models: Sequence[str], y: str, x: str = "time") -> list[Line]:
    each = {label: rows[rows["model"] == label] for label in models}
    return [line(short(label), own, y, x) for label, own in each.items() if own[y].notna().any()]


def line(label: str, rows: pd.DataFrame, y: str, x: str = "time") -> Line:
    return Line(label, floats(rows[x]), floats(rows[y]))
