"""Weighs the peers' errors with the place's own, and picks one model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popbench._advice.record import MOST_PEER_ERROR, Record
from popbench._core.arrays import Bools, Floats, Ints
from popbench._scores.ranking import MOST_FAILED, NO_ERROR

# Peers share their shocks and differ from the place, so together they count as this many tests.
_TESTS_THAT_PEERS_ARE_WORTH = 20
_LEAST_MADE_ON_PEERS = 0.5
# An error below this, in percent, shows a smoothed series rather than a better model.
_LEAST_TELLING_ERROR = 0.05


@dataclass(frozen=True)
class Advice:
    """Arrays have an item for each model. An error is NaN where there is no evidence."""

    recommended: int
    order: Ints
    """Best first."""
    own_error: Floats
    peers_error: Floats
    explodes: Bools
    collapses: Bools
    own_winner: int | None
    own_weight: float


def recommend(
    own: Sequence[Record], peers: Record | None, horizon: int, projected: Floats
) -> Advice:
    """`projected` is the share of the projection that each model made; NaN if it is not in it."""
    count = len(projected)
    own_error, complete = _own_errors(own, count)
    peers_error = np.full(count, np.nan)
    explodes = collapses = np.zeros(count, dtype=bool)
    score, weight = np.where(complete, np.log(own_error + NO_ERROR), np.nan), 1.0
    if peers is not None and (on_peers := peers.made >= _LEAST_MADE_ON_PEERS).any():
        peers_error = np.where(on_peers, peers.mean_error(MOST_PEER_ERROR), np.nan)
        explodes, collapses = (marks & on_peers for marks in peers.wild())
        tests = _independent_tests(own, horizon)
        weight = tests / (tests + _TESTS_THAT_PEERS_ARE_WORTH)
        standing = np.log(np.maximum(own_error, _LEAST_TELLING_ERROR))
        # A model with no record of its own here is taken to be a middling one.
        middling = np.median(standing[complete]) if complete.any() else 0.0
        standing = np.where(complete, standing, middling)
        score = (1 - weight) * np.log(peers_error + NO_ERROR) + weight * standing
    able = projected >= (1 - MOST_FAILED) * np.nanmax(projected)
    order = np.lexsort((own_error, score, explodes | collapses, np.isnan(score)))
    best = int(order[able[order]][0])
    for rival in order[np.isnan(peers_error[order]) & able[order]].tolist():
        if np.isfinite(peers_error).any() and _beats(own, rival, best, horizon):
            order = np.insert(order[order != rival], np.flatnonzero(order == best)[0], rival)
            best = rival
    contested = complete.any() and np.isfinite(own_error).sum() > 1
    winner = int(np.where(complete, own_error, np.inf).argmin()) if contested else None
    return Advice(best, order, own_error, peers_error, explodes, collapses, winner, weight)


def _own_errors(records: Sequence[Record], count: int) -> tuple[Floats, Bools]:
    """Return the geometric mean over the tasks, and whether a model made nearly every forecast."""
    if not records:
        return np.full(count, np.nan), np.zeros(count, dtype=bool)
    errors = np.array([record.mean_error() for record in records])
    made = np.array([record.made for record in records])
    with np.errstate(all="ignore"):
        logs = np.where(made > 0, np.log(errors + NO_ERROR), 0.0)
        mean = np.exp(logs.sum(axis=0) / (made > 0).sum(axis=0)) - NO_ERROR
    share = np.average(made, axis=0, weights=[len(record) for record in records])
    return np.maximum(mean, 0.0), (share > 0) & (share >= (1 - MOST_FAILED) * share.max())


def _independent_tests(records: Sequence[Record], horizon: int) -> float:
    """Count tests that do not overlap. One that falls short of the horizon counts for less."""
    if not records:
        return 0.0
    reach = max(record.horizon.max() for record in records)
    years = max((r.origin + r.horizon).max() for r in records) - min(
        r.origin.min() for r in records
    )
    series = max(len(np.unique(record.series_index)) for record in records)
    return float(series * min(reach / horizon, 1) ** 2 * max(years / max(horizon, reach), 1))


def _beats(records: Sequence[Record], rival: int, leader: int, horizon: int) -> bool:
    """Compare two models where both made forecasts, if that was at least half as far ahead."""
    if not records:
        return False
    errors = np.concatenate([record.error[[rival, leader]] for record in records], axis=1)
    both = np.isfinite(errors).all(axis=0)
    reach = np.concatenate([record.horizon for record in records])[both].max(initial=0)
    return bool(2 * reach >= horizon and errors[0, both].mean() < errors[1, both].mean())
