"""Checks that fitting a curve to its own values gives back the parameters that drew them."""

from __future__ import annotations

import numpy as np

from popbench._check.finding import Fault, NotChecked, place
from popbench._check.model_under_test import ModelUnderTest, Trial
from popbench._check.samples import Sample
from popbench._core.arrays import Floats
from popbench._models.curve import Curve, Values, parameter_names

_SAME_CURVE = 1e-4
_SAME_VALUE = 1e-2


def recovery(under_test: ModelUnderTest) -> None:
    """Some series suit a curve badly, so it is enough to succeed near the fit to any one."""
    curve, usual = under_test.model, under_test.usual
    if not isinstance(curve, Curve):
        raise NotChecked("it is not a Curve")
    faults = []
    for row in usual.answered:
        year = usual.sample.panel.history(row).year
        if drawn := _nearby(curve, year - year[0], _parameters(curve, usual, row)):
            try:
                return _recover(under_test, curve, year, drawn)
            except Fault as fault:
                faults.append(fault)
    if faults:
        raise faults[0]
    raise NotChecked(
        "its fits to the made-up series give no finite parameters to draw a curve from"
    )


def _recover(under_test: ModelUnderTest, curve: Curve, year: Floats, drawn: Values) -> None:
    t, own = year - year[0], _draw(curve, year - year[0], drawn)
    trial = under_test.run(Sample.of({"its own curve": (year, own)}, under_test.kinds[0]))
    found = _parameters(curve, trial, 0)
    wrong = [n for n in drawn if not np.isclose(found[n], drawn[n], rtol=_SAME_VALUE, atol=1e-9)]
    told = f"on its own curve with {_listed(drawn)}, the fit found {_listed(found)}"
    if not np.allclose(_draw(curve, t, found), own, rtol=_SAME_CURVE):
        raise Fault(
            f"{told if trial.answered else trial.account(0)}. Start nearer, by working the values "
            f"out from t and y in {place(under_test.cls, 'guess')}, and keep "
            f"{place(under_test.cls, 'from_fitted', 'formula', 'rate')} smooth and exact."
        )
    # Other values may draw the same curve, as with a squared parameter, and still be determined.
    if loose := [n for n in wrong if np.isinf(trial.outcome.stderr[n][0])]:
        raise Fault(
            f"{told}: the data cannot determine {' and '.join(loose)}. Remove or merge parameters "
            f"in {place(under_test.cls, 'formula', 'rate')}, or hold one with "
            f'fix = {{"{loose[-1]}": VALUE}}.'
        )


def _parameters(curve: Curve, trial: Trial, row: int) -> Values:
    found = trial.outcome.parameters
    return {name: found[name][row] if name in found else np.nan for name in parameter_names(curve)}


def _nearby(curve: Curve, t: Floats, fitted: Values) -> Values | None:
    """Move the fitted values a little, or a search that never leaves its start would pass."""
    for step in (0.1, 0.03, 0.01, 0.001):
        moved = dict(fitted)
        for index, name in enumerate(name for name in fitted if name not in curve.fix):
            change = step * (-0.7) ** index * (fitted[name] or 1.0)
            low, high = curve.bounds.get(name, (-np.inf, np.inf))
            moved[name] += change if low <= fitted[name] + change <= high else -change
            moved[name] = np.clip(moved[name], low, high)
        if np.allclose(_draw(curve, t, moved), _draw(curve, t, fitted), rtol=0.3):
            return moved
    return None


def _draw(curve: Curve, t: Floats, values: Values) -> Floats:
    if not np.isfinite(list(values.values())).all():
        return np.full_like(t, np.nan)
    with np.errstate(all="ignore"):
        return np.full(t.shape, curve.formula(t.copy(), **values), dtype=float)


def _listed(values: Values) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
