"""One task's rows, and the models and places that a paper has room to show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.names import ONLY_SERIES
from popbench._report.export.table import short
from popbench._report.lead import Lead, lead_place, rows_of
from popbench._report.provenance import is_built_in
from popbench._report.wording import count, series_of, span
from popbench._results.result import ResultTables
from popbench._windows.dates import decimal_years

MOST_MODELS_SHOWN = 4


@dataclass(frozen=True)
class Task:
    result: ResultTables
    about: Mapping[str, Any]

    @property
    def name(self) -> str:
        return str(self.about["name"])

    @property
    def kind(self) -> str:
        return str(self.about["kind"])

    def rows(self, table: str, series: Sequence[str] | None = None) -> pd.DataFrame:
        frame: pd.DataFrame = getattr(self.result, table)
        if series is not None:
            frame = frame[frame["series"].isin(series)]
        return frame[frame["task"] == self.name]

    def latest(self, table: str, series: Sequence[str]) -> pd.DataFrame:
        """Return some series' rows at the last origin of each."""
        origins = self._last_origins.loc[list(series)].reset_index()
        return self.rows(table, series).merge(origins, on=["series", "origin", "origin_date"])

    def observed(self, series: Sequence[str], table: str = "data") -> pd.DataFrame:
        rows = self.result.observations
        rows = rows[rows["series"].isin(series)]
        return timed(rows[rows["table"] == self.about[table]])

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        return self.rows("leaderboard")

    @property
    def ranked(self) -> pd.DataFrame:
        return self.leaderboard[self.leaderboard["rank"].notna()]

    @property
    def recommended(self) -> str | None:
        return next(iter(self.leaderboard["model"][self.leaderboard["recommended"]]), None)

    @cached_property
    def models(self) -> list[str]:
        """The models that gave some figure: best first, or in the order of the advice."""
        fits, advice = self.rows("fits"), self.about["advice"]
        fitted = set(fits["model"][fits["status"] == "ok"].unique())
        advised = (
            [advice["recommended"], *(row["model"] for row in advice["models"])] if advice else []
        )
        order = dict.fromkeys([*advised, *self.leaderboard["model"]])
        return [label for label in order if label in fitted]

    @cached_property
    def models_shown(self) -> list[str]:
        """The first model, then the user's own plugins, then the best of each next rank."""
        about = self.result.metadata["models"]
        own = [m for m in self.models if not is_built_in(about[m])]
        # Models of one rank are as a rule the same curve, and would hide each other.
        equals = set(self.ranked["model"][self.ranked["rank"].duplicated()])
        distinct = [label for label in self.models if label not in equals]
        wanted = dict.fromkeys([*self.models[:1], *own, *distinct, *self.models])
        chosen = list(wanted)[:MOST_MODELS_SHOWN]
        return [label for label in self.models if label in chosen]

    @cached_property
    def lead(self) -> Lead | None:
        """The place that the first model's projection leads with."""
        if self.kind != "projection" or not self.models:
            return None
        return lead_place(self.about, rows_of(self.result, self.about), self.models[0])

    def total(self, code: str) -> str:
        """Name a total, apart from any area of the same name."""
        tree = self.rows("hierarchy", [code])
        name = str(tree["name"][tree["level"] > 0].item()) or code
        return short(name) + " (total)" * bool((self._last_observed["name"] == name).any())

    @cached_property
    def _last_origins(self) -> pd.DataFrame:
        fits = self.rows("fits")[["series", "origin", "origin_date"]]
        return fits.drop_duplicates("series", keep="last").set_index("series")

    @cached_property
    def _last_observed(self) -> pd.DataFrame:
        rows: pd.DataFrame = self.result.observations
        last: pd.DataFrame = rows[rows["table"] == self.about["data"]].drop_duplicates(
            "series", keep="last"
        )
        last = last[last["series"].isin(self._last_origins.index)]
        return last.sort_values("population", ascending=False, kind="stable").set_index("series")

    @property
    def series(self) -> pd.Index[str]:
        """Largest first."""
        return self._last_observed.index

    def largest(self, most: int) -> list[str]:
        return list(self.series[: max(most, 1)])

    @cached_property
    def _shared_names(self) -> set[str]:
        names = self._last_observed["name"]
        return set(names[names.duplicated()])

    def place(self, series: str) -> str:
        """Add the code to a name that two places share."""
        name = str(self._last_observed["name"].get(series, "")) or series
        if name == ONLY_SERIES:
            return "the place"
        return short(f"{name} ({series})" if name in self._shared_names else name)

    def subject(self, shown: Sequence[str] | None = None) -> str:
        """Name the places of a caption."""
        if len(self.series) == 1 or (shown and len(shown) == 1):
            among = f", the largest of {len(self.series):,} places" * (len(self.series) > 1)
            return self.place(self.series[0]) + among
        every = count(len(self.series), "place")
        return (
            f"the {len(shown)} largest of {every}"
            if shown and len(shown) < len(self.series)
            else every
        )

    def origin(self, series: Sequence[str]) -> str:
        """Name the last origin of some series."""
        last = self._last_origins.loc[list(series)]
        days = sorted({day or str(year) for year, day in last.to_numpy()})
        return days[0] if len(days) == 1 else f"{days[0]}–{days[-1]}"

    @property
    def last_year(self) -> int:
        """The year that a projection reaches."""
        return int(self.about["origins"][0] + self.about["horizon"])

    @property
    def design(self) -> str:
        """Say in a phrase what the models were asked to do."""
        about = self.about
        trained = span(about["train"][0][0], about["train"][-1][1])
        if self.kind == "fit":
            return f"fits to the observations of {trained}"
        if self.kind == "intercensal":
            years = list(dict.fromkeys(int(census) for census in about["censuses"]))
            return f"estimates between the censuses of {years_in_brief(years)}"
        if self.kind == "projection":
            return f"projections to {self.last_year} from the observations of {trained}"
        days = [
            day or year for year, day in zip(about["origins"], about["origin_dates"], strict=True)
        ]
        origins = f"the origin{'s' * (len(days) > 1)} {years_in_brief(days)}"
        rows = self.rows("breakdown")
        scored = rows["group"][rows["by"] == "horizon"]
        horizon = max(map(int, scored), default=0) or about["horizon"]
        return f"forecasts up to {count(horizon, 'year')} ahead from {origins}"


def timed(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `time`, in decimal years, and `when`, the day or else the year."""
    year, date = rows["year"].to_numpy(np.int64), rows["date"].to_numpy(object)
    when = np.where(date == "", year.astype(str).astype(object), date)
    return rows.assign(time=decimal_years(year, date), when=when)


def years_in_brief(years: Sequence[object]) -> str:
    return (
        series_of(years) if len(years) <= 4 else f"{years[0]} to {years[-1]} ({len(years)} in all)"
    )
