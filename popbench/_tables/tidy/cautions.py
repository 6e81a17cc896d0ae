"""What a file says in words, which changes no value but which its user should know."""

import re
from collections.abc import Collection, Iterator

import pandas as pd

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints
from popbench._tables.cells.periods import MONTHS
from popbench._tables.layout.column_inference import Rank, is_numeric, is_part, rank
from popbench._tables.layout.roles import IN_HEADER, Layout
from popbench._tables.layout.titles import basis_of
from popbench._tables.report import Report, quoted
from popbench._tables.table import Basis

_MONTH = f"(?:{'|'.join(name for name, month in MONTHS.items() if month not in (6, 7))})"
# Followed by a single year, a day dates a release or an event, and not the figures.
_DAY = re.compile(
    rf"\b(?:(?:0?1|30|31)(?: st| th| er| o)?(?: de| of)? {_MONTH}|{_MONTH} (?:1|30|31)(?: st)?)\b"
    r"(?!(?: de)? \d{4}(?! (?:to |bis )?\d{4})| \d\d\b)|"
    r"\b(?:(?:beginning|start|end) of (?:the )?year|year end|jahresende|jahresanfang)\b|年末"
)
_MOST_NOTES = 100
_BY = re.compile(r" (?:by|por|par|selon|segun|nach|efter|etter|naar) ")
_AND = re.compile(r" (?:and|et|y|e|und|och|og|en) ")
_OF_AGES = re.compile(r"\bage[ds] (?:under |over )?\d\d?\b|\bworking age\b")
_GROWTH = re.compile(r"\b(?:growth|change|increase)\b(?! rates?\b|.*%|.* per ?cent)")
_AVERAGES = vocabulary.words("average")


def mention_day(layout: Layout, body: Grid, row: int, report: Report) -> None:
    """Bare years count as mid-year, which "Population on 1 January" contradicts."""
    texts = [*_descriptions(layout, body, row), *body.footnotes[:_MOST_NOTES]]
    if found := next(filter(None, (_DAY.search(vocabulary.fold(text)) for text in texts)), None):
        day = re.sub(r" (st|th|er|o)\b", r"\1", found[0])
        report.detected.append(f"years taken as mid-year, though the file says '{day}'")


def stated_basis(layout: Layout, body: Grid, row: int, years: Ints) -> Basis | None:
    """`row` is one of the latest date, and `years` are all that the table has."""
    header = (layout.headers or layout.times[0]).at(row)
    said = [header, layout.value.name, *list(_descriptions(layout, body, row))[1:], body.sheet]
    basis = basis_of([*said, *body.footnotes[:_MOST_NOTES]])
    yearly = {years.max() - 1, years.max() - 2} <= set(years.tolist())
    # Under a yearly series, a note on a census names only what the series is based on.
    return basis_of(said) if basis == "count" and yearly else basis


def _descriptions(layout: Layout, body: Grid, row: int) -> Iterator[str]:
    across = layout.times[0].position == IN_HEADER
    yield (body.columns[-1] if across else layout.value).name
    yield layout.times[0].name
    yield from (column.at(row) for column in layout.labels if not is_numeric(column))
    yield from body.titles


def warn_of_part(
    labels: list[Column], body: Grid, rows: Ints, asked: Collection[str], report: Report
) -> None:
    """A download of men alone, or of one age group, has the very layout of the total."""
    chosen = set(map(vocabulary.fold, asked))
    texts = [
        text
        for column in labels
        if vocabulary.fold(column.name) not in chosen
        and (
            is_part(text := column.at(rows[0]), column.name)
            or (_states_measure(column) and _names_part(text))
        )
        and (column.codes[rows] == column.codes[rows[0]]).all()
    ]
    settings = (title.partition(":") for title in body.titles)
    texts += [value.strip() for key, _, value in settings if is_part(value.strip(), key)]
    texts += [title for title in _titles_on_population(body)[:1] if _names_part(title)]
    if texts:
        report.warnings.append(f"The figures are only for {quoted(texts[:2])}, not for everyone.")


