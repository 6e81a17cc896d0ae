"""What names, codes and other columns suggest about totals, for the arithmetic to check."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.arrays import Bools, Floats
from popbench._tables.cells import vocabulary
from popbench._tables.tidy.places import Places

_SUBTOTAL, _WHOLE = vocabulary.words("subtotal"), vocabulary.words("whole")
_ALL_OF = re.compile("all .")
_CONTINENT, _AS_DEFINED = vocabulary.words("continent_name"), vocabulary.words("as_defined")
_UNION, _KIND_OF_COUNTRY = vocabulary.words("union"), vocabulary.words("kind_of_country")
_OF_WHICH = rf"^\PL*({'|'.join(vocabulary.terms('of_which'))})[ :,]"
# Eurostat lists these beside the country itself, on another definition of its territory.
_RESTATED = {
    "FX": "FR",
    "DE_TOT": "DE",
    "Metropolitan France": "France",
    "France (metropolitan)": "France",
    "Germany including former GDR": "Germany",
}
_CODE = r"^[A-Z\d_.-]+$"
_MOST_TIMES_A_HEAD = 5  # Beyond this, codes share their first digits by chance.
_SMALLEST_GROUP = 1e6
_TIMES_A_PLACE = 20
_MOST_NAMES = 1000  # Only the largest series are worth the time that reading a name takes.


@dataclass(frozen=True)
class Hints:
    """`named` have the name and size of a total. The groups give each possible total's parts."""

    named: Bools
    whole: Bools  # Called the total of everything.
    group: Bools  # Called a continent or a union of countries.
    of_which: Bools
    by_parent: dict[int, list[int]]
    by_code: dict[int, list[int]]
    by_kind: list[list[list[int]]]


def find_hints(places: Places, sizes: Floats, stated: Bools) -> Hints:
    whole, subtotal, group = _named_totals(places.names, sizes)
    named = stated | places.above_others | whole | subtotal | group
    for texts in (places.series, places.names):
        for again in _RESTATED.keys() & texts:
            named[texts.index(again)] |= _RESTATED[again] in texts
    by_code, headings = _code_groups(places.series, named, sizes)
    named[headings] = True
    by_kind = [
        [np.flatnonzero(kinds == kind).tolist() for kind in np.unique(kinds)]
        for kinds in places.kinds
    ]
    of_which = pc.match_substring_regex(pa.array(places.names), _OF_WHICH, ignore_case=True)
    return Hints(
        named, whole, group, np.asarray(of_which), _parent_groups(places, named), by_code, by_kind
    )


def _named_totals(names: list[str], sizes: Floats) -> tuple[Bools, Bools, Bools]:
    """Find the whole, subtotals and groups. There are towns called Earth, so size must agree."""
    folded = {at: vocabulary.fold(names[at]) for at in np.argsort(-sizes)[:_MOST_NAMES].tolist()}

    def called(fits: Callable[[str], object]) -> Bools:
        return np.isin(np.arange(len(names)), [at for at, name in folded.items() if fits(name)])

    whole = called(_WHOLE.make_up) | called(vocabulary.TOTAL.make_up) | called(_ALL_OF.match)
    whole &= sizes == sizes.max()
    sums = called(_is_subtotal)
    unions = called(_UNION.starts) | called(_KIND_OF_COUNTRY.within)
    continents = called(_is_continent)
    others = sizes[~(whole | sums | unions | continents)]
    if not len(others):  # In a table of continents alone, the continents are the places.
        return whole, whole, unions & continents.any()
    large = sizes >= min(_SMALLEST_GROUP, _TIMES_A_PLACE * float(np.median(others)))
    continents &= (sizes >= _SMALLEST_GROUP) | (large & whole.any())
    return whole, sums & (sizes >= others.min()), (unions & large) | continents


def _is_continent(name: str) -> bool:
    """Words such as "(UN)" or "excluding Russia" may follow the name."""
    return _CONTINENT.make_up(_AS_DEFINED.split(name)[0])


def _is_subtotal(name: str) -> bool:
    return _SUBTOTAL.starts(name) or _SUBTOTAL.make_up(name.rpartition(" ")[2])


def _parent_groups(places: Places, named: Bools) -> dict[int, list[int]]:
    """Group the series under the one that is their parent, or else under their group's subtotal."""
    if places.parents is None:
        return {}
    siblings = defaultdict(list)
    for child, parent in enumerate(places.parents):
        siblings[parent].append(child)
    siblings.pop("", None)
    position = {text: i for texts in (places.names, places.series) for i, text in enumerate(texts)}
    groups = {}
    for parent, children in siblings.items():
        heads = [position[parent]] if parent in position else [c for c in children if named[c]]
        if len(heads) == 1 and children != heads:
            groups[heads[0]] = [child for child in children if child != heads[0]]
    return groups


def _code_groups(
    series: list[str], named: Bools, sizes: Floats
) -> tuple[dict[int, list[int]], list[int]]:
    """Group codes such as DE11 under DE1, and 36001 under 36000.

    Also return the codes that end in 000, if every code has such a heading that is no smaller
    than its parts. New York City's ends in 000 too, in a table where the others have none.
    """
    if "0" in series and all(re.fullmatch(r"0|\d{4,5}", code) for code in series):
        width = max(map(len, series))
        series = [code.zfill(width) for code in series]  # A spreadsheet dropped the leading zeros.
    codes = pa.array(series, pa.string())
    coded = np.asarray(pc.match_substring_regex(codes, _CODE))
    padded = np.flatnonzero(coded & np.asarray(pc.ends_with(codes, "000")))
    owners = np.concatenate([np.flatnonzero(coded), padded])
    cut = [series[at][:-3] if series[at].strip("0") else "" for at in padded]
    stems = pa.concat_arrays([codes.filter(coded), pa.array(cut, pa.string())])
    heads, lengths = np.full(len(series), -1), np.asarray(pc.utf8_length(codes))
    for width in np.unique(pc.utf8_length(stems))[:-1].tolist():  # The longest stem wins.
        found = pc.index_in(pc.utf8_slice_codeunits(codes, 0, width), stems).fill_null(-1)
        head = np.append(owners, -1)[np.asarray(found)]
        below = coded & ~named & (lengths > width) & (head != np.arange(len(series)))
        heads = np.where(below & (head >= 0), head, heads)
    added = np.bincount(heads + 1, sizes, len(series) + 1)[1:]
    groups = defaultdict(list)
    for index in np.flatnonzero((heads >= 0) & (added < _MOST_TIMES_A_HEAD * sizes)[heads]):
        groups[int(heads[index])].append(int(index))
    full = [at for at in padded.tolist() if at in groups and added[at] < 1.05 * sizes[at]]
    headings = {series[at] for at in padded}
    regular = full and all(code.isdigit() and f"{code[:-3]}000" in headings for code in series)
    return groups, full if regular else []
