"""The sexes as offices label them. Letters and digits are settled for the whole column."""

import re
from collections.abc import Sequence
from enum import IntEnum

from popbench._core.errors import InputError, listing
from popbench._tables.cells import vocabulary
from popbench._tables.cells.numbers import FOOTNOTE
from popbench._tables.cells.vocabulary import fold


class Sex(IntEnum):
    FEMALE = 0
    MALE = 1
    BOTH = 2
    UNKNOWN = 3


SEX_LABELS = {Sex.FEMALE: "female", Sex.MALE: "male", Sex.BOTH: "total", Sex.UNKNOWN: "unknown"}
# Male, then female. M is a woman beside H (hombre, homem), and either beside V.
LETTER_PAIRS = sorted({(pair[0], pair[-1]) for pair in vocabulary.terms("sex_letters")})
# Words that show the language, for the pairs that also occur the other way round.
LANGUAGE_OF_PAIR = {
    pair: vocabulary.Words(
        vocabulary.terms(
            *("sex_header", "age_header", "time", "population", "place", "total"),
            languages=vocabulary.languages_of("sex_letters", " ".join(pair)),
        )
    )
    for pair in LETTER_PAIRS
    if pair[::-1] in LETTER_PAIRS
}
# Offices use each of these for both sexes, and for a sex that is not known.
SPARE_DIGITS = {"0": Sex.BOTH, "9": Sex.UNKNOWN}
_BOTH = vocabulary.terms("both_code")
SHORT_WORDS = dict.fromkeys(vocabulary.terms("male_code"), Sex.MALE)
SHORT_WORDS |= dict.fromkeys(vocabulary.terms("female_code"), Sex.FEMALE)


def named_sex(label: str) -> Sex | None:
    """Read a label that spells out one sex or both, and says nothing else."""
    text = FOOTNOTE.sub("", label.partition(":")[2].strip() or label)
    if re.search(r"\d", text):
        return None
    rest = vocabulary.EVERYONE.removed_from(text)
    female, male = vocabulary.FEMALE.within(rest), vocabulary.MALE.within(rest)
    both = rest != fold(text) or vocabulary.TOTAL.within(rest) or rest in ("persons", "people")
    if vocabulary.is_all(text):
        return Sex.BOTH
    for words in (vocabulary.SEX, vocabulary.TOTAL, vocabulary.POPULATION, vocabulary.SEX_OR_AGE):
        rest = words.removed_from(rest)
    if vocabulary.LINKS.removed_from(vocabulary.VALUE.removed_from(rest)) not in (
        "",
        "plus",
        "dan",
    ):
        return None
    if female != male:
        return Sex.FEMALE if female else Sex.MALE
    return Sex.BOTH if both or female else None


def _is_neither(text: str) -> bool:
    other = vocabulary.OTHER_SEX.make_up(text) or text in ("u", "x", "other")
    return other or vocabulary.NOT_STATED.within(text)


def _codes_for_the_sexes(codes: set[str], headers: Sequence[str] | None) -> dict[str, Sex]:
    pairs = [pair for pair in LETTER_PAIRS if set(pair) <= codes]
    # Beside a 3, the 1 may as well be the total.
    if {"1", "2"} <= codes <= {"", "1", "2", *SPARE_DIGITS}:
        return {"1": Sex.MALE, "2": Sex.FEMALE} | SPARE_DIGITS
    if not pairs:
        # Beside another letter, F may be a man (férfi, fir).
        letters = {code for code in codes if len(code) == 1 and code.isalpha()} - set(_BOTH)
        lone = {"f": Sex.FEMALE} if all(map(_is_neither, letters - {"f"})) else {}
        return lone | ({"m": Sex.MALE} if codes <= {"m", "t"} else {})
    pairs = pairs[:1] if headers is None else _in_the_language(pairs, headers)
    males, females = map(set, zip(*pairs, strict=True))
    if both := males & females:
        letters = {letter.upper() for letter in males | females}
        raise InputError(
            f"the sexes are coded {listing(sorted(letters))}, and {min(both).upper()} stands for "
            "males in some languages and females in others. Write male and female in full."
        )
    return dict.fromkeys(males, Sex.MALE) | dict.fromkeys(females, Sex.FEMALE)


def _in_the_language(pairs: list[tuple[str, str]], headers: Sequence[str]) -> list[tuple[str, str]]:
    if set(pairs) == set(LANGUAGE_OF_PAIR):
        for text in headers:
            if len(spoken := [pair for pair in pairs if LANGUAGE_OF_PAIR[pair].within(text)]) == 1:
                return spoken
    return pairs


def sexes_of(
    labels: Sequence[str], *, headed: bool, headers: Sequence[str] | None = None
) -> list[Sex | None]:
    """Read a column's labels. Digits and lone letters need a header that says "sex".

    Give `headers`, the most telling first, where it matters which sex is which. Letters that can
    be read both ways are then settled by their language, or refused.
    """
    folded = [fold(label) for label in labels]
    short = dict.fromkeys([*_BOTH, "0"], Sex.BOTH)
    if headed:
        short |= {fold(word): sex for word, sex in SHORT_WORDS.items()}
        short |= _codes_for_the_sexes(set(folded), headers)
    elif {"m", "f"} <= set(folded):
        short |= {"m": Sex.MALE, "f": Sex.FEMALE}
    found = [named_sex(re.sub(r"^\d+\W+", "", label)) for label in labels]
    found = [
        short.get(text) if sex is None else sex for sex, text in zip(found, folded, strict=True)
    ]
    return [
        Sex.UNKNOWN if sex is None and _is_neither(text) else sex
        for sex, text in zip(found, folded, strict=True)
    ]
