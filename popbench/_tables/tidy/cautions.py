"""What a file says in words, which changes no value but which its user should know."""

import re
from collections.abc import Collection, Iterator

import pandas as pd

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid, Ints
from popbench._tables.cells.periods import MONTHS
from popbench._tables.layout.column_inference import Rank, is_numeric, is_part, rank
from popbench._tables.layout.roles import IN_HEADER, Layout
from popbench._tables.report import Report, quoted

_MONTH = f"(?:{'|'.join(name for name, month in MONTHS.items() if month not in (6, 7))})"
# Followed by a single year, a day dates a release or an event, and not the figures.
_DAY = re.compile(
    rf"\b(?:(?:0?1|30|31)(?: st| th| er| o)?(?: de| of)? {_MONTH}|{_MONTH} (?:1|30|31)(?: st)?)\b"
    r"(?!(?: de)? \d{4}(?! (?:to |bis )?\d{4})| \d\d\b)|"
    r"\b(?:(?:beginning|start|end) of (?:the )?year|year end|jahresende|jahresanfang)\b|年末"
)
_MOST_NOTES = 100


def mention_day(layout: Layout, body: Grid, row: int, report: Report) -> None:
    """Bare years count as mid-year, which "Population on 1 January" contradicts."""
    texts = [*_descriptions(layout, body, row), *body.footnotes[:_MOST_NOTES]]
    if found := next(filter(None, (_DAY.search(vocabulary.fold(text)) for text in texts)), None):
        day = re.sub(r" (st|th|er|o)\b", r"\1", found[0])
        report.detected.append(f"years taken as mid-year, though the file says '{day}'")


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
        column.at(rows[0])
        for column in labels
        if vocabulary.fold(column.name) not in chosen
        and is_part(column.at(rows[0]), column.name)
        and (column.codes[rows] == column.codes[rows[0]]).all()
    ]
    settings = (title.partition(":") for title in body.titles)
    texts += [value.strip() for key, _, value in settings if is_part(value.strip(), key)]
    if texts:
        report.warnings.append(f"The figures are only for {quoted(texts)}, not for everyone.")


def warn_of_other_measure(layout: Layout, body: Grid, row: int, report: Report) -> None:
    if any(map(vocabulary.POPULATION.within, _descriptions(layout, body, row))):
        return
    others = [
        title
        for title in body.titles
        if rank(title) == Rank.OTHER_MEASURE
        and (vocabulary.EVENT.within(title) or vocabulary.MEASURE.within(title))
    ]
    if others:
        report.warnings.append(f"The title {quoted(others[:1])} does not sound like a population.")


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
