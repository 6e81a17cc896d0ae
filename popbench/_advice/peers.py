"""Cuts other places into back-tests that resemble a projection, and end by its origin."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Bools, Ints
from popbench._windows.dates import Period
from popbench._windows.observed import Observed
from popbench._windows.window import Targets, Window

_MOST_ORIGINS = 3
_ENOUGH_HISTORY = 15
_ENOUGH_DATES = 4


@dataclass(frozen=True)
class PeerDesign:
    until: float
    """The projection's origin. Nothing later is used."""
    origins: tuple[int, ...]
    horizon: int
    step: int
    """The peers' dates are thinned to this many years apart, as the place's are."""
    history: int | None

    @classmethod
    def of(cls, peers: Observed, projection: Window) -> PeerDesign | None:
        """Reach as far ahead as the projection, or as the peers allow. None if they allow none."""
        known = peers.between(-np.inf, projection.origin.end)
        years = np.unique(np.floor(known.time).astype(int))
        if len(years) < 3:
            return None
        own, span, gap = projection.panel, years[-1] - years[0], known.usual_gap
        own_span = np.median((own.last_year - own.first_year)[projection.asked])
        dates = np.median(own.count[projection.asked])
        step = max(round(own_span / max(dates - 1, 1)), 1)
        horizon = min(projection.horizon, max(2 * span // 3, 1))
        usable = years[1:-1][years[1:-1] + horizon - gap / 2 <= years[-1]]
        usable = usable if len(usable) else years[1:2]
        # A model with far less history than the place has would make errors that are not typical.
        least = max(min(span / 4, _ENOUGH_HISTORY), step * (min(dates, _ENOUGH_DATES) - 1))
        typical = usable[usable >= years[0] + min(least, own_span)]
        usable = typical if len(typical) else usable[-1:]
        # Round years let projections to different years share their fits.
        round_years = usable[usable % (10 if horizon > 5 else 5) == 0]
        origins = (round_years if len(round_years) else usable)[-_MOST_ORIGINS:]
        history = int(max(np.ceil(own_span), gap)) if own_span < span else None
        return cls(projection.origin.end, tuple(map(int, origins)), int(horizon), step, history)


@dataclass(frozen=True, eq=False)
class PeerTests:
    windows: list[Window]
    at_horizon: Bools
    """Over the targets of all the windows, which may serve other horizons too."""


def peer_tests(peers: Observed, designs: Sequence[PeerDesign], seed: int) -> list[PeerTests]:
    def key(design: PeerDesign, origin: int) -> tuple[int, int, int | None]:
        return origin, design.step, design.history

    chosen = {(d, origin): _at_horizon(peers, d, origin) for d in designs for origin in d.origins}
    wanted: dict[tuple[int, int, int | None], list[Ints]] = defaultdict(list)
    for (design, origin), rows in chosen.items():
        wanted[key(design, origin)].append(rows)
    windows, asked = {}, {}
    for (origin, step, history), parts in wanted.items():
        period, rows = Period.of(origin), np.unique(np.concatenate(parts))
        past = _thinned(peers.between(-np.inf, period.end), step)
        window = Window.cut(
            past,
            Targets.observed(peers.where(rows)),
            period,
            kind="forecast",
            seed=seed,
            history=history,
            horizon=int(peers.time[rows].max(initial=origin)) - origin,
        )
        windows[origin, step, history] = window
        asked[window] = rows[np.isin(peers.series_index[rows], window.series_index)]
    tests = []
    for design in designs:
        own = {origin: windows[key(design, origin)] for origin in design.origins}
        marks = [np.isin(asked[window], chosen[design, origin]) for origin, window in own.items()]
        kept = [window for window in own.values() if len(window.row)]
        tests.append(PeerTests(kept, np.concatenate(marks)))
    return tests


def _at_horizon(peers: Observed, design: PeerDesign, origin: int) -> Ints:
    """Return each series' observation that is nearest to the horizon, if any is near."""
    rows = np.flatnonzero((peers.time >= origin + 1) & (peers.time <= design.until))
    apart = np.abs(np.floor(peers.time[rows]) - origin - design.horizon)
    order = np.lexsort((apart, peers.series_index[rows]))
    nearest = order[np.diff(peers.series_index[rows][order], prepend=-1) != 0]
    gap = peers.between(-np.inf, design.until).usual_gap
    return np.asarray(rows[nearest[apart[nearest] < gap]])


def _thinned(past: Observed, step: int) -> Observed:
    gap = past.usual_gap
    if step < 1.5 * gap:
        return past
    year = np.floor(past.time)
    kept: list[float] = []
    for candidate in np.unique(year)[::-1]:
        if not kept or kept[-1] - candidate >= step - gap / 2:
            kept.append(candidate)
    return past.where(np.isin(year, kept))
