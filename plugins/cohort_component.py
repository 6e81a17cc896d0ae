"""The cohort-component method, from the user's own fertility, survival and net migration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popbench import (
    CohortModel,
    Model,
    Note,
    Panel,
    Prediction,
    Pyramid,
    Rates,
    hookimpl,
)

from . import _schedules
from ._lines import Floats

# Emigrants that their own groups lack are taken from the others, up to this share of the place.
_MOST_SHORTFALL = 0.005


class CohortComponent(CohortModel):
    """Each cohort survives, bears children and gains migrants, by your own tables.

    `fertility` has births a year for each woman. `survival` has the share of each group that is
    alive one group's width later (or `survival_years` later), with a row `birth` for the newborn.
    `migration` has net migrants a year; half arrive at the start of a step and half at its end.
    Each is averaged over the years of the step. `sex_ratio` is boys born for each girl.
    """

    name = "cohort_component"
    equation = "P(t + n) = Leslie matrix · (P(t) + M / 2) + M / 2"
    citation = (
        "Preston, S. H., Heuveline, P. and Guillot, M. (2001). Demography: Measuring and Modeling "
        "Population Processes, chapter 6. Oxford: Blackwell."
    )
    min_observations = 1
    steps_any_length = True
    shift_invariant = False
    scale_invariant = False

    def __init__(
        self,
        fertility: Rates,
        survival: Rates,
        migration: Rates | None = None,
        sex_ratio: float = 1.05,
        survival_years: float | None = None,
    ) -> None:
        if not 0.5 <= sex_ratio <= 2:
            raise ValueError("sex_ratio is boys born for each girl, such as 1.05.")
        if survival_years is not None and not survival_years > 0:
            raise ValueError("survival_years must be above zero.")
        _schedules.check(fertility, survival, migration)
        self.fertility, self.survival, self.migration = fertility, survival, migration
        self.sex_ratio, self.survival_years = sex_ratio, survival_years

    def step_years(self, past: Sequence[Pyramid]) -> float:
        return super().step_years(past[-1:])

    def step(self, now: Pyramid, years: float, past: Sequence[Pyramid]) -> Floats:
        fertility = _schedules.fertility(self.fertility, now, years)
        survival, newborn = _schedules.survival(self.survival, now, years, self.survival_years)
        migrants = _schedules.migrants(self.migration, now, years) * years

        # Those whom a group does not yet hold leave at the end of the step.
        first_half = np.maximum(migrants / 2, -now.persons)
        start = now.persons + first_half
        end = replace(now, persons=start * survival).aged(years)
        women = (start[:, 0] + end[:, 0]) / 2 * (0.5 if now.sexes == ("both",) else 1.0)
        births = years * (fertility * women).sum(axis=1)
        girls = 1 / (1 + self.sex_ratio)
        of_sex = [{"female": girls, "male": 1 - girls}.get(sex, 1.0) for sex in now.sexes]
        of_age = np.diff(np.minimum([*now.ages, np.inf], years)) / years
        end += (births[:, None] * of_sex * newborn)[..., None] * of_age
        return _without_deficits(end + migrants - first_half, now.total)

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        _schedules.check_against(panel, self.fertility, self.survival, self.migration)
        own = super().predict_panel(panel, years)
        notes, skipped = np.array(own.note, dtype=object), np.array(own.skipped)
        tables = [t for t in (self.fertility, self.survival, self.migration) if t is not None]
        at_origin = [table.at(panel.series, panel.origin) for table in tables]
        births = _schedules.total_fertility(self.fertility, at_origin[0])
        life = _schedules.life_expectancy(self.survival, at_origin[1], self.survival_years)
        notes[~skipped] = _schedules.assumptions(tables, panel, births, life)
        if self.migration is not None:
            notes[(np.isfinite(years) & np.isnan(own.population)).any(axis=1) & ~skipped] = Note(
                "too_many_emigrants",
                "warning",
                f"{self.migration.label} takes more people from some ages than there are; lower "
                "its figures, or spread them over more ages",
            )
        for table, figures in zip(tables, at_origin, strict=True):
            absent = np.isnan(figures).any(axis=(1, 2))
            notes[absent] = Note(
                "no_rates",
                "warning",
                f"{table.label} has no figures for this series that were known by "
                f"{int(panel.origin)}; add rows with its code, or with a name that no other has",
            )
            skipped |= absent
        parameters = {"total_fertility": births, "life_expectancy": life}
        return replace(own, note=notes.tolist(), skipped=skipped, parameters=parameters)


def _without_deficits(persons: Floats, size: Floats) -> Floats:
    """Raise negative groups to zero and keep the total. A place that lacks many gets NaN."""
    held = np.maximum(persons, 0.0)
    total, shortfall = held.sum(axis=(1, 2)), (held - persons).sum(axis=(1, 2))
    kept = 1 - np.minimum(shortfall / np.where(total > 0, total, 1.0), 1.0)
    kept[shortfall > _MOST_SHORTFALL * size + 1e-9] = np.nan
    return np.asarray(held * kept[:, None, None])


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [CohortComponent]
