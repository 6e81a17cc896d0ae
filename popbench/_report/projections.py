"""The figures and sentences of a projection task."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from popbench._report.answer import Answer
from popbench._report.places import Directory
from popbench._report.tables import Cell, Column, Row, Table
from popbench._report.tasks import Task, rows_of
from popbench._report.wording import UNKNOWN, between, count, named, percent, persons

_MOST_PLACES = 500
_MOST_YEARS_LATE = 2
_SHORT_FORM = 10
_LEADERS = 5
_RANGES = [Column(f"{level}% range", (f"lo_{level}", f"hi_{level}")) for level in (80, 95)]


def projection_table(
    task: Task, models: list[str], places: Directory, links: Mapping[str, str]
) -> Table | None:
    """Tabulate the models for one place, or the places for the first model."""
    if not models:
        return None
    if task.places > 1:
        return _by_place(task, models[0], places)
    if len(models) == 1:
        return _by_year(task, models[0])
    last = int(task.forecasts["year"].max())
    earlier = sorted({int(year) for year in task.forecasts["year"] if year % 10 == 0} - {last})[-3:]
    records = {(r["model"], r["year"]): r for r in task.forecasts.to_dict("records")}
    rows = [
        Row(
            [
                Cell(model, link=links.get(model, "")),
                *(_persons(records.get((model, year), {})) for year in [*earlier, last]),
                *_ranges(records.get((model, last), {})),
            ],
            folded=index >= _SHORT_FORM,
        )
        for index, model in enumerate(models)
    ]
    columns = [
        Column("Model"),
        *(Column(str(year), (str(year),)) for year in earlier),
        Column(str(last), (str(last),), style="main"),
        *(Column(column.title, column.exports, f"in {last}") for column in _RANGES),
    ]
    return Table(f"Projected population: {task.name}", columns, rows)


def projection_verdict(task: Task, models: list[str], trusted: list[str]) -> str:
    if not models:
        return "No model gave a result."
    unscored = "The future cannot be scored, so nothing here is ranked."
    rows = task.forecasts[task.forecasts["year"] == task.forecasts["year"].max()]
    figures = rows.dropna(subset="forecast").set_index("model")["forecast"]
    if task.places > 1 or len(figures) < 2:
        return unscored if len(models) > 1 else ""
    year = int(rows["year"].iloc[0])
    leaders = [model for model in trusted if model in figures][:_LEADERS]
    if len(leaders) < 2:
        return f"For {year}, the models give {between(figures.min(), figures.max())}. {unscored}"
    spread = between(figures[leaders].min(), figures[leaders].max())
    return (
        f"For {year}, the {len(leaders)} models here that tested best give {spread}. The first of "
        f"them, {named(leaders[0])}, gives {persons(figures[leaders[0]])}. {unscored}"
    )


def projection_answer(
    task: Task, models: list[str], places: Directory, meta: Mapping[str, Any]
) -> Answer:
    summary = meta.get("summary") or []
    past = [("Past errors", summary[0])] if summary else []
    final = _final(task, models[0], places) if models else pd.DataFrame()
    if final.empty:
        return Answer("No projection could be made: the reasons are given below.", past)
    method = f"Projected with {named(models[0])}."
    if missing := task.places - len(final):
        method += f" It gave no figure for {count(missing, 'place')}."
    current = final["latest_year"] >= final["latest_year"].max() - _MOST_YEARS_LATE
    if not current.all():
        method += f" The total leaves out {count((~current).sum(), 'place')} whose data stop early."
        final = final[current]
    if _may_overlap(final, meta):
        method += " The table below has every place."
        final = final.head(1)
    year, total = int(final["year"].iloc[0]), persons(final["forecast"].sum())
    name, code = final["name"].iloc[0], final["series"].iloc[0]
    if len(final) > 1:
        headline = f"Together, the {len(final):,} places are projected to have {total} people"
    elif task.places > 1 or name != code:
        headline = f"{final['label'].iloc[0]} is projected to have {total} people"
    else:
        headline = f"The population is projected to be {total}"
    points = [("Change", _change(final)), ("How sure", _uncertainty(final)), *past]
    return Answer(
        f"{headline} in {year}.",
        [*(point for point in points if point[1]), ("Method", method)],
        link=task.key,
        cautions=summary[1:],
    )


def _may_overlap(final: pd.DataFrame, meta: Mapping[str, Any]) -> bool:
    """Series chosen by name may include a total, which a sum would count twice."""
    source = meta["experiment"].get("data")
    chosen = isinstance(source, dict) and bool(source.get("series"))
    parents = final["parent"][final["parent"] != final["name"]]
    return chosen or bool(final["series"].isin(parents).any())


def _change(final: pd.DataFrame) -> str:
    total, before = final["forecast"].sum(), final["latest"].sum()
    if not before > 0:
        return ""
    years = final["latest_year"].unique()
    when = f"in {int(years[0])}" if len(years) == 1 else "at the latest counts"
    change = f"{'Up' if total > before else 'Down'} {percent(abs(100 * (total / before - 1)))}"
    text = (
        f"{change if round(total) != round(before) else 'Unchanged'} from {persons(before)} {when}."
    )
    gain = final["forecast"].round() - final["latest"].round()
    grow, shrink = (gain > 0).sum(), (gain < 0).sum()
    if len(final) == 1 or not grow + shrink:
        return text
    if len(final) in (grow, shrink):
        return f"{text} Every place would {'grow' if grow else 'shrink'}."
    return f"{text} Of the places, {grow:,} would grow and {shrink:,} would shrink."


def _uncertainty(final: pd.DataFrame) -> str:
    ranged = final[final["lo_80"].notna() & final["hi_80"].notna()]
    if ranged.empty:
        return "No range could be calibrated, so treat these figures as a rough guide."
    first = ranged.iloc[0]
    ends = between(first["lo_80"], first["hi_80"])
    meaning = "Such a range is meant to hold the true figure four times in five."
    if len(final) == 1:
        return f"The 80% range is {ends}. {meaning}"
    # Places' errors are not independent, so their ranges cannot be added into one for the total.
    return f"Each place has its own 80% range: for {first['label']}, {ends}. {meaning}"


def _final(task: Task, model: str, places: Directory) -> pd.DataFrame:
    """Return each place's last projected year beside its latest count, largest place first."""
    rows = rows_of(task.forecasts, "model", model)
    rows = rows[(rows["year"] == rows["year"].max()) & rows["forecast"].notna()]
    return places.frame.merge(rows.astype({"series": object}), on="series")


