"""Units that a header, a title or a column states."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from popbench._core.arrays import Floats
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Ints
from popbench._tables.cells.vocabulary import without_accents

Unit: TypeAlias = float | Floats  # Persons per unit, for all rows or for each.
UNSTATED = 0.0
_THOUSAND = r"1[ ,.']?000"
_SCALES = {"billion": 1e9, "million": 1e6, "ten_thousand": 1e4, "thousand": 1e3, "hundred": 1e2}
_SCALES |= {"lakh": 1e5, "crore": 1e7}


def _any(*concepts: str) -> str:
    """Return a pattern for the terms as they are spelt, since a unit's punctuation matters."""
    terms = (re.escape(without_accents(term)) for term in vocabulary.terms(*concepts))
    return "(?:" + "|".join(terms).replace(r"\*", r"\w*") + ")"


_NAMES = {persons: _any(concept) for concept, persons in _SCALES.items()}
_PEOPLE, _IN = _any("people") + r"\b", r"\b" + _any("in")
_FIGURES = (
    r"(?<![\d,.])['’]000s?\b|(?:^|[(\[ ])(?<!\d )000'?s\b|(?:^,?|[(\[]|unit ,?)000(?:$|[)\]])|"
    r"[(\[]k[)\]]|"
    rf"(?:\b(?:in|en|em|x)|×|[(\[]|^|: ) ?{_THOUSAND}(?:'?s\b|\s*(?:$|[)\],;])| no\b)|"
    r"[^\W\d][.,] 1[ .,']000$|"
    r"\bpop\w* (?:k|000|1000s?)$"
)
# "Per thousand", "nearest hundred" and "over 1 million" are not units.
_NOT_A_UNIT = re.compile(
    r"\b(?:per|pour|por|je|pro|nearest|over|above|than|square|sq)\.?\s+(?:one |a )?"
    r"(?:\d[\d ,.]*)?[^\W\d]*|(?<![\d,])\d{1,3}(?:\.\d+)?\s+[^\W\d]+"
)
_THRESHOLD = re.compile(rf"000 {_PEOPLE} {_any('age_link')} {_any('and_over', 'under')}\b")
_OF_OTHER_THINGS = re.compile(
    rf"(?:thousand|[mb]illion)s? of (?!{_PEOPLE})|"
    r"\w+ (?:us ?)?(?:[$€£]|dollars|euros?|usd|eur)(?!\w)"
)
_PLACE_NAME = re.compile(r"\b(?:Thousand|Mill|Miles) (?!Pers|Peop|Inh|Res|Pop|De\b)[A-Z][a-z]+")
_LEAD_IN = (
    rf"(?:^|[(\[（:,;|–-]\s*|{_IN} |(?<!\bto)(?<!\bof) (?=\w+[dn]s\W*$)|"
    rf"(?<=\w{{4}})\. (?=\w+\.?(?: (?:\w+ )?{_PEOPLE})?\W*$))"
)
_COUNTED_IN = re.compile(rf"\b(\w+) (?=[^\s\d]+(?:000)? (?:\w+ )?{_PEOPLE}\W*$)")
_EXPONENT = vocabulary.words("exponent")
_IN_PERSONS = re.compile(r"(?i)[(\[（](?:in )?(?:persons|number|people|人|명)[)\]）]")
# "Number" only tells counts from percentages, and may well stand under a title in thousands.
_PERSONS, _PLAIN = vocabulary.words("persons"), vocabulary.words("number")


@lru_cache(maxsize=2**15)
def stated_unit(text: str, *, prose: bool = False) -> float | None:
    """Return persons per unit. In prose, the word must be set off or follow "in"."""
    plain = _PLACE_NAME.sub(" ", without_accents(text[:2000]))
    plain = plain.lower().replace("_", " ")
    plain = _THRESHOLD.sub(" ", _COUNTED_IN.sub(_set_off, plain))
    for persons, figure in ((1e3, f"(?:{_THOUSAND}|['’]000)"), (1e4, "10[ ,]?000")):
        if re.search(rf"(?:^|[(\[:,] ?|\. |{_IN} ){figure} {_PEOPLE}", plain):
            return persons
    plain = _OF_OTHER_THINGS.sub(" ", _NOT_A_UNIT.sub(" ", plain))
    for persons, names in _NAMES.items():
        if re.search(rf"{_LEAD_IN if prose else '(?<![a-zа-я])'}{names}(?![^\W\d])", plain):
            return persons
    if not prose and re.search(r"\bpop\w* \(?m\)?$", plain):
        return 1e6
    return 1e3 if re.search(_FIGURES, plain) else None


def _set_off(word: re.Match[str]) -> str:
    """In "Population thousand persons", the unit has lost its comma."""
    return f"{word[1]}, " if vocabulary.POPULATION.make_up(word[1]) else word[0]


def unit_of_note(text: str) -> float | None:
    """A long note may speak of anything, so it counts only where it speaks of the figures."""
    if len(text) < 100:
        return stated_unit(text, prose=True)
    said = re.search(r"(?i)\b(?:figures|numbers|values|data) (?:\w+ ){0,2}(in \w+)", text)
    return stated_unit(said[1], prose=True) if said else None


def without_unit(text: str) -> str:
    """Drop a bracket that holds only a unit."""

    def unless_unit(bracket: re.Match[str]) -> str:
        return "" if stated_unit(bracket[0]) or is_plain_unit(bracket[0]) else bracket[0]

    return re.sub(r"\s*[(\[（][^)\]）]*[)\]）]", unless_unit, text)


def unit_of_header(parts: Sequence[str]) -> float:
    """Return persons per unit, or `UNSTATED`. Unbracketed, "Persons" is both sexes and no unit."""
    scale = next(filter(None, map(stated_unit, parts)), None)
    return scale or (1.0 if any(map(_IN_PERSONS.search, parts)) else UNSTATED)


def unit_by_row(units: Sequence[float], which: Ints) -> Unit:
    """Return `units[which]`, as one number where they are all the same."""
    return units[0] if len(set(units)) == 1 else np.array(units)[which]


def is_plain_unit(text: str) -> bool:
    return _PLAIN.make_up(text)


def lists_units(column: Column) -> bool:
    if vocabulary.UNIT.within(column.name) and not vocabulary.CODE.within(column.name):
        return True
    texts = set(column.sample)
    units = [t for t in texts if len(t) < 16 and (stated_unit(t) or is_plain_unit(t) or t == "%")]
    return 2 * len(units) > len(texts) and not all(map(str.isdigit, texts))


def says_persons(column: Column) -> list[bool]:
    """Say which distinct values of a column headed as units state single persons."""
    if _EXPONENT.starts(column.name):
        return [re.match(r"0\b", text) is not None for text in column.distinct]
    return [_PERSONS.make_up(text) for text in column.distinct]


def units_in(column: Column) -> list[float | None]:
    """Return the unit that each distinct value of a label column states."""
    if _EXPONENT.starts(column.name):
        powers = (re.match(r"\d\b", text) for text in column.distinct)
        return [10.0 ** int(power[0]) if power and power[0] != "0" else None for power in powers]
    if lists_units(column):
        return [stated_unit(text) for text in column.distinct]
    if len(column.distinct) > 2000:
        return [None] * len(column.distinct)
    return [
        None if text[:1].isdigit() else stated_unit(text, prose=True) for text in column.distinct
    ]
