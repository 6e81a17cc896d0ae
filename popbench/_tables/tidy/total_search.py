"""Build the tree of totals from the bottom up, from the likeliest sets of parts to the least.

A total's parts are declared, adjacent to it, the whole of the rest, or some other subset. Where a
table divides the same people in two ways, the finer gives the places.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from popbench._core.arrays import Bools, Floats
from popbench._tables.cells.grid import Ints
from popbench._tables.cells.numbers import NEARLY
from popbench._tables.tidy.runs import runs_anywhere, runs_beside
from popbench._tables.tidy.sums import Sums
from popbench._tables.tidy.total_hints import Hints

ROUGHLY = 0.02  # Enough where something besides the sum says which the parts are.
FREE, SET_ASIDE = -1, -2
_PROOF = math.log(1000)  # At most one table in 1,000 gets a false total from any one search.
_HINT = math.log(100)
_POOL, _LARGE_POOL = 20, 32  # The series whose every subset is tried.
_MOST_RUNS = 30_000
_MANY_PLACES = 10
_MOST_LEVELS = 5
_MOST_OF_A_SUM = 0.75  # The places are half of it or less, if each is in a total.
_MOST_ROUNDS = 100


@dataclass
class Search:
    """A series is free until a total takes it, or it is set aside as counting people again."""

    sums: Sums
    hints: Hints
    allowed: Bools  # Those that may be totals.
    among: Ints
    above: Ints  # Each series' total, or else FREE or SET_ASIDE.
    members: dict[int, list[int]] = field(default_factory=dict)
    layered: set[int] = field(default_factory=set)  # Wholes whose parts hold totals too.
    within_total: bool = False
    suspects: Collection[int] = ()  # The coarser of two ways to divide a total.

    @classmethod
    def run(cls, sums: Sums, hints: Hints, allowed: Bools) -> "Search":
        seen = np.flatnonzero(sums.values.any(axis=1))
        search = cls(sums, hints, allowed, seen, np.full(len(allowed), FREE))
        search._repeat()
        if len(seen) > 3 and search.members.get(last := int(seen[-1])) == seen[:-1].tolist():
            # A spreadsheet's sum of every row adds the totals too, and is no part of the tree.
            rest = cls(sums, hints, allowed, seen[:-1], np.full(len(allowed), FREE))
            rest.above[last] = SET_ASIDE
            rest._repeat()
            if sums.size[rest.free()].sum() < _MOST_OF_A_SUM * sums.size[last]:
                return rest
        return search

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

    def _repeat(self) -> None:
        """Exact sums come first, lest a near one take in a small total along with its parts."""
        searches = (self._declared, self._adjacent, self._whole, self._subsets)
        steps: list[Callable[[], bool]] = [partial(s, n) for n in (0, NEARLY) for s in searches]
        if not self.within_total:
            steps += [self._levels, self._inexact, self._second_division, self._inside_whole]
        for _ in range(_MOST_ROUNDS):
            if len(self.among) < 2 or not any(step() for step in steps):
                return

    def _declared(self, share: float) -> bool:
        found = False
        for total, parts, stated in self._groups():
            evidence = self._evidence(total, parts, ROUGHLY if share and stated else share)
            proven = self._proven(total, evidence + _HINT, len(self.hints.by_code))
            if (proven or (stated and evidence >= 0)) and self._take(total, parts):
                found = True
        return found

    def _adjacent(self, share: float) -> bool:
        free, named, found = self.free(), self.hints.named, False
        if len(free) < 2:
            return False
        runs = [*runs_beside(self.sums, free, share), *runs_beside(self.sums, free[::-1], share)]
        for run in sorted(runs, key=lambda r: (len(r.parts) == 1, ~named[r.total], -r.evidence)):
            if len(run.parts) == 1 and (share or not (self.members or named[run.total])):
                continue
            if self._proven(run.total, run.evidence, 2 * len(free)):
                found |= self._take(run.total, run.parts)
        return found

    def _whole(self, share: float) -> bool:
        whole, rest = self._whole_and_rest()
        unnamed = rest[~self.hints.named[rest] | np.isin(rest, list(self.members))]
        for parts in (rest, unnamed):
            if len(parts) > 1 and self._proven(whole, self._evidence(whole, parts, share), 1):
                return self._take(whole, parts)
        return False

    def _subsets(self, share: float) -> bool:
        """Try each run of series, and failing that every subset of the largest."""
        free, found = self.free(), False
        if len(free) < 2:
            return False
        budget = _MOST_RUNS * (10 if self.members or self.within_total else 1)
        totals = self._candidates(budget // len(free))
        runs = runs_anywhere(self.sums, free, totals, share) if len(totals) else []
        for run in sorted(runs, key=lambda run: self.sums.size[run.total]):
            if self._proven(run.total, run.evidence, len(totals) * len(free)):
                found |= self._take(run.total, run.parts)
        if found or (share and len(free) > _POOL):
            return found
        size = _LARGE_POOL if self.within_total and not share else _POOL
        totals, pool = self._candidates(size + 1), self._largest(free, size + 1)
        for total in totals.tolist():
            smaller = pool[self.sums.size[pool] <= self.sums.size[total]]
            smaller = smaller[(self.above[smaller] == FREE) & (smaller != self._top(total))]
            smaller = smaller[smaller != total][: size - 6 * bool(share)]
            parts, evidence = self._subset(self.sums.values[total], smaller, share)
            if self._proven(total, evidence, len(totals)):
                found |= self._take(total, parts)
        return found

    def _levels(self) -> bool:
        """If the others add up to twice or three times the largest, they hold totals too."""
        (whole, rest), values = self._whole_and_rest(), self.sums.values
        times = round(self.sums.size[rest].sum() / self.sums.size[whole])
        if not 2 <= times <= min(_MOST_LEVELS, len(rest) / 2) or whole in self.layered:
            return False
        evidence = self.sums.evidence(times * values[whole], rest, NEARLY)
        if 0 < evidence < _PROOF + _HINT:  # A few of them that add up to it once are further proof.
            evidence += max(self._subset(values[whole], self._largest(rest, _POOL), NEARLY)[1], 0)
        if not self.allowed[whole] or not self._proven(whole, evidence, times):
            return False
        self.layered.add(whole)
        self._search_within([whole, *rest.tolist()])
        return True

    def _inexact(self) -> bool:
        """Find the totals whose parts list one place twice, or leave out persons of no place."""
        (whole, rest), values, found = self._whole_and_rest(), self.sums.values, False
        groups = [(total, parts, _HINT) for total, parts, _ in self._groups()]
        for total, parts, hint in [*groups, (whole, rest, 0)]:
            if len(parts) < 3 or total in self.members:
                continue
            excess = values[parts].sum(axis=0) - values[total]
            twice = int(parts[np.abs(values[parts] - excess).sum(axis=1).argmin()])
            others = parts[parts != twice]
            evidence = self._evidence(total, others, 0) + hint
            if self._proven(total, evidence, len(parts) * (len(groups) + 1)):
                own = self.sums.subset(values[twice], self._largest(others, _POOL), 0)
                if len(own) and self._evidence(twice, own, 0) > _HINT and self._take(twice, own):
                    others = np.setdiff1d(parts, own)
                found |= self._take(total, others)
        if found or whole in self.members or whole not in self.among[[0, -1]] or len(rest) < 2:
            return found
        dates = np.flatnonzero(values[whole])[:3]
        shares = values[rest].sum(axis=0)[dates] / values[whole, dates]
        many = self.hints.named[whole] or len(self.leaves(rest.tolist())) >= _MANY_PLACES
        near = ((shares >= 1 - ROUGHLY) & (shares <= 1)).all()
        return bool(many and near) and self._take(whole, rest)

    def _second_division(self) -> bool:
        """Find regions that hold as many people as their districts, with no row for the whole."""
        free, values = self.free(), self.sums.values
        for kinds in self.hints.by_kind:
            fine = max(kinds, key=len)
            for coarse in (np.array(kind) for kind in kinds if 2 * len(kind) <= len(fine)):
                new = np.setdiff1d(coarse[self.above[coarse] != SET_ASIDE], list(self.members))
                same = self.sums.evidence(values[fine].sum(axis=0), coarse, 1.5 * ROUGHLY) >= 0
                if len(new) and same:
                    for total in self.members.keys() & self.above[new].tolist():
                        self.above[self.members.pop(total)] = FREE
                        self.layered.add(total)
                    self.above[new.astype(int)] = SET_ASIDE
                    return True
        if len(free) < 6:
            return False
        half = values[free].sum(axis=0) / 2
        split = int(np.abs(values[free].sum(axis=1).cumsum() - half.sum()).argmin()) + 1
        block = min(free[:split], free[split:], key=len)
        for coarse, evidence in (
            (block, self.sums.evidence(half, block, 0) - math.log(len(block) + 1)),
            self._subset(half, self._largest(free, _POOL), 0),
        ):
            if evidence > _PROOF + _HINT / 2 and 3 * len(coarse) <= len(free):
                self._divide(np.setdiff1d(free, coarse).tolist(), coarse.tolist())
                return True
        return False

    def _inside_whole(self) -> bool:
        """Find totals of some members of the whole, as a North Island after its country."""
        whole, rest = self._whole_and_rest()
        extra = [one for one in rest.tolist() if one not in self.members]
        parts, before = self.members.get(whole, []), len(self.members)
        if not 0 < len(extra) <= len(parts):
            return False
        places = set(self.leaves(parts))
        tops = self._search_within([*parts, *extra])
        self._set_members(whole, [top for top in tops if not places.isdisjoint(self.leaves([top]))])
        return len(self.members) > before

    def _take(self, total: int, parts: Ints) -> bool:
        stale = (self.above[parts] != FREE).any() or self.above[total] == SET_ASIDE
        if stale or not self.allowed[total] or self._top(total) in parts:
            return False
        if total in self.members:
            self._set_members(total, self._divide(self.members[total], parts.tolist()))
        else:
            self._set_members(total, parts.tolist())
        return True

    def _divide(self, one: list[int], other: list[int]) -> list[int]:
        """Of two ways to divide the same people, return the finer and set aside the other."""

        def detail(series: list[int]) -> tuple[int, int]:
            leaves = self.leaves(series)
            return int((~self.hints.named[leaves]).sum()), int(np.count_nonzero(values[leaves]))

        values = self.sums.values
        fine, coarse = sorted([one, other], key=detail, reverse=True)
        places = set(self.leaves(fine))
        trial = replace(self, above=self.above.copy(), members=dict(self.members))
        tops = trial._search_within([*fine, *coarse], suspects=set(coarse))
        everyone = values[fine].sum(axis=0)

        def agreement(spare: list[int]) -> float:
            left = np.setdiff1d(tops, spare).astype(int)
            return self.sums.agreement(everyone, left, NEARLY, len(fine))

        spare = max([], [t for t in tops if places.isdisjoint(trial.leaves([t]))], key=agreement)
        if agreement(spare) >= 0.5:
            self.above[:] = trial.above
            self.members.update(trial.members)
        else:  # Some sum within was a coincidence.
            tops, spare = fine, coarse
        self.above[[*spare, *self.leaves(spare)]] = SET_ASIDE
        return sorted(set(tops) - set(spare))

    def _search_within(self, series: list[int], suspects: Collection[int] = ()) -> list[int]:
        """Look for totals among series that count people twice, and return the tops."""
        self.above[series] = FREE
        inner = replace(self, among=np.array(sorted(series)), within_total=True, suspects=suspects)
        inner._repeat()
        return list(inner.free().tolist())

    def _groups(self) -> Iterator[tuple[int, Ints, bool]]:
        """Yield each hinted total, what is free of its parts, and whether a column names them."""
        for groups in () if self.within_total else (self.hints.by_parent, self.hints.by_code):
            for total in sorted(groups.keys() - self.members, key=self.sums.size.__getitem__):
                tops = {self._top(part) for part in groups[total]} - {self._top(total)}
                if parts := sorted(top for top in tops if self.above[top] == FREE):
                    yield total, np.array(parts), groups is self.hints.by_parent

    def _whole_and_rest(self) -> tuple[int, Ints]:
        free = self.free()
        whole = int(free[self.sums.size[free].argmax()])
        return whole, free[free != whole]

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
        hint = _HINT if known else _HINT / 2 * (total in self.suspects)
        chances = max(tries / (1 + len(self.members)), 1)
        return evidence + hint >= _PROOF + math.log(chances)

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
