"""What a file says in words about the figures that were read: their day, basis and subject."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from popbench._core.notes import Note, warning
from popbench._tables.cells import vocabulary
from popbench._tables.cells.cohort_labels import split_cohorts
from popbench._tables.cells.grid import Column, Grid, Ints, NoTable
from popbench._tables.layout.column_inference import is_numeric
from popbench._tables.layout.roles import Layout
from popbench._tables.layout.titles import days_in
from popbench._tables.layout.wording import (
    AGES,
    Rank,
    names_observations,
    names_other_measure,
    rank,
    subject_of,
)
from popbench._tables.report import quoted
from popbench._tables.table import Basis

_MOST_NOTES = 100
_BASES: tuple[Basis, ...] = ("count", "estimate")
_WORDS = {
    name: vocabulary.words(name) for name in (*_BASES, "office", "mid_year", "about_the_file")
}
_OF_AGES = re.compile(r"\bage[ds] (?:under |over )?\d\d?\b|\bworking age\b")
_MID_YEAR = ((6, 30), (7, 1))


@dataclass(frozen=True)
class Statements:
    """`headers` stand over the figures, and `labels` are the same for all of them."""

    headers: list[str]
    labels: dict[Column, str]
    titles: list[str]
    notes: list[str]
    latest: list[str]  # The header and labels of a figure at the latest date.

    @classmethod
    def of(
        cls, layout: Layout, labels: list[Column], body: Grid, rows: Ints, latest: int
    ) -> "Statements":
        def texts(column: Column) -> list[str]:
            return [column.distinct[code] for code in pd.unique(column.codes[rows])]

        worded = [column for column in labels if not is_numeric(column)]
        return cls(
            texts(layout.headers) if layout.headers else [layout.value.name],
            {column: own[0] for column in worded if len(own := texts(column)) == 1},
            [layout.times[0].name, *body.titles[:_MOST_NOTES], body.columns[0].name, body.sheet],
            body.footnotes[:_MOST_NOTES],
            [layout.value.name]
            + [c.at(latest) for c in [layout.headers, *layout.times, *worded] if c],
        )

    def day(self) -> int:
        """Return as MMDD the day on which bare years were counted, or 0 for mid-year."""
        if len({frozenset(days_in(header)) for header in self.headers}) > 1:
            return 0
        notes = [
            note
            for note in self.notes  # Those that name a year or an event speak of something else.
            if not re.search(r"\d{4}", note)
            and not (vocabulary.EVENT.within(note) or _WORDS["about_the_file"].within(note))
        ]
        titles = [
            t for t in self.titles if rank(t) > Rank.VALUE or not _WORDS["about_the_file"].within(t)
        ]
        tiers = [self.headers[:1], list(self.labels.values()), titles]
        for texts in tiers:
            if days := {day for text in texts for day in days_in(text)}:
                break
            if any(_WORDS["mid_year"].within(text) for text in texts):
                return 0
        else:
            days = {day for note in notes for day in days_in(note)[:1]}
        month, day = days.pop() if len(days) == 1 else _MID_YEAR[0]
        return 0 if (month, day) in _MID_YEAR else 100 * month + day

    def basis(self, years: Collection[int]) -> Basis | None:
        """Return what the latest figures are called, unless that is both or neither."""

        def said(texts: list[str]) -> Basis | None:
            texts = [_WORDS["office"].removed_from(text) for text in texts]
            found = [basis for basis in _BASES if any(map(_WORDS[basis].within, texts))]
            return found[0] if len(found) == 1 else None

        basis = said([*self.latest, *self.titles, *self.notes])
        # Under a yearly series, a note on a census names only what the series is based on.
        yearly = max(years) - 1 in years and max(years) - 2 in years
        return said([*self.latest, *self.titles]) if basis == "count" and yearly else basis

    def all_projected(self) -> bool:
        own = [*self.labels.values(), *self.titles]
        if any(map(names_observations, [*self.headers, *own])):
            return False
        said = vocabulary.PROJECTION.within
        return all(map(said, self.headers)) or any(map(said, own))

    @property
    def indicators(self) -> list[str]:
        return [
            text
            for column, text in self.labels.items()
            if vocabulary.INDICATOR.within(column.name)
            and not (vocabulary.UNIT.within(column.name) or vocabulary.CODE.within(column.name))
        ]

    def refuse_other_measure(self) -> None:
        """A download of births has the very layout of the population. The nearest words decide."""
        titles = [t for t in self.titles[1:] if not vocabulary.NOTE_OPENING.starts(t)]
        for texts in (self.headers, self.indicators, *([title] for title in titles)):
            if any(rank(text) >= Rank.POPULATION for text in texts):
                return
            named = [
                t for t in texts if names_other_measure(t) or (t in self.indicators and not rank(t))
            ]
            if named and len(named) == len(texts):
                raise NoTable(
                    f"the figures are for {quoted(named, 2)}, which does not sound like a "
                    "population. Download the total population, or insist with --unit persons."
                )
            if any(map(vocabulary.POPULATION.within, texts)):
                return

    def of_one_group(self, asked: Collection[str]) -> list[Note]:
        """A download of men alone, or of one age group, is right as it is."""
        chosen = set(map(vocabulary.fold, asked))
        labels = {
            c.name: t for c, t in self.labels.items() if vocabulary.fold(c.name) not in chosen
        }
        labels |= {key: value.strip() for key, _, value in (t.partition(":") for t in self.titles)}
        texts = [text for header, text in labels.items() if _is_group(text, header)]
        about = [title for title in self.titles if vocabulary.POPULATION.within(title)][:1]
        about += [text for text in self.indicators if text in labels.values()]
        texts += filter(_names_group, about)
        cohorts = split_cohorts([(re.sub(r"\d{4}", "", header),) for header in self.headers[:50]])
        if len({cohort[1:] for cohort in cohorts}) == 1:
            alone = cohorts[0].is_part and not cohorts[0].subject
            texts += self.headers[:1] * (alone or _names_group(self.headers[0]))
        if not texts:
            return []
        text = f"The figures are only for {quoted(texts[:2])}, not for everyone."
        if any(vocabulary.SEX.within(each) or each in ("M", "F") for each in texts):
            return [warning("one_sex", text)]
        return [warning("one_group", text)]


def _is_group(label: str, header: str) -> bool:
    """Say whether a label stands for one sex or age group."""
    terse = label in ("M", "F") or AGES.fullmatch(label) is not None
    one_sex = vocabulary.SEX.make_up(label) and not vocabulary.PLACE.within(header)
    return one_sex or (terse and vocabulary.SEX_OR_AGE.within(header))


def _names_group(text: str) -> bool:
    """Say whether the subject is "Population, female" or "Persons aged 65 and over"."""
    subject = subject_of(text)
    if vocabulary.EVERYONE.within(subject) or not vocabulary.POPULATION.within(subject):
        return False
    words = subject.split()
    at = [index for index, word in enumerate(words) if vocabulary.POPULATION.within(word)]
    beside = [word for index, word in enumerate(words) if index - 1 in at or index + 1 in at]
    kinds = {vocabulary.FEMALE.within(w) for w in words if vocabulary.SEX.within(w)}
    settled = {word for word in words if vocabulary.RESIDENCE.within(word)}
    last = words[-1:] if words[-2:-1] != ["of"] else []  # The Isle of Man is no sex.
    return (
        (len(kinds) == 1 and any(map(vocabulary.SEX.within, beside + last)))
        or (len(settled) == 1 and bool(settled & set(beside)))
        or _OF_AGES.search(subject) is not None
    )
