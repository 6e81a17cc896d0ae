"""Hamilton and Perry (1962): each cohort changes as the one before it did at the same ages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from popbench import CohortModel, Model, Note, Panel, Prediction, Pyramid, hookimpl

from ._lines import Bools, Floats

# A place that grows or shrinks this many times over in an interval of up to twenty years was
# founded, emptied or redrawn.
_UPHEAVAL = 5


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
            if later is not past[-1]:
                known &= ~_upheaval(earlier, later)[:, None, None]
            sums += known * later.ratios_since(earlier) ** power
            counts += known
        return np.asarray(np.divide(sums, counts, out=np.ones_like(sums), where=counts > 0))

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        own = super().predict_panel(panel, years)
        total, notes = np.asarray(own.population), np.array(own.note, dtype=object)
        skipped = np.array(own.skipped)
        if self.scale_to is not None:
            total = self.scale_to.forecast(panel, years)
            lacking = (np.isfinite(years) & np.isnan(total)).any(axis=1) & ~skipped
            notes[lacking] = Note(
                "failed", "warning", f"{self.scale_to.name} gave no total to scale to"
            )
        for rows, past in Pyramid.of(panel):
            if len(past) < 2:
                continue
            earlier, later = past[-2:]
            declined = self._has_no_ratios(earlier, later, total[rows]) & ~skipped[rows]
            skipped[rows[declined]] = True
            for at in np.flatnonzero(declined):
                notes[rows[at]] = Note(
                    "no_cohort_ratios",
                    "warning",
                    f"the population went from {earlier.total[at]:,.0f} in {int(earlier.year)} to "
                    f"{later.total[at]:,.0f} in {int(later.year)}, which gives no ratios that can "
                    "be repeated; use auto",
                )
        return replace(own, population=total, note=notes.tolist(), skipped=skipped)

    def _has_no_ratios(self, earlier: Pyramid, later: Pyramid, total: Floats) -> Bools:
        """An emptied place stays empty. `cap` and `scale_to` each tame a place that has people."""
        tamed = (self.scale_to is not None) | (
            (self.cap is not None) & (later.total > earlier.total)
        )
        wild = (earlier.total == 0) | (_upheaval(earlier, later) & ~tamed)
        return np.where(later.total == 0, (total > 0).any(axis=1), wild)


def _upheaval(earlier: Pyramid, later: Pyramid) -> Bools:
    limit = _UPHEAVAL ** max((later.year - earlier.year) / 20, 1)
    return np.asarray((later.total > limit * earlier.total) | (earlier.total > limit * later.total))


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [HamiltonPerry]
