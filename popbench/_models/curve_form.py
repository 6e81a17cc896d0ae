"""Calls a `Curve`'s methods for the solvers, which hold the free parameters as rows of an array."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import lmfit
import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._core.errors import FitFailed
from popbench._models.curve import Curve, parameter_names

NO_LIMITS = (-np.inf, np.inf)
# Enough rows to show a formula that mixes the series up.
_PROBED = 3


class Form:
    """A curve in one set of parameters: its own, or those of `fitted_as`."""

    def __init__(self, curve: Curve) -> None:
        self.curve, self.names = curve, parameter_names(curve)
        self.vectorized = bool(vars(type(curve)).get("vectorized"))
        declared = _declare(
            tuple((n, curve.fix.get(n), *curve.bounds.get(n, NO_LIMITS)) for n in self.names)
        )
        free = [parameter for parameter in declared.values() if parameter.vary]
        self.free: list[str] = [parameter.user_data for parameter in free]
        self.fixed = {p.user_data: p.value for p in declared.values() if not p.vary}
        self.lower = np.array([parameter.min for parameter in free], dtype=float)
        self.upper = np.array([parameter.max for parameter in free], dtype=float)

    def named(self, vector: Any) -> dict[str, Any]:
        return dict(zip(self.free, vector, strict=True), **self.fixed)

    def at(self, t: Floats, vector: Any) -> Floats:
        """Evaluate the formula in one call."""
        # A formula that writes into `t` would otherwise spoil every later step.
        t.flags.writeable = False
        answer = self.curve.formula(t, **self.named(vector))
        if answer is None:
            raise FitFailed("formula() returned nothing; is a `return` missing?")
        values = np.asarray(answer, dtype=float)
        return values if values.shape == t.shape else np.broadcast_to(values, t.shape)

    def at_once(self, t: Floats, vectors: Floats) -> Floats:
        """Evaluate every row in one call, with a column for each parameter."""
        return self.at(t, vectors.T[:, :, None].copy())

    def in_turn(self, t: Floats, vectors: Floats) -> Floats:
        """Evaluate one row at a time, with a number for each parameter."""
        values = np.empty(t.shape)
        for row in range(len(t)):
            try:
                values[row] = self.at(t[row], vectors[row])
            except ArithmeticError:
                values[row] = np.nan
        return values

    def broadcasts(self, t: Floats, vectors: Floats) -> bool:
        """Whether `at_once` agrees with `in_turn` on the first few rows.

        A row that raises on its own, or that the batch leaves empty, as for a stiff growth law,
        says nothing about the others. The first is raised, and the second passed over.
        """
        t, vectors = t[:_PROBED], vectors[:_PROBED]
        slow = self.in_turn(t, vectors)

        def fast() -> Floats:
            values = self.at_once(t, vectors)
            return np.where(np.isnan(values).all(axis=1, keepdims=True), slow, values)

        return _agree(fast, lambda: slow, 1e-3)

    def starts(self, t: Floats, y: Floats, rows: Ints, *, strict: bool) -> tuple[Ints, Floats]:
        """Return the series of each start, in order, and the starts.

        Unless `strict`, a series whose `guess` raises has no start.
        """
        series: list[int] = []
        starts: list[Any] = []
        for members, dates, counts in self._groups(t, y, rows):
            dates.flags.writeable = counts.flags.writeable = False
            try:
                guessed = self._guessed(dates, counts)
            except Exception:
                if strict:
                    raise
                continue
            series += members * (len(guessed) // len(members))
            starts += guessed
        order = np.argsort(series, kind="stable")
        vectors = np.array(starts, dtype=float).reshape(len(series), len(self.free))
        return np.array(series, dtype=np.int64)[order], vectors[order]

    def converted(self, usual: Curve, vectors: Floats) -> Floats:
        """Return all the parameters of the curve that this form is fitted in place of."""
        names = parameter_names(usual)

        def convert(vector: Any) -> list[float]:
            values = usual.from_fitted(self.named(vector))
            return [values[name] for name in names]

        def at_once(vectors: Floats) -> Floats:
            table = np.empty((len(vectors), len(names)))
            for column, values in enumerate(convert(vectors.T.copy())):
                table[:, column] = values
            return table

        def in_turn(vectors: Floats) -> Floats:
            return np.array([convert(v) for v in vectors], dtype=float).reshape(-1, len(names))

        few = vectors[:_PROBED]
        if len(vectors) > _PROBED and _agree(lambda: at_once(few), lambda: in_turn(few), 1e-12):
            return at_once(vectors)
        return in_turn(vectors)

    def _groups(
        self, t: Floats, y: Floats, rows: Ints
    ) -> Iterator[tuple[list[int], Floats, Floats]]:
        """Yield the series that one call of `guess` serves, with its arguments."""
        first = np.isnan(y).sum(axis=1).tolist()
        if not self.vectorized:
            for row in rows.tolist():
                yield [row], t[row, first[row] :], y[row, first[row] :]
            return
        calendars: dict[bytes, list[int]] = {}
        for row in rows.tolist():
            calendars.setdefault(t[row].tobytes(), []).append(row)
        for members in calendars.values():
            start = first[members[0]]
            yield members, t[members[0], start:], y[members, start:]

    def _guessed(self, t: Floats, y: Floats) -> list[list[float]]:
        vectors = []
        for start in self.curve._starting_values(t, y):
            if missing := [name for name in self.free if name not in start]:
                raise FitFailed(f"guess() gives no starting value for {', '.join(missing)}")
            table = np.empty((len(y) if self.vectorized else 1, len(self.free)))
            for column, name in enumerate(self.free):
                table[:, column] = start[name]
            vectors += table.tolist()
        return vectors


@lru_cache(maxsize=64)
def _declare(settings: tuple[tuple[str, float | None, float, float], ...]) -> lmfit.Parameters:
    """Turn each parameter's name, fixed value and limits into lmfit's declaration of it."""
    declared = lmfit.Parameters()
    for index, (name, value, low, high) in enumerate(settings):
        # lmfit refuses some of Python's names, so each is kept beside a number.
        parameter = lmfit.Parameter(f"x{index}", user_data=name)
        if value is None and low != high:
            parameter.set(min=low, max=high)
        else:
            parameter.set(value=float(low if value is None else value), vary=False)
        declared.add(parameter)
    return declared


def _agree(fast: Callable[[], Floats], slow: Callable[[], Floats], tolerance: float) -> bool:
    try:
        return bool(np.allclose(fast(), slow(), rtol=tolerance, atol=0, equal_nan=True))
    except Exception:
        return False
