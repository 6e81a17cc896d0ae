"""A result cut into its tasks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from popbench._report.outlook import day_words
from popbench._report.rows import Rows
from popbench._report.wording import Measure, count, series_of, span
from popbench._scores.ranking import too_many

if TYPE_CHECKING:
    from popbench._results.result import ResultTables

_FIGURES = ("skill", "skill_lo", "skill_hi", "scored", "failed", "excluded")


@dataclass(frozen=True)
class Standing:
    """One row of a leaderboard."""

    model: str
    rank: int | None
    tied: bool | None
    """Whether the data fail to separate it from the leader; None if that was not tested."""
    figures: dict[str, float]

    def __getitem__(self, column: str) -> float:
        return self.figures.get(column, math.nan)

    @property
    def unreliable(self) -> bool:
        """Whether it failed on enough points to rank below the models that did not."""
        return bool(too_many(self["failed"], self["failed"] + self["scored"]))


@dataclass(frozen=True, eq=False)
class Task:
    key: str
    """Stands for the name in ids and links, since a name can be any text."""
    about: dict[str, Any]
    measures: list[Measure]
    _rows: Callable[[str, dict[str, Any]], Rows]
    is_answer: bool
    """Whether its figures are wanted for themselves, and not as a test of the models."""
    variants: list[Task]

    def rows(self, table: str) -> Rows:
        """Return the task's rows of one of the result's tables."""
        return self._rows(table, self.about)

    @property
    def name(self) -> str:
        return str(self.about["name"])

    @property
    def kind(self) -> str:
        return str(self.about["kind"])

    @property
    def places(self) -> int:
        return int(self.about.get("series") or 0)

    @property
    def origins(self) -> list[int]:
        return [int(origin) for origin in self.about.get("origins") or []]

    @property
    def baseline(self) -> str | None:
        """The baseline's label, if it is one of the task's models."""
        return self.about.get("baseline_label")

    @property
    def baseline_in_words(self) -> str:
        name = self.about.get("baseline")
        plain = {"naive": "assuming no change", "linear": "a straight line"}
        return plain.get(name or "", name or "the baseline")

    @cached_property
    def standings(self) -> list[Standing]:
        return standings(self.rows("leaderboard"), self.measures)

    @cached_property
    def ranked(self) -> list[Standing]:
        return [row for row in self.standings if row.rank is not None]

    @cached_property
    def has_skill(self) -> bool:
        """Only such a task counts towards an overall ranking."""
        return any(not math.isnan(row["skill"]) for row in self.ranked)

    @cached_property
    def models(self) -> list[str]:
        return [row.model for row in self.standings]

    @cached_property
    def drawable(self) -> list[str]:
        """The models that gave at least one value, in the leaderboard's order."""
        forecasts, curves = (self.rows(table).split("model") for table in ("forecasts", "curves"))
        return [
            model
            for model in self.models
            if not np.isnan(forecasts(model)["forecast"]).all()
            or not np.isnan(curves(model)["population"]).all()
        ]

    @cached_property
    def model(self) -> str | None:
        """The model whose figures are the answer: the recommended one, or the only one."""
        if self.about["advice"]:
            label = self.about["advice"]["recommended"]
            return label if label in self.drawable else None
        return self.drawable[0] if self.is_answer and len(self.drawable) == 1 else None

    def standing(self, model: str | None) -> Standing | None:
        return next((row for row in self.standings if row.model == model), None)

    @property
    def day(self) -> str:
        return f"Each figure is the population {day_words(self.about, None)}."

    @cached_property
    def design(self) -> str:
        """Say in a sentence what the models saw and what they were asked."""
        years = self.rows("forecasts")["year"]
        asked = span(years.min(), years.max()) if len(years) else ""
        train = self.about.get("train") or []
        seen = span(*train[0]) if len(train) == 1 else ""
        where = f", for each of {count(self.places, 'place')}" if self.places > 1 else ""
        models = "The model" if len(self.models) == 1 else "Models"
        day = f" {self.day}" if self.is_answer else ""
        if self.kind == "intercensal":
            censuses = series_of([int(year) for year in self.about.get("censuses") or []], 8)
            return f"{models} saw only {censuses}, and estimated the years between{where}.{day}"
        if self.kind == "fit":
            return f"Models were fitted to {seen or asked} and scored on those same years{where}."
        if self.kind == "projection":
            to = f" to {int(years.max())}" if len(years) else ""
            return f"{models} saw {seen or 'the latest data'} and projected{to}{where}.{day}"
        if seen:
            return f"Models saw {seen} and forecast {asked or 'the years after'}{where}."
        starts = series_of(self.origins, 6)
        if len(self.origins) > 6:
            starts = (
                f"{len(self.origins)} different years from {self.origins[0]} to {self.origins[-1]}"
            )
        horizon = self.about.get("horizon")
        ahead = f"up to {count(horizon, 'year')} ahead" if horizon else "the years after"
        return f"Starting from {starts}, models forecast {ahead}{where}."


def read_tasks(result: ResultTables) -> list[Task]:
    """An unscored scenario is no task of its own: it is drawn with the task that it varies."""
    meta = result.metadata
    measures = [
        Measure(m["name"], m.get("summary") or "", m.get("unit") or "", float(m.get("best") or 0))
        for m in meta["metrics"]
    ]

    @cache
    def split(table: str) -> Callable[[str], Rows]:
        rows = Rows.of(getattr(result, table))
        return cache(rows.split("table" if table.startswith("observ") else "task"))

    def rows(table: str, about: dict[str, Any]) -> Rows:
        return split(table)(about["data" if table.startswith("observ") else "name"])

    tasks: dict[str, Task] = {}
    for number, about in enumerate(meta["tasks"], 1):
        is_answer = about["kind"] == "projection" or (meta["command"], number) == ("intercensal", 1)
        task = Task(f"task-{number}", about, measures, rows, is_answer, [])
        if about["variant_of"] and not about["ranked"]:
            tasks[about["variant_of"]].variants.append(task)
        else:
            tasks[task.name] = task
    return list(tasks.values())


def standings(board: Rows, measures: list[Measure]) -> list[Standing]:
    names = [*_FIGURES, *(measure.name for measure in measures)]
    return [
        Standing(
            model,
            None if math.isnan(rank) else int(rank),
            None if math.isnan(tied) else bool(tied),
            dict(zip(names, figures, strict=True)),
        )
        for model, rank, tied, *figures in board.tuples(
            ["model"], ["rank", "tied_with_leader", *names]
        )
    ]
