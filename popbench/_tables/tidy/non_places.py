"""Rows that stand among the places, but are a statistic of them or a part of one."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.arrays import Bools, Floats
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Ints
from popbench._tables.layout.evidence import has_fractions
from popbench._tables.report import Report, quoted
from popbench._tables.tidy.places import Places

_ANY = {c: "|".join(vocabulary.terms(c)) for c in ("statistic", "statistic_qualifier")}
_PERCENTAGE = r"(^|[^0-9 ]) ?%"
_STATISTIC = rf"^(({_ANY['statistic_qualifier']}) )*({_ANY['statistic']})( ?\(.*\))?$"


def real_places(places: Places, values: Floats, when: Ints, report: Report) -> Bools:
    """Mark all but rows such as "Average" and "Growth (%)", which a sum must not take in."""
    statistic = _matching(places, _PERCENTAGE)
    for at in np.flatnonzero(_matching(places, _STATISTIC) & ~statistic):
        statistic[at] = not _is_like_a_place(int(at), places, values, when)
    if statistic.all():
        return statistic
    if statistic.any():
        names = quoted((places.names[index] for index in np.flatnonzero(statistic)), 3)
        report.left_out.append(f"{names}, as no place (see --series)")
    return ~statistic


def _is_like_a_place(at: int, places: Places, values: Floats, when: Ints) -> bool:
    """There is a town called Changé. It has whole persons, and stands in line with the others."""
    own = places.codes == at
    persons, dates = values[own], when[own]
    if (persons <= 0).any() or has_fractions(persons) or len(set(dates)) < len(set(when)):
        return False
    names = [vocabulary.fold(name) for name in places.names]
    near = names[max(at - 3, 0) : at + 4]
    above = values[(when == dates[0]) & (places.codes < at)][::-1]
    means = (np.cumsum(above) / np.arange(1, len(above) + 1))[1:]
    average = np.isclose(means, persons[0], rtol=0, atol=1).any() or persons[0] in above
    if average or any(map(vocabulary.TOTAL.within, names[max(at - 1, 0) : at + 2])):
        return False
    inside = 0 < at < len(names) - 1 and not _matching(places, _STATISTIC)[at + 1]
    once = own.sum() <= (places.codes == abs(at - 1)).sum()  # And not under each place.
    return bool(once) and (inside or (len(near) > 2 and near == sorted(near)))


def _matching(places: Places, pattern: str) -> Bools:
    found = pc.match_substring_regex(pa.array(places.names, pa.string()), pattern, ignore_case=True)
    return np.asarray(found.to_numpy(zero_copy_only=False))
