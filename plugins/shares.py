"""Share methods, which divide a forecast of the parent among its areas."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from popbench import Model, Note, Panel, PanelModel, Prediction, Published, hookimpl

from ._lines import Floats
from ._parents import Parents
from .trends import LinExp

_ONLY_AREA = Note("only_area", "info", "its parent's only area, so it follows it")


@dataclass(frozen=True)
class _Terms:
    """Each area's first (0) and last (1) observation, and its parent then and at each date."""

    p0: Floats
    p1: Floats
    parent0: Floats
    parent1: Floats
    parent: Floats
    periods: Floats
    """Years since the last observation, over the years from the first to the last."""


class _Share(PanelModel):
    kinds = ("forecast", "projection")

    def __init__(
        self, parent_model: Model | None = None, parent_forecasts: Published | None = None
    ) -> None:
        if parent_model is not None and parent_forecasts is not None:
            raise ValueError("give parent_model or parent_forecasts, not both.")
        self.parent_model, self.parent_forecasts = parent_model or LinExp(), parent_forecasts

    def divide(self, terms: _Terms, parents: Parents) -> Floats:
        raise NotImplementedError

    def unfit(self, panel: Panel, terms: _Terms) -> np.ndarray:
        """Return why each area must be skipped. It still counts towards its parent."""
        return np.where(panel.count < 2, "needs at least 2 observations, and has 1", "")

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        # Every area is forecast for every date, or a parent's areas could not add up.
        parents, dates = Parents(panel), np.unique(years[np.isfinite(years)])
        if self.parent_forecasts is None:
            future = parents.forecast(self.parent_model, dates)
            faults = [f"{self.parent_model.name} gave no forecast of the parent"] * len(future)
        else:
            future, faults = parents.published(self.parent_forecasts, dates)
        base = np.where(panel.count > 1, panel.last_year - panel.first_year, np.inf)
        terms = _Terms(
            panel.first_population[:, None],
            panel.last_population[:, None],
            parents.at(panel.first_year)[:, None],
            parents.at(panel.last_year)[:, None],
            future[parents.of_area],
            (dates - panel.last_year[:, None]) / base[:, None],
        )
        areas = _adding_up(np.maximum(self.divide(terms, parents), 0.0), terms.parent, parents)
        columns = np.searchsorted(dates, years).clip(max=len(dates) - 1)
        forecast = np.take_along_axis(areas, columns, axis=1)
        no_parent = np.isnan(np.take_along_axis(terms.parent, columns, axis=1)) & np.isfinite(years)
        alone = np.bincount(parents.of_area)[parents.of_area] == 1
        reasons = self.unfit(panel, terms)
        # Later lines overrule earlier ones.
        notes = np.where(alone, np.array(_ONLY_AREA), "")
        notes = np.where(no_parent.any(axis=1), np.array(faults)[parents.of_area], notes)
        notes = np.where(reasons != "", reasons, notes)
        return Prediction(forecast, note=notes.tolist(), skipped=reasons != "")


def _share(part: Floats, whole: Floats) -> Floats:
    return np.where(whole == 0, 0.0, part / whole)


def _adding_up(areas: Floats, parent: Floats, parents: Parents) -> Floats:
    """Scale the areas to their parent, which a floor at zero or a short series would upset."""
    current = parents.current[:, None]
    total = parents.sum(np.where(current, areas, 0.0))[parents.of_area]
    return np.where(current, _share(areas, total) * parent, areas)


class ConstantShare(_Share):
    """Each area keeps its latest share of its parent."""

    name = "constant_share"
    equation = "P(t) = P(T) / Parent(T) · Parent(t)"

    def divide(self, terms: _Terms, parents: Parents) -> Floats:
        return _share(terms.p1, terms.parent1) * terms.parent

    def unfit(self, panel: Panel, terms: _Terms) -> np.ndarray:
        return np.full(len(panel), "")


class ShareOfGrowth(_Share):
    """Each area gets the same share of its parent's growth as it had in the past."""

    name = "share_of_growth"
    equation = "P(t) = P(T) + (P(T) - P(0)) / (Parent(T) - Parent(0)) · (Parent(t) - Parent(T))"

    def divide(self, terms: _Terms, parents: Parents) -> Floats:
        share = _share(terms.p1 - terms.p0, terms.parent1 - terms.parent0)
        return terms.p1 + share * (terms.parent - terms.parent1)

    def unfit(self, panel: Panel, terms: _Terms) -> np.ndarray:
        still = ((terms.parent1 == terms.parent0) & (terms.p1 != terms.p0))[:, 0]
        reason = "its parent did not change, so there is no growth to have a share of"
        return np.where(still, reason, super().unfit(panel, terms))


class ShiftShare(_Share):
    """Each area's share of its parent goes on changing by the same amount each year."""

    name = "shift_share"
    equation = "P(t) = (share(T) + (share(T) - share(0)) · (t - T) / T) · Parent(t)"

    def divide(self, terms: _Terms, parents: Parents) -> Floats:
        share0, share1 = _share(terms.p0, terms.parent0), _share(terms.p1, terms.parent1)
        return (share1 + (share1 - share0) * terms.periods) * terms.parent


class VariableShare(_Share):
    """Each area's lin_exp growth, adjusted by the plus-minus method to its parent's growth."""

    name = "variable_share"
    equation = "P(t) = P(T) + g + |g| · (the parent's growth - Σ g) / Σ |g|, g = lin_exp growth"

    def divide(self, terms: _Terms, parents: Parents) -> Floats:
        p0, p1, current = terms.p0, terms.p1, parents.current[:, None]
        growth = np.where(
            p1 >= p0, (p1 - p0) * terms.periods, p1 * ((p1 / p0) ** terms.periods - 1)
        )
        unadjusted, absolute = (
            parents.sum(np.where(current, values, 0.0))[parents.of_area]
            for values in (p1 + growth, np.abs(growth))
        )
        gap = terms.parent - unadjusted
        return p1 + growth + np.abs(growth) * _share(gap, absolute)


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [ConstantShare, ShareOfGrowth, ShiftShare, VariableShare]
