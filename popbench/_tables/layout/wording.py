"""What a header, a label or a title says that its figures count."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

from popbench._tables.cells import vocabulary
from popbench._tables.cells.units import is_plain_unit, stated_unit, without_unit

AGES = re.compile(
    r"\d{1,2} *(?:-|–|to|a|bis) *\d{1,3}\b.*|"
    r"\d{1,3} ?(?:\+|(?i:years?|años?|jahre?)\b|ans?|år|[세歳岁]).*"
)
# "Mean population" and "population per 1 January" are populations, in spite of a word in them.
_STILL_POPULATION = vocabulary.words("still_population")
_PER_DAY = re.compile(r"(?i)\bper(?= \d\d?\b(?![ ,.]?000))")
_PER = re.compile(r"(?i)\bper (\w+)")
_AVERAGES, _GROWTH = vocabulary.words("average"), vocabulary.words("growth")
_BY, _AND = vocabulary.words("by"), vocabulary.words("and")


class Rank(IntEnum):
    """How surely a header or label names the whole population."""

    OTHER_MEASURE = 0
    PART = 1
    UNKNOWN = 2
    VALUE = 3
    POPULATION = 4
    EXACT = 5


@lru_cache(maxsize=2**15)
def rank(label: str) -> Rank:
    if vocabulary.fold(without_unit(label)) == "population":
        return Rank.EXACT
    if vocabulary.is_all(label):
        return Rank.VALUE
    label = _PER.sub(_unless_by, _PER_DAY.sub("", label))
    text = vocabulary.EVERYONE.removed_from(" population ".join(_STILL_POPULATION.split(label)))
    if any(
        kind.within(text)
        for kind in (vocabulary.MEASURE, vocabulary.EVENT, vocabulary.NOT_POPULATION)
    ):
        return Rank.OTHER_MEASURE
    if vocabulary.SEX.within(text) or vocabulary.PART.within(text) or AGES.fullmatch(label):
        return Rank.PART
    if vocabulary.POPULATION.within(text):
        return Rank.POPULATION
    general = (
        vocabulary.VALUE.within(text)
        or vocabulary.TOTAL.within(text)
        or text != vocabulary.fold(label)
    )
    return Rank.VALUE if general or stated_unit(label) or text == "y" else Rank.UNKNOWN


def _unless_by(per: re.Match[str]) -> str:
    """In Italian and Dutch, "per" before a sex, an age or a place means "by"."""
    by = vocabulary.SEX_OR_AGE.make_up(per[1]) or vocabulary.PLACE.make_up(per[1])
    return "" if by and rank(per[1]) != Rank.OTHER_MEASURE else per[0]


def names_population(label: str) -> bool:
    """Say whether a label has a word for population that is not also the name of a place."""
    words = [word for word in vocabulary.fold(label).split() if vocabulary.POPULATION.within(word)]
    short = ("person", "people", "census", "censo", "resident", "erp")
    return not words or any(word not in short for word in words) or len(label.split()) > 2


def lists_measures(labels: Sequence[str]) -> bool:
    """Say whether the labels are such as Population, Births and Density, and so no places."""
    people = [text for text in labels if rank(text) >= Rank.POPULATION and names_population(text)]
    others = sum(rank(text) == Rank.OTHER_MEASURE for text in labels)
    counted = people if others else [text for text in people if rank(text) == Rank.EXACT]
    return bool(counted) and 2 * (len(counted) + others) > len(labels)


def names_variant(label: str) -> bool:
    """Say whether a label is such as "Low" or "High growth", but not "Low share"."""
    measure = vocabulary.MEASURE.within(vocabulary.fold(label).replace("growth", ""))
    return vocabulary.VARIANT_NAME.within(label) and not measure


def other_words(label: str, *vocabularies: vocabulary.Words) -> str:
    """Return what is left of a label without these words, or any that only say "all persons"."""
    for known in (
        vocabulary.EVERYONE,
        *vocabularies,
        vocabulary.TOTAL,
        vocabulary.POPULATION,
        vocabulary.VALUE,
    ):
        label = known.removed_from(label)
    return vocabulary.LINKS.removed_from(label)


def distinctive_labels(headers: Sequence[Sequence[str]]) -> list[str]:
    """Drop the parts that all headers share, and units, leaving what sets each one apart."""
    shared = set.intersection(*map(set, headers)) if len(headers) > 1 else set()
    return [
        " ".join(part for part in parts if part not in shared and not _only_unit(part))
        for parts in headers
    ]


def _only_unit(part: str) -> bool:
    return (is_plain_unit(part) and vocabulary.fold(part) != "persons") or (
        stated_unit(part) is not None and len(part.split()) == 1 and not without_unit(f"({part})")
        and not vocabulary.POPULATION.within(part)
    )  # fmt: skip


def is_total(label: str, header: str = "") -> bool:
    """Say whether a label of a breakdown, such as sex or age, stands for everyone."""
    code, _, text = label.partition(":")
    if code in ("T", "_T", "TOT", "BTSX", "계") or vocabulary.fold(label) in ("persons", "people"):
        return True
    text = vocabulary.fold(text or label).removeprefix(f"{vocabulary.fold(header)} ")
    rest = vocabulary.EVERYONE.removed_from(text)
    subtotal = vocabulary.SEX.within(rest) or re.search(r"\d\d", rest) is not None
    return not subtotal and (rest != text or vocabulary.TOTAL.starts(text))


def is_urban_and_rural(labels: list[str]) -> bool:
    bare = [vocabulary.PLACE.removed_from(other_words(label)) for label in labels[:3]]
    return len(set(bare)) == len(labels) == 2 and all(map(vocabulary.RESIDENCE.make_up, bare))


def may_be_a_place(label: str) -> bool:
    """Say whether a label has a word of its own, as Lower Hutt has and "Low variant" has not."""
    kinds = (vocabulary.SEX, vocabulary.PART, vocabulary.NOT_POPULATION, vocabulary.VARIANT_NAME)
    counted = vocabulary.MEASURE.within(label) or vocabulary.EVENT.within(label)
    return not counted and bool(other_words(label, *kinds))


def names_observations(label: str) -> bool:
    """The Japanese and Korean for a projection hold the word for an estimate."""
    return vocabulary.OBSERVED.within(vocabulary.PROJECTION.removed_from(label))


def mark_projections(labels: Sequence[str]) -> list[bool]:
    """Beside "Estimates", a variant such as "Medium" is a projection too."""
    observed = list(map(names_observations, labels))
    worded = [vocabulary.PROJECTION.within(label) for label in labels]
    return [
        not seen and (said or (any(observed) and names_variant(label) and rank(label) != Rank.PART))
        for label, seen, said in zip(labels, observed, worded, strict=True)
    ]


def subject_of(title: str) -> str:
    """Keep what is counted, and drop the "by sex and area" that follows it."""
    return _BY.split(title)[0]


def names_other_measure(title: str) -> bool:
    """A title such as "Population and births" holds a population; "Median age of" does not."""
    opening = re.split("[,;、]", title)[0]
    if rank(subject_of(title)) != Rank.OTHER_MEASURE or rank(opening) >= Rank.POPULATION:
        return False
    listed = title.replace(",", " and") if _AND.within(subject_of(title)) else title
    clauses = _AND.split(subject_of(listed))
    other = [
        any(words.within(clause) for words in (vocabulary.EVENT, vocabulary.MEASURE, _AVERAGES))
        for clause in clauses
    ]
    # Counts are often titled "Population growth" or "Population change".
    counted = [
        vocabulary.POPULATION.within(clause) and rank(_GROWTH.removed_from(clause)) > 0
        for clause in clauses
    ]
    return any(other) and not any(counted)
