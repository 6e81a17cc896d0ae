"""The default estimate between censuses."""

from dataclasses import replace

import numpy as np

from popbench import Model, Note, Panel, PanelModel, Prediction, hookimpl

from ._lines import Floats, anchors
from .trends import Pchip


class PchipGeometric(PanelModel):
    """The mean of `pchip` and of geometric growth between each pair of censuses.

    A series with a count of zero has no smooth curve of growth rates. It grows geometrically
    between its other counts, and in a straight line next to the zero.
    """

    name = "pchip_geometric"
    equation = "P(t) = (pchip(t) + geometric(t)) / 2"
    kinds = default_for = ("intercensal",)
    min_observations = 2

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        year0, y0, year1, y1 = anchors(panel, years)
        share = (years - year0) / (year1 - year0)
        beside_zero = np.minimum(y0, y1) == 0
        steady = np.where(beside_zero, y0 + (y1 - y0) * share, y0 * (y1 / y0) ** share)
        smooth = Pchip().forecast(replace(panel, cohorts=None), years)
        has_zero = (panel.population == 0).any(axis=1)
        note = Note(
            "beside_zero", "info", "next to a count of zero, the estimates follow a straight line"
        )
        return Prediction(
            np.where(has_zero[:, None], steady, (smooth + steady) / 2),
            note=[note if zero else "" for zero in has_zero],
        )


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [PchipGeometric]
