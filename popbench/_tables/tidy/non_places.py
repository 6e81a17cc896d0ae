"""Rows that stand among the places, but are a statistic of them or a part of one."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.arrays import Bools
from popbench._tables.report import Report, quoted
from popbench._tables.tidy.places import Places

_STATISTIC = (
    r"(^|[^0-9 ]) ?%|^((annual|yearly|population|percent(age)?|per cent) )*"
    r"(average|mean|median|growth( rate)?|change|increase|density)( ?\(.*\))?$"
)


def real_places(places: Places, report: Report) -> Bools:
    """Mark all but rows such as "Average" and "Growth (%)", which a sum must not take in."""
    statistic = _matching(places, _STATISTIC)
    if statistic.all():
        return statistic
    if statistic.any():
        names = quoted((places.names[index] for index in np.flatnonzero(statistic)), 3)
        report.left_out.append(f"{names}, as no place (see --series)")
    return ~statistic


def _matching(places: Places, pattern: str) -> Bools:
    found = pc.match_substring_regex(pa.array(places.names, pa.string()), pattern, ignore_case=True)
    return np.asarray(found.to_numpy(zero_copy_only=False))
