"""Whether one series is the sum of others, more closely than chance would allow."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from popbench._core.arrays import Bools, Floats
from popbench._tables.cells.grid import Ints
from popbench._tables.tidy.values import decimal_years

_MOST_DATES = 8
_FIRST_DATES = 3
_SLIP = math.log(100)  # The evidence that a date which does not add up takes away.
_MOST_ROUNDING = 0.05
_MOST_PAIRS = 100_000
_DECIMALS = 1000


@dataclass(frozen=True)
class Sums:
    """Each series at a few dates, a series to a row. A missing value counts as zero."""

    values: Floats
    missing: Bools
    years: Floats
    step: Floats  # What each date's figures are rounded to.
    size: Floats  # A middle value of each series, which one mistyped cell does not move.

    @classmethod
    def of(cls, codes: Ints, when: Ints, dates: Ints, values: Floats, count: int) -> "Sums":
        coverage = np.bincount(when)
        common = np.flatnonzero(coverage >= 0.5 * coverage.max())
        later = np.linspace(_FIRST_DATES, len(common), _MOST_DATES - _FIRST_DATES + 1)[1:] - 1
        wanted = np.append(np.arange(_FIRST_DATES), later.astype(int))
        chosen = common[np.unique(wanted.clip(0, len(common) - 1))]
        slot = np.full(len(coverage), -1)
        slot[chosen] = np.arange(len(chosen))
        used = np.flatnonzero((slot >= 0)[when])
        matrix = np.full((count, len(chosen)), np.nan)
        matrix[codes[used], slot[when[used]]] = values[used]
        matrix[~((matrix >= 0) & (matrix < 1e15))] = np.nan
        known = (matrix > 0).sum(axis=1)
        rising = np.sort(np.where(matrix > 0, matrix, np.inf), axis=1)
        size = np.where(known > 0, rising[np.arange(count), (known - 1) // 2], 0)
        if not known.all():
            unseen = (known == 0)[codes]
            np.fmax.at(size, codes[unseen], values[unseen])
        filled = np.nan_to_num(matrix)
        years = decimal_years(dates[chosen])
        return cls(filled, np.isnan(matrix), years, _common_step(filled), size)

    def slack(self, total: Floats, count: Any, share: float) -> Floats:
        """Return how far `count` parts may miss: by their rounding, or a share of the total."""
        return allowed_gap(total, count, self.step, share)

    def evidence(self, total: Floats, parts: Ints, share: float) -> float:
        """Return minus the log of the chance that unrelated series would add up so well.

        Dates count in order, and once the early ones are proof enough, later ones cannot undo it.
        So a change after a forecast's origin does not change which places a model sees.
        """
        block = self.values[parts]
        gap = block.sum(axis=0) - total
        fits = (total > 0) & (np.abs(gap) <= self.slack(total, len(parts), share))
        if not fits.any():
            return -math.inf
        misses = (total > 0) & ~fits & ~(self.missing[parts].any(axis=0) & (gap < 0))
        block, total = block[:, fits], total[fits]
        equal = np.full(
            (int(len(parts) == 1), len(total)), 1e6
        )  # Then only their roundness counts.
        step = _common_step(np.vstack([block, total, equal]))
        spread = _chance_gaps(block, total, self.years[fits])
        if len(parts) > 1 and _made_up(block, total, spread):
            return 0.0
        gains = -_SLIP * misses
        gains[fits] = np.log(np.maximum(spread / (2 * np.abs(gap[fits]) + step), 1))
        if not misses.any():
            return float(gains.sum())
        doubt = _SLIP * (2 if fits.sum() == 1 and misses.sum() > 1 else 1)
        return float(max(gains.sum(), gains.cumsum().max() - doubt))

    def agreement(self, total: Floats, parts: Ints, share: float, count: int) -> float:
        """Return the share of its dates at which the parts give a sum of `count` figures."""
        fits = np.abs(self.values[parts].sum(axis=0) - total) <= self.slack(total, count, share)
        return float(fits[total > 0].mean())

    def anchors(self, totals: Floats) -> Bools:
        """Choose the dates to search on: each total's first two, as one may be a slip, and last."""
        order = (totals > 0).cumsum(axis=-1)
        return np.asarray((totals > 0) & ((order <= 2) | (order == order[..., -1:])))

    def closeness(self, totals: Floats, sums: Floats, count: Any, share: float) -> Floats:
        """Rank many candidates cheaply. Zero is for those that fit at too few dates."""
        gaps = np.abs(sums - totals)
        known = totals > 0
        fits = known & (gaps <= self.slack(totals, count, share))
        early = known & (known.cumsum(axis=-1) <= _FIRST_DATES)
        enough = (fits & early).sum(axis=-1) >= early.sum(axis=-1) - 1
        enough |= 2 * fits.sum(axis=-1) >= known.sum(axis=-1)
        scores = np.log1p(totals / (2 * gaps + self.step)) * fits
        return np.asarray(scores.sum(axis=-1) * enough)

    def subset(self, total: Floats, pool: Ints, share: float) -> Ints:
        """Return the fewest of `pool` that add up to `total`, by meeting in the middle."""
        half = len(pool) // 2
        (left, in_left), (right, in_right) = map(self._subset_sums, (pool[:half], pool[half:]))
        slack = self.slack(total, len(pool) / 2, share)
        best, found = (0.0, 0), pool[:0]
        for date in np.flatnonzero(self.anchors(total))[:2]:
            order = np.argsort(right[:, date])
            rising, wanted = right[order, date], total[date] - left[:, date]
            low = rising.searchsorted(wanted - slack[date])
            counts = rising.searchsorted(wanted + slack[date], "right") - low
            if counts.sum() > _MOST_PAIRS:
                return self.subset(total, pool[:-2], share)
            one = np.repeat(np.arange(len(left)), counts)
            other = order[np.arange(len(one)) + np.repeat(low - counts.cumsum() + counts, counts)]
            sizes = in_left[one] + in_right[other]
            scores = self.closeness(total, left[one] + right[other], sizes[:, None], share)
            scores = np.where((sizes > 1) & (scores > 0), scores + 100 - 2 * sizes, 0)
            if len(scores) and scores.max() > best[0]:
                at = int(scores.argmax())
                best = scores[at], int(one[at]) | int(other[at]) << half
                found = pool[[bit for bit in range(len(pool)) if best[1] >> bit & 1]]
        return found

    def _subset_sums(self, pool: Ints) -> tuple[Floats, Ints]:
        sums, sizes = np.zeros((1, len(self.years))), np.zeros(1, dtype=np.int64)
        for row in self.values[pool]:
            sums, sizes = np.concatenate([sums, sums + row]), np.concatenate([sizes, sizes + 1])
        return sums, sizes