def _by_place(task: Task, model: str, places: Directory) -> Table | None:
    final = _final(task, model, places)
    if final.empty:
        return None
    year, latest_years = int(final["year"].iloc[0]), final["latest_year"].unique()
    since = str(int(latest_years[0])) if len(latest_years) == 1 else "Latest"
    rows = []
    for index, record in enumerate(final.head(_MOST_PLACES).to_dict("records")):
        change = 100 * (record["forecast"] / record["latest"] - 1) if record["latest"] else math.nan
        cells = [
            Cell(record["label"]),
            _persons(record, "latest"),
            _persons(record),
            Cell(percent(change, signed=True, decimals=1), (change,)),
            *_ranges(record),
        ]
        rows.append(Row(cells, folded=len(final) > 2 * _SHORT_FORM and index >= _SHORT_FORM))
    columns = [
        Column("Place"),
        Column(since, (since,), "observed"),
        Column(str(year), (str(year),), "projected", "main"),
        Column("Change", ("change_percent",)),
        *_RANGES,
    ]
    notes = []
    if len(final) > _MOST_PLACES:
        notes = [f"The {_MOST_PLACES} largest of {len(final):,} places. forecasts.csv has all."]
    return Table(f"Every place in {year}, projected with {model}", columns, rows, notes)


def _by_year(task: Task, model: str) -> Table:
    records = rows_of(task.forecasts, "model", model).sort_values("year").to_dict("records")
    rows = [
        Row(
            [Cell(f"{record['year']:.0f}", (record["year"],)), _persons(record), *_ranges(record)],
            folded=len(records) > _SHORT_FORM and record["year"] % 5 and record is not records[-1],
        )
        for record in records
    ]
    columns = [Column("Year", ("year",), style="rank"), Column("Population", ("population",))]
    return Table(f"Year by year, projected with {model}", [*columns, *_RANGES], rows)


def _persons(record: Mapping[Any, Any], key: str = "forecast") -> Cell:
    value = record.get(key, math.nan)
    return Cell(persons(value), (value,))


def _ranges(record: Mapping[Any, Any]) -> list[Cell]:
    cells = []
    for column in _RANGES:
        ends = tuple(record.get(key, math.nan) for key in column.exports)
        known = not any(map(math.isnan, ends))
        cells.append(Cell(between(*ends) if known else UNKNOWN, ends))
    return cells
