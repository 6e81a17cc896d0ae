"""Reduce the rows by sex and age to the detail that was asked for, counting everyone once."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from popbench._core.ages import age_labels
from popbench._core.errors import InputError, listing
from popbench._tables.cells.ages import ALL_AGES, UNKNOWN_AGE, Band
from popbench._tables.cells.grid import Floats, Ints, Mask
from popbench._tables.cells.limits import check_cells
from popbench._tables.cells.sexes import Sex
from popbench._tables.report import Report
from popbench._tables.table import counted
from popbench._tables.tidy.age_groups import close_bounds, describe_fault, finest_cover, overlapping

_ROUNDING = 0.002
_MOST_UNSTATED = 0.1
_WHO = {Sex.FEMALE: "females of ", Sex.MALE: "males of "}


@dataclass(frozen=True)
class Rows:
    """`values` has a line for each measure, the population first. `unit` numbers place and date."""

    unit: Ints
    sex: Ints
    age: Ints
    values: Floats
    bands: list[Band]
    dates: Ints  # Of each unit.
    describe: Callable[[int], str]


@dataclass(frozen=True)
class Cohorts:
    """`values` is by measure, unit, sex and age, for the units that are `complete`."""

    values: Floats
    complete: Mask
    sexes: list[str]
    ages: list[int]


@dataclass(frozen=True)
class _OneSex:
    """`values` is by measure, unit and band. `cover` marks the bands that count everyone once."""

    values: Floats
    total: Floats
    unknown: Floats
    cover: Mask
    lows: Ints
    fault: Callable[[int], str]

    @property
    def covered(self) -> Mask:
        return np.asarray(self.cover.any(axis=1))

    @property
    def everyone(self) -> Floats:
        """The published total, or else the sum of the groups."""
        added = self.values.sum(axis=2, where=self.cover) + np.nan_to_num(self.unknown)
        return np.where(np.isnan(self.total[0]), np.where(self.covered, added, np.nan), self.total)


def reduce_cohorts(rows: Rows, by: Collection[str], report: Report) -> Cohorts:
    """Keep the breakdowns in `by`, and add up or take the published total of the others."""
    cubes = {Sex(sex): _cube(rows, sex) for sex in np.unique(rows.sex).tolist()}
    for sex, other in ((Sex.MALE, Sex.FEMALE), (Sex.FEMALE, Sex.MALE)):
        if "sex" in by and sex not in cubes and {other, Sex.BOTH} <= set(cubes):
            cubes[sex] = cubes[Sex.BOTH] - cubes[other]
            cubes[sex][0, cubes[sex][0] < 0] = np.nan
            report.understood(
                "groups", f"{sex.name.lower()}s taken as the total less the other sex"
            )
    sexes = {sex: _one_sex(cube, rows) for sex, cube in cubes.items()}
    usable = {
        sex: each.covered if "age" in by else ~np.isnan(each.everyone[0])
        for sex, each in sexes.items()
    }
    pair = [sex for sex in (Sex.FEMALE, Sex.MALE) if sex in sexes]
    nowhere = np.zeros(len(rows.dates), dtype=bool)
    whole = nowhere if "sex" in by else usable.get(Sex.BOTH, nowhere)
    alone = len(pair) == 1 and Sex.BOTH not in sexes
    parted = nowhere
    if len(pair) == 2 or alone:
        parted = ~whole & np.logical_and.reduce([usable[sex] for sex in pair])
    complete = whole | parted
    if not complete.all():
        _account_for_incomplete(rows, sexes, usable, complete, by, report)
    used = {sex: whole if sex == Sex.BOTH else parted & usable[sex] for sex in sexes}
    used = {sex: units for sex, units in used.items() if units.any()}
    ages = _common_bounds(sexes, used, report) if "age" in by else []
    if whole.any() and pair:
        report.left_out.append("the figures for each sex (see --by)")
    found = {}
    for sex, units in used.items():
        if ages:
            values = _by_age(sexes[sex], units, ages, rows, sex, report)
        else:
            values = sexes[sex].everyone[..., None]
            if np.isnan(sexes[sex].total[0, units]).any():
                report.understood("groups", "age groups added up (see --by)")
            elif sexes[sex].lows.size:
                report.left_out.append("the age groups (see --by)")
        found[sex] = np.where(units[:, None], values, 0.0)[:, complete]
    if "sex" not in by:
        if parted.any() and not alone:
            report.understood("groups", "the sexes added up (see --by)")
        return Cohorts(np.sum(list(found.values()), axis=0)[:, :, None], complete, [], ages)
    values = np.stack([found[sex] for sex in pair], axis=2)
    if Sex.UNKNOWN in found:
        values[0] *= 1 + _ratio(found[Sex.UNKNOWN][0], values[0].sum(axis=1))[:, None]
        report.understood("groups", "persons of unknown sex spread in proportion")
    return Cohorts(values, complete, [sex.name.lower() for sex in pair], ages)


def _cube(rows: Rows, sex: int) -> Floats:
    check_cells(len(rows.dates), len(rows.bands))
    cube = np.full((len(rows.values), len(rows.dates), len(rows.bands)), np.nan)
    own = rows.sex == sex
    cube[:, rows.unit[own], rows.age[own]] = rows.values[:, own]
    return cube


def _one_sex(cube: Floats, rows: Rows) -> _OneSex:
    def line(band: Band) -> Floats:
        absent = np.full(cube.shape[:2], np.nan)
        return cube[:, :, rows.bands.index(band)] if band in rows.bands else absent

    total, unknown = line(ALL_AGES), line(UNKNOWN_AGE)
    first = sum(band.low < 0 for band in rows.bands)
    bands, values = rows.bands[first:], cube[:, :, first:]
    present = ~np.isnan(values[0])
    cover = np.zeros_like(present)
    at_date = np.zeros((rows.dates.max() + 1, len(bands)), dtype=bool)
    for date, units in _alike(rows.dates).items():
        at_date[date] = present[units].any(axis=0)
    usual = at_date[rows.dates]

    def groups(unit: int) -> tuple[Ints, list[Band]]:
        """Return the groups that any place has at this unit's date."""
        listed = np.flatnonzero(usual[unit])
        return listed, close_bounds([bands[index] for index in listed])

    def own(unit: int) -> tuple[Ints, list[Band]]:
        listed, closed = groups(unit)
        has = present[unit, listed]
        return listed[has], [band for band, kept in zip(closed, has, strict=True) if kept]

    def adds_up(units: Ints, chosen: Ints, tolerance: float) -> Mask:
        added = np.nansum(values[0][np.ix_(units, chosen)], axis=1)
        gap = np.abs(added + np.nan_to_num(unknown[0, units]) - total[0, units])
        return np.asarray(gap <= tolerance * total[0, units])

    patterns = np.packbits(np.hstack([present, usual]), axis=1) if bands else None
    for units in [] if patterns is None else _alike(_row_numbers(patterns)).values():
        listed, closed = own(units[0])
        if (chosen := finest_cover(closed)) is not None:
            if overlapping(closed, chosen):  # Such as 18+, which only a total shows to be an aside.
                units = units[adds_up(units, listed[chosen], _ROUNDING)]
            cover[np.ix_(units, listed[chosen])] = True
            continue
        # Groups with nobody in them are often left out, which the total then shows.
        listed, closed = groups(units[0])
        if (chosen := finest_cover(closed, closed=True)) is not None:
            cover[np.ix_(units[adds_up(units, listed[chosen], 1e-6)], listed[chosen])] = True
    values[:, cover & ~present] = 0.0
    lows = np.array([band.low for band in bands], dtype=np.int64)
    return _OneSex(values, total, unknown, cover, lows, lambda unit: describe_fault(own(unit)[1]))


