"""Fits a `Curve`: to a panel's series in one batch, and by lmfit to any that it does not settle.

Both take the same steps, on arrays with a row for each series. Only the search differs.
"""

from __future__ import annotations

from itertools import compress

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import FitFailed, SkipSeries
from popbench._core.notes import Notes, info, warning
from popbench._models.base import Prediction
from popbench._models.ceiling import Ceiling
from popbench._models.curve import Curve
from popbench._models.curve_form import Form
from popbench._models.growth_law import GrowthLaw
from popbench._solvers.batch_search import search_all
from popbench._solvers.fit import NOT_FINITE, STALLED, fit
from popbench._solvers.least_squares import BOTH_SIGNS, SPARING, THOROUGH, Solutions
from popbench._solvers.lmfit_search import search_each
from popbench._solvers.problem import Problem, squares
from popbench._windows.panel import History, Panel


def predict_curve(curve: Curve, history: History, years: Floats) -> Prediction:
    year, ahead = history.year[None, :], np.asarray(years, dtype=float)[None, :]
    fits = _Fits(curve, year, history.population[None, :], ahead, batched=False)
    if year.size < len(fits.usual.free):
        raise SkipSeries(f"needs at least {len(fits.usual.free)} observations, and has {year.size}")
    # The block also restores numpy's warnings, which lmfit leaves off after an exception.
    with np.errstate(all="ignore"):
        found = fits.run()
    if not fits.solved[0]:
        raise FitFailed(fits.failure[0])
    return Prediction(
        population=fits.forecast[0],
        parameters=dict(zip(fits.usual.names, fits.values[0], strict=True)),
        stderr=dict(zip(fits.usual.names, fits.stderr[0], strict=True)),
        fitted=fits.fitted[0],
        n_parameters=found.n_parameters,
        note=fits.notes[0],
    )


def predict_curves(curve: Curve, panel: Panel, years: Floats) -> tuple[Prediction, Bools]:
    """Return a panel's prediction, and which series it settles. The others are left empty."""
    fits = _Fits(curve, panel.year, panel.population, years, batched=True)
    return fits.run(), fits.solved


