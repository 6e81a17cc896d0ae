"""The trend rules that small-area demographers use, each computed for every series at once."""

from itertools import product

import numpy as np

from popbench import Model, Panel, PanelModel, Prediction, hookimpl

from ._lines import Floats, anchors

# Where the data cannot choose, the first value of each wins. The range of phi is that of
# Hyndman and Athanasopoulos, Forecasting: Principles and Practice, section 8.2.
_ALPHAS = (1.0, 0.8, 0.5, 0.2)
_BETAS = (1.0, 0.7, 0.45, 0.25, 0.1, 0.03)
_PHIS = (0.98, 0.95, 0.9, 0.85, 0.8)


class LinExp(PanelModel):
    """Linear if growing and exponential if shrinking, through the first and last observation.

    So growth never explodes and decline never passes zero. No exponential reaches zero, so a
    fall to zero is drawn straight. Between censuses it joins each pair of neighbours.
    """

    name = "lin_exp"
    equation = "P(t) = p0 + slope · t if growing, p0 · exp(r · t) if shrinking"
    min_observations = 2
    pools_series = False

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        def curve(dates: Floats) -> Floats:
            year0, y0, year1, y1 = anchors(panel, dates)
            periods = (dates - year0) / (year1 - year0)
            shrinking = (y1 > 0) & (y1 < y0)
            ratio = np.divide(y1, y0, out=np.ones_like(y0), where=shrinking)
            return np.where(shrinking, y0 * ratio**periods, np.maximum(y0 + (y1 - y0) * periods, 0))

        p0, last = panel.first_population, panel.last_population
        span = panel.last_year - panel.first_year
        one_piece = (panel.kind != "intercensal") | (panel.count == 2)
        shrinking = (last > 0) & (last < p0)
        ratio = np.divide(last, p0, out=np.full_like(p0, np.nan), where=one_piece & shrinking)
        return Prediction(
            curve(years),
            parameters={
                "p0": np.where(one_piece, p0, np.nan),
                "slope": np.where(one_piece & ~shrinking, (last - p0) / span, np.nan),
                "r": np.log(ratio) / span,
            },
            fitted=curve(panel.year),
            n_parameters=2,
        )


class DampedTrend(PanelModel):
    """The recent trend, fading by the factor phi each year: damped exponential smoothing.

    `alpha` and `beta` are the weights that one year's news gets in the level and in the slope.
    They compound over longer gaps, so dates may be uneven. Any of the three that is not given is
    chosen for each series from a grid, by the squared errors in predicting the next observation.
    """

    name = "damped_trend"
    equation = "P(T + h) = level + slope · (phi + phi² + … + phi^h)"
    citation = (
        "Gardner and McKenzie (1985). Forecasting trends in time series. "
        "Management Science 31(10), 1237-1246."
    )
    kinds = ("forecast", "projection")
    min_observations = 2
    pools_series = False

    def __init__(
        self, alpha: float | None = None, beta: float | None = None, phi: float | None = None
    ) -> None:
        choices = []
        for name, value, usual in (
            ("alpha", alpha, _ALPHAS),
            ("beta", beta, _BETAS),
            ("phi", phi, _PHIS),
        ):
            if value is not None and not 0 < value <= 1:
                raise ValueError(f"{name} must be above 0 and at most 1, not {value}")
            choices.append(usual if value is None else (value,))
        self.alpha, self.beta, self.phi = np.array(list(product(*choices)), dtype=float).T

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        levels, slopes, squared_errors = self._smooth(panel)
        rows, best = np.arange(len(panel)), squared_errors.argmin(axis=1)
        level, slope, phi = levels[rows, best], slopes[rows, best], self.phi[best]
        reach = _damped_years(years - panel.last_year[:, None], phi[:, None])
        return Prediction(
            level[:, None] + slope[:, None] * reach,
            parameters={
                "level": level,
                "slope": slope,
                "alpha": self.alpha[best],
                "beta": self.beta[best],
                "phi": phi,
            },
        )

    def _smooth(self, panel: Panel) -> tuple[Floats, Floats, Floats]:
        """Return the last level and slope, and the summed squared error, by series and setting."""
        level, slope, squared_errors = np.zeros((3, len(panel), len(self.phi)))
        second = panel.year.shape[1] - panel.count + 1
        for column in range(1, panel.year.shape[1]):
            rows = np.flatnonzero(second <= column)
            before, now = panel.population[rows, column - 1 : column + 1].T[:, :, None]
            gaps, which = np.unique(
                panel.year[rows, column] - panel.year[rows, column - 1], return_inverse=True
            )
            reach, fade, level_gain, slope_gain = self._over(gaps[:, None])[
                :, which if len(gaps) > 1 else [0]
            ]
            expected = level[rows] + slope[rows] * reach
            # The first two observations set the level and the slope, and count as no error.
            starting = (second[rows] == column)[:, None]
            error = np.where(starting, 0.0, now - expected)
            squared_errors[rows] += error**2
            level[rows] = np.where(starting, now, expected + level_gain * error)
            surprise = np.where(starting, now - before, slope_gain * error)
            slope[rows] = fade * (slope[rows] + surprise / reach)
        return level, slope, squared_errors

    def _over(self, gap: Floats) -> Floats:
        """Return what the yearly settings come to over a gap of some years."""
        level_gain = 1 - (1 - self.alpha) ** gap
        slope_gain = level_gain * (1 - (1 - self.beta) ** gap)
        return np.array([_damped_years(gap, self.phi), self.phi**gap, level_gain, slope_gain])


def _damped_years(years: Floats, phi: Floats) -> Floats:
    """Return phi + phi² + ... + phi^years, for any fraction of a year too."""
    return np.where(phi < 1, phi * (1 - phi**years) / np.where(phi < 1, 1 - phi, 1), years)


class Pchip(PanelModel):
    """A smooth curve through every census, which never overshoots the counts on either side.

    The growth rate changes gradually instead of jumping at each census. With two censuses it is
    geometric growth.
    """

    name = "pchip"
    equation = "ln P(t) = the monotone piecewise cubic through the censuses"
    citation = (
        "Fritsch and Butland (1984). A method for constructing local monotone piecewise cubic "
        "interpolants. SIAM Journal on Scientific and Statistical Computing 5(2), 300-304."
    )
    kinds = ("intercensal",)
    min_observations = 2
    needs_positive = True
    pools_series = False

    def predict_panel(self, panel: Panel, years: Floats) -> Floats:
        from scipy.interpolate import PchipInterpolator

        population = np.full(years.shape, np.nan)
        calendars: dict[bytes, list[int]] = {}
        for row in range(len(panel)):
            calendars.setdefault(panel.year[row].tobytes() + years[row].tobytes(), []).append(row)
        for rows in calendars.values():
            seen = np.isfinite(panel.year[rows[0]])
            logarithms = np.log(panel.population[rows][:, seen])
            curve = PchipInterpolator(panel.year[rows[0], seen], logarithms, 1, extrapolate=False)
            population[rows] = np.exp(curve(years[rows[0]]))
        return population


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [LinExp, DampedTrend, Pchip]
