"""The totals found so far, and how much evidence a further one needs."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from popbench._core.arrays import Bools, Floats
from popbench._tables.cells.grid import Ints
from popbench._tables.tidy.sums import Sums
from popbench._tables.tidy.total_hints import Hints

PROOF = math.log(1000)  # At most one table in 1,000 gets a false total from any one search.
HINT = math.log(100)
FREE, SET_ASIDE = -1, -2


@dataclass
class Tree:
    """A series is free until a total takes it as a member, and each is taken once."""

    sums: Sums
    hints: Hints
    allowed: Bools  # Those that may be totals.
    among: Ints
    above: Ints  # Each series' total, or else FREE or SET_ASIDE.
    members: dict[int, list[int]] = field(default_factory=dict)
    doubles: set[int] = field(default_factory=set)  # A second way to divide some total.
    inside: set[int] = field(default_factory=set)  # Listed again, apart from the place they are in.
    layered: set[int] = field(default_factory=set)  # Wholes whose parts hold totals too.
    within_total: bool = False
    suspects: Collection[int] = ()  # The coarser of two ways to divide a total.

    def free(self) -> Ints:
        return np.compress(self.above[self.among] == FREE, self.among)

    def leaves(self, series: Iterable[int]) -> list[int]:
        found, waiting = [], list(series)
        while waiting:
            if (one := waiting.pop()) in self.members:
                waiting += self.members[one]
            else:
                found.append(one)
        return found

    def _top(self, series: int) -> int:
        while self.above[series] >= 0:
            series = int(self.above[series])
        return series

    def _largest(self, series: Ints, count: int) -> Ints:
        return series[np.argsort(-self.sums.size[series], kind="stable")[:count]]

    def _candidates(self, count: int) -> Ints:
        """Return the largest series that may yet take parts, from the smallest up."""
        wanting = self.allowed & (self.above != SET_ASIDE)
        wanting[[total for total in self.members if self.above[total] != FREE]] = False
        return self._largest(self.among[wanting[self.among]], count)[::-1]

    def _proven(self, total: int, evidence: float, tries: float) -> bool:
        """Each total that is found makes the next more likely, as a hint does."""
        known = self.hints.named[total] or total in self.layered
        hint = HINT if known else HINT / 2 * (total in self.suspects)
        chances = max(tries / (1 + len(self.members)), 1)
        return evidence + hint >= PROOF + math.log(chances)

    def _likeness(self, series: int) -> tuple[int, ...]:
        """Order equal series by how much each looks like the total."""
        beside = (series - 1 in self.members) + (series + 1 in self.members)
        return self.above[series] >= 0, self.hints.named[series], series in self.suspects, beside

    def _evidence(self, total: int, parts: Ints, share: float) -> float:
        return self.sums.evidence(self.sums.values[total], parts, share)

    def _set_members(self, total: int, parts: list[int]) -> None:
        self.members[total] = sorted(parts)
        self.above[parts] = total

    def _subset(self, total: Floats, pool: Ints, share: float) -> tuple[Ints, float]:
        parts = self.sums.subset(total, pool, share) if len(pool) > 1 else pool[:0]
        if not len(parts):
            return parts, -math.inf
        tries = math.comb(len(pool), len(parts)) * len(parts)
        return parts, self.sums.evidence(total, parts, share) - math.log(tries)
