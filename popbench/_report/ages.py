"""The place that a task leads with, by sex and age: its groups and its dependency ratios."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from popbench._core.ages import BROAD_AGES, age_labels
from popbench._report.parts import Aside, Column, Medium, Part, Table, Text, View, range_column
from popbench._report.task import Lead, Task, having
from popbench._report.wording import as_supported, short


def groups(task: Task, grouping: str, of_totals: bool) -> pd.DataFrame:
    """Return the answer's rows by age. The areas' rows in the table's own groups are `cohorts`."""
    if grouping == "table" and not of_totals:
        return task.rows("cohorts", model=task.model)
    return task.rows("age_groups", model=task.model, aggregate=of_totals, grouping=grouping)


def age_parts(task: Task, lead: Lead, medium: Medium) -> Iterator[Part]:
    about = task.about
    has_ages = len(about.ages) > 1
    broad = having(groups(task, "broad", lead.is_total), series=lead.series)
    finding = _sentences(task, broad) if has_ages else ""
    if finding and task.places > 1:
        finding = f"{task.label(lead.series, lead.is_total)}: {finding[0].lower()}{finding[1:]}"
    yield View("ages_heading")
    yield Text(finding)
    if has_ages:
        yield View("ages", bool(finding))
    if medium is not Medium.WORKBOOK and (
        table := _table(task, lead, "–" if medium is Medium.PAPER else "-")
    ):
        yield Aside(table.title, [table], is_open=bool(about.asked_ages) or not has_ages)


def _sentences(task: Task, broad: pd.DataFrame) -> str:
    """Give the broad groups in the last year, and the dependency ratio."""
    rows = broad[broad["year"] == broad["year"].max()].sort_values("age")
    if len(rows) != len(BROAD_AGES) or rows["forecast"].isna().any():
        return ""
    sizes = []
    names = ("children under 15", "people aged 15 to 64", "aged 65 and over")
    for name, figures in zip(names, rows[["forecast", "lo_80", "hi_80"]].to_numpy(), strict=True):
        figure, limits = as_supported(*figures.tolist())
        sizes.append(f"{figure} {name}" + (f" (80% range: {limits})" if limits else ""))
    verb = "will be" if task.kind == "projection" else "were"
    text = f"In {rows['year'].max()} there {verb} about {sizes[0]}, {sizes[1]} and {sizes[2]}."
    young, working, old = rows["forecast"]
    if working > 0:
        text += (
            f" That is {100 * young / working:.0f} children and {100 * old / working:.0f} older "
            "people for every 100 of working age."
        )
    if _holds_shares(broad):
        text += (
            f" Each group keeps a constant share: {task.model} does not age the population here."
        )
    return text


def _holds_shares(broad: pd.DataFrame) -> bool:
    persons = broad.sort_values(["year", "age"])["forecast"].to_numpy().reshape(-1, len(BROAD_AGES))
    total = persons.sum(axis=1, keepdims=True)
    if len(persons) < 2 or not total.all():
        return False
    # Whole persons can move a group by one or two.
    return bool(np.allclose(persons, total * persons[-1] / total[-1], rtol=1e-4, atol=2))


def _table(task: Task, lead: Lead, dash: str) -> Table | None:
    """Give the last year by sex, in the groups that were asked for or else the table's."""
    grouping = "asked" if task.about.asked_ages else "table"
    rows = having(groups(task, grouping, lead.is_total), series=lead.series)
    if rows.empty:
        return None
    year = rows["year"].max()
    rows = having(rows, year=year).sort_values("age", kind="stable")
    ages = [label.replace("-", dash) for label in age_labels(rows["age"].unique().tolist())]
    columns = [Column("Age", ages, style="rank")]
    for sex in task.about.sexes:
        own, title = having(rows, sex=sex), "People" if sex == "both" else sex.capitalize()
        columns.append(Column(title, numbers={sex: own["forecast"]}, style="main"))
        columns += [range_column(own, 80, f"{sex}_")] * bool(rows["lo_80"].notna().any())
    label, place = (name(lead.series, lead.is_total) for name in (task.label, task.place))
    return Table(
        "ages",
        f"{label if task.directory.has_names else 'The population'} in {year}, by group",
        columns,
        caption=f"Population of {short(place)}{lead.standing} in {year}, by age and sex, "
        f"by {short(task.model or '')}.",
        files=["cohorts" if grouping == "table" and not lead.is_total else "age_groups"],
    )
