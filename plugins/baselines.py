"""The simple rules that every other model has to beat."""

import numpy as np

from popbench import Model, Panel, PanelModel, Prediction, hookimpl

from ._lines import Floats, anchors, regress


class Naive(PanelModel):
    """No change: the population stays at its last observed value."""

    name = "naive"
    baseline_for = ("forecast", "fit", "projection")
    pools_series = False
    equation = "P(t) = the last observation"
    kinds = ("forecast", "fit", "projection")

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        last = panel.last_population
        return Prediction(last[:, None], parameters={"level": last}, fitted=last[:, None])


class Linear(PanelModel):
    """The same number of people added each year, through the first and last observation.

    Between censuses it joins each pair of neighbours.
    """

    name = "linear"
    baseline_for = ("intercensal",)
    pools_series = False
    equation = "P(t) = p0 + slope · t"
    min_observations = 2

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        def line(dates: Floats) -> Floats:
            year0, y0, year1, y1 = anchors(panel, dates)
            return y0 + (y1 - y0) * (dates - year0) / (year1 - year0)

        p0 = panel.first_population
        slope = (panel.last_population - p0) / (panel.last_year - panel.first_year)
        one_line = np.where((panel.kind == "intercensal") & (panel.count > 2), np.nan, 1.0)
        return Prediction(
            line(years),
            parameters={"p0": p0 * one_line, "slope": slope * one_line},
            fitted=line(panel.year),
        )


class LinearRegression(PanelModel):
    """The straight line that fits all the observations best, by least squares."""

    name = "linear_regression"
    pools_series = False
    equation = "P(t) = intercept + slope · t"
    min_observations = 2

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        start = panel.first_year[:, None]
        line = regress(panel.year - start, panel.population)
        return Prediction(
            line.at(years - start),
            parameters={"intercept": line.intercept, "slope": line.slope},
            stderr={"intercept": line.intercept_stderr, "slope": line.slope_stderr},
            fitted=line.at(panel.year - start),
        )


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [Naive, Linear, LinearRegression]
