"""Choose the population among a long table's columns of figures, or find a place in each."""

import re

import numpy as np

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, NoTable
from popbench._tables.layout.breakdowns import holds_groups, is_urban_and_rural
from popbench._tables.layout.column_inference import (
    Rank,
    distinctive_labels,
    holds_margins,
    is_called,
    is_sum,
    names_population,
    other_words,
    plain_total,
    rank,
    rough_numbers,
)
from popbench._tables.layout.long import HEADER
from popbench._tables.layout.rivals import offer_columns
from popbench._tables.report import quoted

_MANY_PLACES = 4


def population_columns(
    figures: list[Column], texts: list[Column], named: dict[str, Column]
) -> list[Column]:
    """Return the population column, or several if each holds another place."""
    labels = distinctive_labels([column.parts for column in figures])
    ranks = [rank(label) for label in labels]
    for index, column in enumerate(figures):
        if is_called(column, "population") and (len(figures) == 1 or not labels[index]):
            ranks[index] = Rank.EXACT
        elif len(figures) == 1:
            ranks[index] = max(map(rank, column.parts), default=Rank.UNKNOWN)
    best = max(ranks, default=Rank.OTHER_MEASURE)
    if best == Rank.OTHER_MEASURE:
        seen = f" ({quoted(column.name for column in figures)} does not sound like one)"
        raise NoTable(
            f"no column of populations was found{seen * bool(figures)}. "
            "Add one, or name it with --column population=NAME (columns:)."
        )
    placed = bool({"series", "name"} & set(named)) or any(map(_may_name_places, texts))
    if not placed and all(labels) and (places := _places(figures, labels, ranks)):
        return places
    rivals = [index for index, found in enumerate(ranks) if found == best]
    winner = 0 if len(rivals) == 1 else plain_total([labels[i] or figures[i].name for i in rivals])
    if winner is not None:
        return [figures[rivals[winner]]]
    columns = [figures[index] for index in rivals]
    headers = [column.parts for column in columns]
    uppers = [rank(label) for label in distinctive_labels(headers) if label]
    if not placed and min(map(len, headers)) > 1 and uppers == [Rank.UNKNOWN] * len(rivals):
        return columns  # Each place spans its own total and parts.
    own = place_names(columns, trim=True)
    located = len(own) > 2 or all(map(vocabulary.PLACE.within, own))
    if not placed and located and all(rank(n) == Rank.UNKNOWN and n[:1].isalpha() for n in own):
        return columns  # As in "Population, Ashby" and "Population, Brill".
    if is_urban_and_rural([labels[index] for index in rivals]):
        return columns
    if all(column.cells.equals(columns[0].cells) for column in columns):
        return columns[:1]
    if settled := _sum_of_others(columns) or _beside_projections(columns):
        return [settled]
    across = f" Or read each as a series with --column series={HEADER}." * (not placed)
    raise InputError(f"{offer_columns([(c.name, c) for c in columns])}{across}")


def place_names(columns: list[Column], *, trim: bool) -> list[str]:
    """With `trim`, drop a word for population that opens or closes every header."""
    labels = distinctive_labels([column.parts for column in columns])
    pieces = [re.split(r"(\W+|_)", label) for label in labels]
    for end, rest in ((0, slice(2, None)), (-1, slice(None, -2))):
        words = {each[end] for each in pieces}
        if (
            trim
            and len(words) == 1
            and min(map(len, pieces)) > 2
            and rank(words.pop()) >= Rank.VALUE
        ):
            pieces = [each[rest] for each in pieces]
    return ["".join(each) for each in pieces]


def _places(figures: list[Column], labels: list[str], ranks: list[Rank]) -> list[Column]:
    """Every header is a place, unless the table shows that it is a measure."""
    unknown = ranks.count(Rank.UNKNOWN)
    worded = [label for label, found in zip(labels, ranks, strict=True) if found > Rank.VALUE]
    # A county called Person does not outweigh its neighbours, as the word "Population" does.
    if not unknown or any(map(names_population, worded)) or unknown < 2 * len(worded):
        return []
    whole = np.mean([_is_whole(column) for column in figures[:50]]) > 0.5
    found = [
        (column, found)
        for column, label, found in zip(figures, labels, ranks, strict=True)
        if found >= Rank.UNKNOWN or not _is_measure(column, label, unknown, whole=bool(whole))
    ]
    several = sum(found != Rank.VALUE for _, found in found) > 1
    return [column for column, _ in found] if several else []


def _is_measure(column: Column, label: str, places: int, *, whole: bool) -> bool:
    """Isle of Man, Price and Lower Saxony are places, though they hold words for measures."""
    numbers = rough_numbers(column)
    if (numbers < 0).any() or (whole and not _is_whole(column)) or re.search(r"%|\d\d", label):
        return True
    known = (vocabulary.SEX, vocabulary.PART, vocabulary.NOT_POPULATION)
    if vocabulary.MEASURE.within(label) or vocabulary.EVENT.within(label):
        named = other_words(label, *known, vocabulary.MEASURE, vocabulary.EVENT)
        return places < _MANY_PLACES or not named or not label.istitle()
    if other_words(label, *known):
        return False
    steady = len(numbers) > 1 and len(set(numbers.tolist())) == 1
    return places < _MANY_PLACES or steady or vocabulary.RESIDENCE.within(label)


def _is_whole(column: Column) -> bool:
    return not (rough_numbers(column) % 1 > 0).any()


def _sum_of_others(columns: list[Column]) -> Column | None:
    if len(columns) < 3:
        return None
    numbers = np.nan_to_num([rough_numbers(column) for column in columns])
    largest = int(numbers.sum(axis=1).argmax())
    rest = numbers.sum(axis=0) - numbers[largest]
    return columns[largest] if is_sum(numbers[largest], rest) else None


def _beside_projections(columns: list[Column]) -> Column | None:
    """Find the estimates, where a projection takes over in a column of its own."""
    estimates = [c for c in columns if not vocabulary.PROJECTED.within(c.name)]
    if len(estimates) != 1:
        return None
    shared = [(c.filled & estimates[0].filled).sum() for c in columns if c is not estimates[0]]
    return None if any(shared) else estimates[0]


def _may_name_places(column: Column) -> bool:
    if vocabulary.ANNOTATION.within(column.name) or vocabulary.BREAKDOWN.within(column.name):
        return False
    if vocabulary.TIME.within(column.name) or not column.filled.all():
        return False
    if holds_groups(column) or holds_margins(column):
        return False
    varies = 1 < len(column.distinct) < len(column.codes)
    return varies or vocabulary.PLACE.within(column.name)
