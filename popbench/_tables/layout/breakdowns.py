"""Find the columns that give each row's sex and age group."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import (
    ALL_AGES,
    OLDEST,
    Band,
    age_band,
    band_of_date,
    bands_by_sequence,
    runs_to_open,
)
from popbench._tables.cells.cohort_labels import Cohort, split_cohorts
from popbench._tables.cells.grid import Column, Ints, count_distinct
from popbench._tables.cells.sexes import Sex, sexes_of
from popbench._tables.layout.wording import Rank, is_total, is_urban_and_rural, rank

_MOST_AGE_LABELS = 600
_MOST_SEX_LABELS = 12
_TWO_AGES = re.compile(r"\b\d\d? ?(?:[-–~]|to|a|à|bis) ?\d\d?\b|\b\d\d ?\+")
_SMALL_NUMBER = re.compile(r"(?<![\w.,])\d\d?(?![\d.,])")
NEITHER = -1  # The code of a label such as "Median age" or "Sex ratio".


@dataclass(frozen=True)
class Breakdowns:
    """`sex` is each row's `Sex`, and `age` its position in `bands`."""

    sex: Ints
    age: Ints
    bands: list[Band]
    sex_column: Column | None
    age_column: Column | None

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.sex_column, self.age_column) if column]

    def unrelated(self, labels: list[Column]) -> list[Column]:
        """Return the columns that do more than restate the sex or age, as its code does."""
        return [
            label
            for label in labels
            if len(label.distinct) == 1
            or not any(
                label is own or count_distinct(label.codes, own.codes) == len(own.distinct)
                for own in self.columns
            )
        ]


def find_breakdowns(
    labels: list[Column], named: dict[str, Column], by: Collection[str], headers: list[str]
) -> Breakdowns | None:
    """Return None for a table that is by neither sex nor age, or is of one group only.

    `headers` are the table's headers and titles, which show its language.
    """
    sex_column = named.get("sex") or max(filter(holds_sexes, labels), key=_spelt, default=None)
    others = [column for column in labels if column is not sex_column]
    age_column = named.get("age") or max(filter(holds_ages, others), key=_spelt, default=None)
    if sex_column and len(sex_column.distinct) == 1 and "sex" not in by:
        sex_column = None
    if age_column and len(age_column.distinct) == 1 and "age" not in by:
        age_column = None
    worded: dict[Column, list[Cohort | None]] = {}
    for column in labels:
        if column not in (sex_column, age_column) and (cohorts := _worded_cohorts(column)):
            own = [cohort for cohort in cohorts if cohort]
            if not by and not all(cohort.is_part for cohort in own):
                continue
            if not sex_column and any(cohort.sex != Sex.BOTH for cohort in own):
                sex_column, worded[column] = column, cohorts
            if not age_column and any(cohort.age for cohort in own):
                age_column, worded[column] = column, cohorts
    either = sex_column or age_column
    if either is None:
        return None
    sex = np.full(len(either.cells), Sex.BOTH, dtype=np.int8)
    age, bands = np.zeros(len(either.cells), dtype=np.int16), [ALL_AGES]
    if sex_column:
        telling = [sex_column.name, *headers] if "sex" in by else None
        if sex_column in worded:
            texts = [cohort.sex_label if cohort else "ratio" for cohort in worded[sex_column]]
            found = sexes_of(texts, headed=True, headers=telling and telling + sex_column.distinct)
        else:
            found = _sexes(sex_column, headed="sex" in named, headers=telling)
        codes = [NEITHER if each is None else each for each in found]
        sex = np.array(codes, dtype=np.int8)[sex_column.codes]
    if age_column:
        texts = age_column.distinct
        if age_column in worded:
            texts = [(cohort.age or "total") if cohort else "?" for cohort in worded[age_column]]
        read = bands_of(texts)
        bands = sorted({ALL_AGES, *filter(None, read)})
        position = {band: index for index, band in enumerate(bands)}
        codes = [position[band] if band else NEITHER for band in read]
        age = np.array(codes, dtype=np.int16)[age_column.codes]
    return Breakdowns(sex, age, bands, sex_column, age_column)


def words_ages(column: Column) -> bool:
    return any(cohort and cohort.age for cohort in _worded_cohorts(column))


def _worded_cohorts(column: Column) -> list[Cohort | None]:
    """Read labels such as "Population aged 0-14, female". Those about anything else are None."""
    if column.typed or len(set(column.sample)) < 2 or not _may_list_groups(column):
        return []
    cohorts = split_cohorts([(text,) for text in column.distinct])
    subjects = Counter(cohort.subject for cohort in cohorts if cohort.is_part)
    subject = "" if "" in subjects else next(iter(subjects), "")
    if subjects[subject] < 2 or (subject and (len(subjects) > 1 or rank(subject) < Rank.UNKNOWN)):
        return []
    return [cohort if cohort.subject == subject else None for cohort in cohorts]


def _may_list_groups(column: Column) -> bool:
    if vocabulary.PLACE.make_up(column.name) or vocabulary.CODE.within(column.name):
        return False
    sample = set(column.sample)
    hinted = sum(vocabulary.SEX.within(text) or bool(_TWO_AGES.search(text)) for text in sample)
    return 4 * hinted > len(sample) and len(column.distinct) <= _MOST_AGE_LABELS


def meanings(column: Column) -> list[str]:
    """Return the distinct labels, decoded by a header such as "Sex (1=Male 2=Female)"."""
    legend = dict(re.findall(r"(\w+) ?= ?([^\W\d]+)", column.name))
    return [legend.get(text, text) for text in column.distinct] if legend else column.distinct


