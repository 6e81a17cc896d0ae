"""The sexes as offices label them. Letters and digits are settled for the whole column."""

from collections.abc import Sequence
from enum import IntEnum

from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import is_not_stated
from popbench._tables.cells.vocabulary import fold


class Sex(IntEnum):
    FEMALE = 0
    MALE = 1
    BOTH = 2
    UNKNOWN = 3


# Male, then female. M is a woman beside H (hombre, homem), and a man beside anything else.
LETTER_PAIRS = [(p[0], p[1]) for p in ("hm", "mf", "hf", "mw", "mk", "mv", "mz", "lp", "vm", "мж")]
_BOTH = ("t", "tl", "b", "bt", "bs", "btsx", "mf", "m f", "l p", "i", "계", "計", "0", "p")
_CODES = {"mle": Sex.MALE, "fmle": Sex.FEMALE, "남": Sex.MALE, "여": Sex.FEMALE, "nam": Sex.MALE}
_CODES |= {"nu": Sex.FEMALE}


def named_sex(label: str) -> Sex | None:
    """Read a label that spells out one sex or both, and says nothing else."""
    text = label.partition(":")[2].strip() or label
    rest = vocabulary.EVERYONE.removed_from(text)
    female, male = vocabulary.FEMALE.within(rest), vocabulary.MALE.within(rest)
    both = rest != fold(text) or vocabulary.TOTAL.within(rest) or rest in ("persons", "people")
    if vocabulary.is_all(text):
        return Sex.BOTH
    for words in (vocabulary.SEX, vocabulary.TOTAL, vocabulary.POPULATION, vocabulary.SEX_OR_AGE):
        rest = words.removed_from(rest)
    if vocabulary.LINKS.removed_from(vocabulary.VALUE.removed_from(rest)):
        return None
    if female != male:
        return Sex.FEMALE if female else Sex.MALE
    return Sex.BOTH if both or female else None


def sexes_of(labels: Sequence[str], *, headed: bool) -> list[Sex | None]:
    """Read a column's labels. Digits and lone letters need a header that says "sex"."""
    folded = [fold(label) for label in labels]
    short: dict[str, Sex] = dict.fromkeys(_BOTH, Sex.BOTH) | (_CODES if headed else {})
    for male, female in [*LETTER_PAIRS, ("1", "2")] if headed else [("m", "f")]:
        if {male, female} <= set(folded):
            short |= {male: Sex.MALE, female: Sex.FEMALE}
            break
    else:
        short |= {"f": Sex.FEMALE} if headed else {}
        short |= {"m": Sex.MALE} if headed and set(folded) <= {"m", "t"} else {}
    found = [named_sex(label) for label in labels]
    found = [
        short.get(text) if sex is None else sex for sex, text in zip(found, folded, strict=True)
    ]
    return [
        Sex.UNKNOWN if sex is None and (is_not_stated(text) or text == "u") else sex
        for sex, text in zip(found, folded, strict=True)
    ]
