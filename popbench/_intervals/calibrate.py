"""Back-tests each model that gave no intervals of its own, and fills them in."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from popbench._core.arrays import Bools
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._intervals.widths import LEAST_BACKTESTS, Traits, Widths
from popbench._models.outcome import LIMITS, Outcome
from popbench._windows.backtests import backtests_of
from popbench._windows.window import Window

_TOO_FEW = (
    f"no interval: that takes {LEAST_BACKTESTS} back-tests of this model that end by the origin, "
    "and the data allow fewer"
)


def calibrate(fitter: Fitter, fits: Sequence[tuple[ModelFactory, Window, Outcome]]) -> None:
    lacking = [fit for fit in fits if _lacking(fit[2]).any()]
    backtests, traits = cache(backtests_of), cache(Traits.of)
    requests = [(factory, test) for factory, window, _ in lacking for test in backtests(window)]
    earlier = iter(fitter.outcomes(requests, "Back-testing for intervals"))
    for _, window, outcome in lacking:
        tests = [
            (test, traits(test), next(earlier).forecast[test.row, test.column])
            for test in backtests(window)
        ]
        rows = np.flatnonzero(_lacking(outcome).any(axis=1))
        widths = Widths.learn(tests)
        if widths is None:
            outcome.add_note(rows, _TOO_FEW)
            continue
        _fill(outcome, window, widths, traits(window))
        if window.horizon > widths.years_tested + 1:
            outcome.add_note(
                rows,
                f"back-tests reach {widths.years_tested:.0f} years ahead, and beyond that the "
                "interval widens in proportion to the horizon",
            )


def _lacking(outcome: Outcome) -> Bools:
    made = np.isfinite(outcome.forecast)
    if outcome.limits.keys() != set(LIMITS):
        return made
    return made & np.isnan(list(outcome.limits.values())).any(axis=0)


def _fill(outcome: Outcome, window: Window, widths: Widths, traits: Traits) -> None:
    cells = window.row, window.column
    made = widths.limits(traits, outcome.forecast[cells])
    for name in LIMITS:
        outcome.limits.setdefault(name, np.full(outcome.forecast.shape, np.nan))
    own = {name: outcome.limits[name][cells] for name in LIMITS}
    # Where the model gave one level only, the other must still nest with it.
    for side, outward, inward in (("lo", np.fmin, np.fmax), ("hi", np.fmax, np.fmin)):
        made[f"{side}_95"] = outward(made[f"{side}_95"], own[f"{side}_80"])
        made[f"{side}_80"] = inward(made[f"{side}_80"], own[f"{side}_95"])
    for name in LIMITS:
        outcome.limits[name][cells] = np.where(np.isnan(own[name]), made[name], own[name])
