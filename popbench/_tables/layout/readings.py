"""List the ways to read a table's columns of figures, and weigh each on the evidence.

A header's words give a prior, its `Rank`. The figures then count against a reading.
"""

import re
from collections import Counter
from typing import Literal, NamedTuple

import numpy as np

from popbench._core.arrays import Floats
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import NoTable
from popbench._tables.cells.periods import cell_period
from popbench._tables.cells.units import stated_unit, unit_of_header
from popbench._tables.layout import evidence
from popbench._tables.layout.headings import Family, Heading
from popbench._tables.layout.wording import (
    Rank,
    distinctive_labels,
    is_urban_and_rural,
    mark_projections,
    may_be_a_place,
    names_population,
    other_words,
    rank,
)
from popbench._tables.offers import Ambiguous, Offer
from popbench._tables.report import quoted

HEADER = "header"  # With --column series=header, each column of figures is a series.
_CLEAR_MARGIN = 0.75
_MANY_PLACES = 3


class Reading(NamedTuple):
    """The families to read. Several are places, or are parts to add up, or follow one another."""

    score: float
    families: list[Family]
    axis: Literal["place", "residence", "time"] = "time"


def best_reading(families: list[Family], *, placed: bool) -> Reading:
    """`placed` says whether the rows already name the places."""
    dates = Counter(date for family in families for date in {h.date for h in family.members})
    shared = max(dates, key=dates.__getitem__, default=None)
    figures = {f: own for f in families if (own := f.figures(shared)) is not None}
    scores = _scores(families, figures)
    if max(scores.values(), default=0) <= 0:
        seen = f" ({quoted(f.name for f in families)} does not sound like one)" * bool(families)
        raise NoTable(
            f"no column of populations was found{seen}. "
            "Add one, or name it with --column population=NAME (columns:)."
        )
    top = max(map(_prior, families))
    leaders = [family for family in families if _prior(family) == top]
    readings = [Reading(score, [family]) for family, score in scores.items()]
    if is_urban_and_rural([family.label for family in leaders]):
        readings.append(Reading(top + 1, leaders, "residence"))
    elif not placed and (places := _places(families, figures) or _worded_places(leaders)):
        readings.append(Reading(max(top, Rank.VALUE) + 1, places, "place"))
    best, *others = sorted(readings, key=lambda r: (-r.score, -len(r.families[0].totals)))
    if best.axis != "time":
        return best
    first = best.families[0]
    close = [r.families[0] for r in others if r.score > best.score - _CLEAR_MARGIN]
    if rivals := [f for f in close if _clashes(f, first.members) and not _same_figures(f, first)]:
        rivals = [family for family in families if family is first or family in rivals]
        offers = [Offer("columns", "population", family.name) for family in rivals]
        offers += [Offer("columns", "series", HEADER)] * (not placed)
        names = quoted((family.name for family in rivals), 8)
        raise Ambiguous(f"the population could be in the columns {names}.", offers)
    following = [
        family
        for score, (family, *_), axis in others
        if axis == "time"
        and score >= min(best.score, Rank.VALUE) - 1
        and _prior(family) >= (Rank.VALUE if _is_plain(family.label) else _prior(first))
    ]
    return best._replace(families=_with_other_dates(first, following))


def _prior(family: Family) -> Rank:
    if family.members[0].when:  # A date and no more, or "2020 (est.)", heads a population.
        label, own = family.label, rank(family.label)
        bare = not label or cell_period(f"2000 {label}")
        said = vocabulary.PROJECTION.within(label) or vocabulary.OBSERVED.within(label)
        if bare or (said and own >= Rank.UNKNOWN):
            return Rank.POPULATION
        return min(own, Rank.POPULATION)
    if family.label:
        return rank(family.label)
    return max(map(rank, family.words), default=Rank.UNKNOWN)


def _scores(families: list[Family], figures: dict[Family, Floats]) -> dict[Family, float]:
    scores = {family: float(_prior(family)) for family in families}
    if len(families) < 2:
        return scores
    counts = {f: own for f, own in figures.items() if not vocabulary.MEASURE.within(f.label)}
    whole = max((f for f in counts if scores[f]), key=lambda f: counts[f].sum(), default=None)
    if whole:
        rest = [family for family in counts if family is not whole]
        inside = evidence.parts_of(counts[whole], np.array([counts[family] for family in rest]))
        for family in np.array(rest, dtype=object)[inside]:
            scores[family] -= 2.5
    plain = [f for f in families if _is_plain(f.label) and vocabulary.TOTAL.within(f.name)]
    projected = mark_projections([family.label for family in families])
    most_dates = max(len(f.totals) * (not p) for f, p in zip(families, projected, strict=True))
    for family, is_projected in zip(families, projected, strict=True):
        own, label = figures.get(family), family.label
        if own is not None and evidence.is_percentage(own) and not stated_unit(label):
            scores[family] = 0
        if len(plain) == 1 and not _is_plain(label) and _within(family, plain[0], figures):
            scores[family] -= 2
        scores[family] += 4 * vocabulary.COUNTED_ONCE.within(label)
        scores[family] -= is_projected
        # A lone census beside a run of estimates is an aside.
        scores[family] -= 0.9 * (0 < 3 * len(family.totals) <= most_dates)
    return scores


