"""The figures that a workbook is about: each projection and each set of estimates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from popbench._adjust.rounding import parts_per_unit
from popbench._report.lead import Lead, lead_place, past_of_total, rows_of
from popbench._report.outlook import Outlook, outlooks
from popbench._report.workbook.sheets import FRACTIONS, PERSONS
from popbench._results.result import ResultTables


@dataclass(frozen=True)
class Subject:
    result: ResultTables
    task: Mapping[str, Any]
    models: list[str]
    """The recommended model, or all of them where none is."""
    outlook: Outlook | None
    label: str
    """What sets its sheets apart: the task's name, or nothing if it is the only subject."""

    @classmethod
    def all_of(cls, result: ResultTables) -> list[Subject]:
        """Return one for each task that delivers figures, starting with that of the answer."""
        advised = {outlook.task["name"]: outlook for outlook in outlooks(result)}
        rest = [t for t in result.metadata["tasks"] if t["name"] not in advised]
        tasks = [outlook.task for outlook in advised.values()]
        tasks += [t for t in rest if t["kind"] == "projection"]
        tasks += [t for t in rest if t["kind"] == "intercensal" and not t["points"]]
        tasks = [task for task in tasks if not task["variant_of"]]
        subjects = []
        for task in tasks:
            outlook = advised.get(task["name"])
            models = [outlook.model] if outlook else task["models"]
            label = task["name"] if len(tasks) > 1 else ""
            subjects.append(cls(result, task, models, outlook, label))
        return subjects

    @property
    def title(self) -> str:
        return "Projection" if self.task["kind"] == "projection" else "Estimates"

    @cached_property
    def observed(self) -> pd.DataFrame:
        seen: pd.DataFrame = self.result.observations
        known: pd.Series[bool] = seen["table"] == self.task["data"]
        return seen[known & (seen["year"] <= self.last_seen)]

    @property
    def last_seen(self) -> int:
        return int(self.task["train"][-1][1])

    @property
    def variants(self) -> list[Mapping[str, Any]]:
        tasks = self.result.metadata["tasks"]
        return [
            t for t in tasks if t["scenario"] and self.task["name"] in (t["name"], t["variant_of"])
        ]

    @cached_property
    def persons(self) -> str:
        """The number format: whole persons, unless the table is in a larger unit."""
        seen = self.result.observations
        counts = seen.loc[seen["table"] == self.task["data"], "population"].to_numpy()
        return FRACTIONS if parts_per_unit(counts) > 1 else PERSONS

    @cached_property
    def lead(self) -> Lead | None:
        rows = rows_of(self.result, self.task)
        return next(filter(None, (lead_place(self.task, rows, m) for m in self.models)), None)

    @cached_property
    def places(self) -> pd.DataFrame:
        """Every area and total, each total followed by what it contains."""
        tree = self.result.hierarchy[self.result.hierarchy["task"] == self.task["name"]]
        if tree.empty:
            tree = self.observed.drop_duplicates("series", keep="last").assign(level=0)
        tree = tree[["series", "name", "parent", "level"]].assign(aggregate=tree["level"] > 0)
        totals = tree[tree["aggregate"]]
        above = dict(zip(totals["series"], totals["parent"], strict=True))

        def path(code: str, parent: str) -> tuple[str, ...]:
            return (*path(parent, above[parent]), code) if parent in above else (code,)

        paths = [path(*pair) for pair in zip(tree["series"], tree["parent"], strict=True)]
        names = dict(zip(totals["series"], totals["name"], strict=True))
        tree = tree.assign(within=[names.get(parent, parent) for parent in tree["parent"]])
        ordered: pd.DataFrame = tree.iloc[sorted(range(len(tree)), key=paths.__getitem__)]
        return ordered.reset_index(drop=True)

    def rows(self, table: pd.DataFrame, task: Mapping[str, Any] | None = None) -> pd.DataFrame:
        rows: pd.DataFrame = table[table["task"] == (task or self.task)["name"]]
        return rows[rows["model"].isin(self.models)]

    def figures(self, task: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Return the areas' and the totals' rows together, with the column `aggregate`."""
        areas, totals = (
            self.rows(t, task) for t in (self.result.forecasts, self.result.aggregates)
        )
        parts = [areas.assign(aggregate=False), totals.assign(aggregate=True)]
        return pd.concat([part for part in parts if len(part)], ignore_index=True)

    def history(self, series: str, aggregate: bool) -> pd.DataFrame:
        """Return a place's observations. The whole table's are the dates that every area has."""
        if not aggregate:
            return self.observed[self.observed["series"] == series]
        areas = self.places.loc[~self.places["aggregate"], "series"]
        return past_of_total(self.observed, list(areas))
