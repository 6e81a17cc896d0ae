"""The cohort-component method, with rates that it forecasts itself."""

from __future__ import annotations

from popbench import Model, Panel, PanelModel, Prediction, hookimpl

from ._lines import Floats
from .vital_rates.forecast import forecast

_PROJECTION_DRAWS, _TEST_DRAWS = 1000, 200
# Draws times series, beyond which a table gets fewer draws so that its paths fit in memory.
_MOST_PATHS = 400_000


class StochasticCohortComponent(PanelModel):
    """Cohorts survive, bear children and migrate, at rates forecast from those known so far.

    Median regressions, pooled over places, give each next five years' total fertility, life
    expectancy and net migration. Standard patterns spread them over the ages. The ranges come from
    `draws` simulated futures, whose errors are like the regressions' own, persist in time and are
    partly shared between places. By default there are 1,000, or 200 in a back-test.
    """

    name = "stochastic_cohort_component"
    equation = "P(t + 1) = Leslie matrix(TFR(t), e0(t)) · (P(t) + M(t) / 2) + M(t) / 2"
    kinds = ("forecast", "projection")
    projects_ages = True
    needs_rates = True
    shift_invariant = False
    scale_invariant = False
    widen_for_revision = True

    def __init__(self, draws: int | None = None) -> None:
        if draws is not None and not 20 <= draws <= 100_000:
            raise ValueError("draws must be between 20 and 100,000.")
        self.draws = draws

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        usual = _PROJECTION_DRAWS if panel.kind == "projection" else _TEST_DRAWS
        draws = self.draws or min(usual, max(_MOST_PATHS // len(panel), 100))
        return forecast(panel, years, draws)


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [StochasticCohortComponent]
