"""Weighs the peers' errors with the place's own, ranks the models, and picks one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popbench._advice.record import Record
from popbench._core.arrays import Bools, Floats, Ints, Texts
from popbench._scores.paired_test import Gaps
from popbench._scores.ranking import MOST_FAILED, ranks

# Peers share their shocks and differ from the place, so together they count as this many tests.
_TESTS_THAT_PEERS_ARE_WORTH = 20
_LEAST_MADE_ON_PEERS = 0.5
# An error below this, in percent, shows a smoothed series rather than a better model.
_LEAST_TELLING_ERROR = 0.05


@dataclass(frozen=True)
class Advice:
    """Arrays have an item for each model. A figure is NaN where there is no evidence."""

    error: Floats
    rank: Floats
    order: Ints
    """Best first."""
    own_error: Floats
    peers_error: Floats
    unstable: Texts
    """The word "explodes" or "collapses", for a model that often does so on the peers."""
    candidates: Ints
    """The models that may be recommended, best first."""
    own_winner: int | None
    own_weight: float
    tested_on: Record | None
    tested: Ints
    gaps: Gaps | None
    """Between the models that were `tested`."""

    @property
    def tied_with_leader(self) -> Floats:
        """1 where the test does not show a model to be worse than the first, and 0 if it does."""
        tied = np.full(len(self.rank), np.nan)
        if self.gaps and self.order[0] in self.tested:
            leader = np.searchsorted(self.tested, self.order[0])
            tied[self.tested] = self.gaps.verdict[:, leader] <= 0
        return tied


def weigh(
    own: Record | None, peers: Record | None, horizon: int, projected: Floats, seed: int
) -> Advice:
    """`projected` is the share of the projection that each model made; NaN if it is not in it."""
    count = len(projected)
    own_error, complete = _own_errors(own, count)
    error, weight = np.where(complete, own_error, np.nan), 1.0
    peers_error, unstable = np.full(count, np.nan), np.full(count, "", dtype=object)
    record, tested = own, complete
    if peers and (on_peers := peers.made >= _LEAST_MADE_ON_PEERS).any():
        record, tested = peers, on_peers
        peers_error = np.where(on_peers, peers.parts.mean(axis=1), np.nan)
        unstable = np.select([on_peers & w for w in peers.wild()], ["explodes", "collapses"], "")
        tests = _independent_tests(own, horizon) if own else 0.0
        weight = tests / (tests + _TESTS_THAT_PEERS_ARE_WORTH)
        standing = np.maximum(own_error, _LEAST_TELLING_ERROR)
        # A model with no record of its own here is taken to be a middling one.
        middling = np.median(standing[complete]) if complete.any() else 1.0
        error = peers_error ** (1 - weight) * np.where(complete, standing, middling) ** weight
        if own:
            choice = np.lexsort((error, unstable != "", ~on_peers))[0]
            ratios = _own_ratios(own, choice, horizon)
            error = np.where(on_peers, error, error[choice] * ratios)
    rank = ranks(error)
    order = np.lexsort((np.where(np.isnan(rank), own_error, 0), rank))
    # The wishes that a recommended model should meet, the most important first.
    candidates = order[projected[order] >= (1 - MOST_FAILED) * np.nanmax(projected)]
    for wish in (np.isfinite(rank), unstable == ""):
        candidates = candidates[wish[candidates]] if wish[candidates].any() else candidates
    contested = complete.any() and np.isfinite(own_error).sum() > 1
    return Advice(
        error=error,
        rank=rank,
        order=order,
        own_error=own_error,
        peers_error=peers_error,
        unstable=unstable,
        candidates=candidates,
        own_winner=int(np.where(complete, own_error, np.inf).argmin()) if contested else None,
        own_weight=weight,
        tested_on=record,
        tested=np.flatnonzero(tested),
        gaps=record.gaps(np.flatnonzero(tested), seed) if record and tested.sum() > 1 else None,
    )


def recommend(horizons: Sequence[tuple[Sequence[str], Advice]]) -> list[str]:
    """Pick a model for each of one place's projections, which are given farthest first.

    Each takes the best model of some horizon: the one that suits most, by being within chance of
    their own best.
    """
    best = [labels[advice.candidates[0]] for labels, advice in horizons]
    suitable = [{labels[model] for model in _within_chance(advice)} for labels, advice in horizons]
    best.sort(key=lambda label: -sum(label in each for each in suitable))
    return [next(label for label in best if label in each) for each in suitable]


def _within_chance(advice: Advice) -> Ints:
    first = advice.candidates[0]
    if advice.gaps is None or first not in advice.tested:
        return advice.candidates
    worse = advice.gaps.verdict[:, np.searchsorted(advice.tested, first)] > 0
    return advice.candidates[np.isin(advice.candidates, advice.tested[~worse])]


def _own_errors(own: Record | None, count: int) -> tuple[Floats, Bools]:
    """Return the mean errors, and whether a model made nearly every forecast.

    The error of one that did not is that of the forecasts that it made.
    """
    if own is None:
        return np.full(count, np.nan), np.zeros(count, dtype=bool)
    complete = (own.made > 0) & (own.made >= (1 - MOST_FAILED) * own.made.max())
    with np.errstate(invalid="ignore"):
        where_made = np.nan_to_num(own.error).mean(axis=1) / own.made
    return np.where(complete, own.parts.mean(axis=1), where_made), complete


def _independent_tests(own: Record, horizon: int) -> float:
    """Count tests that do not overlap. One that falls short of the horizon counts for less."""
    targets = own.targets
    reach, series = targets.horizon.max(), len(np.unique(targets.series_index))
    years = (targets.origin + targets.horizon).max() - targets.origin.min()
    return float(series * min(reach / horizon, 1) ** 2 * max(years / max(horizon, reach), 1))


def _own_ratios(own: Record, rival: int, horizon: int) -> Floats:
    """Return each model's error over the rival's, where both forecast at least half as far."""
    both = np.isfinite(own.error) & np.isfinite(own.error[rival])
    far_enough = 2 * np.where(both, own.targets.horizon, 0).max(axis=1) >= horizon
    with np.errstate(invalid="ignore"):
        mine, theirs = (
            np.maximum(np.where(both, each, 0).sum(axis=1) / both.sum(axis=1), _LEAST_TELLING_ERROR)
            for each in (own.error, own.error[rival])
        )
    return np.where(far_enough, mine / theirs, np.nan)
