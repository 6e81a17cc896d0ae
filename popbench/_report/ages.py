"""Figures by sex and age: pyramids, broad groups, dependency ratios and the error at each age."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from popbench._core.ages import BROAD_AGES, age_labels, regroup
from popbench._core.arrays import Floats, Ints
from popbench._report.directory import Directory
from popbench._report.lead import TaskRows
from popbench._report.packing import Block, by_date, pack
from popbench._report.rows import Rows
from popbench._report.tables import Cell, Column, Row, Table, persons_cell, range_cell
from popbench._report.tasks import Task
from popbench._report.wording import as_supported

_FIGURES = ("forecast", "lo_80", "hi_80")
_MOST_PLACES_FOR_EVERY_YEAR = 100
_YEARS_APART = 5


def has_ages(task: Task) -> bool:
    return task.model is not None and len(task.about["ages"]) > 1


def values_per_place(task: Task) -> float:
    years = len(_years(task))
    return years * (len(task.about["sexes"]) * len(task.about["ages"]) + 9.0)


def blocks(task: Task, places: Directory, most: int) -> dict[str, Block]:
    """Return pyramids (sex by sex, from the youngest) and the broad groups with their ranges."""
    sexes, ages, years = task.about["sexes"], task.about["ages"], _years(task)

    def pyramids(rows: Rows, place: Ints, column: str) -> Block:
        cell = rows.positions("sex", sexes) * len(ages) + np.searchsorted(ages, rows["age"])
        return pack(place, by_date(rows), [(cell, rows[column])], len(sexes) * len(ages))

    def located(areas: Rows, totals: Rows) -> tuple[Rows, Ints]:
        areas = areas.where(np.isin(areas["year"], years))
        return places.located(most, areas, totals)

    counted = task.rows("observed_cohorts")
    counted = counted.where(counted["year"] <= max(last for _, last in task.about["train"]))
    seen = places.counts(most, counted, partial(pyramids, column="population"))[0]
    # A projection is compared with the last count, and estimates between censuses with the first.
    changes = np.diff(seen.place, prepend=-1, append=-1) != 0
    end = changes[1:] if task.kind == "projection" else changes[:-1]
    cohorts = task.rows("cohorts").having("model", task.model)
    found = {
        "counted": seen.where(end),
        "pyramids": pyramids(*located(cohorts, _groups(task, "table", True)), "forecast"),
    }
    rows, place = located(_groups(task, "broad", False), _groups(task, "broad", True))
    if len(rows):
        first = np.searchsorted(BROAD_AGES, rows["age"]) * len(_FIGURES)
        cells = ((first + index, rows[name]) for index, name in enumerate(_FIGURES))
        found["broad"] = pack(place, by_date(rows), cells, len(BROAD_AGES) * len(_FIGURES))
        by_age = seen.values.reshape(-1, len(sexes), len(ages)).sum(axis=1)
        found["broad_counted"] = seen._replace(values=regroup(by_age, ages, BROAD_AGES))
    return found


def age_sentences(task: Task, code: str, is_total: bool) -> str:
    """Give one place's broad groups in its last year, and its dependency ratio."""
    every_year = _groups(task, "broad", is_total).having("series", code)
    rows = _last_year(every_year, code)
    if len(rows) != len(BROAD_AGES) or np.isnan(rows["forecast"]).any():
        return ""
    groups = []
    names = ("children under 15", "people aged 15 to 64", "aged 65 and over")
    for name, (_, *figures) in zip(names, sorted(rows.tuples([], ["age", *_FIGURES])), strict=True):
        figure, limits = as_supported(*figures)
        groups.append(f"{figure} {name}" + (f" (80% range: {limits})" if limits else ""))
    verb = "will be" if task.kind == "projection" else "were"
    text = f"In {rows['year'][0]:.0f} there {verb} about {groups[0]}, {groups[1]} and {groups[2]}."
    young, working, old = rows["forecast"][np.argsort(rows["age"])]
    if working > 0:
        text += (
            f" That is {100 * young / working:.0f} children and {100 * old / working:.0f} older "
            "people for every 100 of working age."
        )
    if _holds_shares(every_year):
        text += (
            f" Each group keeps a constant share: {task.model} does not age the population here."
        )
    return text


