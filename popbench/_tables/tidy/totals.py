"""Mark the publisher's totals. A false mark would drop a real place, so proof is asked for."""

from dataclasses import dataclass, field

import numpy as np

from popbench._core.arrays import Bools, Floats
from popbench._tables.cells.grid import Ints
from popbench._tables.cells.numbers import NEARLY
from popbench._tables.report import quoted
from popbench._tables.tidy.places import Places
from popbench._tables.tidy.sums import Sums, allowed_gap
from popbench._tables.tidy.total_hints import find_hints
from popbench._tables.tidy.total_search import ROUGHLY, Search
from popbench._tables.tidy.values import iso_date

MID_YEAR = 701
_REMEDY = "Write true beside each total, in a column headed aggregate."
_FEWEST_PARTS_OF_A_SUSPECT = 5


@dataclass(frozen=True)
class Totals:
    """`members` gives the series that a total directly adds up, if the table holds them.

    They may be totals themselves, and no series is a member of two totals.
    """

    marked: Bools
    members: dict[str, list[str]] = field(default_factory=dict)
    detected: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_totals(places: Places, when: Ints, dates: Ints, values: Floats, stated: Ints) -> Totals:
    """`dates[when]` is each row's YYYYMMDD. `stated` is 1, 0, or -1 where the table is silent."""
    count = len(places.series)
    if count < 2 or not len(values) or not stated.any():
        return Totals(stated == 1)
    sums = Sums.of(places.codes, when, dates, values, count)
    hints = find_hints(places, sums.size, stated == 1)
    search = Search.run(sums, hints, stated != 0)
    proven = np.isin(np.arange(count), [*search.members, *search.doubles, *search.layered])
    named = hints.named & ~proven
    if not (search.above[~proven & ~named] < 0).any():
        # Every place is in some total, so one that lacked "Berlin total" would fall short.
        named &= search.above < 0
    marked = np.where(stated < 0, proven | named, stated == 1)

    def names(series: Bools) -> str:
        return quoted((places.names[index] for index in np.flatnonzero(series)), 3)

    detected, warnings = [], _slips(search, places, when, dates, values)
    if (unchecked := named & (stated < 0)).any():
        detected.append(f"{names(unchecked)} taken as a total by label and size, not by a sum")
    if (inside := np.isin(np.arange(count), list(search.inside)) & ~marked).any():
        warnings.append(
            f"The people of {names(inside)} are counted in another place too, "
            "so the places add up to more than their total."
        )
    warnings += _counted_twice(search, marked, places.names)
    warnings += _suspect(sums, np.flatnonzero(~marked), stated < 0, places.names)
    members = {
        places.series[total]: [places.series[part] for part in parts]
        for total, parts in sorted(search.members.items())
    }
    return Totals(marked, members, detected, warnings)


def _slips(search: Search, places: Places, when: Ints, dates: Ints, values: Floats) -> list[str]:
    """Name the date at which a total is furthest from its parts, where that is beyond rounding."""
    if not search.members:
        return []
    above = search.above[places.codes]
    own = np.flatnonzero(np.isin(places.codes, list(search.members)))
    cells, first = np.unique(places.codes[own].astype(np.int64) * len(dates) + when[own], True)
    own = own[first]
    keys = above.astype(np.int64) * len(dates) + when
    rows = np.flatnonzero(np.isin(keys, cells) & ~np.isnan(values))
    rows = rows[np.unique(places.codes[rows].astype(np.int64) * len(dates) + when[rows], True)[1]]
    cell = cells.searchsorted(keys[rows])
    added, counted = np.bincount(cell, values[rows], len(own)), np.bincount(cell, None, len(own))
    expected = np.bincount(search.above[search.above >= 0], minlength=len(search.above))
    total = values[own]
    gaps = np.abs(added - total)
    wrong = gaps > allowed_gap(total, counted, search.sums.step.max(), NEARLY)
    wrong &= (counted == expected[places.codes[own]]) | (added > total)
    if not wrong.any():
        return []
    worst = int(np.argmax(wrong * gaps / np.maximum(np.minimum(added, total), 1)))
    day = int(dates[when[own[worst]]])
    date = day // 10_000 if day % 10_000 == MID_YEAR else iso_date(day)
    more = f" In all, {wrong.sum():,} totals miss their parts." * int(wrong.sum() > 1)
    return [
        f"'{places.names[places.codes[own[worst]]]}' is a total, but in {date} it is "
        f"{total[worst]:,.0f} and its parts add up to {added[worst]:,.0f}: check that date.{more}"
    ]


def _counted_twice(search: Search, marked: Bools, names: list[str]) -> list[str]:
    sizes = search.sums.size
    whole = int(sizes.argmax())
    if not marked[whole] or not sizes[whole]:
        return []
    times = sizes[~marked].sum() / sizes[whole]
    exact_multiple = times > 1.5 and abs(times - round(times)) < ROUGHLY / 2
    if not exact_multiple and not (whole in search.layered and times > 1 + 2 * ROUGHLY):
        return []
    return [
        f"The places add up to {times:.1f} times '{names[whole]}', so some may be totals of "
        f"others, but the figures do not show which. {_REMEDY}"
    ]


def _suspect(sums: Sums, places: Ints, undecided: Bools, names: list[str]) -> list[str]:
    """A capital may hold half of a country's people, so a rough match is only pointed out."""
    if len(places) <= _FEWEST_PARTS_OF_A_SUSPECT:
        return []
    largest = places[sums.size[places].argmax()]
    known = sums.values[largest] > 0
    shares = sums.values[places].sum(axis=0)[known] / sums.values[largest, known] - 1
    if not undecided[largest] or not known.any() or np.abs(shares - 1).max() > 1.5 * ROUGHLY:
        return []
    return [
        f"'{names[largest]}' is about the sum of all the other places, but is read as a place. "
        + _REMEDY
    ]
