"""Mark the series that a sum must leave out. A false mark drops a place, so proof is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats
from popbench._core.notes import Note, info, warning
from popbench._tables.cells.grid import Ints
from popbench._tables.cells.numbers import NEARLY
from popbench._tables.report import quoted
from popbench._tables.tidy.places import Places
from popbench._tables.tidy.sums import Sums, allowed_gap
from popbench._tables.tidy.total_hints import find_hints
from popbench._tables.tidy.total_search import FREE, ROUGHLY, SET_ASIDE, Search
from popbench._tables.tidy.values import iso_date

MID_YEAR = 701
_MARK = "in a column headed aggregate"
_FEWEST_PARTS_OF_A_SUSPECT = 5


@dataclass(frozen=True)
class Totals:
    """`members` gives the series that a total directly adds up, if the table holds them.

    They may be totals themselves, and no series is a member of two totals. A note with the code
    `areas_miss_total` says why the places must not be added up.
    """

    marked: Bools
    members: dict[str, list[str]] = field(default_factory=dict)
    detected: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def find_totals(places: Places, when: Ints, dates: Ints, values: Floats, stated: Ints) -> Totals:
    """`dates[when]` is each row's YYYYMMDD. `stated` is 1, 0, or -1 where the table is silent."""
    count = len(places.series)
    if count < 2 or not len(values) or not stated.any():
        return Totals(stated == 1)
    sums = Sums.of(places.codes, when, dates, values, count)
    hints = find_hints(places, sums.size, stated == 1)
    search = Search.run(sums, hints, stated != 0)
    proven = search.above == SET_ASIDE
    proven[[*search.members, *search.layered]] = True
    named = hints.named & ~proven
    if not (search.above[~proven & ~named] < 0).any():
        # Every place is in some total, so one that lacked "Berlin total" would fall short.
        named &= search.above < 0
    inner = _within_others(search, ~proven & ~named & (search.above == FREE) & (stated < 0))
    marked = np.where(stated < 0, proven | named | inner, stated == 1)

    def names(series: Bools) -> str:
        return quoted((places.names[index] for index in np.flatnonzero(series)), 3)

    detected, notes = [], []
    if (unchecked := named & (stated < 0)).any():
        detected.append(f"{names(unchecked)} taken as a total by label and size, not by a sum")
    if inner.any():
        text = (
            f"The table shows {names(inner)} to be counted in another place, or outside its "
            f"total, so sums leave that out. To keep it as a place, write false {_MARK}."
        )
        notes.append(warning("part_of_another", text, np.array(places.series)[inner]))
    rows = pd.DataFrame({"series": places.codes, "when": when, "value": values}, copy=False)
    gaps = [_gaps(rows, groups, sums) for groups in _sums_to_check(search, marked) if groups]
    notes += _describe_gaps(pd.concat(gaps), places, dates) if gaps else []
    notes += _suspect(sums, np.flatnonzero(~marked), stated < 0, places)
    members = {
        places.series[total]: [places.series[part] for part in parts]
        for total, parts in sorted(search.members.items())
    }
    return Totals(marked, members, detected, notes)


def _within_others(search: Search, loose: Bools) -> Bools:
    """Among the `loose` places, which no total takes, find those that lie within another."""
    hints, size = search.hints, search.sums.size
    inner = hints.of_which.copy()
    for head, parts in (hints.by_code | hints.by_parent).items():
        # A city may follow its district under a longer code, without the district's rest.
        district = head in hints.by_code.get(int(search.above[head]), ())
        if head in search.members or district:
            inner[parts] |= size[parts][loose[parts]].sum() < size[head]
    whole = int(size.argmax())
    if hints.whole[whole] and whole in search.members:
        rows = [whole, *search.leaves([whole])]
        # Several in a row may be the districts of a region that was not recognized.
        at = np.flatnonzero(loose & ~inner)
        lone = len(at) == 1 or ((size[at - 1] > size[at]) & ~loose[at - 1]).all()
        few = lone and len(at) < len(rows) - 1 and size[at].sum() < size[whole] / 2
        heads_all = whole in (0, len(size) - 1) and (search.above == FREE).sum() == loose.sum() + 1
        inner[slice(None) if heads_all else slice(min(rows), max(rows))] |= few
    return inner & loose


