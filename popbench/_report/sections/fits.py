"""What a paper prints of each task's last fits: parameters, fitted values and their chart."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from popbench._models.outcome import AUTOCORRELATED, is_autocorrelated
from popbench._report.charts import at_last_origin, basis, fit_chart, model_values, timed
from popbench._report.parts import Column, Medium, Panel, Part, Section, Table, first_of_each
from popbench._report.report import Report
from popbench._report.task import Task, as_text
from popbench._report.wording import fixed, series_of, short, significant

MOST_ROWS = 130
"""A larger table shows the largest places, or fewer dates, and says so."""
MOST_PLACES_DRAWN = 3
_MOST_PLACES = 25


def sections(report: Report) -> Iterator[Section]:
    if report.medium is Medium.PAPER:
        panels = [Panel(task.key, _parts(task), task) for task in report.tasks if task.models_shown]
        yield Section("fits", "Fits", "Fits", 49, panels)


def place_column(labels: list[str]) -> list[Column]:
    return [Column("Place", first_of_each(labels, labels))] * (len(set(labels)) > 1)


def time_column(rows: pd.DataFrame) -> Column:
    return Column("Date" if (rows["date"] != "").any() else "Year", list(rows["when"]))


def _parts(task: Task) -> Iterator[Part]:
    yield from _parameters(task)
    yield from _fitted(task)
    for number, series in enumerate(task.series[:MOST_PLACES_DRAWN], 1):
        if task.kind != "projection" and (chart := fit_chart(task, series)).lines:
            yield replace(chart, name=chart.name + f"-{number}" * (task.places > 1))


def _parameters(task: Task) -> Iterator[Table]:
    series = task.series[:_MOST_PLACES]
    fits = at_last_origin(task, "fits", series)
    fits = fits[[task.keeps(model) for model in fits["model"]]]
    rows = at_last_origin(task, "parameters", series).merge(fits, on=["model", "series"])
    if (rows := rows[rows["status"] == "ok"]).empty:
        return
    series = _that_fit(series, rows)
    rows = _in_order(rows[rows["series"].isin(series)], series, task.drawable)
    failed = fits["model"][(fits["status"] != "ok") & fits["series"].isin(series)].unique()
    fit = list(zip(rows["series"], rows["model"], strict=True))
    cautioned = is_autocorrelated(rows["durbin_watson"].to_numpy(), rows["n"].to_numpy())
    cautioned &= rows.groupby(["series", "model"])["stderr"].transform("count").to_numpy() > 0
    durbin_watson = [
        fixed(value, 2) + "*" * bool(caution)
        for value, caution in zip(rows["durbin_watson"], cautioned, strict=True)
    ]
    figures = {
        "Estimate": list(map(_estimate, rows["value"], rows["stderr"])),
        "Standard error": [significant(error, 2) for error in rows["stderr"]],
        "n": first_of_each(map(fixed, rows["n"]), fit),
        "Durbin–Watson": first_of_each(durbin_watson, fit),
    }
    columns = [
        *place_column(list(map(task.label, rows["series"]))),
        Column("Model", first_of_each(rows["model"], fit), style="model"),
        Column("Parameter", list(map(short, rows["parameter"]))),
        *(Column(title, cells, style="number") for title, cells in figures.items()),
    ]
    notes = [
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
        "parameters.csv has the other places." if len(series) < task.places else "",
    ]
    title = f"Parameters fitted to {basis(task, series)}, for {task.subject(series)}."
    yield Table("parameters", title, columns, notes)


def _estimate(value: float, stderr: float) -> str:
    """Keep four digits, or as many as reach the standard error's second."""
    if not (0 < stderr < abs(value) < math.inf):
        return significant(value, 4)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2
    return significant(value, min(max(digits, 4), 8))


def _fitted(task: Task) -> Iterator[Table]:
    series = task.series[:_MOST_PLACES]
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
    key, seen = pd.MultiIndex.from_frame(rows[["series", "when"]]), task.rows("observations")
    seen = timed(as_text(seen[seen["series"].isin(series)])).set_index(["series", "when"])
    asked = rows["asked"].to_numpy(bool)
    actual = np.where(asked, rows["actual"], seen["population"].reindex(key))
    unseen = asked & np.isfinite(actual) & (task.kind != "fit")
    made = values.pivot(index=["series", "when"], columns="model", values="forecast").reindex(key)
    models = [label for label in task.models_shown if label in made]
    columns = [
        *place_column(list(map(task.label, rows["series"]))),
        time_column(rows.assign(when=rows["when"] + np.where(unseen, "*", ""))),
        Column("Actual", numbers={"actual": actual}),
        *(Column(short(label), numbers={label: made[label]}) for label in models),
    ]
    notes = [
        "* Not seen by the models." if unseen.any() else "",
        f"One date in {step} is shown." if step > 1 else "",
        "curves.csv and forecasts.csv have the rest."
        if step > 1 or len(series) < task.places or len(models) < len(task.drawable)
        else "",
    ]
    title = f"Actual and modelled population of {task.subject(series)}, from {basis(task, series)}."
    yield Table("fitted", title, columns, notes)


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
