"""The model `auto`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from popbench import Panel, PanelModel, Prediction, SkipSeries

from .._lines import Floats
from .by_age import divide, drawn_to_cohorts
from .totals import project_totals
from .with_rates import project_with_rates


class Auto(PanelModel):
    """The recommended forecast: growth learnt from all the series together, with intervals.

    A median regression predicts the coming growth from past growth over 1 to 40 years,
    volatility, size and, where the table has them, births, deaths and migration. It is averaged
    with `lin_exp` over several spans. With too few series to learn from, it borrows the `world`
    table, cut at the origin. By age, a second regression predicts each cohort's change, and so
    divides that total, and corrects it in a large place. Where ages, fertility and life
    expectancy are known, that trend gives way over the first years to
    `stochastic_cohort_component`.
    """

    name = "auto"
    default_for = ("projection",)
    projects_ages = True
    equation = "ln P(T + h) = ln P(T) + h ((1 - w) pooled growth + w lin_exp growth)"
    kinds = ("forecast", "projection")
    min_observations = 2
    scale_invariant = False
    shift_invariant = False
    widen_for_revision = True

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        with suppress(SkipSeries):
            if panel.rates:
                return project_with_rates(panel, years)
        cohorts, how = (None, "") if panel.cohorts is None else divide(panel, years)
        trend = replace(project_totals(panel, years, how), cohorts=cohorts)
        return drawn_to_cohorts(panel, years, trend)
