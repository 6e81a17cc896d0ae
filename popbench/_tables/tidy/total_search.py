"""Build the tree of totals from the bottom up, from the likeliest sets of parts to the least."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from popbench._core.arrays import Bools
from popbench._tables.cells.grid import Ints
from popbench._tables.cells.numbers import NEARLY
from popbench._tables.tidy.runs import runs_anywhere, runs_beside
from popbench._tables.tidy.sums import Sums
from popbench._tables.tidy.total_hints import Hints
from popbench._tables.tidy.total_tree import FREE, HINT, PROOF, SET_ASIDE, Tree

ROUGHLY = 0.02  # Enough where a column says which the parts are.
_POOL, _LARGE_POOL = 20, 32  # The series whose every subset is tried.
_MOST_RUNS = 30_000
_MANY_PLACES = 10
_MOST_LAYERS = 5
_MOST_ROUNDS = 100


class Search(Tree):
    @classmethod
    def run(cls, sums: Sums, hints: Hints, allowed: Bools) -> "Search":
        seen = np.flatnonzero(sums.values.any(axis=1))
        search = cls(sums, hints, allowed, seen, np.full(len(allowed), FREE))
        search._repeat()
        return search

    def _repeat(self) -> None:
        """Exact sums come first, lest a near one take in a small total along with its parts."""
        steps: list[Callable[[], bool]] = []
        for share in (0, NEARLY):
            searches = (self._declared, self._beside, self._whole, self._anywhere, self._scattered)
            steps += [partial(search, share) for search in searches] + [self._equal] * (not share)
        if not self.within_total:
            steps += [self._layers, self._listed_twice, self._kinds, self._halves, self._left_over]
            steps.append(self._incomplete)
        for _ in range(_MOST_ROUNDS):
            if len(self.among) < 2 or not any(step() for step in steps):
                return

    def _take(self, total: int, parts: Ints) -> bool:
        stale = (self.above[parts] != FREE).any() or self.above[total] == SET_ASIDE
        if stale or not self.allowed[total] or self._top(total) in parts:
            return False
        if total in self.members:
            self._divide(total, self.members[total], parts.tolist())
        else:
            self._set_members(total, parts.tolist())
        return True

    def _search_within(self, series: list[int], suspects: Collection[int] = ()) -> list[int]:
        """Look for totals among series that are known to count people twice."""
        self.above[series] = FREE
        inner = replace(self, among=np.array(sorted(series)), within_total=True, suspects=suspects)
        inner._repeat()
        return list(inner.free().tolist())

    def _divide(self, total: int | None, one: list[int], other: list[int]) -> None:
        """Of two ways to divide the same people, the finer gives the places."""

        def detail(series: list[int]) -> tuple[int, int]:
            leaves = self.leaves(series)
            return int((~self.hints.named[leaves]).sum()), int(np.count_nonzero(values[leaves]))

        values = self.sums.values
        fine, coarse = sorted([one, other], key=detail, reverse=True)
        places = set(self.leaves(fine))
        trial = replace(self, above=self.above.copy(), members=dict(self.members), doubles=set())
        tops = trial._search_within([*fine, *coarse], set(coarse))
        everyone = values[fine].sum(axis=0)

        def agreement(spare: list[int]) -> float:
            left = np.setdiff1d(tops, spare).astype(int)
            return self.sums.agreement(everyone, left, NEARLY, len(fine))

        spare = max([], [t for t in tops if places.isdisjoint(trial.leaves([t]))], key=agreement)
        if agreement(spare) >= 0.5:
            self.above[:] = trial.above
            self.members.update(trial.members)
            self.doubles.update(trial.doubles)
        else:  # Some sum within was a coincidence.
            tops, spare = fine, coarse
        self.doubles.update(self.leaves(spare))
        self.above[spare] = SET_ASIDE
        if total is not None:
            self._set_members(total, sorted(set(tops) - set(spare)))

    def _groups(self) -> Iterator[tuple[int, Ints, bool]]:
        """Yield each hinted total, what is free of its parts, and whether a column names them."""
        if self.within_total:
            return
        for groups in (self.hints.by_parent, self.hints.by_code):
            for total in sorted(groups, key=self.sums.size.__getitem__):
                if total in self.members:
                    continue
                tops = {self._top(part) for part in groups[total]} - {self._top(total)}
                if parts := sorted(top for top in tops if self.above[top] == FREE):
                    yield total, np.array(parts), groups is self.hints.by_parent

    def _declared(self, share: float) -> bool:
        found = False
        for total, parts, stated in self._groups():
            evidence = self._evidence(total, parts, ROUGHLY if share and stated else share)
            proven = self._proven(total, evidence + HINT, len(self.hints.by_code))
            if (proven or (stated and evidence >= 0)) and self._take(total, parts):
                found = True
        if share and not found and not self.within_total:
            return self._set_aside_inner_codes()
        return found

    def _set_aside_inner_codes(self) -> bool:
        """A city may follow its district under a longer code, without the district's rest."""
        inner = [
            part
            for head, parts in self.hints.by_code.items()
            if head not in self.members and head in self.hints.by_code.get(self.above[head], ())
            for part in parts
            if self.above[part] == FREE and self.sums.size[parts].sum() < self.sums.size[head]
        ]
        self.inside.update(inner)
        self.above[inner] = SET_ASIDE
        return bool(inner)

    def _beside(self, share: float) -> bool:
        free = self.free()
        if len(free) < 2:
            return False
        runs = [*runs_beside(self.sums, free, share), *runs_beside(self.sums, free[::-1], share)]
        found = False
        named = self.hints.named
        for run in sorted(runs, key=lambda r: (len(r.parts) == 1, ~named[r.total], -r.evidence)):
            if len(run.parts) == 1 and (share or not (self.members or named[run.total])):
                continue
            if self._proven(run.total, run.evidence, 2 * len(free)):
                found |= self._take(run.total, run.parts)
        return found

    def _whole(self, share: float) -> bool:
        free = self.free()
        if len(free) < 3:
            return False
        total = int(self._largest(free, 1)[0])
        rest = free[free != total]
        unnamed = rest[~self.hints.named[rest] | np.isin(rest, list(self.members))]
        for parts in (rest, unnamed):
            if len(parts) > 1 and self._proven(total, self._evidence(total, parts, share), 1):
                return self._take(total, parts)
        return False

    def _incomplete(self) -> bool:
        """A first or last row a little above many others holds persons of no listed place."""
        free = self.free()
        whole = int(self._largest(free, 1)[0])
        rest = free[free != whole]
        if whole in self.members or whole not in self.among[[0, -1]] or len(rest) < 2:
            return False
        dates = np.flatnonzero(self.sums.values[whole])[:3]
        shares = self.sums.values[rest].sum(axis=0)[dates] / self.sums.values[whole, dates]
        many = self.hints.named[whole] or len(self.leaves(rest.tolist())) >= _MANY_PLACES
        near = ((shares >= 1 - ROUGHLY) & (shares <= 1)).all()
        return bool(many and near) and self._take(whole, rest)

    def _anywhere(self, share: float) -> bool:
        free = self.free()
        budget = _MOST_RUNS * (10 if self.members or self.within_total else 1)
        totals = self._candidates(budget // len(free)) if len(free) > 1 else free[:0]
        runs = runs_anywhere(self.sums, free, totals, share) if len(totals) else []
        found = False
        for run in sorted(runs, key=lambda run: self.sums.size[run.total]):
            if self._proven(run.total, run.evidence, len(totals) * len(free)):
                found |= self._take(run.total, run.parts)
        return found

    def _equal(self) -> bool:
        """Two equal series are a region and its only district, in a table that has regions."""
        if not (self.members or self.within_total):
            return False
        plain = self.among[~np.isin(self.among, list(self.members))]
        keys = self.sums.values[plain] @ np.sqrt(2 + np.arange(len(self.sums.years)))
        order = np.argsort(keys, kind="stable")
        found = False
        for at in np.flatnonzero(np.diff(keys[order]) == 0):
            part, total = sorted(plain[order[at : at + 2]].tolist(), key=self._likeness)
            if self.above[part] == FREE and self.sums.size[total] > len(plain):
                evidence = self._evidence(total, np.array([part]), 0)
                if self._proven(total, evidence, len(plain) ** 2 / 2):
                    found |= self._take(total, np.array([part]))
        return found

    def _scattered(self, share: float) -> bool:
        """Try every subset of the largest series, as when regions are sorted in among districts."""
        free, values = self.free(), self.sums.values
        if len(free) < 2 or (share and len(free) > _POOL):
            return False
        size = _LARGE_POOL if self.within_total and not share else _POOL
        totals, pool = self._candidates(size + 1), self._largest(free, size + 1)
        found = False
        for total in totals.tolist():
            smaller = pool[self.sums.size[pool] <= self.sums.size[total]]
            smaller = smaller[(self.above[smaller] == FREE) & (smaller != self._top(total))]
            smaller = smaller[smaller != total][: size - 6 * bool(share)]
            parts, evidence = self._subset(values[total], smaller, share)
            if self._proven(total, evidence, len(totals)):
                found |= self._take(total, parts)
        return found

    def _layers(self) -> bool:
        """If the others add up to twice or three times the largest, they hold totals too."""
        free, values = self.free(), self.sums.values
        whole = int(self._largest(free, 1)[0])
        rest = free[free != whole]
        times = round(self.sums.size[rest].sum() / self.sums.size[whole])
        if not 2 <= times <= min(_MOST_LAYERS, len(rest) / 2) or whole in self.layered:
            return False
        evidence = self.sums.evidence(times * values[whole], rest, NEARLY)
        if 0 < evidence < PROOF + HINT:  # A few of them that add up to it once are further proof.
            evidence += max(self._subset(values[whole], self._largest(rest, _POOL), NEARLY)[1], 0)
        if not self.allowed[whole] or not self._proven(whole, evidence, times):
            return False
        self.layered.add(whole)
        for _ in range(times - 1):
            rest = np.array(self._search_within(rest.tolist()))
            if values[rest].sum() < 1.5 * values[whole].sum():
                break
            coarse, evidence = self._subset(values[whole], self._largest(rest, _LARGE_POOL), 0)
            if evidence > PROOF - HINT:
                self._take(whole, coarse)
                rest = np.setdiff1d(rest, coarse)
        return True

    def _listed_twice(self) -> bool:
        """Find the one part by which a hinted total's parts exceed it."""
        groups = [(total, parts, HINT) for total, parts, _ in self._groups()]
        if len(free := self.free()) > 3:
            whole = int(self._largest(free, 1)[0])
            groups.append((whole, free[free != whole], 0))
        found = False
        for total, parts, hint in groups:
            excess = self.sums.values[parts].sum(axis=0) - self.sums.values[total]
            twice = int(parts[np.abs(self.sums.values[parts] - excess).sum(axis=1).argmin()])
            rest = parts[parts != twice]
            if len(rest) < 2 or (self.above[parts] != FREE).any() or not self.allowed[total]:
                continue
            evidence = self._evidence(total, rest, 0) + hint
            if total in self.members or not self._proven(total, evidence, len(parts) * len(groups)):
                continue
            own = self.sums.subset(self.sums.values[twice], self._largest(rest, _POOL), 0)
            if len(own) and self._evidence(twice, own, 0) > HINT and self._take(twice, own):
                rest = parts[self.above[parts] == FREE]
            elif twice not in self.members:
                self.inside.add(twice)
                self.above[twice] = SET_ASIDE
            found |= self._take(total, rest)
        return found

    def _kinds(self) -> bool:
        """Find a kind of area, such as regions, that holds the people of the commonest kind."""
        for kinds in self.hints.by_kind:
            fine = max(kinds, key=len)
            everyone = self.sums.values[fine].sum(axis=0)
            for coarse in kinds:
                new = [one for one in coarse if one not in self.members and one not in self.doubles]
                if not new or 2 * len(coarse) > len(fine):
                    continue
                if self.sums.evidence(everyone, np.array(coarse), 1.5 * ROUGHLY) >= 0:
                    self.doubles.update(new)
                    self.above[[one for one in new if self.above[one] == FREE]] = SET_ASIDE
                    return True
        return False

    def _halves(self) -> bool:
        """With no row for the whole, regions still hold as many people as their districts."""
        free = self.free()
        if len(free) < 6:
            return False
        half = self.sums.values[free].sum(axis=0) / 2
        split = int(np.abs(self.sums.values[free].sum(axis=1).cumsum() - half.sum()).argmin()) + 1
        block = min(free[:split], free[split:], key=len)
        for coarse, evidence in (
            (block, self.sums.evidence(half, block, 0) - math.log(len(block) + 1)),
            self._subset(half, self._largest(free, _POOL), 0),
        ):
            if evidence > PROOF + HINT / 2 and 3 * len(coarse) <= len(free):
                self._divide(None, np.setdiff1d(free, coarse).tolist(), coarse.tolist())
                return True
        return False

    def _left_over(self) -> bool:
        """Find totals of some members of the whole, as a North Island after its country."""
        free = self.free()
        whole = int(self._largest(free, 1)[0])
        extra = [one for one in free.tolist() if one not in self.members]
        if whole not in self.members or not 0 < len(extra) <= len(self.members[whole]):
            return False
        parts, before = self.members[whole], len(self.members)
        places = set(self.leaves(parts))
        tops = self._search_within([*parts, *extra])
        self._set_members(whole, [top for top in tops if not places.isdisjoint(self.leaves([top]))])
        return len(self.members) > before
