"""The date of a table that states it once: in a title, or in the name of its sheet."""

import re
from calendar import monthrange
from collections.abc import Sequence

from popbench._tables.cells import vocabulary
from popbench._tables.cells.cohort_labels import split_cohorts
from popbench._tables.cells.grid import Grid
from popbench._tables.cells.periods import Period, cell_period, header_period, months
from popbench._tables.cells.sexes import Sex

_YEAR = re.compile(r"(?<![\d.,])(?:1[5-9]|2[01])\d\d(?![\d]|[.,]\d{3})")
_OF_THE_FILE = vocabulary.words("about_the_file")
_TABLE = vocabulary.words("sheet")
_FIRST_DAY, _LAST_DAY = vocabulary.words("year_start"), vocabulary.words("year_end")
# Followed by a single year, a day dates a release or an event, and not the figures.
_NO_YEAR = r"(?!(?: de| del)? \d{4}(?! (?:\w{1,3} )?\d{4})| \d\d\b)"
_DAYS = [
    re.compile(rf"\b(?:{form})\b{_NO_YEAR}")
    for form in (
        r"(?P<day>\d\d?)(?: (?:st|th|er|ro|o))?(?: de| of)? (?P<month>[^\W\d]{3,})",
        r"(?P<month>[^\W\d]{3,}) (?P<day>\d\d?)(?: st| th)?",
        r"(?P<month>\d\d?) [月월] (?P<day>\d\d?) [日일]\w*",
    )
]
_IN_DIGITS = re.compile(r"(?<![\d.])(?:(?P<first>0?1\.0?1)\.|31[./]12\.?)(?![\d./])")


def days_in(text: str) -> list[tuple[int, int]]:
    """Return the month and day of each date without a year, such as "on 1 January"."""
    if _TABLE.starts(text):
        text = re.sub(r"^\D{,12}[\d.]+", "", text)  # Table 1.1 is no date.
    found = [
        (match.start(), month, int(match["day"]))
        for form in _DAYS
        for match in form.finditer(vocabulary.fold(text))
        if (
            month := int(match["month"])
            if match["month"].isdigit()
            else months().get(match["month"], 0)
        )
    ]
    days = [
        (month, day)
        for _, month, day in sorted(found)
        if month < 13 and day in (1, 15, monthrange(2001, month)[1])
    ]
    days += [(1, 1) if match["first"] else (12, 31) for match in _IN_DIGITS.finditer(text)]
    return days + [(1, 1)] * _FIRST_DAY.within(text) + [(12, 31)] * _LAST_DAY.within(text)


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


def sexes_of_sheets(bodies: Sequence[Grid]) -> list[Sex]:
    """Take the sheets' names, or else their titles."""
    for texts in ([b.sheet for b in bodies], [" ".join(b.titles) for b in bodies]):
        sexes = [cohort.sex for cohort in split_cohorts([(text,) for text in texts])]
        if len(set(sexes)) > 1:
            break
    return sexes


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
