"""Checks tables of fertility, survival and migration, and puts them in a population's groups."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from popbench import Panel, Pyramid, Rates, SkipSeries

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
MOST_YEARS_HELD_BACK = 5
"""The first figures of a rate are held backwards for at most this many years."""


@dataclass(frozen=True)
class Tables:
    """The user's tables by age. One that cannot mean what its option says is refused."""

    fertility: Rates | None
    survival: Rates | None
    migration: Rates | None
    years: float | None
    """The years that the shares of `survival` span, if not one group's width."""

    def __post_init__(self) -> None:
        for table in filter(None, (self.fertility, self.migration)):
            if _NEWBORN in table.ages:
                raise ValueError(f"{table.label} has a row for birth, which only survival takes.")
        if self.fertility:
            _check_fertility(self.fertility)
        if self.survival:
            _check_survival(self.survival)

    @property
    def given(self) -> list[Rates]:
        return list(filter(None, (self.fertility, self.survival, self.migration)))

    def of(self, option: str) -> Rates | None:
        """Return the table that comes before an option."""
        tables = {"tfr": self.fertility, "life_expectancy": self.survival}
        return tables.get(option, self.migration)

    def check_against(self, panel: Panel) -> None:
        """Skip a population that the tables do not cover."""
        fertility, survival, migration = self.fertility, self.survival, self.migration
        top = panel.ages[-1]
        if fertility:
            oldest = _mothers_ages(fertility)[1:][fertility.values.any(axis=(0, 1))].max(initial=0)
            if oldest > top:
                raise SkipSeries(
                    f"{fertility.label} runs to age {oldest:g}, inside the open group {top}+; "
                    "give the population in groups up to that age"
                )
        if survival and survival.end <= top and survival.values[..., -1].any():
            raise SkipSeries(_stops_early(survival))
        for table in self.given:
            starts = table.year - (0 if table.span is None else table.span / 2)
            if len(starts) and starts.min() > panel.origin + MOST_YEARS_HELD_BACK:
                raise SkipSeries(
                    f"{table.label} starts in {int(starts.min())}; add figures for "
                    f"{int(panel.origin)}"
                )
        if migration and len(panel) > 1 and "" in migration.series:
            raise SkipSeries(
                f"{migration.label} counts migrants, but not for which of the {len(panel):,} "
                "places; add a column series"
            )
        if migration and migration.sexes == ("both",) and panel.sexes == ("female",):
            raise SkipSeries(
                f"the population is of women, and {migration.label} does not say how many of its "
                "migrants are; add a column sex"
            )


def _check_range(table: Rates, what: str, most: float, scale: str, unit: float) -> None:
    if len(wrong := table.values[(table.values < 0) | (table.values > most)]):
        raise ValueError(
            f"{table.label} has {wrong[0]:g}, but {what} must lie between 0 and {most:g}. "
            f"For figures {scale}, write {{source: {table.label}, unit: {unit}}}."
        )


def _check_fertility(fertility: Rates) -> None:
    _check_range(fertility, "births a year for each woman", _MOST_BIRTHS_A_YEAR, "per 1,000", 0.001)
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


def _check_survival(survival: Rates) -> None:
    _check_range(survival, "the share that survives", 1.0, "in percent", 0.01)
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


def migrants(table: Rates, now: Pyramid, years: float) -> Floats:
    """Return net migrants a year in the next `years`.

    A closed group's are spread evenly over its ages, and an open group's as its people are.
    """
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
