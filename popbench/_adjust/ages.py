"""Regroups a tidy table by age to other lower bounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from popbench._core.ages import check_bounds, cuts_a_band, regroup, regroup_notes
from popbench._core.arrays import Floats
from popbench._core.errors import InputError
from popbench._core.notes import Note, info
from popbench._models.outcome import LIMITS
from popbench._tables.source import FLOWS, RATES
from popbench._windows.age_patterns import regrouped
from popbench._windows.observed import Observed


def regroup_table(frame: pd.DataFrame, bounds: Sequence[int]) -> tuple[pd.DataFrame, list[Note]]:
    """Return the table in the age groups that start at `bounds`, and the notes on that.

    Every series, date and sex of `frame` must have the same groups, as the reader leaves them.
    """
    if "age" not in frame:
        raise InputError("--ages regroups a table by age. Add --by age.")
    ages = sorted(map(int, frame["age"].unique()))
    check_bounds(ages, bounds)
    keys = [name for name in ("series", "origin", "year", "date", "sex") if name in frame]
    pyramid = frame.groupby(keys, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    frame = frame.iloc[np.lexsort((frame["age"].to_numpy(), pyramid))]
    persons = frame["population"].to_numpy(dtype=float).reshape(-1, len(ages))
    notes = regroup_notes(ages, bounds)
    grouped = (
        _by_pattern(frame.iloc[:: len(ages)], persons, ages, bounds)
        if cuts_a_band(ages, bounds)
        else regroup(persons, ages, bounds)
    )
    if list(bounds) == ages:
        return frame.reset_index(drop=True), notes
    others = [name for name in (*FLOWS, *RATES, *LIMITS) if name in frame]
    if others:
        notes.append(
            info("left_out", f"Only the population was regrouped. Left out: {', '.join(others)}.")
        )
    rows = frame.iloc[np.repeat(np.arange(0, len(frame), len(ages)), len(bounds))]
    rows = rows.assign(age=np.tile(bounds, len(grouped)), population=grouped.ravel())
    return rows.drop(columns=others).reset_index(drop=True), notes


def _by_pattern(
    rows: pd.DataFrame, persons: Floats, ages: Sequence[int], bounds: Sequence[int]
) -> Floats:
    """`rows` has a row for each pyramid of one sex."""
    grouped = np.empty((len(rows), len(bounds)))
    rows = rows.assign(position=np.arange(len(rows)), date="", name="")
    for sex, own in rows.groupby("sex", observed=True) if "sex" in rows else [("both", rows)]:
        table = Observed.of(own.drop(columns=["age", "sex"], errors="ignore"), ("position",))
        position = table.columns["position"].astype(int)
        table = replace(
            table,
            population=persons[position].sum(axis=1),
            cohorts=persons[position, None],
            sexes=(str(sex),),
            ages=tuple(ages),
        )
        grouped[position] = regrouped(table, bounds, np.inf)[:, 0]
    return grouped
