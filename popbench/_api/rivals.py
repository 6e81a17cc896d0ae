"""Chooses the models that `project` and `intercensal` compare the user's model with."""

from __future__ import annotations

from collections.abc import Sequence

from popbench._core.errors import listing
from popbench._core.notes import Note, info
from popbench._experiment.options import options_of
from popbench._models.base import Combination, PanelModel
from popbench._models.cohort_model import CohortModel
from popbench._models.curve import Curve
from popbench._models.growth_law import GrowthLaw
from popbench._models.guard import is_batched
from popbench._models.needs import unmet_needs
from popbench._registry.registry import Registry
from popbench._scores.ranking import MOST_FAILED
from popbench._windows.window import Window

_MOST_FITS_ONE_AT_A_TIME = 300
# Each model of totals repeats the same age shares, so on a large table they add rows, not evidence.
_MOST_CELLS_FOR_MODELS_OF_TOTALS = 50_000


def rivals(registry: Registry, windows: Sequence[Window]) -> tuple[list[str], list[Note]]:
    """Return the models that need no setting up, suit the table and will not take long."""
    chosen: list[str] = []
    slow: list[str] = []
    registrations, panel = registry.registrations("model"), windows[0].panel
    fits = sum(len(window.asked) for window in windows)
    cells = 0 if panel.cohorts is None else fits * len(panel.sexes) * len(panel.ages)
    names = [registration.cls.name for registration in registrations]
    baseline = registry.baseline(panel.kind).cls
    for cls in (registration.cls for registration in registrations):
        needs_setting_up = any(option.required for option in options_of(cls).values())
        needs_setting_up |= cls.follows_assumptions
        if needs_setting_up or cls.needs_packages or names.count(cls.name) > 1:
            continue
        # A law is integrated afresh at every trial step, which takes minutes over the peers.
        if issubclass(cls, GrowthLaw):
            continue
        if issubclass(cls, CohortModel) and len(panel.ages) == 1:
            continue
        if cells > _MOST_CELLS_FOR_MODELS_OF_TOTALS and not (cls.projects_ages or cls is baseline):
            continue
        try:
            model = cls()
            unmet = sum((unmet_needs(model, w.panel)[w.asked] != "").sum() for w in windows)
        except Exception:
            continue
        if not isinstance(model, Combination) and unmet <= MOST_FAILED * fits:
            redraws = issubclass(cls, Curve) and cls.redraw is not Curve.redraw
            quick = isinstance(model, PanelModel) or (is_batched(cls) and not redraws)
            (chosen if quick or fits <= _MOST_FITS_ONE_AT_A_TIME else slow).append(cls.name)
    text = (
        f"To save time on a table this large, the back-test leaves out {listing(slow, 3)}, "
        "which fit one series at a time. An experiment file can include them."
    )
    return chosen, [info("rivals_left_out", text)] if slow else []
