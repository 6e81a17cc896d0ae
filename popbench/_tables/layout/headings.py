"""What the text over some figures says: their date, sex and age, and what they count."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from popbench._core.arrays import Floats
from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import age_band, band_of_date, spell_signs
from popbench._tables.cells.cohort_labels import Cohort, split_cohorts
from popbench._tables.cells.grid import Column
from popbench._tables.cells.periods import Period, cell_period, header_period, months
from popbench._tables.cells.sexes import Sex, named_sex
from popbench._tables.layout.evidence import is_sum, rough_numbers
from popbench._tables.layout.wording import Rank, distinctive_labels, rank

_MOST_TOTALS = 50
_CODE = re.compile(r"[A-Za-z]\w*[\d_]\w*")
_YEAR_AGAIN = re.compile(r"(\b\d{4}\b)(.*)\(\1\)")


class Heading(NamedTuple):
    """`when` is the text that dates the column, and `words` is what its header says besides."""

    column: Column
    words: tuple[str, ...]
    cohort: Cohort
    when: str = ""
    period: Period | None = None

    @property
    def name(self) -> str:
        return " ".join(self.words) or self.column.name

    @property
    def date(self) -> object:
        return self.period[:3] if self.period else self.when


@dataclass(eq=False)
class Family:
    """The columns that count the same thing: a total for each date, and its sexes and ages."""

    words: tuple[str, ...]
    totals: list[Heading] = field(default_factory=list)
    parts: list[Heading] = field(default_factory=list)
    label: str = ""  # What sets its words apart from the other families'.

    @property
    def members(self) -> list[Heading]:
        return self.totals + self.parts

    @property
    def name(self) -> str:
        first = self.members[0]
        return (self.label if first.when or not self.totals else "") or first.column.name

    def figures(self, date: object) -> Floats | None:
        """Return some of its totals at a date, or else the sums of its parts."""
        own = [h for h in self.totals if h.date == date][:1]
        own = own or [h for h in self.parts if h.date == date]
        return np.nansum([rough_numbers(h.column) for h in own], axis=0) if own else None

    def needed(self, by: Collection[str]) -> list[Heading]:
        """Without `by`, a total makes the parts at its date needless."""
        counted = set() if by else {heading.date for heading in self.totals}
        return self.totals + [heading for heading in self.parts if heading.date not in counted]


def split_date(header: tuple[str, ...]) -> tuple[str, Period, tuple[str, ...]] | None:
    """Return the text that holds a header's period, the period, and the header's other words."""
    parts = [spell_signs(part) if "+" in part or "<" in part else part for part in header]
    for at, (upper, lower) in enumerate(pairwise(parts)):  # A year over its quarters.
        joined = f"{upper} {lower}"
        if not (header_period(upper) and header_period(lower)) and cell_period(joined):
            parts[at : at + 2] = [joined]
            break
    for part in sorted(parts, key=lambda text: cell_period(text) is not None)[::-1]:
        text = _YEAR_AGAIN.sub(r"\1\2", re.sub(r"(?i)\s*\[YR\d+\]", "", part))
        found = header_period(text)
        if found and (found[0].year >= 1500 or cell_period(text)):
            others = [other for other in parts if other != part]
            return text, found[0], tuple(filter(None, [*others, found[1]]))
    return None


def read_headings(columns: list[Column], *, dated: bool) -> list[Heading]:
    """Unless time runs across the columns, a header can give no more of a date than its month."""
    headers = _with_age_groups([column.parts for column in columns])
    dates: list[tuple[str, Period | None, tuple[str, ...]]] = [
        (dated and split_date(header)) or ("", None, header) for header in headers
    ]
    seasons = [at for at, header in enumerate(headers) if header and _is_season(header[-1])]
    if not dated and len(seasons) > max(len(headers) / 2, 1):
        for at in seasons:
            dates[at] = headers[at][-1], None, headers[at][:-1]
    cohorts = split_cohorts(_without_codes([words for _, _, words in dates]))
    return [
        Heading(column, words, cohort, when, period)
        for column, (when, period, words), cohort in zip(columns, dates, cohorts, strict=True)
    ]


def _is_season(text: str) -> bool:
    return vocabulary.fold(text) in months() or re.fullmatch("[QT][1-4]", text) is not None


def _with_age_groups(headers: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Restore the headers 5-9 and 10-14, where a spreadsheet has made dates of them."""
    lowest = [header[-1] if header else "" for header in headers]
    spans = [band for band in map(age_band, lowest) if band and band.high > band.low + 1 > 0]
    if len(spans) < 2:
        return headers
    lost = [None if age_band(text) else band_of_date(text) for text in lowest]
    starts = {band.low for band in [*spans, *lost] if band}
    return [
        (*header[:-1], str(band)) if band and band.high in starts else header
        for header, band in zip(headers, lost, strict=True)
    ]


