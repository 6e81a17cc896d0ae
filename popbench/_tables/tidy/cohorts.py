"""Reduce the rows by sex and age to the detail that was asked for, counting everyone once."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from popbench._core.ages import age_labels
from popbench._core.errors import InputError, listing
from popbench._tables.cells.grid import Floats, Mask
from popbench._tables.cells.numbers import NEARLY
from popbench._tables.cells.sexes import Sex
from popbench._tables.report import Report, more_like_it
from popbench._tables.table import counted
from popbench._tables.tidy.pyramids import (
    Pyramids,
    Rows,
    by_unit_and_band,
    find_pyramids,
    row_numbers,
)

_MOST_UNSTATED = 0.1
_WHO = {Sex.FEMALE: "females of ", Sex.MALE: "males of "}


@dataclass(frozen=True)
class Cohorts:
    """`values` is by measure, unit, sex and age, for the units that are `complete`."""

    values: Floats
    complete: Mask
    sexes: list[str]
    ages: list[int]


def reduce_cohorts(rows: Rows, by: Collection[str], report: Report) -> Cohorts:
    """Keep the breakdowns in `by`, and add up or take the published total of the others."""
    cubes = {Sex(sex): by_unit_and_band(rows, sex) for sex in np.unique(rows.sex).tolist()}
    for sex, other in ((Sex.MALE, Sex.FEMALE), (Sex.FEMALE, Sex.MALE)):
        if "sex" in by and sex not in cubes and {other, Sex.BOTH} <= set(cubes):
            cubes[sex] = cubes[Sex.BOTH] - cubes[other]
            cubes[sex][0, cubes[sex][0] < 0] = np.nan
            report.understood(
                "groups", f"{sex.name.lower()}s taken as the total less the other sex"
            )
    sexes = {sex: find_pyramids(cube, rows) for sex, cube in cubes.items()}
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
    if len(pair) == 2 and Sex.BOTH in sexes:
        _warn_of_unequal_sexes(rows, sexes, report)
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
        if alone:
            report.warnings.append(
                f"The figures are only for {pair[0].name.lower()}s, not for everyone."
            )
        elif parted.any():
            report.understood("groups", "the sexes added up (see --by)")
        return Cohorts(np.sum(list(found.values()), axis=0)[:, :, None], complete, [], ages)
    values = np.stack([found[sex] for sex in pair], axis=2)
    if Sex.UNKNOWN in found:
        values[0] *= 1 + _ratio(found[Sex.UNKNOWN][0], values[0].sum(axis=1))[:, None]
        report.understood("groups", "persons of other or unknown sex spread in proportion")
    return Cohorts(values, complete, [sex.name.lower() for sex in pair], ages)


def _account_for_incomplete(
    rows: Rows,
    sexes: dict[Sex, Pyramids],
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
        more = more_like_it(refused)
        raise InputError(f"{fault}{more}. Correct the table, or download every group.")
    report.left_out.append(f"{counted(int((~complete).sum()), 'incomplete date')} ({fault})")


def _warn_of_unequal_sexes(rows: Rows, sexes: dict[Sex, Pyramids], report: Report) -> None:
    total = sexes[Sex.BOTH].everyone[0]
    added = sexes[Sex.FEMALE].everyone[0] + sexes[Sex.MALE].everyone[0]
    if Sex.UNKNOWN in sexes:
        added = added + np.nan_to_num(sexes[Sex.UNKNOWN].everyone[0])
    if (apart := np.abs(total - added) > 0.02 * total + 50).any():
        unit = int(np.argmax(apart))
        report.warnings.append(
            f"The sexes of {rows.describe(unit)} add up to {added[unit]:,.0f}, but the total is "
            f"{total[unit]:,.0f}: check the table."
        )


def _common_bounds(sexes: dict[Sex, Pyramids], used: dict[Sex, Mask], report: Report) -> list[int]:
    kinds = set()
    for sex, units in used.items():
        cover = sexes[sex].cover[units]
        first = np.unique(row_numbers(np.packbits(cover, axis=1)), return_index=True)[1]
        kinds |= {frozenset(sexes[sex].lows[line].tolist()) for line in cover[first]}
    ages = sorted(frozenset.intersection(*kinds))
    if len(kinds) > 1:
        report.warnings.append(
            "The age groups differ between dates or places, and were merged to those in common: "
            f"{listing(age_labels(ages), 30)}."
        )
    return ages


def _by_age(
    one: Pyramids, units: Mask, ages: list[int], rows: Rows, sex: Sex, report: Report
) -> Floats:
    counted_once = np.where(one.cover, one.values, 0.0)
    values = np.add.reduceat(counted_once, np.searchsorted(one.lows, ages), axis=2)
    known = values[0].sum(axis=1)
    unstated = np.nan_to_num(one.unknown[0])
    gap = np.nan_to_num(one.total[0] - known - unstated)
    # Each group may have been rounded, or perturbed for privacy, by a few persons.
    gap[~units | (np.abs(gap) <= np.maximum(NEARLY * known, 3 * np.sqrt(len(one.lows))))] = 0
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
