"""One task of a result: its rows, its models, the place that it leads with, and its design."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from popbench._core.names import ONLY_SERIES
from popbench._core.spill import release
from popbench._report.directory import Directory, last_rows
from popbench._report.parts import floats
from popbench._report.wording import count, series_of, short, span, years_in_brief
from popbench._results.result import ResultTables
from popbench._results.run_record import MetricRecord, TaskRecord
from popbench._scores.ranking import too_many

BASELINES_IN_WORDS = {"forecast": "assuming no change", "intercensal": "a straight line"}
_MODELS_SHOWN = 4
_MOST_YEARS_BETWEEN_ESTIMATES = 5


def having(rows: pd.DataFrame, **values: object) -> pd.DataFrame:
    """Select the rows with these values. Neighbouring rows come as a view, not as a copy."""
    for column, value in values.items():
        kept = np.asarray(rows[column].values == value, dtype=bool)
        first, size = int(kept.argmax()) if len(kept) else 0, np.count_nonzero(kept)
        rows = rows.iloc[first : first + size] if kept[first : first + size].all() else rows[kept]
    return rows


def is_unnamed_total(name: str) -> bool:
    return name.lower() in ("total", "grand total")


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """Turn a few rows' categories into plain text, which carries none of the other rows' values."""
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), object))


@dataclass(frozen=True)
class Standing:
    """One row of a ranking."""

    model: str
    rank: int | None
    tied: bool | None
    """Whether the data fail to separate it from the leader; None if that was not tested."""
    figures: dict[str, float]

    def __getitem__(self, column: str) -> float:
        return self.figures.get(column, math.nan)

    @property
    def too_close(self) -> bool:
        return bool(self.tied) and self.rank != 1

    @property
    def unreliable(self) -> bool:
        """Whether it failed on enough points to rank below the models that did not."""
        return bool(too_many(self["failed"], self["failed"] + self["scored"]))


def standings(board: pd.DataFrame) -> list[Standing]:
    """Read the rows of `leaderboard`, `overall`, `advice` or `peers`."""
    names = [str(name) for name, kind in board.dtypes.items() if kind.kind in "fiub"]
    columns = [floats(board[name]).tolist() for name in names]
    found = []
    for model, *cells in zip(board["model"], *columns, strict=True):
        figures = dict(zip(names, cells, strict=True))
        rank, tied = figures["rank"], figures.get("tied_with_leader", math.nan)
        rank = None if math.isnan(rank) else int(rank)
        found.append(Standing(model, rank, None if math.isnan(tied) else bool(tied), figures))
    return found


class Lead(NamedTuple):
    """The place that the answer, the page, the workbook and the paper all lead with."""

    series: str
    is_total: bool
    year: int
    horizon: float
    figures: tuple[float, float, float]
    """Its population in that year, and the limits of the 80% range."""
    standing: str
    """What follows the name of one area among several, as in ", the largest of 3 places"."""


@dataclass(frozen=True, eq=False)
class Task:
    key: str
    """Stands for the name in ids and links, since a name can be any text."""
    about: TaskRecord
    result: ResultTables
    is_answer: bool
    """Whether its figures are wanted for themselves, and not as a test of the models."""
    chosen: Sequence[str]
    """The models that an export was asked to keep. With none, it keeps all."""
    _directory: Callable[[Task], Directory]
    variants: list[Task] = field(default_factory=list)
    _rows: dict[str, pd.DataFrame] = field(default_factory=dict)

    def rows(self, table: str, **values: object) -> pd.DataFrame:
        """Return the task's rows of one of the result's tables, or those with some values."""
        release()
        if table not in self._rows:
            frame = getattr(self.result, table)
            own = {"task": self.name} if "task" in frame else {"table": self.about.data}
            self._rows[table] = having(frame, **own)
        return having(self._rows[table], **values)

    def figures(self, series: str, is_total: bool, **values: object) -> pd.DataFrame:
        table = "aggregates" if is_total else "forecasts"
        return as_text(self.rows(table, **values, series=series))

    @property
    def name(self) -> str:
        return self.about.name

    @property
    def kind(self) -> str:
        return self.about.kind

    @property
    def places(self) -> int:
        return self.about.series

    @property
    def metric(self) -> MetricRecord:
        """The metric that ranks."""
        return self.result.record.metrics[0]

    @property
    def gives_figures(self) -> bool:
        return self.kind == "projection" or (self.kind == "intercensal" and not self.about.points)

    @property
    def last_seen(self) -> int:
        return max(last for _, last in self.about.train)

    @property
    def notes(self) -> list[str]:
        """What is to be said of the task as a whole, apart from its warnings."""
        return list(self.rows("notes", severity="info", model="", series="")["text"])

    # Its models.

    @property
    def baseline(self) -> str | None:
        return self.about.baseline_label

    @property
    def baseline_in_words(self) -> str:
        return BASELINES_IN_WORDS.get(self.kind, "the baseline")

    @cached_property
    def standings(self) -> list[Standing]:
        return standings(self.rows("leaderboard"))

    @cached_property
    def ranked(self) -> list[Standing]:
        return [row for row in self.standings if row.rank is not None]

    @cached_property
    def candidates(self) -> list[Standing]:
        """The models that were weighed for a projection, best first."""
        return standings(self.rows("advice"))

    @property
    def overall(self) -> pd.DataFrame:
        """The ranking over all the tasks of its kind."""
        return having(self.result.overall, kind=self.kind)

    @cached_property
    def has_skill(self) -> bool:
        """Only such a task counts towards an overall ranking."""
        return any(not math.isnan(row["skill"]) for row in self.ranked)

    def standing(self, model: str | None) -> Standing | None:
        return next((row for row in self.standings if row.model == model), None)

    @cached_property
    def models(self) -> list[str]:
        return [row.model for row in self.standings]

    @cached_property
    def drawable(self) -> list[str]:
        """The models that gave a value: best first, or in the order of the advice."""
        gave = self.giving("forecasts", "forecast") | self.giving("curves", "population")
        advice = self.about.advice
        advised = [advice.recommended, *(row.model for row in advice.models)] if advice else []
        return [model for model in dict.fromkeys([*advised, *self.models]) if model in gave]

    def giving(self, table: str, column: str) -> set[str]:
        """Return the models that have some value in a column."""
        rows = self.rows(table)
        return set(rows["model"].array[rows[column].notna().to_numpy()].unique())

    @cached_property
    def model(self) -> str | None:
        """The model whose figures are the answer: the recommended one, or the only one."""
        if advice := self.about.advice:
            return advice.recommended if advice.recommended in self.drawable else None
        return self.drawable[0] if self.is_answer and len(self.drawable) == 1 else None

    @cached_property
    def own_models(self) -> list[str]:
        """The author's own models, which are why the run was made, and so are never left out."""
        models = self.result.record.models
        return [label for label, about in models.items() if not about.is_built_in]

    def keeps(self, model: str) -> bool:
        return not self.chosen or model in self.chosen

    @cached_property
    def models_shown(self) -> list[str]:
        """For a chart in print: the first model, the author's own, and the best of each rank."""
        if self.chosen:
            return list(filter(self.keeps, self.drawable))
        own = [model for model in self.own_models if model in self.drawable]
        wanted = dict.fromkeys([*self.drawable[:1], *own])
        # Models of one rank are as a rule the same curve, and would hide each other.
        first = {row.rank: row.model for row in reversed(self.ranked)}
        equals = {row.model for row in self.ranked} - set(first.values())
        others = sorted(self.drawable, key=lambda model: model in equals)
        shown = list(wanted | dict.fromkeys(others))[: max(_MODELS_SHOWN, len(wanted))]
        return [model for model in self.drawable if model in shown]

    # Its places.

    @cached_property
    def directory(self) -> Directory:
        return self._directory(self)

    @cached_property
    def lead(self) -> Lead | None:
        """The whole table if it has figures to give, or else the largest area that has."""
        if not self.drawable:
            return None
        model, places = self.model or self.drawable[0], self.places
        if places > 1 and len(totals := self.rows("aggregates", model=model)):
            tree = self.rows("hierarchy", parent="")
            whole = totals[totals["series"].isin(tree["series"][tree["level"] > 0])]
            # Areas whose censuses barely overlap leave a total for one year, and so no change.
            spans = self.kind == "projection" or whole["forecast"].count() > 1
            if spans and len(last := self.last_figures(whole)):
                return _largest(last, is_total=True, standing="")
        if not len(last := self.last_figures(self.rows("forecasts", model=model))):
            return None
        standing = f", the largest of {places:,} places" * (places > 1)
        if len(last) == 1 < places:
            standing = f", the only one of {places:,} places that has a figure"
        elif len(last) < places:
            standing = f", the largest of the {len(last):,} places that have a figure"
        return _largest(last, is_total=False, standing=standing)

    def last_figures(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Projections share their last year, but estimates end at each place's own last census."""
        if self.kind != "projection":
            return last_rows(rows).dropna(subset="forecast")
        known, year = rows["forecast"].notna().to_numpy(), rows["year"].to_numpy()
        last: pd.DataFrame = rows[known & (year == year.max(initial=0, where=known))]
        return last

    @cached_property
    def series(self) -> list[str]:
        """The codes of the areas that the models were asked about, largest first."""
        areas = pd.Index(self.directory.codes[self.directory.totals :], dtype=object)
        return list(areas[areas.isin(self.rows("fits")["series"].unique())])

    def place(self, series: str, is_total: bool = False) -> str:
        """Return what a sentence calls an area or a total."""
        rows = self.rows("hierarchy" if is_total else "observations", series=series)
        name = str((rows[rows["level"] > 0] if is_total else rows)["name"].iloc[-1]) or series
        if is_total and is_unnamed_total(name):
            return f"the {self.places:,} areas together"
        return "the place" if name == ONLY_SERIES else name

    def label(self, series: str, is_total: bool = False) -> str:
        """Return what a table calls it, apart from any namesake."""
        places = self.directory
        label = places.labels[places.position(series, is_total)]
        return short(label) if places.has_names else "the place"

    def subject(self, shown: Sequence[str] = ()) -> str:
        """Name the places of a caption."""
        every = count(self.places, "place")
        if len(shown) == 1 or (self.places == 1 and self.series):
            return self.label(self.series[0]) + f", the largest of {every}" * (self.places > 1)
        return f"the {len(shown)} largest of {every}" if 0 < len(shown) < self.places else every

    def past(self, series: str, is_total: bool = False) -> pd.DataFrame:
        """Return a place's observations. A total's are the dates that all its areas have."""
        if not is_total:
            return as_text(self.rows("observations", series=series))
        rows, areas = self.rows("observations"), self.directory.areas_in(series)
        dates = rows[rows["series"].isin(areas)].groupby(["year", "date"], observed=True)
        sums = dates.agg(population=("population", "sum"), areas=("population", "size"))
        return as_text(having(sums.reset_index(), areas=len(areas)))

    # Its design.

    def day(self, year: int | None = None) -> str:
        """Write "in mid-2050" or "on 31 December 2050"; without a year, the day of each year."""
        if not self.about.day:
            return f"in mid-{year}" if year else "at mid-year (1 July)"
        day = dt.date.fromisoformat(f"2001-{self.about.day}")
        return f"on {day.day} {day:%B} {year or 'of each year'}"

    @cached_property
    def censuses(self) -> list[int]:
        return list(dict.fromkeys(map(int, self.about.censuses)))

    @cached_property
    def saw_counts(self) -> bool:
        """A table with a figure every few years holds estimates, even for a census year."""
        if self.result.record.command == "intercensal":
            return True
        steps = np.diff(np.unique(self.rows("observations")["year"]))
        return len(set(steps)) != 1 or bool(steps[0] > _MOST_YEARS_BETWEEN_ESTIMATES)

    @property
    def last_year(self) -> int:
        """The year that a projection reaches."""
        return self.about.origins[0] + (self.about.horizon or 0)

    @cached_property
    def design(self) -> str:
        """Say in a phrase what the models saw, and what they were asked."""
        about = self.about
        trained = span(about.train[0][0], self.last_seen)
        if self.kind == "fit":
            return f"fits to the observations of {trained}"
        if self.kind == "intercensal":
            ends = "censuses of" if self.saw_counts else "table's figures for"
            return f"estimates between the {ends} {years_in_brief(self.censuses)}"
        if self.kind == "projection":
            return f"projections to {self.last_year} from the observations of {trained}"
        days = [day or year for year, day in zip(about.origins, about.origin_dates, strict=True)]
        origins = f"the origin{'s' * (len(days) > 1)} {years_in_brief(days)}"
        scored = self.rows("breakdown", by="horizon")["group"]
        horizon = max(map(int, scored), default=0) or about.horizon or 0
        return f"forecasts up to {count(horizon, 'year')} ahead from {origins}"

    @property
    def design_in_full(self) -> str:
        """Say it in a sentence, for a reader who does not know the word "origin"."""
        where = f", for each of {count(self.places, 'place')}" if self.places > 1 else ""
        models = "The model" if len(self.models) == 1 else "Models"
        day = f" Each figure is the population {self.day()}." if self.is_answer else ""
        seen = span(*self.about.train[0]) if len(self.about.train) == 1 else ""
        if self.kind == "intercensal":
            censuses = series_of(self.censuses, 8)
            return f"{models} saw only {censuses}, and estimated the years between{where}.{day}"
        if self.kind == "fit":
            return f"Models were fitted to {seen} and scored on those same years{where}."
        if self.kind == "projection":
            seen = seen or "the latest data"
            return f"{models} saw {seen} and projected to {self.last_year}{where}.{day}"
        years, origins = self.rows("forecasts")["year"], self.about.origins
        if seen and len(years):
            return f"Models saw {seen} and forecast {span(years.min(), years.max())}{where}."
        starts = series_of(origins, 6)
        if len(origins) > 6:
            starts = f"{len(origins)} different years from {origins[0]} to {origins[-1]}"
        ahead = count(self.about.horizon or 0, "year")
        return f"Starting from {starts}, models forecast up to {ahead} ahead{where}."


def read_tasks(result: ResultTables, chosen: Sequence[str] = ()) -> list[Task]:
    """An unscored scenario is no task of its own: it is drawn with the task that it varies."""
    record, tasks = result.record, dict[str, Task]()
    made: dict[tuple[str, ...], Directory] = {}

    def directory(task: Task) -> Directory:
        """Tasks on one table share one, unless their totals differ."""
        alike = (other for other in (task, *tasks.values()) if other.about.data == task.about.data)
        tree = next((t for t in alike if len(t.rows("hierarchy"))), task).rows("hierarchy")
        key = (task.about.data, *tree["series"], *tree["parent"])
        if key not in made:
            made[key] = Directory(task.rows("observations"), tree)
        return made[key]

    for number, about in enumerate(record.tasks, 1):
        is_answer = about.kind == "projection" or (record.command, number) == ("intercensal", 1)
        task = Task(f"task-{number}", about, result, is_answer, chosen, directory)
        if about.variant_of and not about.ranked:
            tasks[about.variant_of].variants.append(task)
        else:
            tasks[task.name] = task
    return list(tasks.values())


def _largest(last: pd.DataFrame, is_total: bool, standing: str) -> Lead:
    row = last.iloc[[int(last["forecast"].argmax())]]
    year, horizon, figure, low, high = (
        floats(row[name]).item() for name in ("year", "horizon", "forecast", "lo_80", "hi_80")
    )
    return Lead(row["series"].item(), is_total, int(year), horizon, (figure, low, high), standing)
