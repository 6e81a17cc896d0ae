"""A model that is a formula, which popbench fits by least squares."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

from popbench._core.arrays import Floats
from popbench._core.notes import Note
from popbench._models.base import Model, Prediction
from popbench._windows.panel import History

Values = Mapping[str, float]
Starts = Mapping[str, Any] | Sequence[Mapping[str, Any]]


class Curve(Model):
    """A formula in persons and years. Implement `formula` and `guess`.

    `t` is years since the first training observation and `y` is persons. The parameters are the
    arguments of `formula` after `t`. Where the curve has no meaning, as past a pole, return NaN.
    A formula in plain NumPy is fitted to many series at once, which is far faster.

    Examples
    --------
    >>> class Line(Curve):
    ...     name = "line"
    ...
    ...     def formula(self, t, p0, slope):
    ...         return p0 + slope * t
    ...
    ...     def guess(self, t, y):
    ...         return {"p0": y[0], "slope": 0.0}
    """

    formula: Callable[..., Any]

    fix: Values = {}
    """Parameters held at a value. An experiment's `fix` overrides these."""
    bounds: Mapping[str, tuple[float, float]] = {}
    """Lower and upper limits. An experiment's `bounds` override these."""

    capacity_parameter: ClassVar[str | None] = None
    """The parameter at which growth stops. The curve never passes an upper limit on it."""
    fitted_as: ClassVar[type[Curve] | tuple[type[Curve], ...] | None] = None
    """The same curves in other parameters, to fit in where the usual ones run off to infinity.
    Of several, each series gets the first whose `guess` is finite."""
    vectorized: ClassVar[bool] = False
    """`guess` also takes `y` with a row for each series, and returns a value for each, and
    `formula` is known to broadcast. A subclass does not inherit this."""

    def guess(self, t: Floats, y: Floats) -> Starts:
        """Return a starting value for every parameter, or a list of starts to keep the best of.

        Parameters
        ----------
        t, y
            The years since the first observation, and the observed populations.
        """
        raise NotImplementedError(f"{type(self).__name__} must define guess(t, y)")

    def from_fitted(self, values: Values) -> Values:
        """Turn the `values` of the parameters of `fitted_as` into those of `formula`."""
        raise NotImplementedError(f"{type(self).__name__} must define from_fitted(values)")

    def caution(self, values: Values, stderr: Values, y: Floats) -> str | Note:
        """Return what a reader should be warned of in a fit, if anything.

        Parameters
        ----------
        values, stderr
            The fitted parameters and their standard errors, by name.
        y
            The observed populations.
        """
        return ""

    def unreported(self, values: Values, y: Floats) -> Sequence[str]:
        """Name the parameters whose `values`, fitted to `y`, mean nothing and are left empty."""
        return ()

    def redraw(self, t: Floats, curve: Floats, values: Values, observed: int) -> Prediction:
        """Return other populations for a fitted curve, such as those of a numerical scheme.

        Parameters
        ----------
        t, curve
            The times of the observations and then of the forecast, and the formula's values there.
        values
            The fitted parameters, by name.
        observed
            How many of the times are observations.
        """
        return Prediction(curve)

    def predict(self, history: History, years: Floats) -> Prediction:
        from popbench._models.curve_fit import predict_curve

        return predict_curve(self, history, years)

    def _parameter_names(self) -> tuple[str, ...]:
        return arguments(self.formula)[1:]

    def _forms(self) -> list[Curve]:
        """Return the forms to try first, with the constraints on the parameters that they share."""
        classes = self.fitted_as or ()
        forms = [cls() for cls in (classes if isinstance(classes, tuple) else (classes,))]
        for form in forms:
            shared = parameter_names(form)
            form.fix = {**form.fix, **{n: v for n, v in self.fix.items() if n in shared}}
            form.bounds = {**form.bounds, **{n: b for n, b in self.bounds.items() if n in shared}}
        return forms

    def _starting_values(self, t: Floats, y: Floats) -> list[Mapping[str, Any]]:
        guessed = self.guess(t, y)
        return [guessed] if isinstance(guessed, Mapping) else list(guessed or [{}])

    def _why_undefined(self, t: Floats, values: Values) -> str:
        """Return why the curve is not finite at all of these times, where that is known."""
        return ""


def parameter_names(curve: Curve) -> tuple[str, ...]:
    return curve._parameter_names()


def arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    # A bound method is new with each curve, so the cache is given the function behind it.
    if inspect.ismethod(function):
        return _arguments(function.__func__)[1:]
    return _arguments(function)


@lru_cache(maxsize=64)
def _arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)
