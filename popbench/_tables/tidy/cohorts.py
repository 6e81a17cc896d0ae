"""Reduce the rows by sex and age to the detail that was asked for, counting everyone once."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from popbench._core.ages import age_labels
from popbench._core.arrays import Bools, Floats
from popbench._core.errors import InputError, listing
from popbench._core.notes import info, warning
from popbench._tables.cells.ages import ALL_AGES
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

_MOST_UNSTATED = 0.1  # As a share of those who are in a group.
_WHO = {Sex.FEMALE: "females of ", Sex.MALE: "males of ", Sex.UNKNOWN: "the unknown sex of "}
_Doubt = tuple[Bools, str, tuple[Floats, Floats]]  # The units, and a message with its figures.


@dataclass(frozen=True)
class Cohorts:
    """`values` is by measure, unit, sex and age, for the units that are `complete`."""

    values: Floats
    complete: Bools
    sexes: list[str]
    ages: list[int]


def reduce_cohorts(rows: Rows, by: Collection[str], report: Report) -> Cohorts:
    """Keep the breakdowns in `by`, and add up or take the published total of the others."""
    sexes = _pyramids_by_sex(rows, by, report)
    usable = {
        sex: each.covered if "age" in by else ~np.isnan(each.everyone[0])
        for sex, each in sexes.items()
    }
    pair = [sex for sex in (Sex.FEMALE, Sex.MALE) if sex in sexes]
    nowhere = np.zeros(len(rows.dates), dtype=bool)
    whole = nowhere if "sex" in by else usable.get(Sex.BOTH, nowhere)
    alone = len(pair) == 1 and Sex.BOTH not in sexes
    parts = [sex for sex in sexes if sex != Sex.BOTH]
    parted = nowhere
    if len(pair) == 2 or alone:
        parted = ~whole & np.logical_and.reduce([usable[sex] for sex in parts])
    complete = whole | parted
    if not complete.all():
        _account_for_incomplete(rows, sexes, usable, complete, by, report)
    sound = _sound_units(rows, sexes, complete, by, report)
    whole, parted, complete = whole & sound, parted & sound, sound
    used = {sex: whole if sex == Sex.BOTH else parted for sex in sexes}
    used = {sex: units for sex, units in used.items() if units.any()}
    ages = _common_bounds(sexes, used, report) if "age" in by else []
    if whole.any() and pair:
        report.left_out.append("the figures for each sex (see --by)")
    found = {}
    for sex, units in used.items():
        if sex == Sex.UNKNOWN:
            values = _grouped(sexes[sex], ages) if ages else sexes[sex].everyone[..., None]
        elif ages:
            values = _by_age(sexes[sex], units, ages, report)
        else:
            values = sexes[sex].everyone[..., None]
            if np.isnan(sexes[sex].total[0, units]).any():
                report.understood("groups", "age groups added up (see --by)")
            elif sexes[sex].lows.size:
                report.left_out.append("the age groups (see --by)")
        found[sex] = np.where(units[:, None], values, 0.0)[:, complete]
    if "sex" not in by:
        if alone:
            text = f"The figures are only for {pair[0].name.lower()}s, not for everyone."
            report.notes.append(warning("one_sex", text))
        elif parted.any():
            report.understood("groups", "the sexes added up (see --by)")
        values = np.sum(list(found.values()), axis=0)[:, :, None]
    else:
        values = np.stack([found[sex] for sex in pair], axis=2)
    if by and parted.any():
        by_group = found[Sex.UNKNOWN][0] if "sex" in by and Sex.UNKNOWN in found else None
        _spread_over_the_sexes(values[0], by_group, sexes, parted, complete, report)
    return Cohorts(values, complete, [sex.name.lower() for sex in pair if "sex" in by], ages)


def _pyramids_by_sex(rows: Rows, by: Collection[str], report: Report) -> dict[Sex, Pyramids]:
    cubes = {Sex(sex): by_unit_and_band(rows, sex) for sex in np.unique(rows.sex).tolist()}
    stated = [sex for sex in (Sex.FEMALE, Sex.MALE) if sex in cubes]
    derive = "sex" in by and len(stated) == 1 and Sex.BOTH in cubes
    rest = cubes[Sex.BOTH] - cubes[stated[0]] if derive else None
    sexes = {sex: find_pyramids(cube, rows) for sex, cube in cubes.items()}
    if Sex.UNKNOWN in sexes and stated:
        unknown = cubes[Sex.UNKNOWN]
        sexes[Sex.UNKNOWN] = _with_empty_groups(unknown, sexes[Sex.UNKNOWN], sexes[stated[0]], rows)
        if rest is not None:
            unknown[:, :, rows.bands.index(ALL_AGES)] = sexes[Sex.UNKNOWN].everyone
            rest -= np.nan_to_num(unknown)
    if rest is not None:
        missing = Sex.MALE if stated == [Sex.FEMALE] else Sex.FEMALE
        rest[0, rest[0] < 0] = np.nan
        sexes[missing] = find_pyramids(rest, rows)
        report.understood(
            "groups", f"{missing.name.lower()}s taken as the total less the other sex"
        )
    return sexes


def _with_empty_groups(cube: Floats, own: Pyramids, stated: Pyramids, rows: Rows) -> Pyramids:
    """Offices list persons of unknown sex only where there are any. `own` is a view of `cube`."""
    nobody = np.isnan(cube[0]).all(axis=1)
    own.values[:, stated.cover & np.isnan(own.values[0]) & ~own.covered[:, None]] = 0.0
    cube[:, nobody, rows.bands.index(ALL_AGES)] = 0.0
    return find_pyramids(cube, rows)


def _spread_over_the_sexes(
    persons: Floats,
    by_group: Floats | None,
    sexes: dict[Sex, Pyramids],
    parted: Bools,
    complete: Bools,
    report: Report,
) -> None:
    """Add those of unknown sex, and those only in the total, to `persons` by unit, sex and age.

    `by_group` has those of unknown sex whose age group is known, and who stay in it.
    """
    everyone = {sex: np.where(parted, each.everyone[0], 0.0) for sex, each in sexes.items()}
    total, unknown = (
        everyone.pop(Sex.BOTH, np.nan),
        everyone.pop(Sex.UNKNOWN, np.zeros(len(parted))),
    )
    known = np.sum(list(everyone.values()), axis=0)
    gap = _beyond_rounding(total - known - unknown, known, len(sexes)).clip(0)
    if not (changed := (unknown + gap > 0)[complete]).any():
        return
    placed = np.zeros(len(parted))
    if by_group is None and Sex.UNKNOWN in sexes:  # They are in their age groups already.
        own = sexes[Sex.UNKNOWN]
        placed = own.values[0].sum(axis=1, where=own.cover)
    if by_group is not None:
        persons *= 1 + _ratio(by_group, persons.sum(axis=1))[:, None]
    wanted = (known + unknown + gap)[complete][changed]
    persons[changed] *= _ratio(wanted, persons[changed].sum(axis=(1, 2)))[:, None, None]
    if (unknown > placed).any():
        report.understood("groups", "persons of other or unknown sex spread in proportion")
    if gap.any():
        report.understood("groups", "persons in the total but of neither sex spread in proportion")


def _beyond_rounding(gap: Floats, known: Floats, groups: int) -> Floats:
    """Each group may have been rounded, or perturbed for privacy, by a few persons."""
    return np.where(np.abs(gap) > np.maximum(NEARLY * known, 3 * np.sqrt(groups)), gap, 0.0)


def _sound_units(
    rows: Rows, sexes: dict[Sex, Pyramids], complete: Bools, by: Collection[str], report: Report
) -> Bools:
    """Leave out each place and date whose groups miss their total, or hold too few of them."""
    sound = complete.copy()
    for wrong, fault, figures in _doubts(sexes, by):
        if not (wrong := wrong & sound).any():
            continue
        unit = int(np.argmax(wrong))
        place = rows.describe(unit) + more_like_it(wrong)
        text = fault.format(*(each[unit] for each in figures), place=place)
        if 2 * wrong.sum() <= complete.sum() and (sound & ~wrong).any():
            text = f"{text[0].upper()}{text[1:]}, so there is no figure for it. Correct the table."
            report.notes.append(warning("groups_disagree", text, rows.series(wrong)))
            sound &= ~wrong
        elif by:
            raise InputError(f"{text}. Correct the table, or leave out --by (by:).")
        else:  # The rows for each sex are shares, or count something else.
            report.left_out.append(f"the sexes, which are not this total's ({text})")
    return sound


def _doubts(sexes: dict[Sex, Pyramids], by: Collection[str]) -> Iterator[_Doubt]:
    def unstated(persons: Floats, known: Floats, who: str, what: str) -> _Doubt:
        fault = f"{{:,.0f}} of the {{:,.0f}} {who}{{place}} have no stated {what}"
        wrong = persons > _MOST_UNSTATED * known + 50
        return wrong, f"{fault}, too many to spread", (persons, known + persons)

    def apart(total: Floats, added: Floats, what: str, over: float) -> _Doubt:
        wrong = (added - total > over * total + 50) | (total - added > _MOST_UNSTATED * added + 50)
        return (
            wrong,
            f"the {what}{{place}} add up to {{:,.0f}}, but the total is {{:,.0f}}",
            (added, total),
        )

    everyone = {sex: each.everyone[0] for sex, each in sexes.items()}
    if Sex.FEMALE in sexes and Sex.MALE in sexes:
        known = everyone[Sex.FEMALE] + everyone[Sex.MALE]
        unknown = np.nan_to_num(everyone.get(Sex.UNKNOWN, 0 * known))
        if Sex.BOTH in sexes:
            yield apart(everyone[Sex.BOTH], known + unknown, "sexes of ", 0.02)
        if "sex" in by:
            yield unstated(unknown, known, "persons of ", "sex")
    for sex, each in sexes.items() if "age" in by else ():
        if sex != Sex.UNKNOWN and (sex != Sex.BOTH or "sex" not in by):
            known = np.where(each.covered, each.values[0].sum(axis=1, where=each.cover), np.nan)
            unknown, who = np.nan_to_num(each.unknown[0]), _WHO.get(sex, "")
            yield apart(each.total[0], known + unknown, f"age groups of {who}", 0.01)
            yield unstated(unknown, known, who or "persons of ", "age")


def _account_for_incomplete(
    rows: Rows,
    sexes: dict[Sex, Pyramids],
    usable: dict[Sex, Bools],
    complete: Bools,
    by: Collection[str],
    report: Report,
) -> None:
    """Refuse groups with a fault. A date that has only totals, or only parts, is left out."""
    grouped = {sex: ~np.isnan(each.values[0]).all(axis=1) for sex, each in sexes.items()}
    if Sex.UNKNOWN in sexes:
        grouped[Sex.UNKNOWN] = (sexes[Sex.UNKNOWN].values[0] > 0).any(axis=1)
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


def _common_bounds(sexes: dict[Sex, Pyramids], used: dict[Sex, Bools], report: Report) -> list[int]:
    kinds = set()
    for sex, units in used.items():
        cover = sexes[sex].cover[units]
        first = np.unique(row_numbers(np.packbits(cover, axis=1)), return_index=True)[1]
        kinds |= {frozenset(sexes[sex].lows[line].tolist()) for line in cover[first]}
    ages = sorted(frozenset.intersection(*kinds))
    if len(kinds) > 1:
        text = (
            "The age groups differ between dates or places, and were merged to those in common: "
            f"{listing(age_labels(ages), 30)}."
        )
        report.notes.append(info("ages_merged", text))
    return ages


def _grouped(one: Pyramids, ages: list[int]) -> Floats:
    counted_once = np.where(one.cover, one.values, 0.0)
    return np.add.reduceat(counted_once, np.searchsorted(one.lows, ages), axis=2)


def _by_age(one: Pyramids, units: Bools, ages: list[int], report: Report) -> Floats:
    values = _grouped(one, ages)
    known = values[0].sum(axis=1)
    unstated = np.nan_to_num(one.unknown[0])
    gap = _beyond_rounding(one.total[0] - known - unstated, known, len(one.lows)) * units
    spread = (unstated + gap.clip(0)) * units
    if unstated[units].any():
        report.understood("groups", "persons of unknown age spread in proportion")
    if (gap > 0).any():
        report.understood("groups", "persons in the total but in no age group spread in proportion")
    values[0] *= 1 + _ratio(spread, known)[:, None]
    return values


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below > 0))