def allowed_gap(total: Floats, count: Any, step: Any, share: float) -> Floats:
    rounding = step * np.minimum((count + 1) / 2, 1 + np.sqrt(count))
    return np.asarray(np.maximum(np.minimum(rounding, _MOST_ROUNDING * total), share * total))


def _common_step(values: Floats) -> Floats:
    whole = np.gcd.reduce(np.round(values * _DECIMALS).astype(np.int64), axis=0)
    return np.asarray(np.maximum(whole, 1) / _DECIMALS)


def _chance_gaps(parts: Floats, total: Floats, years: Floats) -> Floats:
    """Return the gap to expect of unrelated series at each date, had they met at those before.

    A further date is evidence only so far as the parts grew unlike each other, and unlike their
    own trends: interpolated years repeat what the censuses said.
    """
    if len(parts) == 1:
        return np.append(total[0], np.minimum(np.abs(np.diff(total)), 0.01 * total[1:]))
    departures = parts[:, 1:] - parts[:, :-1] * (total[1:] / total[:-1])
    spans = np.diff(years)
    spread = np.linalg.norm(departures, axis=0)
    surprises = departures[:, 1:] - departures[:, :-1] * (spans[1:] / spans[:-1])
    spread[1:] = np.minimum(spread[1:], np.linalg.norm(surprises, axis=0))
    return np.append(total[0], spread)


def _made_up(parts: Floats, total: Floats, spread: Floats) -> bool:
    """Examples are often written as 1, 2 and 3 times one series."""
    sizes = parts.sum(axis=1)
    if len(total) < 2 or sizes.min() <= 0 or (spread[1:] > 2 + 1e-6 * total[1:]).any():
        return False
    multiples = np.outer(np.arange(1, 13), sizes / sizes.min())
    return bool((np.abs(multiples - multiples.round()).max(axis=1) < 2e-3).any())
