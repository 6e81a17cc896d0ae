"""ARIMA and exponential smoothing, as statsforecast chooses and fits them by default."""

from __future__ import annotations

from importlib import import_module
from typing import ClassVar

import numpy as np

from popbench import History, Model, Note, Prediction, hookimpl

from ._lines import Floats

_LEVELS = (80, 95)
# Leap years move the same day of each year by less than this.
_SAME_DATE_YEARS = 0.012


class _Statsforecast(Model):
    """These models count steps, not years, so the observations must be evenly spaced."""

    estimator: ClassVar[str]
    kinds = ("forecast", "projection")
    needs_even_spacing = True
    needs_packages = {
        "statsforecast": 'pip install ".[statsforecast]" (in the folder of your clone of popbench)'
    }
    # statsforecast's searches stop at tolerances that depend on the size of the numbers.
    scale_invariant = False
    widen_for_revision = True

    def predict(self, history: History, years: Floats) -> Prediction:
        step = np.diff(history.year).mean()
        ahead = (years - history.year[-1]) / step
        on_grid = np.abs(ahead - ahead.round()) * step < _SAME_DATE_YEARS
        ahead = np.where(on_grid, ahead.round(), ahead)
        steps = int(np.ceil(ahead.max(initial=1)))
        estimator = getattr(import_module("statsforecast.models"), self.estimator)()
        found = estimator.forecast(y=history.population.astype(float), h=steps, level=list(_LEVELS))

        def at_dates(key: str) -> Floats:
            path = np.concatenate([history.population[-1:], found[key]])
            return np.asarray(np.interp(ahead, np.arange(steps + 1), path, left=np.nan))

        between = f"dates between its steps of {step:.3g} years are interpolated linearly"
        return Prediction(
            at_dates("mean"),
            intervals={n: (at_dates(f"lo-{n}"), at_dates(f"hi-{n}")) for n in _LEVELS},
            note="" if on_grid.all() else Note("interpolated", "info", between),
        )


class Arima(_Statsforecast):
    """The ARIMA model that statsforecast's AutoARIMA selects, with its own intervals."""

    name = "arima"
    equation = "ARIMA(p, d, q), with the orders chosen by AICc"
    citation = (
        "Hyndman and Khandakar (2008). Automatic time series forecasting: the forecast package "
        "for R. Journal of Statistical Software 27(3)."
    )
    estimator = "AutoARIMA"
    min_observations = 4


class Ets(_Statsforecast):
    """The exponential smoothing that statsforecast's AutoETS selects, with its own intervals."""

    name = "ets"
    equation = "ETS(error, trend), with the form chosen by AICc"
    citation = Arima.citation
    estimator = "AutoETS"
    min_observations = 7


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [Arima, Ets]
