"""A table in the tidy form, and the part of it that an experiment may use."""

import datetime as dt
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from popbench._core.errors import InputError, listing
from popbench._core.notes import Note, info
from popbench._tables.report import quoted
from popbench._tables.source import Source

Basis = Literal["count", "estimate"]


@dataclass(frozen=True)
class Table:
    """`frame` is sorted by series and date, with text as categories. The caller prints `notes`.

    `parents` gives the parent of each place and of each parent, as far up as the table names them.
    `members` gives the series that each marked total directly adds up.
    `account` says what the first note says, with each topic on a line of its own.
    `basis` is what the file itself says its figures are, and `projected` whether it calls them
    all projections. `has_ages` is whether the file has age groups, kept or not.
    """

    frame: pd.DataFrame
    notes: list[Note] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)
    members: dict[str, list[str]] = field(default_factory=dict)
    account: list[str] = field(default_factory=list)
    basis: Basis | None = None
    projected: bool = False
    has_ages: bool = False


def with_plain_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Give text the type that pandas gives it, as a program that calls `read_table` expects."""
    text = pd.Series([""]).dtype
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), text))


def observations(table: Table, source: Source) -> Table:
    """Leave out the publisher's totals, unless they were asked for, and projected values."""
    frame, left_out = table.frame, []
    if "aggregate" in frame and not source.series:
        totals = frame["aggregate"]
        if totals.any() and not totals.all():
            names = frame.loc[totals].drop_duplicates("series")["name"]
            left_out.append(
                f"{counted(len(names), 'total')} ({listing(names, 3)}), "
                "which --series (series:) can bring back"
            )
            frame = frame.loc[~totals]
    future = in_the_future(frame)
    if future.all():
        raise InputError(
            f"{source.label}: every value is dated in the future, so these are projections. "
            "Give a table of observations."
        )
    if source.until is None and (cause := _why_projected(table, frame, future)):
        raise InputError(
            f"{source.label}: {cause} Give the last year that was observed with --until YEAR "
            "(until:), or give a table of observations."
        )
    if future.any():
        years = frame.loc[future, "year"]
        left_out.append(
            f"{counted(len(years), 'value')} dated in the future ({span(years)}), "
            "as projections are not observations"
        )
        frame = frame.loc[~future]
    if not left_out:
        return table
    note = info("left_out", f"{source.label}: left out {', and '.join(left_out)}.")
    return replace(table, frame=frame.reset_index(drop=True), notes=[*table.notes, note])


def _why_projected(table: Table, frame: pd.DataFrame, future: "pd.Series[bool]") -> str:
    """A projection starts when it is made, which is seldom today."""
    if table.projected:
        return "the table calls its figures projections, and those are not observations."
    both = frame["series"].isin(frame.loc[future, "series"]) & ~future if future.any() else future
    if not both.any():
        return ""
    last = frame.loc[~future].groupby("series", observed=True)["year"].max()
    if last.nunique() == 1 and 2 * frame.loc[both, "series"].nunique() < len(last):
        return ""  # Most series end there, as beside a total that runs on to be their control.
    return (
        f"the figures for {quoted(frame.loc[both, 'name'].unique(), 3)} run on past today, so "
        f"some of those up to {frame.loc[both, 'year'].max()} are probably projections too."
    )


def in_the_future(frame: pd.DataFrame) -> "pd.Series[bool]":
    today = dt.date.today()
    future = frame["year"] > today.year
    this_year = frame["year"] == today.year
    if this_year.any():
        dates = frame.loc[this_year, "date"].astype(str).replace("", f"{today.year}-07-01")
        future[this_year] = (dates > today.isoformat()).to_numpy()
    return future


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def span(years: "pd.Series[int]") -> str:
    first, last = years.min(), years.max()
    return str(first) if first == last else f"{first} to {last}"