def _sums_to_check(search: Search, marked: Bools) -> list[Mapping[int, Sequence[int]]]:
    """Return the totals' own parts, and then all the places under the table's own total."""
    hints, size, places = search.hints, search.sums.size, np.flatnonzero(~marked)
    whole = int(np.argmax(size * (search.above != SET_ASIDE)))
    tops = np.flatnonzero(marked & (search.above == FREE)).tolist()
    outside = size[~marked & (search.above == FREE)].sum()
    alone = tops == [whole] and not hints.group[whole] and outside < size[whole] * (1 + ROUGHLY)
    own = marked[whole] and len(places) and (alone or hints.whole[whole] or whole in search.layered)
    declared = {total: parts for total, parts in hints.by_parent.items() if marked[total]}
    return [declared | search.members, {whole: places.tolist()} if own else {}]


def _gaps(rows: pd.DataFrame, groups: Mapping[int, Sequence[int]], sums: Sums) -> pd.DataFrame:
    """Set each total beside its parts' sum, at each date at which the two can be compared."""
    above = np.full(len(sums.size), FREE)
    for total, parts in groups.items():
        above[parts] = total
    rows = rows.dropna().drop_duplicates(["series", "when"])
    added = rows.assign(series=above[rows["series"]]).groupby(["series", "when"])["value"]
    found = rows[rows["series"].isin(groups)].join(added.agg(["sum", "count"]), ["series", "when"])
    complete = (
        found["count"] == np.bincount(above + 1, minlength=len(above) + 1)[found["series"] + 1]
    )
    found = found[complete | (found["sum"] > found["value"])]
    gap = (found["sum"] - found["value"]).abs()
    slack = partial(allowed_gap, found["value"].to_numpy(), found["count"], sums.step.max())
    return found.assign(
        latest=found["when"] == found.groupby("series")["when"].transform("max"),
        wide=gap > slack(ROUGHLY),
        share=gap / found[["sum", "value"]].min(axis="columns").clip(lower=1),
    )[gap > slack(NEARLY)]


def _describe_gaps(gaps: pd.DataFrame, places: Places, dates: Ints) -> list[Note]:
    """Name the worst gap. One at the latest date would be carried into a projected total."""
    if gaps.empty:
        return []
    worst = gaps.sort_values(["latest", "wide", "share"]).iloc[-1]
    total, day = int(worst["series"]), int(dates[worst["when"]])
    text = (
        f"'{places.names[total]}' is a total, but in "
        f"{day // 10_000 if day % 10_000 == MID_YEAR else iso_date(day)} it is "
        f"{worst['value']:,.0f} and its parts add up to {worst['sum']:,.0f}."
    )
    if (others := gaps["series"].nunique() - 1) > 0:
        text += f" {others:,} more totals miss their parts."
    if not worst["latest"]:
        return [info("total_differs", f"{text} Check that date.")]
    if not worst["wide"]:
        return [warning("total_differs", f"{text} Sums are those of the parts.")]
    remedy = "delete the total's row, or choose the areas with --series (series:)."
    if worst["sum"] < worst["value"]:  # As in any download of a country and some of its areas.
        text += f" To add the areas up, correct the figure, add those that are missing, {remedy}"
        return [info("areas_miss_total", text)]
    text += (
        " To add the areas up, correct the figure, write true beside each row that counts people "
        f"again {_MARK}, {remedy}"
    )
    return [warning("areas_miss_total", text)]


def _suspect(sums: Sums, unmarked: Ints, undecided: Bools, places: Places) -> list[Note]:
    """A capital may hold half of a country's people, so a rough match is no proof of a total."""
    if len(unmarked) <= _FEWEST_PARTS_OF_A_SUSPECT:
        return []
    largest = unmarked[sums.size[unmarked].argmax()]
    known = sums.values[largest] > 0
    shares = sums.values[unmarked].sum(axis=0)[known] / sums.values[largest, known] - 1
    if not undecided[largest] or not known.any() or np.abs(shares - 1).max() > 1.5 * ROUGHLY:
        return []
    text = (
        f"'{places.names[largest]}' is about the sum of all the other places, so it may be their "
        f"total. To add the areas up, write true or false beside it, {_MARK}."
    )
    return [warning("areas_miss_total", text)]
