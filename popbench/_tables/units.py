"""Units that a header, a title or a column states."""

import re
import unicodedata

from popbench._tables import words
from popbench._tables.grid import Column

_THOUSAND = r"1[ ,.']?000"
_NAMES = {
    1e4: r"10[ ,]?000 (?:persons|people)|ten thousands?|万人",
    1e9: r"billions?",
    1e6: r"millions?|millionen|millones|milhões|milioni|miljoen|miljoner|mio|mln|mn|млн|百万人",
    1e3: r"thousands?|thous|ths|milliers?|miles|milhares|mil (?:pessoas|habitantes|personas)|"
    r"migliaia|tausend|tsd|duizend(?:en|tallen)?|tusen(?:tal)?|tys|тыс|тысяч|ribu|千人|천 ?명",
    1e2: r"hundreds",
    1e5: r"lakhs?",
    1e7: r"crores?",
}
_FIGURES = (
    rf"(?<![\d,.])['’]000s?\b|(?:^|[(\[ ])(?<!\d )000'?s\b|(?:^|[(\[])000(?:$|[)\]])|"
    rf"(?:\b(?:in|en|em|x)|×|[(\[]|^|: ) ?{_THOUSAND}(?:'?s\b|\s*(?:$|[)\]])| (?:pers|pess|peop|no\b|"
    rf"inh|hab|einw))|[(\[]k[)\]]"
)
# "Per thousand", "nearest hundred" and "over 1 million" are not units.
_NOT_A_UNIT = re.compile(
    r"(?:\b(?:per|pour|por|je|pro|nearest|over|above|than|square|sq)\.?|(?<![\d,])\d{1,3}(?:\.\d+)?)"
    r"\s+(?:one |a )?(?:\d[\d ,.]*|[^\W\d]+)"
)
_LEAD_IN = r"(?:^|[(\[:,;–-]\s*|\b(?:in|en|em|i|w|в) )"
_EXPONENT = words.Words("unit mult, power code code, scalar id")


def stated_unit(text: str, *, prose: bool = False) -> float | None:
    """Return persons per unit. In prose, the word must be set off or follow "in"."""
    plain = unicodedata.normalize("NFKC", text[:2000]).lower().replace("_", " ")
    if re.search(rf"(?<![\d,.]){_THOUSAND} (?:pers|peop|pess)", plain) and " per " not in plain:
        return 1e3
    if re.search(_NAMES[1e4], plain) and "百万" not in plain:
        return 1e4
    plain = _NOT_A_UNIT.sub(" ", plain)
    for persons, names in _NAMES.items():
        if re.search(rf"{_LEAD_IN if prose else '(?<![a-zа-я])'}(?:{names})(?![a-zа-я])", plain):
            return persons
    if not prose and re.search(r"\bpop\w* \(?m\)?$", plain):
        return 1e6
    return 1e3 if re.search(_FIGURES, plain) or re.search(r"\bpop\w* k$", plain) else None


def without_unit(text: str) -> str:
    """Drop a bracket that holds only a unit."""

    def unless_unit(bracket: re.Match[str]) -> str:
        return "" if stated_unit(bracket[0]) or is_plain_unit(bracket[0]) else bracket[0]

    return re.sub(r"\s*[(\[（][^)\]）]*[)\]）]", unless_unit, text)


def is_plain_unit(text: str) -> bool:
    return words.fold(text) in ("persons", "people", "number", "no", "count", "units", "人")


def units_in(column: Column) -> list[float | None]:
    """Return the unit that each distinct value of a label column states."""
    if _EXPONENT.starts(column.name):
        powers = (re.match(r"\d\b", text) for text in column.distinct)
        return [10.0 ** int(power[0]) if power and power[0] != "0" else None for power in powers]
    is_unit_column = words.UNIT.within(column.name) and not words.CODE.within(column.name)
    if len(column.distinct) > 200 or not (is_unit_column or not column.typed):
        return [None] * len(column.distinct)
    return [
        stated_unit(text, prose=not is_unit_column)
        if is_unit_column or text[:1].isalpha()
        else None
        for text in column.distinct
    ]
