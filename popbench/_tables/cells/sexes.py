"""The sexes as offices label them. Letters and digits are settled for the whole column."""

import re
from collections.abc import Sequence
from enum import IntEnum

from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import is_not_stated
from popbench._tables.cells.numbers import FOOTNOTE
from popbench._tables.cells.vocabulary import fold


class Sex(IntEnum):
    FEMALE = 0
    MALE = 1
    BOTH = 2
    UNKNOWN = 3


# Male, then female. M is a woman beside H (hombre, homem), and a man beside anything else.
LETTER_PAIRS = [
    (p[0], p[1]) for p in ("hm", "mf", "hf", "mw", "mk", "mv", "mz", "lp", "vm", "мж", "남여")
]
_BOTH = ("t", "tl", "b", "bt", "bs", "btsx", "mf", "m f", "l p", "i", "계", "計", "0", "p")
_CODES = {"mle": Sex.MALE, "fmle": Sex.FEMALE, "남": Sex.MALE, "여": Sex.FEMALE, "nam": Sex.MALE}
_CODES |= {"nu": Sex.FEMALE}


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
    return is_not_stated(text) or vocabulary.OTHER_SEX.make_up(text) or text in ("u", "x", "other")


def sexes_of(labels: Sequence[str], *, headed: bool) -> list[Sex | None]:
    """Read a column's labels. Digits and lone letters need a header that says "sex"."""
    folded = [fold(label) for label in labels]
    short: dict[str, Sex] = dict.fromkeys(_BOTH, Sex.BOTH) | (_CODES if headed else {})
    # Beside a 3, the 1 may as well be the total.
    digits = [("1", "2")] if set(folded) <= {"", "0", "1", "2"} else []
    for male, female in [*LETTER_PAIRS, *digits] if headed else [("m", "f")]:
        if {male, female} <= set(folded):
            short |= {male: Sex.MALE, female: Sex.FEMALE}
            break
    else:
        short |= {"f": Sex.FEMALE} if headed else {}
        short |= {"m": Sex.MALE} if headed and set(folded) <= {"m", "t"} else {}
    found = [named_sex(re.sub(r"^\d+\W+", "", label)) for label in labels]
    found = [
        short.get(text) if sex is None else sex for sex, text in zip(found, folded, strict=True)
    ]
    return [
        Sex.UNKNOWN if sex is None and _is_neither(text) else sex
        for sex, text in zip(found, folded, strict=True)
    ]
