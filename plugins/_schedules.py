"""Checks tables of fertility, survival and migration, and puts them in a population's groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from popbench import Note, Panel, Pyramid, Rates, SkipSeries

from ._lines import Floats

_NEWBORN = -1
_MOST_BIRTHS_A_YEAR = 1.0
_MOST_BIRTHS = 15
_OLDEST = 130
_LEAST_SURVIVAL = 1e-15
_CHILDBEARING = (15, 50)
_YOUNGEST_MOTHER = 10
# So few live past this age that a table of survival may end there in a closed group.
_END_OF_LIFE = 100
# Groups this wide move a 30-year total by about 1%, groups of 20 years by 5%, and 15-64 by 14%.
_WIDEST_GROUP = 15
# A table's first figures are held backwards for at most this many years.
_MOST_YEARS_HELD_BACK = 5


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
    if fertility.sexes == ("male",):
        raise ValueError(f"{fertility.label} must give births for each woman, and has only men.")
    if fertility.values[..., _mothers_ages(fertility)[1:] <= _YOUNGEST_MOTHER].any():
        raise ValueError(
            f"{fertility.label} has births to girls under {_YOUNGEST_MOTHER}. Give the ages of "
            "the mothers, such as 15-19."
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
    if survival.end_stated and survival.end < _END_OF_LIFE and survival.values[..., -1].any():
        raise ValueError(f"{_stops_early(survival)}.")


def check_against(panel: Panel, fertility: Rates, survival: Rates, migration: Rates | None) -> None:
    """Skip a population that the tables do not cover, or that the method cannot follow."""
    if panel.cohorts is None or len(panel.ages) < 2:
        return
    ages, widths = panel.ages, np.diff(panel.ages)
    if panel.sexes == ("male",):
        raise SkipSeries("needs the women, to whom the births are related")
    if ages[0] > 0:
        raise SkipSeries(f"needs every age, and the table starts at {ages[0]}; add the children")
    if widths.max() > _WIDEST_GROUP:
        at = widths.argmax()
        raise SkipSeries(
            f"cannot follow cohorts through the ages {ages[at]}-{ages[at + 1] - 1}; give the "
            f"population in groups of {_WIDEST_GROUP} years or fewer"
        )
    oldest = _mothers_ages(fertility)[1:][fertility.values.any(axis=(0, 1))].max(initial=0)
    if oldest > ages[-1]:
        raise SkipSeries(
            f"{fertility.label} runs to age {oldest:g}, inside the open group {ages[-1]}+; give "
            "the population in groups up to that age"
        )
    if survival.end <= ages[-1] and survival.values[..., -1].any():
        raise SkipSeries(_stops_early(survival))
    for table in filter(None, (fertility, survival, migration)):
        starts = table.year - (0 if table.span is None else table.span / 2)
        if len(starts) and starts.min() > panel.origin + _MOST_YEARS_HELD_BACK:
            raise SkipSeries(
                f"{table.label} starts in {int(starts.min())}; add figures for {int(panel.origin)}"
            )
    if migration and len(panel) > 1 and "" in migration.series:
        raise SkipSeries(
            f"{migration.label} counts migrants, but not for which of the {len(panel):,} places; "
            "add a column series"
        )
    if migration and migration.sexes == ("both",) and panel.sexes == ("female",):
        raise SkipSeries(
            f"the population is of women, and {migration.label} does not say how many of its "
            "migrants are; add a column sex"
        )


def _stops_early(survival: Rates) -> str:
    return (
        f"{survival.label} stops at age {survival.end - 1:g}, and says nothing of older people. "
        "Add their ages, ending in an open group such as 85+"
    )


def total_fertility(table: Rates, values: Floats) -> Floats:
    """Return the births for each woman that each schedule of the table's `values` adds up to."""
    return np.asarray(values[:, 0] @ np.diff(_mothers_ages(table)))


