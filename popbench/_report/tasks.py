"""A result cut into its tasks, with the column types that the rest of the page relies on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats, Ints
from popbench._report.wording import Measure, as_float, count, series_of, span
from popbench._scores.ranking import MOST_FAILED

if TYPE_CHECKING:
    from popbench._results.result import ResultTables

_TEXT = {
    *("table", "task", "kind", "model", "rival", "series", "name", "parent", "date"),
    *("status", "message", "parameter", "by", "group"),
}
_PER_TASK = ("leaderboard", "breakdown", "wins", "forecasts", "fits", "parameters", "curves")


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
        return self["failed"] > MOST_FAILED * (self["failed"] + self["scored"])


@dataclass(frozen=True, eq=False)
class Task:
    key: str
    """Stands for the name in ids and links, since a name can be any text."""
    about: dict[str, Any]
    measures: list[Measure]
    leaderboard: pd.DataFrame
    breakdown: pd.DataFrame
    wins: pd.DataFrame
    forecasts: pd.DataFrame
    fits: pd.DataFrame
    parameters: pd.DataFrame
    curves: pd.DataFrame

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
        return standings(self.leaderboard)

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
        present = set(self.forecasts["model"][self.forecasts["forecast"].notna()].unique())
        present |= set(self.curves["model"][self.curves["population"].notna()].unique())
        return [model for model in self.models if model in present]

    def standing(self, model: str | None) -> Standing | None:
        return next((row for row in self.standings if row.model == model), None)

    @cached_property
    def design(self) -> str:
        """Say in a sentence what the models saw and what they were asked."""
        years = self.forecasts["year"]
        asked = span(years.min(), years.max()) if len(years) else ""
        train = self.about.get("train") or []
        seen = span(*train[0]) if len(train) == 1 else ""
        where = f", for each of {count(self.places, 'place')}" if self.places > 1 else ""
        if self.kind == "intercensal":
            censuses = series_of([int(year) for year in self.about.get("censuses") or []], 8)
            return f"Models saw only {censuses}, and estimated the years between{where}."
        if self.kind == "fit":
            return f"Models were fitted to {seen or asked} and scored on those same years{where}."
        if self.kind == "projection":
            to = f" to {int(years.max())}" if len(years) else ""
            return f"Models saw {seen or 'the latest data'} and were projected{to}{where}."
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
    measures = [
        Measure(m["name"], m.get("summary") or "", m.get("unit") or "", float(m.get("best") or 0))
        for m in result.metadata.get("metrics") or []
    ]
    frames = {name: typed(getattr(result, name)) for name in _PER_TASK}
    return [
        Task(
            f"task-{index}",
            about,
            measures,
            **{name: rows_of(frame, "task", about["name"]) for name, frame in frames.items()},
        )
        for index, about in enumerate(result.metadata.get("tasks") or [], 1)
    ]


def typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Make every text column categorical and every other a float, however they arrived."""
    columns: dict[str, Any] = {}
    for name in frame.columns:
        column = frame[name]
        if name in _TEXT:
            columns[name] = _categorical(column)
        elif column.dtype == object:
            columns[name] = np.array([as_float(value) for value in column], dtype=float)
        else:
            columns[name] = column.to_numpy(dtype=float, na_value=np.nan)
    return pd.DataFrame(columns, copy=False)


def rows_of(frame: pd.DataFrame, column: str, value: str) -> pd.DataFrame:
    chosen = (frame[column] == value).to_numpy()
    return frame if chosen.all() else frame[chosen]


def floats(frame: pd.DataFrame, column: str) -> Floats:
    return frame[column].to_numpy(dtype=float)


def positions(column: pd.Series[Any], labels: list[str]) -> Ints:
    """Return where each value of a categorical column stands in `labels`, or -1."""
    lookup = pd.Index(labels, dtype=object).get_indexer(column.cat.categories)
    return np.asarray(lookup[column.cat.codes.to_numpy()], dtype=np.int64)


def standings(board: pd.DataFrame) -> list[Standing]:
    rows = []
    for record in board.to_dict("records"):
        figures = {str(key): value for key, value in record.items() if key not in _TEXT}
        rank, tied = figures["rank"], figures.get("tied_with_leader", math.nan)
        rows.append(
            Standing(
                record["model"],
                None if math.isnan(rank) else int(rank),
                None if math.isnan(tied) else bool(tied),
                figures,
            )
        )
    return rows


def _categorical(column: pd.Series[Any]) -> pd.Categorical:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, values = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, values = pd.factorize(column)
    labels = [str(value) for value in values]
    if (codes < 0).any():
        if "" not in labels:
            labels.append("")
        codes = np.where(codes < 0, labels.index(""), codes.astype(np.int64))
    return pd.Categorical.from_codes(codes, pd.Index(labels, dtype=object))
