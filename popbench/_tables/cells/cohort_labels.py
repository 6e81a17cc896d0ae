"""Split labels such as F_00_04 or "Men aged 85+" into a sex, an age group and the rest.

A letter or a number means a sex or an age only where the labels beside it bear that out.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import (
    ALL_AGES,
    OLDEST,
    OPEN,
    UNKNOWN_AGE,
    Band,
    age_band,
    runs_to_open,
    spell_signs,
)
from popbench._tables.cells.sexes import LANGUAGE_OF_PAIR, LETTER_PAIRS, SEX_LABELS, Sex, named_sex
from popbench._tables.cells.units import without_unit
from popbench._tables.cells.vocabulary import fold

_FILLERS = vocabulary.words("filler")
_LETTERS_FOR_BOTH = "tpbi계"
_MOST_LONE = 50
_LONGEST_AGE = 9  # Words.


class Cohort(NamedTuple):
    """`rest` is what the label's parts say besides."""

    rest: tuple[str, ...]
    sex: Sex = Sex.BOTH
    age: str = ""
    letter: str = ""  # Where only the table's language can show which sex it stands for.

    @property
    def sex_label(self) -> str:
        return self.letter or SEX_LABELS[self.sex]

    @property
    def is_part(self) -> bool:
        return self.sex != Sex.BOTH or bool(self.age)

    @property
    def subject(self) -> str:
        """What is counted, in a form that is the same for a total and for its parts."""
        return _subject(self.rest)


@lru_cache(maxsize=2**15)
def _subject(rest: tuple[str, ...]) -> str:
    words = " ".join(fold(without_unit(part)) for part in rest if named_sex(part) is None).split()
    text = " ".join(word for word in words if not vocabulary.is_all(word))
    for known in (
        vocabulary.EVERYONE,
        vocabulary.TOTAL,
        vocabulary.POPULATION,
        vocabulary.VALUE,
        vocabulary.SEX_OR_AGE,
        vocabulary.LINKS,
        _FILLERS,
    ):
        text = known.removed_from(text)
    return text


def split_cohorts(labels: Sequence[tuple[str, ...]]) -> list[Cohort]:
    """Each label is a header's parts from the top down, or the text of one cell."""
    distinct = list(dict.fromkeys(labels))
    found = _without_sex_letters(_without_sex_words(distinct))
    aged = [_without_age(cohort) for cohort in found]
    families = defaultdict(list)
    for index, cohort in enumerate(aged):
        if cohort.age:
            families[cohort.subject].append(index)
    _join_open_groups(aged, families)
    for subject, members in families.items():
        if _are_ages({aged[index].age for index in members}, explained=not subject):
            for index in members:
                found[index] = aged[index]
    answers = dict(zip(distinct, found, strict=True))
    return [answers[parts] for parts in labels]


def _join_open_groups(aged: list[Cohort], families: dict[str, list[int]]) -> None:
    """After 0-4 to 80-84, an 85 in words of its own is the open group, in any language."""
    bands = {
        subject: {band for index in members if (band := age_band(aged[index].age))}
        for subject, members in families.items()
    }
    lone = [subject for subject, own in bands.items() if len(own) == 1]
    for subject, own in bands.items() if len(lone) < _MOST_LONE else ():
        end = max(band.high or band.low + 1 for band in own)
        if end == OPEN or not runs_to_open([*own, Band(end, OPEN)]):
            continue
        after = [other for other in lone if families[other] and min(bands[other]).low == end]
        if len(after) == 1:
            models = {aged[i].rest[:-1]: aged[i].rest for i in families[subject]}
            for index in families[after[0]]:
                rest = models.get(aged[index].rest[:-1], aged[families[subject][0]].rest)
                aged[index] = aged[index]._replace(rest=rest, age=f"{end}+")
            families[subject] += families[after[0]]
            families[after[0]] = []


def _as_written(label: str, words: str) -> str:
    """Give folded words their spelling in the label back, as they may be a place's name."""
    pieces = list(re.finditer(r"[^\W_]+", label))
    for dropped in range(1, len(pieces)):
        for text in (label[: pieces[-dropped].start()], label[pieces[dropped].start() :]):
            if fold(text) == words:
                return text.strip(" _,:;-–/(")
    return words


