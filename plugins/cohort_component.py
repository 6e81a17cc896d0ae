"""The cohort-component method, from the user's own fertility, survival and net migration."""

from __future__ import annotations

import numpy as np

from popbench import (
    Course,
    Model,
    Note,
    Panel,
    PanelModel,
    Prediction,
    Rates,
    SkipSeries,
    hookimpl,
)

from . import _schedules
from ._lines import Floats
from .vital_rates.assumptions import OPTIONS, Assumptions, checked
from .vital_rates.given import NEEDS_AGES, unfit_ages, unfit_for_patterns, with_ages
from .vital_rates.projection import COMPONENTS, project
from .vital_rates.step import BOYS_FOR_EACH_GIRL


class CohortComponent(PanelModel):
    """Each cohort survives, bears children and gains migrants, at rates that you assume.

    `tfr`, `life_expectancy` and `net_migration` are each a number or a path, and otherwise come
    from the table's rates. Standard patterns spread them over the ages. Tables by age come first:
    `fertility` has births a year for each woman. `survival` has the share of each group that is
    alive one group's width later (or `survival_years` later), with a row `birth` for the newborn.
    `migration` has net migrants a year; half arrive at the start of a step and half at its end.
    `sex_ratio` is boys born for each girl.
    """

    name = "cohort_component"
    equation = "P(t + n) = Leslie matrix · (P(t) + M / 2) + M / 2"
    citation = (
        "Preston, S. H., Heuveline, P. and Guillot, M. (2001). Demography: Measuring and Modeling "
        "Population Processes, chapter 6. Oxford: Blackwell."
    )
    kinds = ("forecast", "projection")
    projects_ages = True
    follows_assumptions = True
    shift_invariant = False
    scale_invariant = False

    def __init__(
        self,
        fertility: Rates | None = None,
        survival: Rates | None = None,
        migration: Rates | None = None,
        sex_ratio: float = BOYS_FOR_EACH_GIRL,
        survival_years: float | None = None,
        tfr: Course | None = None,
        life_expectancy: Course | None = None,
        net_migration: Course | None = None,
    ) -> None:
        if not 0.5 <= sex_ratio <= 2:
            raise ValueError("sex_ratio is boys born for each girl, such as 1.05.")
        if survival_years is not None and not survival_years > 0:
            raise ValueError("survival_years must be above zero.")
        self.tables = _schedules.Tables(fertility, survival, migration, survival_years)
        given = tfr, life_expectancy, net_migration
        self.options = checked(dict(zip(OPTIONS, given, strict=True)))
        self.sex_ratio = sex_ratio

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        places = with_ages(panel)
        own_tables = self.tables.fertility and self.tables.survival
        if reason := (unfit_ages if own_tables else unfit_for_patterns)(places.aged):
            raise SkipSeries(reason)
        self.tables.check_against(places.aged)
        until = float(np.nanmax(years, initial=0))
        assumed = Assumptions.of(places.aged, until, self.tables, self.options, self.sex_ratio)
        notes = np.full(len(panel), NEEDS_AGES, dtype=object)
        for row, lacking in zip(places.rows, assumed.lacking(), strict=True):
            notes[row] = lacking
        complete = np.array([note is None for note in notes[places.rows]])
        skipped = ~np.isin(np.arange(len(panel)), places.rows[complete])
        if skipped.all():
            return Prediction(years * np.nan, note=notes.tolist(), skipped=skipped)
        places, assumed = places.select(complete), assumed.select(complete)
        notes[places.rows] = assumed.note(places.borrowed)

        cohorts = np.full((*years.shape, len(panel.sexes), len(panel.ages)), np.nan)
        components = np.full((len(COMPONENTS), *years.shape), np.nan)
        for own, start in places.starts(years):
            rows, drivers = places.rows[own], assumed.select(own)
            start, step = drivers.prepared(start)
            start = places.at_last_date(own, start, drivers)
            cohorts[rows], components[:, rows] = project(start, drivers, years[rows], panel, step)
        population = cohorts.sum(axis=(2, 3))
        notes[(np.isfinite(years) & np.isnan(population)).any(axis=1) & ~skipped] = Note(
            "too_many_emigrants",
            "warning",
            f"{assumed.source('net_migration')} takes more people from some ages than there are; "
            "lower its figures, or spread them over more ages",
        )
        parameters = np.full((2, len(panel)), np.nan)
        parameters[:, places.rows] = assumed.levels(panel.origin)
        return Prediction(
            population,
            cohorts=None if panel.cohorts is None or places.borrowed else cohorts,
            components=dict(zip(COMPONENTS, components, strict=True)),
            parameters=dict(zip(("total_fertility", "life_expectancy"), parameters, strict=True)),
            note=notes.tolist(),
            skipped=skipped,
        )


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [CohortComponent]