def holds_groups(column: Column) -> bool:
    """Say whether the labels are sexes, ages, or urban and rural, whatever the header says."""
    if holds_sexes(column) or holds_ages(column) or _worded_cohorts(column):
        return True
    labels = meanings(column) if len(set(column.sample)) < 6 else []
    parts = [label for label in labels[:_MOST_SEX_LABELS] if not is_total(label)]
    if len(labels) > 5 or len(parts) < 2 or not all(map(vocabulary.RESIDENCE.within, parts)):
        return False
    return len(parts) < len(labels) or is_urban_and_rural(labels)


def _spelt(column: Column) -> tuple[int, ...]:
    """Of a code, a label and a broader grouping, prefer the finest and then the one in words."""
    worded = sum(not text.isdigit() for text in column.distinct if text)
    return len(column.distinct), worded, "0" in column.distinct


def _sexes(
    column: Column, *, headed: bool = False, headers: list[str] | None = None
) -> list[Sex | None]:
    headed = headed or vocabulary.SEX_HEADER.within(column.name)
    found = sexes_of(meanings(column), headed=headed, headers=headers)
    if Sex.BOTH not in found and (at := _lone_total(column.distinct, found)) is not None:
        found[at] = Sex.BOTH
    return found


def _lone_total(labels: list[str], found: Sequence[object]) -> int | None:
    """Find the one label such as "Total people, sex" among those that were not understood."""
    unread = [at for at, each in enumerate(found) if each is None][:_MOST_SEX_LABELS]
    totals = [at for at in unread if is_total(labels[at])]
    blank = labels.index("") if "" in labels else None  # Open data leaves the total's label blank.
    return totals[0] if len(totals) == 1 else blank


def holds_sexes(column: Column) -> bool:
    if len(set(column.sample)) > _MOST_SEX_LABELS or len(column.distinct) > _MOST_SEX_LABELS:
        return False
    found = _sexes(column)
    if vocabulary.PLACE.make_up(column.name) and not {Sex.FEMALE, Sex.MALE} <= set(found):
        return False  # There is a town called Man.
    if None in found and Sex.BOTH not in found and not {Sex.FEMALE, Sex.MALE} <= set(found):
        return False  # The label that is not understood may be the total.
    return (Sex.FEMALE in found or Sex.MALE in found) and 2 * found.count(None) <= len(found)


def holds_ages(column: Column) -> bool:
    """Bare numbers need a header that says "age", or an open group after them."""
    if not any(map(_may_be_an_age, column.sample)) or len(column.distinct) > _MOST_AGE_LABELS:
        return False
    found = bands_of(column.distinct)
    groups = [band for band in found if band and band.low >= 0]
    if not groups or 2 * found.count(None) > len(found):
        return False
    if vocabulary.AGE_HEADER.within(column.name):
        return not vocabulary.NOT_POPULATION.within(column.name) and not _counts_people(column)
    if vocabulary.CODE.within(column.name) or vocabulary.PLACE.make_up(column.name):
        return False
    spans = [band for band in groups if band.high > band.low + 1]
    lows, highs = {band.low for band in groups}, {band.high for band in spans}
    joined = len(lows & highs) >= max(len(spans) / 2, 1)
    worded = all(re.search(r"[^\W\d]", text) for text in column.distinct)
    return (
        joined
        or runs_to_open(found)
        or (worded and len(spans) > 1 and 0 in lows)
        or (len(groups) > 10 and 0 in lows and any(high > OLDEST for high in highs))
    )


def _may_be_an_age(text: str) -> bool:
    return age_band(text) is not None or _SMALL_NUMBER.search(text) is not None


def _counts_people(column: Column) -> bool:
    """Tell a column of persons "aged 0-4" or "of all ages" from a column of ages."""
    digits = all(text.isdigit() for text in column.distinct if text)
    about_group = any(map(str.isdigit, column.name)) or vocabulary.EVERYONE.within(column.name)
    large = sum(text.isdigit() and int(text) > OLDEST for text in column.distinct)
    return digits and (about_group or large > 2)


def bands_of(labels: list[str]) -> list[Band | None]:
    """Read a column's labels, settling what one label alone leaves open."""
    found = [age_band(text) for text in labels]
    if any(band and band.high for band in found):
        found = [band or band_of_date(text) for band, text in zip(found, labels, strict=True)]
    if None in found and not runs_to_open(found):
        found = [
            band or other for band, other in zip(found, bands_by_sequence(labels), strict=True)
        ]
    if ALL_AGES not in found and (at := _lone_total(labels, found)) is not None:
        found[at] = ALL_AGES
    groups = sorted({band for band in found if band and 0 <= band.low <= OLDEST})
    spans = [band for band in groups if band.high > band.low + 1]
    if len(spans) > 2 and all(one.high == after.low + 1 for one, after in pairwise(spans)):
        # 0-5, 5-10, 10-15: the upper age is not in the group.
        shorter = {band: Band(band.low, band.high - 1) for band in spans if band.high <= OLDEST}
        found = [band and shorter.get(band, band) for band in found]
    bare = [band.low for band in groups if not band.high]
    steps = Counter(np.diff(bare).tolist())
    if len(bare) < len(groups) and (len(bare) < 2 or steps.most_common(1)[0][0] == 1):
        found = [Band(b.low, b.low + 1) if b in groups and b and not b.high else b for b in found]
    return found
