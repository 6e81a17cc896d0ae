"""A model that is a formula, which popbench fits by least squares."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

from popbench._core.arrays import Floats
from popbench._models.base import Model, Prediction
from popbench._windows.panel import History

Values = Mapping[str, float]


class Curve(Model):
    """A formula in persons and years. Implement `formula` and `guess`.

    `t` is years since the first training observation and `y` is persons. The parameters are the
    arguments of `formula` after `t`. Where the curve has no meaning, as past a pole, return NaN.
    """

    formula: Callable[..., Any]

    fix: Values = {}
    """Parameters held at a value. An experiment's `fix` is laid over these."""
    bounds: Mapping[str, tuple[float, float]] = {}
    """Lower and upper limits. An experiment's `bounds` are laid over these."""

    fitted_as: ClassVar[type[Curve] | None] = None
    """The same curves in other parameters, to fit in where the usual ones run off to infinity."""

    def guess(self, t: Floats, y: Floats) -> Values | Sequence[Values]:
        """Return a starting value for every parameter, or a list of starts to keep the best of."""
        raise NotImplementedError(f"{type(self).__name__} must define guess(t, y)")

    def from_fitted(self, values: Values) -> Values:
        """Turn the parameters of `fitted_as` into those of `formula`."""
        raise NotImplementedError(f"{type(self).__name__} must define from_fitted(values)")

    def caution(self, values: Values, stderr: Values, y: Floats) -> str:
        """Return what a reader should be warned of in these fitted parameters, if anything."""
        return ""

    def predict(self, history: History, years: Floats) -> Prediction:
        from popbench._models.curve_fit import predict_curve

        return predict_curve(self, history, years)


def parameter_names(curve: Curve) -> tuple[str, ...]:
    formula = curve.formula
    # A bound method is new with each curve, so the cache is given the function behind it.
    if inspect.ismethod(formula):
        return _arguments(formula.__func__)[2:]
    return _arguments(formula)[1:]


@lru_cache(maxsize=64)
def _arguments(formula: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(formula).parameters)
