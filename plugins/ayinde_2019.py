"""Ayinde (2019): the Gompertz curve, and a basis-function scheme that steps its equation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from popbench import Curve, Model, Note, Prediction, hookimpl

from ._growth import CapacityCurve, Values, candidate_rates, damped_time
from ._lines import Floats
from ._starts import sigmoid_starts

CITATION = (
    "Ayinde, S. O. (2019). A numerical analysis of basis function on population growth using "
    "Gompertz approach. American Journal of Mathematical and Computer Modelling 4(1), 21-26."
)
BETA = 0.8235
B = 2.3211

Derivatives = Callable[[Any, Any], tuple[Any, Any, Any]]
"""Takes x and y. Returns y' = f(x, y), and the first two total derivatives of f."""


class _WithoutK(Curve):
    """The Gompertz curve with `growth` = r ln(k / p0) in place of k."""

    vectorized = True

    def formula(self, t: Floats, p0: float, growth: float, r: float) -> Floats:
        return p0 * np.exp(growth * damped_time(t, r))

    def guess(self, t: Floats, y: Floats) -> Sequence[Values]:
        return sigmoid_starts(t, y, candidate_rates(t, self), nu=0, speeding=True)


class Gompertz(CapacityCurve):
    """Growth whose rate fades exponentially, so that the population nears the capacity k."""

    name = "gompertz"
    equation = "P = k (p0 / k)^exp(−r t)"
    citation = CITATION
    original_citation = (
        "Gompertz, B. (1825). On the nature of the function expressive of the law of human "
        "mortality, and on a new mode of determining the value of life contingencies. "
        "Philosophical Transactions of the Royal Society of London 115, 513-583."
    )
    fitted_as = _WithoutK

    def formula(self, t: Floats, k: float, p0: float, r: float) -> Floats:
        return np.asarray(k * (p0 / k) ** np.exp(-r * t))

    def from_fitted(self, values: Values) -> Values:
        p0, r = values["p0"], values["r"]
        return {"k": p0 * np.exp(np.divide(values["growth"], r)), "p0": p0, "r": r}


class GompertzScheme(Gompertz):
    """The fitted Gompertz equation, stepped numerically with exponential and cosine functions.

    The scheme is defined for x in [0, 1], and is singular a little beyond. So each `span` years
    from the first observation are mapped to [0, 1] and crossed in `steps` steps: by default one
    a year, or more where the curve changes fast. A date between two nodes gets a part step.
    """

    name = "gompertz_scheme"
    equation = "P′ = −r P ln(P / k), stepped with a₁ exp(β x) + a₂ B^x + a₃ cos x"

    def __init__(
        self, steps: int | None = None, span: float = 50.0, beta: float = BETA, b: float = B
    ) -> None:
        if steps is not None and not 1 <= steps <= 10_000:
            raise ValueError("steps must be between 1 and 10,000")
        if not span >= 1:
            raise ValueError("span must be at least one year")
        if b <= 0 or b == 1 or beta == 0 or np.isclose(beta, np.log(b)):
            raise ValueError("b must be positive, and beta, ln(b) and 0 must all differ")
        self.steps, self.span, self.beta, self.b = steps, span, beta, b

    def redraw(self, t: Floats, curve: Floats, values: Values, observed: int) -> Prediction:
        p0, r, last, ahead = values["p0"], values["r"], observed - 1, np.s_[observed:]
        # Taken from the curve, because k may be infinite.
        growth = np.log(curve[last] / p0) / (damped_time(t[last], r) or 1.0)
        stepped = p0 * self._relative_size(t, float(growth), r)
        stepped[~(stepped > 0)] = np.nan
        strays = np.isfinite(curve) & ~(np.abs(stepped / curve - 1) <= 0.01)
        text = "the scheme strays over 1% from the Gompertz curve: raise steps"
        return Prediction(
            stepped, note=Note("coarse_steps", "warning", text) if strays[ahead].any() else ""
        )

    def _relative_size(self, t: Floats, growth: float, r: float) -> Floats:
        """Return P / p0 at each time."""
        pace = max(1.0, 10 * abs(r), 10 * abs(growth))
        steps = self.steps or min(int(np.ceil(pace * self.span)), 10_000)
        equation = gompertz_equation(1.0, growth * self.span, r * self.span)
        node = np.maximum(t * steps / self.span, 0).astype(int)
        x = np.arange(node.max() + 1) % steps / steps
        at_node = _march(equation, 1.0, x[:-1], 1 / steps, self.beta, self.b)
        weights = _weights(x[node], t / self.span - node / steps, self.beta, self.b)
        rise = weights * np.column_stack(equation(x[node], at_node[node]))
        return np.asarray(at_node[node] + rise.sum(axis=1))


def gompertz_equation(p0: float, growth: float, r: float) -> Derivatives:
    """Return p' = -r p ln(p / k) for `integrate`, given `growth` = r ln(k / p0)."""

    def derivatives(x: Any, p: Any) -> tuple[Any, Any, Any]:
        rate = growth - r * np.log(p / p0)
        return p * rate, p * rate * (rate - r), p * rate * ((rate - r) ** 2 - r * rate)

    return derivatives


def integrate(
    derivatives: Derivatives,
    y0: float,
    x: ArrayLike,
    *,
    beta: float = BETA,
    b: float = B,
    as_published: bool = False,
) -> Floats:
    """Solve y' = f(x, y) from y(x[0]) = y0, and return y at each x. Keep x within [0, 1].

    Each step adds the increment of the a1 exp(beta x) + a2 b^x + a3 cos x that has the solution's
    first three derivatives (equation 17), so the method is of third order. `as_published`
    subtracts the b term, as equations 19 and 20 do by mistake.
    """
    nodes = np.asarray(x, dtype=float)
    return _march(derivatives, y0, nodes[:-1], np.diff(nodes), beta, b, -1 if as_published else 1)


def _march(
    derivatives: Derivatives,
    y0: float,
    x: Floats,
    h: ArrayLike,
    beta: float,
    b: float,
    sign: int = 1,
) -> Floats:
    y = [np.float64(y0)]
    for at, (w1, w2, w3) in zip(x, _weights(x, h, beta, b, sign).tolist(), strict=True):
        f, f1, f2 = derivatives(at, y[-1])
        y.append(y[-1] + w1 * f + w2 * f1 + w3 * f2)
    return np.array(y)


def _weights(x: Floats, h: ArrayLike, beta: float, b: float, sign: int = 1) -> Floats:
    """Return, for each step, what its three derivatives are multiplied by to give its increment."""
    x, step = np.broadcast_arrays(x, np.asarray(h))
    log_b, orders = np.log(b), np.arange(1, 4)
    # A row for each basis function: its derivatives (equation 11). The factors exp(beta x) and
    # b^x cancel against those of the increments (equation 17).
    system = np.empty((len(x), 3, 3))
    system[:, 0] = beta**orders
    system[:, 1] = log_b**orders
    system[:, 2] = np.column_stack([-np.sin(x), -np.cos(x), np.sin(x)])
    increments = np.column_stack(
        [np.expm1(beta * step), sign * np.expm1(log_b * step), np.cos(x + step) - np.cos(x)]
    )
    return np.asarray(np.linalg.solve(system, increments[:, :, None])[:, :, 0], dtype=float)


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [Gompertz, GompertzScheme]
