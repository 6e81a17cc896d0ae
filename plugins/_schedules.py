"""Checks tables of fertility, survival and migration, and puts them in a population's groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench import Panel, Pyramid, Rates, SkipSeries

from ._lines import Floats

_NEWBORN = -1
_MOST_BIRTHS_A_YEAR = 1.0
_MOST_BIRTHS = 15
_OLDEST = 130
_LEAST_SURVIVAL = 1e-15


def check(fertility: Rates, survival: Rates, migration: Rates | None) -> None:
    """Refuse a table that cannot mean what its option says."""
    for table, what, most, remedy in (
        (fertility, "births a year for each woman", _MOST_BIRTHS_A_YEAR, "per 1,000"),
        (survival, "the share that survives", 1.0, "in percent"),
    ):
        wrong = table.values[(table.values < 0) | (table.values > most)]
        if len(wrong):
            unit = 0.001 if table is fertility else 0.01
            raise ValueError(
                f"{table.label} has {wrong[0]:g}, but {what} must lie between 0 and {most:g}. "
                f"For figures {remedy}, write {{source: {table.label}, unit: {unit}}}."
            )
    for table in filter(None, (fertility, migration)):
        if _NEWBORN in table.ages:
            raise ValueError(f"{table.label} has a row for birth, which only survival takes.")
    if fertility.sexes == ("male",) or np.isinf(fertility.end):
        raise ValueError(
            f"{fertility.label} must give the ages of women, ending in a closed group, as 45-49."
        )
    if (births := total_fertility(fertility, fertility.values).max(initial=0)) > _MOST_BIRTHS:
        raise ValueError(
            f"{fertility.label} adds up to {births:.1f} births for each woman. Give births a year, "
            "not for the whole of a five-year group."
        )
    if survival.values.size and np.median(survival.values) < 0.2:
        raise ValueError(
            f"{survival.label} looks like death rates. Give the share that survives, such as 0.99."
        )
    if survival.ages[0] != _NEWBORN:
        raise ValueError(
            f"{survival.label} has no row for the newborn. Add one with the age 'birth': the "
            "share of those born in a step who are alive at its end."
        )
    if survival.ages[1:2] != (0,) or len(set(np.diff(survival.ages[1:]))) != 1:
        raise ValueError(
            f"{survival.label} needs age groups of one width, from 0. Give single years, or "
            "0-4, 5-9 and so on."
        )


def total_fertility(table: Rates, values: Floats) -> Floats:
    """Return the births for each woman that each schedule of the table's `values` adds up to."""
    return np.asarray(values[:, 0] @ np.diff([*table.ages, table.end]))


def life_expectancy(table: Rates, values: Floats, table_years: float | None) -> Floats:
    """Return the years lived under each schedule, as the mean of the sexes."""
    width = table.ages[2] - table.ages[1]
    ratios = values[..., np.minimum(np.arange(_OLDEST // width), len(table.ages) - 1)]
    ratios[..., 1:] **= width / (table_years or width)
    return np.asarray(width * ratios.cumprod(axis=-1).sum(axis=-1).mean(axis=1))


def fertility(table: Rates, now: Pyramid, year: float) -> Floats:
    """Return births a year for each woman, by place and by the groups of `now`."""
    if table.end > now.ages[-1]:
        raise SkipSeries(
            f"{table.label} runs to age {table.end:g}, inside the open group {now.ages[-1]}+"
        )
    widths = np.diff([*now.ages, np.inf])
    return np.asarray(table.at(now.series, year)[:, 0] @ (_overlap(table, now) / widths))


def survival(
    table: Rates, now: Pyramid, year: float, years: float, table_years: float | None
) -> tuple[Floats, Floats]:
    """Return the share of each group, and of the newborn, that is alive after `years`.

    The table's ratios are chained into a life table, which is read at the groups of `now`.
    Where both have the same groups, that gives the table's own ratios back.
    """
    ratios = _by_sex(table, now, year, counts=False)
    width = table.ages[2] - table.ages[1]
    logs = np.log(np.maximum(ratios, _LEAST_SURVIVAL))
    logs[..., 1:] *= width / (table_years or width)
    # The log of those alive at birth, and at the middle of each group. The last ratio goes on.
    middles = np.append(0, np.array(table.ages[1:]) + width / 2)

    def alive(ages: Floats) -> Floats:
        part = (ages - middles[:, None]) / np.append(np.diff(middles), width)[:, None]
        part[:-1] = np.minimum(part[:-1], 1)
        return np.asarray(logs @ np.maximum(part, 0))

    closed = np.array(now.ages[:-1]) + np.diff(now.ages) / 2
    older = np.arange(now.ages[-1] + years / 2, max(_OLDEST, now.ages[-1] + years), years)
    # The open group is taken to have the ages that the life table gives it.
    level = alive(older[:1])
    later, earlier = (np.exp(alive(older + step) - level).sum(axis=-1) for step in (years, 0))
    shares = np.dstack([np.exp(alive(closed + years) - alive(closed)), later / earlier])
    return shares, np.exp(alive(np.array([years / 2]))[..., 0])


def migrants(table: Rates | None, now: Pyramid, year: float) -> Floats:
    """Return net migrants a year. A group's migrants are spread evenly over its ages."""
    if table is None:
        return np.zeros_like(now.persons)
    overlap = _overlap(table, now)
    return np.asarray(_by_sex(table, now, year, counts=True) @ (overlap.T / overlap.sum(axis=1)).T)


def assumptions(tables: Sequence[Rates], panel: Panel) -> str:
    """Say what the projection takes for granted."""
    notes = ["no migration" if len(tables) < 3 else "migration as in " + tables[2].label]
    if undated := [t.label for t in tables if np.isnan([t.year, t.origin]).all()]:
        notes.append(f"{', '.join(undated)}: no year is named, so taken as known at every origin")
    if panel.sexes == ("both",):
        notes.append("half of each group is taken to be women")
    return "; ".join(notes)


def _overlap(table: Rates, now: Pyramid) -> Floats:
    """Return the years of age that each group of the table shares with each group of `now`."""
    # An open group has no width to spread over, so it is taken for ten years.
    end = table.ages[-1] + 10 if np.isinf(table.end) else table.end
    theirs, ours = np.array([*table.ages, end])[:, None], np.array([*now.ages, np.inf])
    shared = np.minimum(theirs[1:], ours[1:]) - np.maximum(theirs[:-1], ours[:-1])
    return np.asarray(np.maximum(shared, 0.0))


def _by_sex(table: Rates, now: Pyramid, year: float, counts: bool) -> Floats:
    values = table.at(now.series, year)
    if table.sexes == ("both",):
        return np.repeat(
            values / (2 if counts and now.sexes != table.sexes else 1), len(now.sexes), 1
        )
    wanted = ("female", "male") if now.sexes == ("both",) else now.sexes
    if lacking := set(wanted) - set(table.sexes):
        raise SkipSeries(f"{table.label} has no rows for the sex {lacking.pop()}")
    values = values[:, [table.sexes.index(sex) for sex in wanted]]
    if now.sexes == ("both",):
        return np.asarray(values.sum(axis=1, keepdims=True) / (1 if counts else 2))
    return values
