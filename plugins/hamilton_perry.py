"""Hamilton and Perry (1962): each cohort changes as the one before it did at the same ages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from popbench import CohortModel, Model, Panel, Prediction, Pyramid, hookimpl

from ._lines import Floats


class HamiltonPerry(CohortModel):
    """The last interval's cohort change ratios, applied again by sex. It needs a table by age.

    Children keep the last date's ratio to women. `cap` keeps every ratio at or below that
    number for each ten years, `intervals` averages the ratios of that many intervals, and
    `scale_to` names a model whose total the groups are scaled to.
    """

    name = "hamilton_perry"
    equation = "P(x + n, t + n) = P(x, t) · P(x + n, T) / P(x, T - n)"
    citation = (
        "Hamilton, C. H. and Perry, J. (1962). A short method for projecting population by age "
        "from one decennial census to another. Social Forces, 41(2), 163-170."
    )

    def __init__(
        self, cap: float | None = None, intervals: int = 1, scale_to: Model | None = None
    ) -> None:
        if cap is not None and not cap >= 1:
            raise ValueError("cap must be 1 or more: 1.5 lets a cohort grow by half in ten years.")
        if intervals < 1:
            raise ValueError("intervals must be 1 or more.")
        self.cap, self.intervals, self.scale_to = cap, intervals, scale_to

    def step(self, now: Pyramid, years: float, past: Sequence[Pyramid]) -> Floats:
        ratios = self._ratios(years, past[-self.intervals - 1 :])
        if self.cap is not None:
            ratios = np.minimum(ratios, self.cap ** (years / 10))
        survivors = now.aged(years) * ratios
        return survivors + now.children(years, survivors)

    def _ratios(self, years: float, past: Sequence[Pyramid]) -> Floats:
        """Average the intervals' ratios. One of another length is raised to the step's length."""
        sums, counts = np.zeros_like(past[-1].persons), np.zeros_like(past[-1].persons)
        for earlier, later in pairwise(past):
            length = later.year - earlier.year
            power = 1.0 if abs(length - years) < 0.02 else years / length
            known = earlier.aged(years / power) > 0
            sums += known * later.ratios_since(earlier) ** power
            counts += known
        return np.asarray(np.divide(sums, counts, out=np.ones_like(sums), where=counts > 0))

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        own = super().predict_panel(panel, years)
        if self.scale_to is None:
            return own
        total = self.scale_to.forecast(panel, years)
        lacking = (np.isfinite(years) & np.isnan(total)).any(axis=1)
        note = np.where(
            lacking,
            f"{self.scale_to.name} gave no total to scale to",
            np.array(own.note, dtype=object),
        )
        return replace(own, population=total, note=note.tolist())


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [HamiltonPerry]
