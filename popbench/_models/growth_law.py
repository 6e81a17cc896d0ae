"""A model that is a differential equation, which popbench integrates and fits as a curve."""

from __future__ import annotations

import dis
import inspect
from collections.abc import Callable, Mapping
from copy import copy
from functools import lru_cache, reduce
from types import CodeType
from typing import Any

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._core.errors import FitFailed
from popbench._models.curve import Curve, Values, arguments

_MULTIPLES = (1.0, 10.0, 1e4, 1e20, 1e60)


class GrowthLaw(Curve):
    """A law for dP/dt, in persons a year. Implement `rate` and `guess`.

    The parameters are the arguments of `rate` after `t` and `p`, and the starting population `p0`,
    which popbench adds and guesses. `fix` and `bounds` work as for any `Curve`. A population that
    reaches zero stays there. One that blows up, or an equation too stiff to integrate, fails.
    `rate` may jump in time, for a day or longer, and is not asked about times past the last date.

    Examples
    --------
    >>> class Verhulst(GrowthLaw):
    ...     name = "verhulst"
    ...
    ...     def rate(self, t, p, r, k):
    ...         return r * p * (1 - p / k)
    ...
    ...     def guess(self, t, y):
    ...         return {"r": 0.03, "k": 3 * y[-1]}
    """

    rate: Callable[..., Any]

    _self_limiting = False

    def formula(self, t: Floats, **values: Any) -> Floats:
        """Return the solution at the times `t`, given the `values` of all the parameters."""
        from popbench._solvers.batch_integration import integrate_rows
        from popbench._solvers.integration import integrate

        def rate_of(rows: Ints) -> Callable[..., Any]:
            return self._rate_with({n: v[rows] if np.ndim(v) else v for n, v in values.items()})

        t = np.asarray(t, dtype=float)
        excluded = self._self_limiting and self._is_unlimited(values)
        if t.ndim == 2:
            p0 = np.where(excluded, np.nan, values["p0"])
            return integrate_rows(rate_of, p0, t, timed=self._timed)
        if excluded:
            return np.full(t.shape, np.nan)
        return integrate(self._rate_with(values), values["p0"], t, timed=self._timed)[0]

    @property
    def _timed(self) -> bool:
        """Whether the rate may depend on `t`. One that does not can be solved in long steps."""
        code = getattr(self.rate, "__code__", None)
        return code is None or _reads_argument(code, int(inspect.ismethod(self.rate)))

    def _rate_with(self, values: Values) -> Callable[..., Any]:
        rate, named = self.rate, {name: values[name] for name in arguments(self.rate)[2:]}

        def checked(t: Any, p: Any) -> Any:
            change = rate(t, p, **named)
            if change is None:
                raise FitFailed("rate() returned nothing; is a `return` missing?")
            return change

        return checked

    def _forms(self) -> list[Curve]:
        """A law that limits growth is first fitted among the values for which it still does.

        Otherwise, where growth is not slowing, its capacity would pass through infinity.
        """
        if self.fitted_as:
            return super()._forms()
        limited = copy(self)
        limited._self_limiting = True
        return [limited]

    def _is_unlimited(self, values: Values) -> Any:
        """Whether the population would grow at any size from p0 up."""
        rate, sizes = self._rate_with(values), [values["p0"] * np.float64(f) for f in _MULTIPLES]
        try:
            return reduce(np.logical_and, [rate(0 * size, size) > 0 for size in sizes])
        except ArithmeticError:
            return False

    def from_fitted(self, values: Values) -> Values:
        return super().from_fitted(values) if self.fitted_as else values

    def _parameter_names(self) -> tuple[str, ...]:
        own = arguments(self.rate)[2:] if hasattr(self, "rate") else ()
        return tuple(dict.fromkeys(("p0", *own)))

    def _starting_values(self, t: Floats, y: Floats) -> list[Mapping[str, Any]]:
        starts = [{"p0": y[..., 0], **start} for start in super()._starting_values(t, y)]
        complete = all({*s, *self.fix}.issuperset(self._parameter_names()) for s in starts)
        if not (self._self_limiting and complete):
            return [*starts]
        return [start for start in starts if not self._is_unlimited({**start, **self.fix})]

    def _why_undefined(self, t: Floats, values: Values) -> str:
        from popbench._solvers.integration import integrate

        return integrate(self._rate_with(values), values["p0"], t, timed=self._timed)[1]


@lru_cache(maxsize=64)
def _reads_argument(code: CodeType, position: int) -> bool:
    """False only where a function's code plainly never mentions this argument."""
    if position >= code.co_argcount or {"locals", "vars", "eval"} & set(code.co_names):
        return True
    name, operands = code.co_varnames[position], [i.argval for i in dis.get_instructions(code)]
    return any(name in (each if isinstance(each, tuple) else (each,)) for each in operands)