def _holds_shares(broad: Rows) -> bool:
    persons = broad["forecast"][np.lexsort((broad["age"], broad["year"]))]
    persons = persons.reshape(-1, len(BROAD_AGES))
    total = persons.sum(axis=1, keepdims=True)
    if len(persons) < 2 or not total.all():
        return False
    # Whole persons can move a group by one or two.
    return bool(np.allclose(persons, total * persons[-1] / total[-1], rtol=1e-4, atol=2))


def last_groups(
    about: Mapping[str, Any], rows: TaskRows, model: str | None, code: str, is_total: bool
) -> Rows:
    """Return one place's last year by sex, in the groups that were asked for or the table's."""
    if about["asked_ages"] or is_total:
        found = _grouped(rows, model, "asked" if about["asked_ages"] else "table", is_total)
    else:
        found = rows("cohorts").having("model", model)
    return _last_year(found, code)


def groups_table(task: Task, code: str, is_total: bool, label: str) -> Table | None:
    rows = last_groups(task.about, task.rows, task.model, code, is_total)
    if not len(rows):
        return None
    found = {(sex, age): rest for sex, age, *rest in rows.tuples(["sex"], ["age", *_FIGURES])}
    ages = sorted({int(age) for _, age in found})
    ranged = not np.isnan(rows["lo_80"]).all()
    columns, lines = [Column("Age", style="rank")], [[Cell(text)] for text in age_labels(ages)]
    for sex in task.about["sexes"]:
        columns.append(Column("People" if sex == "both" else sex.capitalize(), (sex,), "", "main"))
        columns += [Column("80% range", (f"{sex}_lo_80", f"{sex}_hi_80"))] * ranged
        for age, line in zip(ages, lines, strict=True):
            figure, low, high = found[sex, age]
            line += [persons_cell(figure), *[range_cell(low, high)] * ranged]
    caption = f"{label} in {rows['year'][0]:.0f}, by group"
    return Table(caption, columns, [Row(line) for line in lines])


def errors_by_age(task: Task, models: list[str]) -> dict[str, Any] | None:
    """Return 100 Σ|F − A| / ΣA at each age, with the sums over sexes, places and dates."""
    ages = task.about["ages"]
    if len(ages) < 2:
        return None
    of_model, values = task.rows("cohorts").split("model"), []
    for rows in map(of_model, models):
        miss = np.abs(rows["forecast"] - rows["actual"])
        known = ~np.isnan(miss)
        group = np.searchsorted(ages, rows["age"][known])
        misses, actual = (np.bincount(group, v[known], len(ages)) for v in (miss, rows["actual"]))
        values.append(100 * misses / np.where(actual > 0, actual, np.nan))
    if not np.isfinite(values).any():
        return None
    return {"groups": age_labels(ages), "values": np.array(values)}


def _groups(task: Task, grouping: str, of_totals: bool) -> Rows:
    return _grouped(task.rows, task.model, grouping, of_totals)


def _grouped(rows: TaskRows, model: str | None, grouping: str, of_totals: bool) -> Rows:
    found = rows("age_groups").having("model", model).having("grouping", grouping)
    return found.where(found["aggregate"] == of_totals)


def _last_year(rows: Rows, code: str) -> Rows:
    rows = rows.having("series", code)
    return rows.where(rows["year"] == rows["year"].max(initial=0))


def _years(task: Task) -> Floats:
    years: Floats = np.unique(task.rows("forecasts")["year"])
    if task.places <= _MOST_PLACES_FOR_EVERY_YEAR:
        return years
    return np.asarray(years[(years % _YEARS_APART == 0) | (years == years.max())])