def _is_plain(label: str) -> bool:
    return other_words(label) in ("", "p") and not re.search(r"\d", label)


def _within(family: Family, total: Family, figures: dict[Family, Floats]) -> bool:
    """Say whether a header that says more than "total" stands over fewer people."""
    if family not in figures or total not in figures:
        return False
    return _prior(family) == _prior(total) or bool((figures[family] <= figures[total]).all())


def _same_figures(one: Family, other: Family) -> bool:
    cells = [[h.column.cells for h in family.needed(())] for family in (one, other)]
    return cells[0] == cells[1]


def _clashes(family: Family, taken: list[Heading]) -> list[Heading]:
    """Return the columns whose date is taken. A bare year takes all of its days."""
    dates = {heading.date for heading in taken}
    return [
        h
        for h in family.members
        if h.date in dates or (h.period and (h.period.year, 0, 0) in dates)
    ]


def _with_other_dates(first: Family, others: list[Family]) -> list[Family]:
    """Add the families that carry the series on, as estimates do after a census."""
    chosen, taken = [first], list(first.members)
    for family in others if taken[0].period else ():
        if clashes := _clashes(family, taken):
            if not vocabulary.PROJECTION.within(family.label):
                continue
            kept = [[h for h in own if h not in clashes] for own in (family.totals, family.parts)]
            family = Family(family.words, kept[0], kept[1], family.label)
        if family.members and _continues(family, chosen):
            chosen.append(family)
            taken += family.members
    return chosen


def _continues(family: Family, chosen: list[Family]) -> bool:
    own = family.members[0]
    years, near, date = min(
        ((abs(h.period.year - own.period.year), f, h.date) for f in chosen for h in f.members
         if h.period and own.period),
        key=lambda each: each[0],
    )  # fmt: skip
    before, after = near.figures(date), family.figures(own.date)
    units = {unit_of_header(each.members[0].column.parts) for each in (near, family)}
    if before is None or after is None or len(units) > 1:
        return True
    return evidence.is_plausible_change(before, after, years)


def _places(families: list[Family], figures: dict[Family, Floats]) -> list[Family]:
    """Every header is a place, unless the table shows that it is a measure."""
    sure = [family for family in families if _prior(family) == Rank.UNKNOWN and family in figures]
    worded = [family.label for family in families if _prior(family) > Rank.VALUE]
    # A county called Person does not outweigh its neighbours, as the word "Population" does.
    if not sure or any(map(names_population, worded)) or len(sure) < 2 * len(worded):
        return []
    if any(vocabulary.VALUE.make_up(family.label) for family in families):
        return []  # Beside a column of values, the others are codes.
    sure += [f for f in figures if _prior(f) < Rank.UNKNOWN and may_be_a_place(f.label)]
    known = np.array([figures[family] for family in sure[:50]])
    found = [
        family
        for family in families
        if _prior(family) >= Rank.UNKNOWN
        or (family in figures and not _is_measure(family.label, figures[family], known))
    ]
    several = sum(_prior(family) != Rank.VALUE for family in found) > 1
    return found if several and all(family.label for family in families) else []


def _is_measure(label: str, own: Floats, places: Floats) -> bool:
    """Isle of Man, Price and Change are places, though they hold words for measures."""
    odd_fractions = evidence.has_fractions(own) and not evidence.has_fractions(places)
    steady = len(own) > 1 and np.ptp(own) == 0 and vocabulary.NOT_POPULATION.within(label)
    if (own < 0).any() or odd_fractions or steady or re.search(r"%|\d\d", label):
        return True
    rest = other_words(label)
    if vocabulary.EVENT.make_up(rest) or vocabulary.RESIDENCE.make_up(label):
        return True
    size = np.median(own) >= np.median(places, axis=1)  # Whether it is as large as each place.
    if len(places) >= _MANY_PLACES:
        return vocabulary.MEASURE.make_up(rest) and not (size.any() and (own > 0).all())
    # No part is larger than its whole, so Malé is a city.
    return not may_be_a_place(label) and not (vocabulary.SEX.make_up(rest) and size.all())


def _worded_places(leaders: list[Family]) -> list[Family]:
    """Find headers such as "Population, Ashby" and "Population, Brill"."""
    names = place_names(leaders, trim=True)
    spanned = min(len(family.words) for family in leaders) > 1
    located = spanned or len(names) > 2 or all(map(vocabulary.PLACE.within, names))
    named = all(rank(name) == Rank.UNKNOWN and (spanned or name[:1].isalpha()) for name in names)
    return leaders if len(leaders) > 1 and located and named and all(names) else []


def place_names(families: list[Family], *, trim: bool) -> list[str]:
    """With `trim`, drop a word for population that opens or closes every header."""
    labels = distinctive_labels([family.words for family in families])
    pieces = [re.split(r"(\W+|_)", label) for label in labels]
    for end, rest in ((0, slice(2, None)), (-1, slice(None, -2))) if trim else ():
        words = {each[end] for each in pieces}
        if len(words) == 1 and min(map(len, pieces)) > 2 and rank(words.pop()) >= Rank.VALUE:
            pieces = [each[rest] for each in pieces]
    return ["".join(each) for each in pieces]
