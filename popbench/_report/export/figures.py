"""What each figure of a task shows. `drawing` turns it into a file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats
from popbench._report.export.rankings import metric_name, metric_title
from popbench._report.export.table import short
from popbench._report.export.task import Task, timed
from popbench._report.export.values import model_values
from popbench._report.lead import past_of_total

_MOST_MODELS_DRAWN = 25
_MOST_PLACES_DRAWN = 3


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str


@dataclass(frozen=True)
class Dots(Figure):
    """One score for each model, best at the top."""

    axis: str
    labels: list[str]
    values: Floats
    filled: Bools


@dataclass(frozen=True)
class Line:
    label: str
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Lines(Figure):
    x_axis: str
    y_axis: str
    lines: list[Line]
    points: list[Line] = field(default_factory=list)
    """What was observed, then what is there to compare with."""
    bands: dict[int, tuple[Floats, Floats, Floats]] = field(default_factory=dict)
    """The dates and both limits of each range."""
    errors: list[Line] = field(default_factory=list)
    """Each line's percentage errors, to draw beneath, since close fits hide each other."""


def figures_of(task: Task) -> Iterator[Figure]:
    if len(task.ranked) > 1:
        yield _errors(task)
    if task.kind == "forecast":
        yield from _by_horizon(task)
    if not task.models:
        return
    if task.lead and task.lead.is_total:
        yield _total(task, task.lead.series)
    for number, series in enumerate(task.largest(_MOST_PLACES_DRAWN), 1):
        suffix = f"-{number}" * (len(task.series) > 1)
        values = model_values(task, [series])
        if values["forecast"].notna().any():
            figure = _projection if task.kind == "projection" else _fit
            yield figure(task, series, values, suffix)


def _errors(task: Task) -> Dots:
    metric, rows = task.result.metadata["metrics"][0], task.ranked
    best = np.arange(len(rows)) < _MOST_MODELS_DRAWN
    shown = rows[best | rows["model"].isin(task.models_shown)]
    tied = shown["tied_with_leader"]
    caption = f"{metric_name(metric)} of {task.design}, for {task.subject()}."
    if len(shown) < len(rows):
        caption += f" {len(shown)} of {len(rows)} models are shown."
    if tied.notna().all():
        caption += " A filled dot marks the leader and the models not separated from it."
    return Dots(
        "errors",
        caption,
        metric_title(metric),
        [short(label) for label in shown["model"]],
        shown[metric["name"]].to_numpy(float),
        tied.fillna(True).to_numpy(bool),
    )


def _by_horizon(task: Task) -> Iterator[Lines]:
    metric, rows = task.result.metadata["metrics"][0], task.rows("breakdown")
    rows = rows[(rows["by"] == "horizon") & rows[metric["name"]].notna()]
    if rows["group"].nunique() > 1:
        yield Lines(
            "horizon",
            f"{metric_name(metric)} by horizon of {task.design}, for {task.subject()}.",
            "Years ahead",
            metric_title(metric),
            _model_lines(task, rows, "group", metric["name"]),
        )


def _fit(task: Task, series: str, values: pd.DataFrame, suffix: str) -> Lines:
    unseen = values[values["asked"] & values["actual"].notna()].drop_duplicates("when")
    observed = task.observed([series])
    observed = observed[observed["time"] <= values["time"].max()]
    if task.kind == "forecast":
        observed = observed[observed["year"] <= values["origin"].max()]
    if task.kind == "intercensal":
        censuses = np.array(task.about["censuses"], dtype=float)
        observed = observed[np.isclose(observed[["time"]], censuses, rtol=0, atol=0.01).any(axis=1)]
    else:
        observed = observed[observed["year"] >= task.about["train"][-1][0]]
    points = [_line("Observed", observed, "population")]
    if task.kind != "fit" and len(unseen):
        observed = observed[~observed["when"].isin(unseen["when"])]
        points = [_line("Seen", observed, "population"), _line("Unseen", unseen, "actual")]
    actual = values["actual"].where(values["asked"], values["when"].map(_by_date(observed)))
    error = 100 * (values["forecast"] / actual.where(actual > 0) - 1)
    lines = _model_lines(task, values, "time", "forecast")
    errors = _model_lines(task, values.assign(error=error).dropna(subset="error"), "time", "error")
    return Lines(
        f"fit{suffix}",
        f"Actual and modelled population of {task.place(series)}, "
        f"from the observations up to {task.origin([series])}.",
        "Year",
        "Population",
        lines,
        points,
        errors=errors,
    )


def _by_date(observed: pd.DataFrame) -> pd.Series[float]:
    return observed.set_index("when")["population"]


def _projection(task: Task, series: str, values: pd.DataFrame, suffix: str) -> Lines:
    points = [_line("Observed", task.observed([series]), "population")]
    beside = timed(task.rows("yardstick", [series]))
    if len(beside):
        points.append(_line(task.about["yardstick"]["label"], beside, "population"))
    return _fan(task, f"projection{suffix}", task.place(series), values[values["asked"]], points)


def _total(task: Task, code: str) -> Lines:
    areas = list(task.series)
    observed = _line("Observed", timed(past_of_total(task.observed(areas), areas)), "population")
    values = timed(task.rows("aggregates", [code]))
    return _fan(task, "projection", task.total(code), values, [observed])


def _fan(task: Task, name: str, place: str, values: pd.DataFrame, points: list[Line]) -> Lines:
    """Only a recommended or lone model has its ranges drawn."""
    main = task.recommended or (task.models[0] if len(task.models) == 1 else None)
    rows, bands = values[values["model"] == main], {}
    for level in (95, 80):
        time, low, high = rows[["time", f"lo_{level}", f"hi_{level}"]].to_numpy(float).T
        if np.isfinite(low).any():
            bands[level] = time, low, high
    caption = f"Population of {place}, projected to {task.last_year}."
    if bands:
        caption += f" The ranges are those of {main}"
        caption += ", the recommended model." if len(task.models) > 1 else "."
    lines = _model_lines(task, values, "time", "forecast")
    return Lines(name, caption, "Year", "Population", lines, points, bands)


def _model_lines(task: Task, rows: pd.DataFrame, x: str, y: str) -> list[Line]:
    each = {label: rows[rows["model"] == label] for label in task.models_shown}
    return [_line(short(label), own, y, x) for label, own in each.items() if own[y].notna().any()]


def _line(label: str, rows: pd.DataFrame, y: str, x: str = "time") -> Line:
    return Line(label, rows[x].to_numpy(float), rows[y].to_numpy(float))