def _row_numbers(matrix: Ints) -> Ints:
    return np.unique(matrix.view(f"V{matrix.shape[1]}").ravel(), return_inverse=True)[1]


def _alike(codes: Ints) -> dict[int, Ints]:
    return pd.Series(codes).groupby(codes).indices  # type: ignore[return-value]


def _account_for_incomplete(
    rows: Rows,
    sexes: dict[Sex, _OneSex],
    usable: dict[Sex, Mask],
    complete: Mask,
    by: Collection[str],
    report: Report,
) -> None:
    """Refuse groups with a fault. A date that has only totals, or only parts, is left out."""
    grouped = {sex: ~np.isnan(each.values[0]).all(axis=1) for sex, each in sexes.items()}
    published = Sex.BOTH in sexes and not np.isnan(sexes[Sex.BOTH].total[0]).all()
    faulty = np.logical_or.reduce([grouped[sex] & ~usable[sex] for sex in sexes]) & ~complete
    refused = faulty if by or not published else np.zeros_like(faulty)
    if not complete.any() or not published:
        refused = refused if refused.any() else ~complete
    unit = int(np.argmax(refused if refused.any() else ~complete))
    sex = next((sex for sex in sexes if grouped[sex][unit] and not usable[sex][unit]), None)
    if sex is not None:
        fault = f"for {_WHO.get(sex, '')}{rows.describe(unit)}, {sexes[sex].fault(unit)}"
    elif "age" in by and not any(each[unit] for each in grouped.values()):
        fault = f"{rows.describe(unit)} has no age groups"
    else:
        lacking = [s for s in (Sex.FEMALE, Sex.MALE) if s not in usable or not usable[s][unit]]
        fault = f"{rows.describe(unit)} has no {' or '.join(s.name.lower() + 's' for s in lacking)}"
    if refused.any():
        more = f" ({refused.sum() - 1:,} more like it)" * int(refused.sum() > 1)
        raise InputError(f"{fault}{more}. Correct the table, or download every group.")
    report.left_out.append(f"{counted(int((~complete).sum()), 'incomplete date')} ({fault})")


