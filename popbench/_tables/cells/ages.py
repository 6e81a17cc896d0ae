"""Age groups as offices label them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from popbench._tables.cells import vocabulary
from popbench._tables.cells.numbers import FOOTNOTE
from popbench._tables.cells.periods import months
from popbench._tables.cells.vocabulary import fold

OPEN = 999
OLDEST = 130

_YEARS, _JOINS = vocabulary.words("age_years"), vocabulary.words("age_link")
_UPWARDS, _BELOW = vocabulary.words("and_over"), vocabulary.words("under")
_OCTOBER_2014 = re.compile(r"(?:19|20)14-10-01.*|0?1[/.]10[/.]2014|10/0?1/2014")
_AS_DATE = re.compile(
    r"(?:(?:19|20)\d\d-(\d\d)-(\d\d)|(\d\d?)[/.](\d\d?)[/.](?:19|20)\d\d)(?: 0.*)?"
)


class Band(NamedTuple):
    """The ages from `low` to below `high`. A bare number leaves `high` to its column, as 0."""

    low: int
    high: int

    def __str__(self) -> str:
        if self.low < 0:
            return "all ages" if self == ALL_AGES else "unknown age"
        if self.high == OPEN:
            return f"{self.low}+"
        return f"{self.low}-{self.high - 1}" if self.high > self.low + 1 else str(self.low)


ALL_AGES = Band(-1, OPEN)
UNKNOWN_AGE = Band(-2, OPEN)
OLDER = Band(-3, OPEN)  # Those above the other groups, wherever these end.


def spell_signs(text: str) -> str:
    """Put words for the signs that `fold` would drop."""
    text = re.sub(r"[+＋≥]|>=|(?<=\d) ?[-–~]\s*$", " plus ", text)
    return text.replace("<=", " le ").replace("<", " under ").replace(">", " gt ")


@lru_cache(maxsize=2**15)
def age_band(label: str) -> Band | None:
    """Read a label that names an age group and nothing else."""
    if len(label) > 70:
        return None
    text = unicodedata.normalize("NFKC", FOOTNOTE.sub("", label) or label).strip()
    code, colon, rest = text.partition(":")
    if colon and rest.strip() and ":" not in rest:  # As in "Y_LT5: Less than 5 years".
        own = age_band(code)
        if own or re.fullmatch(r"[A-Z\d_-]+", code) or vocabulary.AGE_HEADER.make_up(code):
            return age_band(rest.strip()) or own
    if re.fullmatch(r"\d{1,3}(?:\.0)?", text):
        return Band(int(float(text)), 0)
    if not re.search(r"\d", text):
        return _without_figures(text)
    if re.search(r"\d[.,]\d", text):
        return None
    words = fold(spell_signs(text))
    words = re.sub(r"\by (?=lt|ge|gt|le)|\by(?=lt|ge|gt|le)", "", words)
    numbers = [int(number) for number in re.findall(r"\d+", words)]
    rest = " ".join(re.sub(r"\d+", " ", words).split())
    below = _BELOW.within(re.sub(r"\bund\b(?= )|^u (?=mehr|alter)", "", rest))
    upwards = _UPWARDS.within(re.sub(r"^alter\b", "", rest)) or rest in ("p", "y p")
    left = _YEARS.removed_from(
        _JOINS.removed_from(_BELOW.removed_from(_UPWARDS.removed_from(rest)))
    )
    if left == "p" and (len(numbers) > 1 or not words.endswith("p")):
        return None
    if left not in ("", "p", "le", "gt") or len(numbers) > 2:
        return None
    if len(numbers) == 2:
        low, high = numbers
        below = below or re.search(r"tot \d+ jaar", words) is not None
        if high in (999, 199) or (upwards and high > low):
            return Band(low, OPEN) if high > OLDEST or not below else None
        return Band(low, high + (not below)) if low <= high - below <= OLDEST + 20 else None
    age = numbers[0]
    if age > OLDEST:
        return None
    if left in ("le", "gt"):
        return Band(0, age + 1) if left == "le" else Band(age + 1, OPEN)
    if below:  # "14 and under" has its own age in it, and "under 15" has not.
        inclusive = re.search(r"\d.* (?:and|or|y|et|ou|e) |以下", words) is not None
        return Band(0, age + inclusive) if age + inclusive else None
    if upwards:
        return Band(age, OPEN) if age else ALL_AGES
    return Band(age, age + 1)


def _without_figures(text: str) -> Band | None:
    if fold(text) in ("y open", "open ended age class"):
        return OLDER
    if vocabulary.NOT_STATED.within(text):
        return UNKNOWN_AGE
    rest = vocabulary.TOTAL.removed_from(vocabulary.EVERYONE.removed_from(text))
    if rest != fold(text) or rest == "t" or vocabulary.is_all(text):
        rest = vocabulary.SEX_OR_AGE.removed_from(vocabulary.POPULATION.removed_from(rest))
        rest = _YEARS.removed_from(vocabulary.LINKS.removed_from(rest))
        return (
            ALL_AGES
            if rest in ("", "t", "groups", "las", "les") or vocabulary.is_all(rest)
            else None
        )
    if _BELOW.within(text) and re.search(r"\b(?:one|un|uno|um|einem)\b", fold(text)):
        return Band(0, 1)
    return None


def bands_by_sequence(labels: Sequence[str]) -> list[Band | None]:
    """Read ages in unknown words, if their numbers run from 0 to a last label worded apart."""
    known = [age_band(label) for label in labels]
    numbers = [
        [] if band or len(label) > 70 else sorted(map(int, re.findall(r"\d+", label)))
        for band, label in zip(known, labels, strict=True)
    ]
    wordings = [re.sub(r"\d+", "0", fold(label)) for label in labels]
    shared = Counter(wordings)
    found, lone = list(known), []
    for at, own in enumerate(numbers):
        if len(own) == 2 and own[1] <= OLDEST:
            found[at] = Band(own[0], own[1] + 1)
        elif len(own) == 1 and own[0] <= OLDEST:
            found[at] = Band(own[0], own[0] + 1)
            lone += [at] * (shared[wordings[at]] == 1)
    rest = [band for at, band in enumerate(found) if band and band.low >= 0 and at not in lone]
    if len(rest) < 2 or found == known:
        return known
    first, last = min(band.low for band in rest), max(max(band.high, band.low + 1) for band in rest)
    for at in lone:
        age = numbers[at][0]
        if age == first > 0:
            found[at] = Band(0, age)
        elif age >= last - 1 and age == max(numbers[each][0] for each in lone):
            found[at] = Band(max(age, last), OPEN)
        elif age < last and any(band.low <= age < band.high for band in rest):
            found[at] = None
    new = [band for band, before in zip(found, known, strict=True) if band and not before]
    # Percentages and the like repeat the groups in other words.
    once = len(set(new)) == len(new) and not set(new) & set(known)
    return found if once and runs_to_open(found) else known


def runs_to_open(bands: Sequence[Band | None]) -> bool:
    """Say whether three or more groups lead from 0 to an open one."""
    steps = {0: 0}
    for low, high in sorted(filter(None, bands)):
        if low in steps:
            high = high or low + 1
            steps[high] = max(steps.get(high, 0), steps[low] + 1)
    return steps.get(OPEN, 0) > 2


def band_of_date(label: str) -> Band | None:
    """Recover 1-4, 5-9 or 10-14, which a spreadsheet takes for 4 January or October 2014."""
    text = label.lower().strip()
    if _OCTOBER_2014.fullmatch(text):
        return Band(10, 15)
    if found := _AS_DATE.fullmatch(text):
        pair = [int(number) for number in found.groups() if number]
    else:
        pieces = fold(text).split()
        pair = [
            months().get(piece) or int(piece)
            for piece in pieces
            if piece in months() or piece.isdecimal()
        ]
        if len(pieces) != 2 or len(pair) != 2 or all(map(str.isdecimal, pieces)):
            return None
    low, high = sorted(pair)
    return Band(low, high + 1) if low < high <= 31 else None
