"""Gives intervals to each model that has none of its own, and allows for doubt about the data."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from popbench._core.arrays import Bools, Floats
from popbench._core.notes import info
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._fits.screened import screening_for
from popbench._intervals import at_any_reach
from popbench._intervals.revision import Revision
from popbench._intervals.shared_past import for_shared_past
from popbench._intervals.smoothness import TOO_REGULAR, USUAL_MARGINS, WIDENED, too_regular
from popbench._intervals.widths import LEAST_BACKTESTS, Backtests, Traits, Widths, chance_margin
from popbench._models.outcome import LEVELS, LIMITS, OK, Outcome
from popbench._windows.backtests import backtests_of
from popbench._windows.window import Window

Fit = tuple[ModelFactory, Window, Outcome]
Limits = dict[str, Floats]

_TOO_FEW = info(
    "no_range",
    f"no interval: that takes {LEAST_BACKTESTS} back-tests of this model that end by the "
    "origin, and the data allow fewer",
)
# Limits that already allow for chance stay as they are, to the last digit.
_ALL_BUT_ROUNDING = 1 - 1e-9


def calibrate(
    fitter: Fitter, fits: Sequence[Fit], revisions: Mapping[Window, Revision] | None = None
) -> None:
    """Fill in the missing limits of each outcome, in place.

    In the windows of `revisions`, those limits also allow for revision. So do a model's own, if
    it declares `widen_for_revision`, and there they are never narrower than chance makes them.
    """
    fits = list({id(fit[2]): fit for fit in fits}.values())
    lacking = [fit for fit in fits if _lacking(fit[2]).any()]
    calibrated = dict(
        zip((id(fit[2]) for fit in lacking), _from_backtests(fitter, lacking), strict=True)
    )
    regular = cache(lambda window: too_regular(window.panel))
    for factory, window, outcome in fits:
        made = calibrated.get(id(outcome), {})
        if factory.registration.cls.widen_for_revision:
            if revisions and window in revisions:
                # A model that fits its past exactly would otherwise give a range of no width.
                seen = screening_for(factory, window).adjusted or window
                chance = partial(chance_margin, size=seen.panel.last_population[:, None])
                outcome.limits = _at_least(outcome.limits, outcome, window, chance)
            made, outcome.limits = _merged(outcome.limits, made), {}
        if not factory.made_elsewhere:
            filled = np.flatnonzero(regular(window) & (outcome.status == OK))
            if window.panel.kind != "projection":
                outcome.add_note(filled, TOO_REGULAR)
            elif made and len(filled):
                made = _at_least(made, outcome, window, _usual_margin(regular(window)))
                outcome.add_note(filled, WIDENED)
            if made and revisions and window in revisions:
                made = revisions[window].widened(made, outcome.forecast, window)
            made = for_shared_past(made, outcome.forecast, window)
            _reach_expected_level(made, screening_for(factory, window).doubted)
        outcome.limits = _merged(outcome.limits, made)


def _from_backtests(fitter: Fitter, fits: Sequence[Fit]) -> Iterator[Limits]:
    """Yield each fit's limits, from its model's errors before the origin. They may be none."""
    fits = [(f, screening_for(f, window).adjusted or window, o) for f, window, o in fits]
    backtests, traits = cache(lambda window: backtests_of(at_any_reach(window))), cache(Traits.of)
    points = cache(lambda window: Backtests.of(backtests(window)))
    requests = [(factory, test) for factory, window, _ in fits for test in backtests(window)]
    earlier = iter(fitter.outcomes(requests, "Back-testing for intervals"))
    for _, window, outcome in fits:
        made = [next(earlier).forecast[test.row, test.column] for test in backtests(window)]
        widths = Widths.learn(points(window), np.concatenate(made)) if made else None
        rows = np.flatnonzero(_lacking(outcome).any(axis=1))
        if widths is None:
            outcome.add_note(rows, _TOO_FEW)
            yield {}
            continue
        if window.horizon > widths.years_tested + 1:
            outcome.add_note(
                rows,
                info(
                    "range_extended",
                    f"back-tests reach {widths.years_tested:.0f} years ahead, and beyond that the "
                    "interval widens in proportion to the horizon",
                ),
            )
        cells = window.row, window.column
        limits = {name: np.full(outcome.forecast.shape, np.nan) for name in LIMITS}
        found = widths.limits(traits(window), window.targets.series_index, outcome.forecast[cells])
        for name, values in found.items():
            limits[name][cells] = values
        yield limits


def _lacking(outcome: Outcome) -> Bools:
    made = np.isfinite(outcome.forecast)
    if outcome.limits.keys() != set(LIMITS):
        return made
    return made & np.isnan(list(outcome.limits.values())).any(axis=0)


def _at_least(
    limits: Limits, outcome: Outcome, window: Window, margin: Callable[[int, Floats], Floats]
) -> Limits:
    """Widen limits to a log margin, which is a function of the level and the years ahead."""
    ahead, limits = np.maximum(window.years - window.panel.last_year[:, None], 0), dict(limits)
    for level in LEVELS:
        factor = np.exp(margin(level, ahead) * _ALL_BUT_ROUNDING)
        for side, outward, power in (("lo", np.minimum, -1), ("hi", np.maximum, 1)):
            if (name := f"{side}_{level}") in limits:
                limits[name] = outward(limits[name], outcome.forecast * factor**power)
    return limits


def _usual_margin(rows: Bools) -> Callable[[int, Floats], Floats]:
    return lambda level, ahead: USUAL_MARGINS[level] * ahead * rows[:, None]


def _reach_expected_level(limits: Limits, doubted: Mapping[int, float]) -> None:
    """Where the last value may be stray, take in the level that the series had kept until then."""
    rows, expected = list(doubted), np.array(list(doubted.values()))[:, None]
    for name, limit in limits.items():
        limit[rows] = (np.minimum if name.startswith("lo") else np.maximum)(limit[rows], expected)


def _merged(own: Limits, made: Limits) -> Limits:
    """Fill the gaps in a model's own limits."""
    if not own or not made:
        return own or made
    own = {name: own.get(name, np.full_like(made[name], np.nan)) for name in LIMITS}
    # Where the model gave one level only, the other must still nest with it.
    for side, outward, inward in (("lo", np.fmin, np.fmax), ("hi", np.fmax, np.fmin)):
        made[f"{side}_95"] = outward(made[f"{side}_95"], own[f"{side}_80"])
        made[f"{side}_80"] = inward(made[f"{side}_80"], own[f"{side}_95"])
    return {name: np.where(np.isnan(own[name]), made[name], own[name]) for name in LIMITS}
