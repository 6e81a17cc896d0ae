"""Gather the columns by sex and age under the column of their total."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import age_band, band_of_date, spell_signs
from popbench._tables.cells.cohort_labels import Cohort, split_cohorts
from popbench._tables.cells.grid import Column
from popbench._tables.cells.numbers import is_missing
from popbench._tables.cells.periods import cell_period
from popbench._tables.cells.sexes import Sex
from popbench._tables.layout.column_inference import Rank, is_numeric, is_sum, rank, rough_numbers
from popbench._tables.layout.wide import split_header

_MOST_CANDIDATES = 50
_CODE = re.compile(r"[A-Za-z]\w*[\d_]\w*")
Part = tuple[Column, Cohort]


@dataclass(frozen=True)
class Gathered:
    """`columns` has one column for each total. One that the table lacks is made up, to be chosen.

    `parts` has the columns to read in place of a total, and `spare` those that it makes needless.
    """

    columns: list[Column]
    parts: dict[Column, list[Part]]
    spare: dict[Column, list[Column]]

    def expand(self, column: Column) -> list[Part]:
        return self.parts.get(column) or [(column, Cohort(column.parts))]


def with_age_headers(columns: list[Column]) -> list[Column]:
    """Restore the headers 5-9 and 10-14, where a spreadsheet has made dates of them."""
    bands = [age_band(column.parts[-1]) if column.parts else None for column in columns]
    spans = [band for band in bands if band and band.high > band.low + 1 > 0]
    if len(spans) < 2:
        return columns
    lost = [
        None if band or not c.parts else band_of_date(c.parts[-1])
        for c, band in zip(columns, bands, strict=True)
    ]
    starts = {band.low for band in [*spans, *lost] if band}
    return [
        replace(column, parts=(*column.parts[:-1], str(band)))
        if band and band.high in starts
        else column
        for column, band in zip(columns, lost, strict=True)
    ]


def gather(columns: list[Column], by: Collection[str], wanted: str | None) -> Gathered:
    """With `wanted`, the user's own choice of a column, a part may stand for the population."""
    figures = [column for column in columns if _may_count(column)]
    dates, labels = zip(*map(_date_and_label, figures), strict=True) if figures else ((), ())
    cohorts = split_cohorts(_without_codes(labels))
    if wanted and (
        split_cohorts([(wanted,)])[0].is_part
        or any(wanted == c.name and own.is_part for c, own in zip(figures, cohorts, strict=True))
    ):
        return Gathered(columns, {}, {})
    wholes: dict[str, list[Part]] = defaultdict(list)
    families: dict[tuple[str, str], list[Part]] = defaultdict(list)
    for column, date, cohort in zip(figures, dates, cohorts, strict=True):
        if cohort.is_part:
            families[date, cohort.subject].append((column, cohort))
        else:
            wholes[date].append((column, cohort))
    subjects: dict[tuple[str, str], list[Part]] = defaultdict(list)
    for date, own in wholes.items() if families else ():
        for part in own:
            subjects[date, part[1].subject].append(part)

    parts: dict[Column, list[Part]] = {}
    spare: dict[Column, list[Column]] = {}
    replaced: dict[Column, Column | None] = {}
    for (date, subject), family in families.items():
        for members in _without_rivals(family):
            totals = subjects.get((date, subject), [])
            totals = [t for t in totals if _wording(t[1]) == _wording(members[0][1])] or totals
            totals = totals or _adding_up(members, wholes[date])
            if len({cohort[1:] for _, cohort in members}) == 1 and (
                not totals or _among_places(wholes[date])
            ):
                continue
            replaced |= dict.fromkeys(column for column, _ in members)
            for total, cohort in totals:
                if by:
                    parts.setdefault(total, [(total, cohort)]).extend(members)
                else:
                    spare.setdefault(total, []).extend(column for column, _ in members)
            if not totals:
                first, cohort = members[0]
                words = cohort.rest if subject else _titled(cohort.rest)
                header = (*filter(None, [date]), *words)
                fullest = max((column for column, _ in members), key=lambda c: len(c.sample))
                made = replaced[first] = replace(fullest, parts=header, position=first.position)
                parts[made] = members
    kept = (replaced.get(column, column) for column in columns)
    return Gathered([column for column in kept if column], parts, spare)


def _titled(words: tuple[str, ...]) -> tuple[str, ...]:
    """Keep the words that name the population or its unit, and call it a total otherwise."""
    telling = [word for word in words if rank(word) >= Rank.VALUE]
    return tuple(telling) or ("total",)


def _may_count(column: Column) -> bool:
    if not column.parts or vocabulary.CODE.within(column.name):
        return False
    return is_numeric(column) or all(map(is_missing, column.sample))


def _date_and_label(column: Column) -> tuple[str, tuple[str, ...]]:
    spelt = tuple(spell_signs(p) if "+" in p or "<" in p else p for p in column.parts)
    if (header := split_header(spelt)) is None:
        return "", column.parts
    text, period, others = header
    return text if cell_period(text) else period.iso or str(period.year), tuple(others)


def _without_codes(labels: Sequence[tuple[str, ...]]) -> Sequence[tuple[str, ...]]:
    """Drop a row such as B01001_003E, which only gives each column's label a code."""
    if len(labels) < 3 or min(map(len, labels)) < 2:
        return labels
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        codes, others = {label[end] for label in labels}, [label[rest] for label in labels]
        coded = sum(map(bool, map(_CODE.fullmatch, codes))) > 0.8 * len(labels)
        if coded and len(set(others)) > 0.8 * len(labels):
            return others
    return labels


def _wording(cohort: Cohort) -> str:
    return vocabulary.TOTAL.removed_from(" ".join(cohort.rest))


def _without_rivals(family: list[Part]) -> list[list[Part]]:
    """Part "Census, men" from "Estimate, men", which count the same group."""
    if len({cohort[1:] for _, cohort in family}) == len(family):
        return [family]
    worded = defaultdict(list)
    for part in family:
        worded[_wording(part[1])].append(part)
    return list(worded.values())


def _among_places(wholes: list[Part]) -> bool:
    return sum(rank(column.name) == Rank.UNKNOWN for column, _ in wholes) > 2


def _adding_up(members: list[Part], wholes: list[Part]) -> list[Part]:
    """Find the total by arithmetic, where its header is in words that are not known."""
    if not 0 < len(wholes) <= _MOST_CANDIDATES or len(members) < 2:
        return []
    sums = []
    for chosen in (
        [column for column, cohort in members if not cohort.age],
        [column for column, cohort in members if cohort.sex == Sex.BOTH],
        [column for column, cohort in members if cohort.age and cohort.sex != Sex.BOTH],
    ):
        if len(chosen) > 1:
            sums.append(np.nansum([rough_numbers(column) for column in chosen], axis=0))
    return [part for part in wholes if any(is_sum(rough_numbers(part[0]), s) for s in sums)][:1]