def _common_bounds(sexes: dict[Sex, _OneSex], used: dict[Sex, Mask], report: Report) -> list[int]:
    kinds = set()
    for sex, units in used.items():
        cover = sexes[sex].cover[units]
        first = np.unique(_row_numbers(np.packbits(cover, axis=1)), return_index=True)[1]
        kinds |= {frozenset(sexes[sex].lows[line].tolist()) for line in cover[first]}
    ages = sorted(frozenset.intersection(*kinds))
    if len(kinds) > 1:
        report.warnings.append(
            "The age groups differ between dates or places, and were merged to those in common: "
            f"{listing(age_labels(ages), 30)}."
        )
    return ages


def _by_age(
    one: _OneSex, units: Mask, ages: list[int], rows: Rows, sex: Sex, report: Report
) -> Floats:
    counted_once = np.where(one.cover, one.values, 0.0)
    values = np.add.reduceat(counted_once, np.searchsorted(one.lows, ages), axis=2)
    known = values[0].sum(axis=1)
    unstated = np.nan_to_num(one.unknown[0])
    gap = np.nan_to_num(one.total[0] - known - unstated)
    # Each group may have been rounded, or perturbed for privacy, by a few persons.
    gap[~units | (np.abs(gap) <= np.maximum(_ROUNDING * known, 3 * np.sqrt(len(one.lows))))] = 0
    wrong = (gap < -0.01 * known - 50) | (gap > _MOST_UNSTATED * known + 50)
    if wrong.any():
        unit = int(np.argmax(wrong))
        raise InputError(
            f"for {_WHO.get(sex, '')}{rows.describe(unit)}, the age groups add up to "
            f"{known[unit] + unstated[unit]:,.0f}, but the total is {one.total[0, unit]:,.0f}. "
            "Correct the table, or download every group."
        )
    if unstated[units].any():
        report.understood("groups", "persons of unknown age spread in proportion")
    if (gap > 0).any():
        report.understood("groups", "persons in the total but in no age group spread in proportion")
    values[0] *= 1 + _ratio(unstated + np.maximum(gap, 0), known)[:, None]
    return values


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below > 0))