def _without_sex_words(labels: list[tuple[str, ...]]) -> list[Cohort]:
    """Among other words, as in Isle of Man, a word is a sex only if those come again without it."""
    found = list(map(_without_sex_word, labels))
    if len(labels) == 1 or not any(cohort.is_part for cohort in found):
        return found
    subjects = [" ".join(re.sub(r"\d", "", cohort.subject).split()) for cohort in found]
    sexes = defaultdict(set)
    for subject, cohort in zip(subjects, found, strict=True):
        sexes[subject].add(cohort.sex)
    return [
        cohort
        if not subject or len(sexes[subject]) > 1 or set(cohort.rest) < set(parts)
        else Cohort(parts)
        for parts, subject, cohort in zip(labels, subjects, found, strict=True)
    ]


def _without_sex_word(parts: tuple[str, ...]) -> Cohort:
    for index, part in sorted(
        enumerate(parts), key=lambda pair: len(parts) > 1 and named_sex(pair[1]) is None
    ):
        if vocabulary.OTHER_SEX.make_up(part):
            return Cohort((*parts[:index], *parts[index + 1 :]), Sex.UNKNOWN)
        text = vocabulary.EVERYONE.removed_from(spell_signs(part))
        if not vocabulary.SEX.within(text):
            continue
        female, male = vocabulary.FEMALE.within(text), vocabulary.MALE.within(text)
        if female != male:
            left = [_as_written(part, vocabulary.SEX.removed_from(text))] * (
                named_sex(part) is None
            )
            rest = (*parts[:index], *left, *parts[index + 1 :])
            return Cohort(rest, Sex.FEMALE if female else Sex.MALE)
    return Cohort(parts)


def _without_sex_letters(cohorts: list[Cohort]) -> list[Cohort]:
    """Take M and F for sexes where two labels differ by those letters alone."""
    letters: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for index, cohort in enumerate(cohorts):
        for depth, part in enumerate(cohort.rest if cohort.sex == Sex.BOTH else ()):
            words = fold(spell_signs(part)).split()
            for at, word in enumerate(words):
                if len(word) == 1 and word.isalpha():
                    left = _as_written(part, " ".join(words[:at] + words[at + 1 :]))
                    letters[(*cohort.rest[:depth], left, *cohort.rest[depth + 1 :])][word] = index
    found = list(cohorts)
    for rest, own in letters.items():
        for male, female in LETTER_PAIRS:
            # Beside other letters, they name zones or blocks.
            if set(own) - set(_LETTERS_FOR_BOTH) - {male, female}:
                continue
            if male in own and female in own and not vocabulary.PLACE.make_up(" ".join(rest)):
                kept = tuple(filter(None, rest))
                either_way = (male, female) in LANGUAGE_OF_PAIR
                for letter, sex in ((male, Sex.MALE), (female, Sex.FEMALE)):
                    found[own[letter]] = Cohort(kept, sex, letter=letter * either_way)
                break
    return found


def _without_age(cohort: Cohort) -> Cohort:
    for index in reversed(range(len(cohort.rest))):
        if split := _age_within(cohort.rest[index]):
            left = (split[1],) if split[1] else ()
            rest = (*cohort.rest[:index], *left, *cohort.rest[index + 1 :])
            return cohort._replace(rest=rest, age=split[0])
    return cohort


@lru_cache(maxsize=2**15)
def _age_within(text: str) -> tuple[str, str] | None:
    """Return the longest run of words that is an age group, and the other words."""
    if band := age_band(text):
        return None if band == ALL_AGES else (text, "")
    words = fold(spell_signs(text)).split()
    numbers = [at for at, word in enumerate(words) if word.isdecimal()]
    if not 0 < len(numbers) < 3 or any(len(words[at]) > 3 for at in numbers):
        return None
    runs = [
        (start, stop)
        for start in range(max(numbers[0] - 3, 0), numbers[0] + 1)
        for stop in range(numbers[-1] + 1, min(start + _LONGEST_AGE, len(words)) + 1)
    ]
    for start, stop in sorted(runs, key=lambda run: run[0] - run[1]):
        if (band := age_band(age := " ".join(words[start:stop]))) and band.low >= 0:
            return age, _as_written(text, " ".join(words[:start] + words[stop:]))
    return None


def _are_ages(labels: set[str], *, explained: bool) -> bool:
    """Tell ages from the numbers of wards. `explained` labels speak of people and nothing else."""
    bands = [band for band in map(age_band, labels) if band and band != UNKNOWN_AGE]
    lows = {band.low for band in bands}
    spans = [band for band in bands if band.high > band.low + 1]
    if any(low > OLDEST and low != OPEN for low in lows):
        return False
    if explained:
        return bool(spans) or (0 in lows and len(lows) > 2)
    return 0 in lows and any(band.high == OPEN or band.high in lows for band in spans)
