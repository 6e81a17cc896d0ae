"""The date of a table that states it once: in a title, or in the name of its sheet."""

import re
from collections.abc import Iterable

from popbench._tables.cells import vocabulary
from popbench._tables.cells.periods import Period, cell_period, header_period
from popbench._tables.table import Basis

_YEAR = re.compile(r"(?<![\d.,])(?:1[5-9]|2[01])\d\d(?![\d]|[.,]\d{3})")
_OF_THE_FILE = vocabulary.words("about_the_file")
_BASES: dict[Basis, vocabulary.Words] = {
    "count": vocabulary.words("count"),
    "estimate": vocabulary.words("estimate"),
}
_OFFICE = vocabulary.words("office")


def basis_of(texts: Iterable[str]) -> Basis | None:
    """Return what the texts call the figures, unless they say both or neither."""
    texts = [_OFFICE.removed_from(text) for text in texts]
    said = [basis for basis, words in _BASES.items() if any(map(words.within, texts))]
    return said[0] if len(said) == 1 else None


def date_of_titles(titles: list[str], sheet: str) -> str | None:
    """Return the one year or date that the titles give for the figures."""
    named = header_period(sheet)
    dated = [(title, found) for title in titles if (found := _periods(title))]
    stated = [pair for pair in dated if _is_date_line(pair[0])]
    about = [pair for pair in dated if vocabulary.POPULATION.within(pair[0])]
    others = [pair for pair in dated if not _OF_THE_FILE.within(pair[0]) and "©" not in pair[0]]
    for lines in (stated, [pair for pair in about if pair in others], others, about):
        periods = {period for _, found in lines for period in found}
        if named and _YEAR.search(sheet):
            periods = {p for p in periods if p.year == named[0].year} | {named[0]}
        if len({period.year for period in periods}) == 1 and lines:
            return _as_text(periods)
        if periods and lines:
            return None
    return _as_text({named[0]}) if named else None


def _is_date_line(title: str) -> bool:
    key, colon, _ = title.partition(":")
    rest = vocabulary.TIME_QUALIFIERS.removed_from(key if colon else _YEAR.sub("", title))
    return vocabulary.TIME.make_up(rest) or cell_period(title) is not None


def _periods(title: str) -> list[Period]:
    if found := header_period(title):
        return [found[0]]
    near = [title[max(m.start() - 20, 0) : m.end()] for m in _YEAR.finditer(title[:2000])]
    return [found[0] if (found := header_period(text)) else Period(int(text[-4:])) for text in near]


def _is_sure(period: Period) -> bool:
    return not period.doubt or (period.doubt == "order" and period.day == period.month)


def _as_text(periods: set[Period]) -> str:
    days = {period.iso for period in periods if period.month and _is_sure(period)}
    return days.pop() if len(days) == 1 else str(periods.pop().year)
