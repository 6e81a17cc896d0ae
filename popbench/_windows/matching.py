"""Finds the places of one table in another. A wrong match would score one place on another."""

from __future__ import annotations

from collections import Counter
from typing import Protocol

import numpy as np

from popbench._core.arrays import Ints, Texts
from popbench._core.errors import InputError
from popbench._core.names import ONLY_SERIES, match_key


class Places(Protocol):
    """A table's codes and names, one for each series."""

    @property
    def series(self) -> Texts: ...
    @property
    def name(self) -> Texts: ...


def match_series(ours: Places, theirs: Places) -> Ints:
    """Return each of our series' index among theirs, or -1: by code, or else by a unique name.

    A lone series with no name is taken to be the other table's lone series.
    """
    if len(ours.series) == len(theirs.series) == 1 and ONLY_SERIES in (
        *ours.series,
        *theirs.series,
    ):
        return np.zeros(1, dtype=np.int64)
    by_code = {code: index for index, code in enumerate(theirs.series)}
    found = np.array([by_code.get(code, -1) for code in ours.series], dtype=np.int64)
    our_names, their_names = _unique_names(ours), _unique_names(theirs)
    taken = set(found[found >= 0].tolist())
    for name, index in our_names.items():
        namesake, match = their_names.get(name), int(found[index])
        if namesake is None or namesake == match:
            continue
        if match >= 0 and our_names.get(match_key(theirs.name[match]), index) != index:
            raise InputError(
                f"the code {ours.series[index]} is {ours.name[index]} in one table and "
                f"{theirs.name[match]} in the other. Renumber one, or remove the codes."
            )
        coded = (
            ours.series[index] != ours.name[index]
            and theirs.series[namesake] != theirs.name[namesake]
        )
        # Where the tables share a system of codes, another code is another place.
        if match < 0 and namesake not in taken and not (coded and taken):
            found[index] = namesake
    return found


def _unique_names(table: Places) -> dict[str, int]:
    names = [match_key(name) for name in table.name]
    times = Counter(names)
    return {name: index for index, name in enumerate(names) if times[name] == 1}