def _without_codes(labels: list[tuple[str, ...]]) -> Sequence[tuple[str, ...]]:
    """Drop a row such as B01001_003E, which only gives each column's label a code."""
    if len(labels) < 3 or min(map(len, labels)) < 2:
        return labels
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        codes, others = {label[end] for label in labels}, [label[rest] for label in labels]
        coded = sum(map(bool, map(_CODE.fullmatch, codes))) > 0.8 * len(labels)
        if coded and len(set(others)) > 0.8 * len(labels):
            return others
    return labels


def find_families(headings: list[Heading]) -> list[Family]:
    """Put each column by sex or age with its total, in the order of the columns."""
    families: dict[object, Family] = {}
    totals: dict[object, list[tuple[Heading, Family]]] = defaultdict(list)

    def add_total(heading: Heading) -> None:
        key = heading.words if heading.when else heading.column
        family = families.setdefault(key, Family(heading.words))
        family.totals.append(heading._replace(cohort=Cohort(heading.words)))
        totals[heading.date].append((heading, family))
        totals[heading.date, heading.cohort.subject].append((heading, family))

    for heading in headings:
        if not heading.cohort.is_part:
            add_total(heading)
    for parts in _sets_of_parts(headings):
        date, cohort = parts[0].date, parts[0].cohort
        alike = totals[date, cohort.subject]
        found = [family for total, family in alike if _wording(total) == _wording(parts[0])]
        found = found or [family for _, family in alike] or _adding_up(parts, totals[date])
        one_group = len({part.cohort[1:] for part in parts}) == 1
        if one_group and (not found or _among_places(totals[date])):
            for part in parts:  # Malé is a city, and "Males" alone is not known to be a part.
                add_total(part._replace(cohort=Cohort(part.words)))
            continue
        rest = [word for word in cohort.rest if named_sex(word) is None or not cohort.subject]
        telling = tuple(word for word in rest if cohort.subject or rank(word) >= Rank.VALUE)
        for family in found or [families.setdefault(telling, Family(telling or ("total",)))]:
            family.parts += parts
    ordered = sorted(families.values(), key=lambda family: family.members[0].column.position)
    for family, label in zip(ordered, distinctive_labels([f.words for f in ordered]), strict=True):
        family.label = label if len(ordered) > 1 else ""
    return ordered


def _sets_of_parts(headings: list[Heading]) -> list[list[Heading]]:
    """Group by date and subject, but keep "Census, men" apart from "Estimate, men"."""
    sets = defaultdict(list)
    for heading in headings:
        if heading.cohort.is_part:
            sets[heading.date, heading.cohort.subject].append(heading)
    apart = defaultdict(list)
    for key, parts in sets.items():
        rivals = len({part.cohort[1:] for part in parts}) < len(parts)
        for part in parts:
            apart[key, _wording(part) if rivals else ""].append(part)
    return list(apart.values())


def _wording(heading: Heading) -> str:
    return vocabulary.TOTAL.removed_from(" ".join(heading.cohort.rest))


def _among_places(totals: list[tuple[Heading, Family]]) -> bool:
    return sum(rank(total.name) == Rank.UNKNOWN for total, _ in totals[:_MOST_TOTALS]) > 1


def _adding_up(parts: list[Heading], totals: list[tuple[Heading, Family]]) -> list[Family]:
    """Find the total by arithmetic, where its header is in words that are not known."""
    if not 0 < len(totals) <= _MOST_TOTALS:
        return []
    kinds = defaultdict(list)
    for part in parts:
        kinds[bool(part.cohort.age), part.cohort.sex == Sex.BOTH].append(rough_numbers(part.column))
    sums = [np.nansum(own, axis=0) for own in kinds.values() if len(own) > 1]
    found = [f for total, f in totals if any(is_sum(rough_numbers(total.column), s) for s in sums)]
    return found[:1]