def life_expectancy(table: Rates, values: Floats, table_years: float | None) -> Floats:
    """Return the years lived under each schedule, as the mean of the sexes."""
    width = table.ages[2] - table.ages[1]
    ratios = values[..., np.minimum(np.arange(_OLDEST // width), len(table.ages) - 1)]
    ratios[..., 1:] **= width / (table_years or width)
    return np.asarray(width * ratios.cumprod(axis=-1).sum(axis=-1).mean(axis=1))


def fertility(table: Rates, now: Pyramid, years: float) -> Floats:
    """Return births a year for each woman in the next `years`, by place and the groups of `now`."""
    rates = table.mean(now.series, now.year, now.year + years)[:, 0]
    return np.asarray(rates @ (_overlap(_mothers_ages(table), now) / np.diff([*now.ages, np.inf])))


def survival(
    table: Rates, now: Pyramid, years: float, table_years: float | None
) -> tuple[Floats, Floats]:
    """Return the share of each group, and of the newborn, that is alive after `years`.

    The table's ratios are chained into a life table, which is read at the groups of `now`.
    Where both have the same groups, that gives the table's own ratios back.
    """
    ratios = _by_sex(table, now, years, counts=False)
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


def migrants(table: Rates | None, now: Pyramid, years: float) -> Floats:
    """Return net migrants a year in the next `years`.

    A closed group's are spread evenly over its ages, and an open group's as its people are.
    """
    if table is None:
        return np.zeros_like(now.persons)
    moving, low = _by_sex(table, now, years, counts=True), table.ages[-1]
    is_open = np.isinf(table.end)
    overlap = _overlap(np.array([*table.ages, low + 1 if is_open else table.end]), now)
    shares = overlap / overlap.sum(axis=1, keepdims=True)
    last = shares[-1]
    if is_open:
        people = now.between(np.maximum(now.ages, min(low, now.ages[-1])), [*now.ages[1:], np.inf])
        total = people.sum(axis=-1, keepdims=True)
        last = np.where(total > 0, people / np.where(total > 0, total, 1.0), last)
    return np.asarray(moving[..., :-1] @ shares[:-1] + moving[..., -1:] * last)


def assumptions(tables: Sequence[Rates], panel: Panel, births: Floats, life: Floats) -> Note:
    """Say what the projection takes for granted. `births` and `life` are each place's."""
    notes = ["no migration" if len(tables) < 3 else "migration as in " + tables[2].label]
    if panel.sexes == ("both",):
        notes.append("half of each group is taken to be women")
    if len(set(zip(births, life, strict=True))) == 1:
        notes.append(
            f"at the start the tables give {births[0]:.2f} births for each woman and a life "
            f"expectancy of {life[0]:.0f} years"
        )
    undated = [t.label for t in tables if np.isnan([t.year, t.origin]).all()]
    if undated and panel.kind == "forecast":
        notes.append(f"{', '.join(undated)}: no year is named, so taken as known at every origin")
        return Note("undated_rates", "warning", "; ".join(notes))
    return Note("assumptions", "info", "; ".join(notes))


def _mothers_ages(table: Rates) -> Floats:
    """Return the bounds of a table of fertility. An open end covers the ages of childbearing.

    Beyond those ages, as in "under 15" or "50 and over", it covers five years.
    """
    bounds, (youngest, oldest) = np.array([*table.ages, table.end]), _CHILDBEARING
    if np.isinf(bounds[-1]):
        bounds[-1] = oldest if bounds[-2] < oldest else bounds[-2] + 5
    if bounds[0] == 0:
        bounds[0] = youngest if bounds[1] > youngest else max(bounds[1] - 5, 0)
    return bounds


def _overlap(bounds: Floats, now: Pyramid) -> Floats:
    """Return the years of age that each group between `bounds` shares with each group of `now`."""
    theirs, ours = bounds[:, None], np.array([*now.ages, np.inf])
    shared = np.minimum(theirs[1:], ours[1:]) - np.maximum(theirs[:-1], ours[:-1])
    return np.asarray(np.maximum(shared, 0.0))


def _by_sex(table: Rates, now: Pyramid, years: float, counts: bool) -> Floats:
    values = table.mean(now.series, now.year, now.year + years)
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