class _Fits:
    """The results for each series, in the curve's usual parameters, filled in form by form."""

    def __init__(
        self, curve: Curve, year: Floats, y: Floats, years: Floats, *, batched: bool
    ) -> None:
        self.curve, self.usual, self.batched = curve, Form(curve), batched
        self.first = np.isnan(year).sum(axis=1)
        start = year[np.arange(len(year)), self.first][:, None]
        self.t = np.where(np.isnan(year), 0.0, year - start)
        self.y, self.ahead = y.astype(float), years - start
        self.ceiling = Ceiling(curve, self.t, self.y)
        self.failure = self.ceiling.failure.copy()
        self.notes = [Notes()] * len(y)
        self.solved = np.zeros(len(y), dtype=bool)
        self.forecast, self.fitted = np.full(years.shape, np.nan), np.full(y.shape, np.nan)
        shape = 2, len(y), len(self.usual.names)
        self.values, self.stderr = np.full(shape, np.nan)
        self.unidentified, self.at_bound = np.zeros(shape, dtype=bool)

    def run(self) -> Prediction:
        unassigned = self._open()
        for form in map(Form, self.curve._forms()):
            rows, starts = form.starts(self.t, self.y, unassigned, strict=not self.batched)
            finite = np.isfinite(starts).all(axis=1)
            unassigned = np.setdiff1d(unassigned, rows[finite])
            # A fixed value of a parameter that only the usual form has calls for that form.
            if set(form.names).issuperset(self.curve.fix):
                self._fit(form, rows[finite], starts[finite])
        rows, starts = self.usual.starts(self.t, self.y, self._open(), strict=not self.batched)
        self._fit(self.usual, rows, starts)
        self._add_notes()
        if type(self.curve).redraw is not Curve.redraw:
            self._redraw()
        return Prediction(
            population=self.forecast,
            parameters=dict(zip(self.usual.names, self.values.T, strict=True)),
            stderr=dict(zip(self.usual.names, self.stderr.T, strict=True)),
            fitted=self.fitted,
            n_parameters=len(self.usual.free),
            note=self.notes,
        )

    def _open(self) -> Ints:
        return np.flatnonzero(~self.solved & (self.failure == ""))

    def _fit(self, form: Form, rows: Ints, starts: Floats) -> None:
        if not len(rows):
            return
        if self.batched and not (form.vectorized or form.broadcasts(self.t[rows[:9]], starts)):
            self.failure[rows] = "the formula does not broadcast"
            return
        curve = form.at_once if self.batched or form.vectorized else form.in_turn
        is_usual, over_ceiling = form is self.usual, np.zeros(len(self.y), dtype=bool)

        def ruled_out(found: Solutions) -> Bools:
            if not is_usual:
                return np.zeros(len(found.rows), dtype=bool)
            broken = self.ceiling.broken(curve, found.rows, found.values)
            over_ceiling[found.rows[broken]] = True
            return broken

        problem = Problem(curve, self.t, self.y, form.lower, form.upper)
        search = search_all if self.batched else search_each
        effort = BOTH_SIGNS if is_usual and not self.curve.fitted_as else THOROUGH
        effort = SPARING if isinstance(self.curve, GrowthLaw) else effort
        best, uncertainty, failure = fit(problem, rows, starts, search, effort, ruled_out)
        for i in np.flatnonzero(failure == NOT_FINITE) if not self.batched else ():
            why = form.curve._why_undefined(self.t[0], form.named(starts[0]))
            why = f"at the starting values, {why}" if why else NOT_FINITE
            failure[i] = self.ceiling.passed if over_ceiling[0] else why
        if self.batched and is_usual:
            # Hardly better than a constant, with a parameter that has no effect: lmfit gets a try.
            flat = best.misfit > 0.8 * problem.flat_misfit[best.rows] + 1e-8
            failure[flat & uncertainty.unidentified.any(axis=1)] = STALLED
        rows, good = best.rows, failure == ""
        # The usual form may yet have a solution, on a limit of its own or among more curves.
        shares_limits = set(form.names).issuperset(self.curve.bounds)
        if is_usual or (shares_limits and self.curve.fitted_as):
            self.failure[rows] = failure

        values = self._in_usual_parameters(form, best.values)
        stderr, unidentified = uncertainty.carried(lambda v: self._in_usual_parameters(form, v))
        at_bound = np.zeros_like(unidentified)
        for column, name in enumerate(self.usual.names):
            if name in form.free and (is_usual or name in self.curve.bounds):
                at_bound[:, column] = uncertainty.at_bound[:, form.free.index(name)]
            if name in self.curve.bounds and name not in form.names:
                low, high = self.curve.bounds[name]
                good &= (low <= values[:, column]) & (values[:, column] <= high)
        if not is_usual:
            good &= ~self.ceiling.broken(curve, rows, best.values)
        rows = self._draw(form, problem, best.take(good))
        kept = np.isin(best.rows, rows)
        self.values[rows], self.stderr[rows] = values[kept], stderr[kept]
        self.unidentified[rows], self.at_bound[rows] = unidentified[kept], at_bound[kept]
        self.solved[rows] = True

    def _in_usual_parameters(self, form: Form, vectors: Floats) -> Floats:
        if form is not self.usual:
            return form.converted(self.curve, vectors)
        table = np.empty((len(vectors), len(form.names)))
        for name, values in form.named(vectors.T).items():
            table[:, form.names.index(name)] = values
        return table

    def _draw(self, form: Form, problem: Problem, found: Solutions) -> Ints:
        """Fill in the fitted values and the forecasts, and return the series that have them."""
        rows, vectors = found.rows, found.values
        if form.vectorized:
            self.fitted[rows] = form.at_once(self.t[rows], vectors)
            self.forecast[rows] = form.at_once(self.ahead[rows], vectors)
            return rows
        wanted = np.isfinite(self.ahead)
        for row, first, vector in zip(rows, self.first[rows], vectors, strict=True):
            try:
                self.fitted[row, first:] = form.at(self.t[row, first:], vector)
                self.forecast[row, wanted[row]] = form.at(self.ahead[row, wanted[row]], vector)
            except Exception:
                if not self.batched:
                    raise
                self.fitted[row] = np.nan
        if not self.batched:
            return rows
        # The probe tried only a few series, so each must now agree with the formula on its own.
        y = self.y[rows]
        errors = np.where(np.isnan(y), 0.0, self.fitted[rows] - y) * problem.weight[rows]
        gap = np.sqrt(squares(errors - problem.residual(rows, vectors)))
        differs = ~(gap <= 1e-2 * found.misfit + 1e-9)
        self.failure[rows[differs]] = "the formula gives other values in a batch"
        self.fitted[rows[differs]] = self.forecast[rows[differs]] = np.nan
        return rows[~differs]

    def _redraw(self) -> None:
        for row in np.flatnonzero(self.solved):
            past, ahead = np.s_[row, self.first[row] :], (row, np.isfinite(self.ahead[row]))
            t, curve = (
                np.r_[self.t[past], self.ahead[ahead]],
                np.r_[self.fitted[past], self.forecast[ahead]],
            )
            values = dict(zip(self.usual.names, self.values[row], strict=True))
            observed = len(self.t[past])
            drawn = self.curve.redraw(t, curve, values, observed)
            self.fitted[past], self.forecast[ahead] = np.split(
                np.asarray(drawn.population), [observed]
            )
            self.notes[row] += np.array(drawn.note, dtype=object).item()

    def _add_notes(self) -> None:
        """Word each fit's cautions, and empty the parameters that are not to be reported."""
        curve, names, notes = self.curve, self.usual.names, self.notes
        undefined = (np.isfinite(self.ahead) & ~np.isfinite(self.forecast)).any(axis=1)
        flagged = (self.unidentified | self.at_bound).any(axis=1) | undefined
        silent = type(curve).caution is Curve.caution and type(curve).unreported is Curve.unreported
        self.y.flags.writeable = False
        for row in np.flatnonzero(self.solved & (flagged | (not silent))).tolist():
            y = self.y[row, self.first[row] :]
            values = dict(zip(names, self.values[row], strict=True))
            notes[row] += curve.caution(values, dict(zip(names, self.stderr[row], strict=True)), y)
            if not notes[row].has("not_identified"):
                for name in compress(names, self.unidentified[row]):
                    notes[row] += info("not_identified", f"{name} is not identified by the data")
            for name in compress(names, self.at_bound[row]):
                notes[row] += warning("at_bound", f"{name} is at its bound")
            if undefined[row] and (why := curve._why_undefined(self.ahead[row], values)):
                notes[row] += warning("no_forecast", why)
            self.stderr[row, self.unidentified[row]] = np.inf
            for name in curve.unreported(values, y):
                self.values[row, names.index(name)] = self.stderr[row, names.index(name)] = np.nan
