"""Choose the population among a long table's columns of figures, or find a place in each."""

import re

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, NoTable, count_distinct
from popbench._tables.cells.units import stated_unit
from popbench._tables.layout.breakdowns import holds_groups, is_urban_and_rural
from popbench._tables.layout.column_inference import (
    Rank,
    distinctive_labels,
    holds_margins,
    is_called,
    names_population,
    other_words,
    plain_total,
    rank,
    rough_numbers,
    sum_of_others,
)
from popbench._tables.layout.long import HEADER
from popbench._tables.layout.place_columns import Use, use_of
from popbench._tables.layout.rivals import offer_columns
from popbench._tables.report import quoted

_MANY_PLACES = 3


def population_columns(
    figures: list[Column], texts: list[Column], named: dict[str, Column], time: Column
) -> list[Column]:
    """Return the population column, or several if each holds another place."""
    labels = distinctive_labels([column.parts for column in figures])
    ranks = [rank(label) for label in labels]
    for index, column in enumerate(figures):
        if is_called(column, "population") and (len(figures) == 1 or not labels[index]):
            ranks[index] = Rank.EXACT
        elif len(figures) == 1:
            ranks[index] = max(map(rank, column.parts), default=Rank.UNKNOWN)
        elif _is_share(column, labels[index]):
            ranks[index] = Rank.OTHER_MEASURE
    best = max(ranks, default=Rank.OTHER_MEASURE)
    if best == Rank.OTHER_MEASURE:
        seen = f" ({quoted(column.name for column in figures)} does not sound like one)"
        raise NoTable(
            f"no column of populations was found{seen * bool(figures)}. "
            "Add one, or name it with --column population=NAME (columns:)."
        )
    placed = bool({"series", "name"} & set(named)) or any(_may_name_places(c, time) for c in texts)
    if not placed and all(labels) and (places := _places(figures, labels, ranks)):
        return places
    rivals = [index for index, found in enumerate(ranks) if found == best]
    rivals = [i for i in rivals if vocabulary.COUNTED_ONCE.within(labels[i])] or rivals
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
    parts = [c for c, found in zip(figures, ranks, strict=True) if found > Rank.OTHER_MEASURE]
    if settled := sum_of_others(columns, parts) or _beside_projections(columns):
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
    sure = [column for column, found in zip(figures, ranks, strict=True) if found == Rank.UNKNOWN]
    whole = all(_is_whole(c) and "." not in "".join(c.sample) for c in sure[:50])
    found = [
        (column, found)
        for column, label, found in zip(figures, labels, ranks, strict=True)
        if found >= Rank.UNKNOWN or not _is_measure(column, label, unknown, whole=whole)
    ]
    several = sum(found != Rank.VALUE for _, found in found) > 1
    return [column for column, _ in found] if several else []


def _is_measure(column: Column, label: str, places: int, *, whole: bool) -> bool:
    """Isle of Man, Price and Lower Saxony are places, though they hold words for measures."""
    numbers = rough_numbers(column)
    if (numbers < 0).any() or (whole and not _is_whole(column)) or re.search(r"%|\d\d", label):
        return True
    steady = (
        vocabulary.NOT_POPULATION.within(label)
        and len(numbers) > 1
        and len(set(numbers.tolist())) == 1
    )
    if (
        steady
        or vocabulary.EVENT.make_up(other_words(label))
        or vocabulary.RESIDENCE.make_up(label)
    ):
        return True
    if vocabulary.MEASURE.make_up(other_words(label)) and len(label) > len("Share"):
        return True
    if places >= _MANY_PLACES or label == "Malé":
        return False
    if vocabulary.MEASURE.within(label) or vocabulary.EVENT.within(label):
        return True
    return not other_words(label, vocabulary.SEX, vocabulary.PART, vocabulary.NOT_POPULATION)


def _is_whole(column: Column) -> bool:
    return not (rough_numbers(column) % 1 > 0).any()


def _is_share(column: Column, label: str) -> bool:
    """Fractions under a total of exactly 100 are percentages, whatever their header says."""
    numbers = rough_numbers(column)
    topped = (numbers == 100).any() and not (numbers > 100).any()
    return bool(topped) and not _is_whole(column) and not stated_unit(label)


def _beside_projections(columns: list[Column]) -> Column | None:
    """Find the estimates, where a projection takes over in a column of its own."""
    estimates = [c for c in columns if not vocabulary.PROJECTED.within(c.name)]
    if len(estimates) != 1:
        return None
    shared = [(c.filled & estimates[0].filled).sum() for c in columns if c is not estimates[0]]
    return None if any(shared) else estimates[0]


def _may_name_places(column: Column, time: Column) -> bool:
    if vocabulary.ANNOTATION.within(column.name) or vocabulary.BREAKDOWN.within(column.name):
        return False
    if vocabulary.TIME.within(column.name) or not column.filled.all():
        return False
    if holds_groups(column) or holds_margins(column):
        return False
    varies = 1 < len(column.distinct) < len(column.codes)
    if not varies and len(column.codes) > len(time.distinct) and use_of(column) == Use.UNKNOWN:
        varies = count_distinct(column.codes, time.codes) > len(time.distinct)
    return varies or vocabulary.PLACE.within(column.name)