def _states_measure(column: Column) -> bool:
    name = column.name
    about = vocabulary.INDICATOR.within(name) and not vocabulary.UNIT.within(name)
    return about and not vocabulary.CODE.within(name)


def _titles_on_population(body: Grid) -> list[str]:
    return [title for title in body.titles if vocabulary.POPULATION.within(title)]


def _subject(text: str) -> str:
    """Keep what is counted, and drop the "by sex and area" that follows it."""
    return _BY.split(vocabulary.fold(text), maxsplit=1)[0]


def _names_part(text: str) -> bool:
    """Say whether the subject is "Population, female" or "Persons aged 65 and over"."""
    subject = _subject(text)
    if vocabulary.EVERYONE.within(subject) or not vocabulary.POPULATION.within(subject):
        return False
    beside = " ".join(_beside_population(subject))
    one_sex = vocabulary.FEMALE.within(subject) != vocabulary.MALE.within(subject)
    settled = {"urban", "rural"} & set(subject.split())
    return (
        (one_sex and (vocabulary.SEX.within(beside) or vocabulary.SEX.within(subject.split()[-1])))
        or (len(settled) == 1 and bool(settled & set(beside.split())))
        or _OF_AGES.search(subject) is not None
    ) and not subject.endswith("of man")


def _beside_population(subject: str) -> list[str]:
    words = subject.split()
    at = [index for index, word in enumerate(words) if vocabulary.POPULATION.within(word)]
    return [word for index, word in enumerate(words) if index - 1 in at or index + 1 in at]


def warn_of_other_measure(layout: Layout, body: Grid, row: int, report: Report) -> None:
    """Name what the file says it measures, if that may not be the population."""
    stated = [
        column.at(row)
        for column in layout.labels
        if _states_measure(column) and not is_numeric(column) and column.at(row)
    ]
    header = next(_descriptions(layout, body, row))
    if rank(header) >= Rank.POPULATION or any(rank(text) >= Rank.POPULATION for text in stated):
        return
    others = [title for title in body.titles[:_MOST_NOTES] if _names_other_measure(title)]
    plain = [title for title in _titles_on_population(body) if title not in others]
    if others and (not plain or body.titles.index(others[0]) < body.titles.index(plain[0])):
        report.warnings.append(f"The title {quoted(others[:1])} does not sound like a population.")
    elif stated and not any(map(_mentions_population, _descriptions(layout, body, row))):
        report.warnings.append(
            f"The figures are for {quoted(stated, 2)}: check that it is a population."
        )


def _mentions_population(text: str) -> bool:
    return vocabulary.POPULATION.within(text) or re.search("POP(?![a-z])", text) is not None


def _names_other_measure(title: str) -> bool:
    """A title such as "Population and births" holds a population; "Median age of" does not."""
    listed = title.replace(",", " and") if _AND.search(_subject(title)) else title
    clauses = _AND.split(_subject(listed))
    if rank(_subject(title)) != Rank.OTHER_MEASURE:
        return False
    measured = vocabulary.EVENT.within, vocabulary.MEASURE.within, _AVERAGES.within
    other = [any(within(clause) for within in measured) for clause in clauses]
    counted = [vocabulary.POPULATION.within(clause) for clause in clauses]
    # Counts are often titled "Population growth" or "Population change".
    growth = [
        c and _GROWTH.search(text) is not None for c, text in zip(counted, clauses, strict=True)
    ]
    return any(other) and not any(
        c and (g or not o) for c, g, o in zip(counted, growth, other, strict=True)
    )


def warn_of_orphans(last_rows: pd.DataFrame, report: Report) -> None:
    """Share methods and control totals would treat the areas with no parent as a group apart."""
    orphan = last_rows["parent"] == ""
    if orphan.all() or not orphan.any():
        return
    orphan &= ~last_rows["series"].isin(last_rows["parent"])
    if "aggregate" in last_rows:
        orphan &= ~last_rows["aggregate"]
    if orphan.any():
        names = quoted(last_rows.loc[orphan, "name"], 3)
        report.warnings.append(
            f"Other series have a parent, but not {names}: fill it in if need be."
        )
