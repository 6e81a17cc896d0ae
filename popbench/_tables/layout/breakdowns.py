"""Find the columns that give each row's sex and age group."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import ALL_AGES, OLDEST, Band, age_band, band_of_date
from popbench._tables.cells.grid import Column, Ints, count_distinct
from popbench._tables.cells.sexes import Sex, sexes_of

_MOST_AGE_LABELS = 600
_MOST_SEX_LABELS = 12
YOUNGEST_OPEN_AGE = 45  # Bare ages that end sooner are more likely a part of the table.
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
    labels: list[Column], named: dict[str, Column], by: Collection[str]
) -> Breakdowns | None:
    """Return None for a table that is by neither sex nor age, or is of one group only."""
    sex_column = named.get("sex") or max(filter(holds_sexes, labels), key=_spelt, default=None)
    others = [column for column in labels if column is not sex_column]
    age_column = named.get("age") or max(filter(holds_ages, others), key=_spelt, default=None)
    if sex_column and len(sex_column.distinct) == 1 and "sex" not in by:
        sex_column = None
    if age_column and len(age_column.distinct) == 1 and "age" not in by:
        age_column = None
    either = sex_column or age_column
    if either is None:
        return None
    sex = np.full(len(either.cells), Sex.BOTH, dtype=np.int8)
    age, bands = np.zeros(len(either.cells), dtype=np.int16), [ALL_AGES]
    if sex_column:
        found = _sexes(sex_column, headed="sex" in named)
        codes = [NEITHER if each is None else each for each in found]
        sex = np.array(codes, dtype=np.int8)[sex_column.codes]
    if age_column:
        read = bands_of(age_column.distinct)
        lows = {band.low for band in read if band and not band.high}
        if "age" not in by and lows == set(range(len(lows))) and len(lows) < YOUNGEST_OPEN_AGE:
            read = [Band(b.low, b.low + 1) if b and not b.high else b for b in read]
        bands = sorted({ALL_AGES, *filter(None, read)})
        position = {band: index for index, band in enumerate(bands)}
        codes = [position[band] if band else NEITHER for band in read]
        age = np.array(codes, dtype=np.int16)[age_column.codes]
    return Breakdowns(sex, age, bands, sex_column, age_column)


def _spelt(column: Column) -> tuple[int, int]:
    """Of a code, a label and a broader grouping, prefer the finest and then the one in words."""
    return len(column.distinct), sum(not text.isdigit() for text in column.distinct)


def _sexes(column: Column, *, headed: bool = False) -> list[Sex | None]:
    found = sexes_of(column.distinct, headed=headed or vocabulary.SEX_HEADER.within(column.name))
    if "" in column.distinct and Sex.BOTH not in found:  # Open data leaves the total's sex blank.
        found[column.distinct.index("")] = Sex.BOTH
    return found


def holds_sexes(column: Column) -> bool:
    if len(set(column.sample)) > _MOST_SEX_LABELS or len(column.distinct) > _MOST_SEX_LABELS:
        return False
    found = _sexes(column)
    if vocabulary.PLACE.make_up(column.name) and not {Sex.FEMALE, Sex.MALE} <= set(found):
        return False  # There is a town called Man.
    return (Sex.FEMALE in found or Sex.MALE in found) and 2 * found.count(None) <= len(found)


def holds_ages(column: Column) -> bool:
    """Bare numbers need a header that says "age", or an open group after them."""
    if not any(map(age_band, column.sample)) or len(column.distinct) > _MOST_AGE_LABELS:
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
        or (worded and len(spans) > 1 and 0 in lows)
        or (len(groups) > 10 and 0 in lows and any(high > OLDEST for high in highs))
    )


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
    if "" in labels and ALL_AGES not in found:
        found[labels.index("")] = ALL_AGES
    found = [ALL_AGES if band and band.low == 999 else band for band in found]
    found = [None if band and band.low > OLDEST else band for band in found]
    groups = sorted({band for band in found if band and band.low >= 0})
    spans = [band for band in groups if band.high > band.low + 1]
    if len(spans) > 2 and all(one.high == after.low + 1 for one, after in pairwise(spans)):
        # 0-5, 5-10, 10-15: the upper age is not in the group.
        shorter = {band: Band(band.low, band.high - 1) for band in spans if band.high <= OLDEST}
        found = [band and shorter.get(band, band) for band in found]
    bare = [band.low for band in groups if not band.high]
    steps = Counter(np.diff(bare).tolist())
    if len(bare) < len(groups) and (len(bare) < 2 or steps.most_common(1)[0][0] == 1):
        found = [Band(b.low, b.low + 1) if b and not b.high else b for b in found]
    return found
